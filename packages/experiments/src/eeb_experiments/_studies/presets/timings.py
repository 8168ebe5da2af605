"""The time and memory of whole commands, on simulated data. Run it on an otherwise idle machine."""

import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eeb_experiments._bench.process import watch
from eeb_experiments._bench.run import measured_unit
from eeb_experiments._studies import job_inputs as inputs
from eeb_experiments._studies.hamiltonians import ions, rydberg
from eeb_experiments._studies.ising import all_coupled, chimera, ferromagnet, glass
from eeb_experiments._studies.magnets import j1j2
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Row
from pauli_algebra import Lattice

_EDGES, _ENTROPY = "learn data.npy --lattice edges.csv", "predict fit.json entropy"
_TORUS = "learn data.csv --model tfim --lattice torus:32x32"
_SERIES = "data.csv --model rydberg --units MHz"
_RULED_OUT = 3  # an exit status that still comes with a result

# What writes a job's files, and its commands. A prediction is of the fit before it.
_JOBS: dict[str, tuple[Callable[[Path], None], *tuple[str, ...]]] = {
    "two spins": (partial(inputs.samples, {(0, 1): 0.5}, 100), _EDGES),
    "8×8 critical spins": (partial(inputs.samples, ferromagnet(8), 50_000), _EDGES),
    "30 spins all coupled": (partial(inputs.samples, all_coupled(30), 50_000, exact=False), _EDGES),
    "2,048 spins": (
        lambda at: inputs.samples(glass(chimera(16, periodic=True), 0.4), 10_000, at, exact=False),
        _EDGES,
    ),
    "graph of 62 spins": (
        partial(inputs.samples, glass([e for e in chimera(3) if e[1] < 62], 0.4), 250_000),
        "learn data.npy --lattice discover",
    ),
    "16×16 atoms": (
        lambda at: inputs.snapshots(rydberg(Lattice.grid(16, 16), 4.62, 3, 2), (16, 16), at),
        "learn data.npy --model rydberg",
        _ENTROPY,
    ),
    "32 ions": (
        lambda at: inputs.snapshots(ions(Lattice.chain(32), 0.35, 1.2, 1.5), (32,), at, 20_000),
        "learn data.npy --model ions",
    ),
    "32×32 torus": (partial(inputs.torus_values, 0.25, 0.4), _TORUS),
    "32×32 torus, cold": (partial(inputs.torus_values, 1.25, 5), _TORUS),
    "24-site chain, cold": (partial(inputs.chain_shots, 24, 4), "learn data.npz --model xxz"),
    "100-site chain": (partial(inputs.chain_shots, 100, 1), "learn data.npz", _ENTROPY),
    "10×10 magnet": (
        lambda at: inputs.snapshots(j1j2(Lattice.grid(10, 10), 1, -0.2), (10, 10), at),
        "learn data.npy --model j1j2",
    ),
    "4×5 frustrated magnet": (inputs.frustrated_snapshots, "learn data.npy --model j1j2"),
    "12×12 magnet, cold": (
        lambda at: inputs.snapshots(j1j2(Lattice.grid(12, 12), 4, 0), (12, 12), at),
        "learn data.npy --model heisenberg",
    ),
    "dipolar table": (
        inputs.dipolar_table,
        "learn data.csv --model dipolar-xy --lattice grid:10x10",
    ),
    "curves of a chain": (
        inputs.chain_curves,
        "learn data.csv --model xxz --lattice infinite:chain",
    ),
    "20 of 50 ions": (
        inputs.subsystem_shots,
        "learn data.npz --model heisenberg --profile free",
        _ENTROPY,
    ),
    "20 runs": (
        partial(inputs.series_of_runs, 20),
        "learn 10.npy --model rydberg",
        f"learn {_SERIES} --per-run beta",
        f"scan {_SERIES}",
    ),
    "200 runs": (
        partial(inputs.series_of_runs, 200),
        f"learn {_SERIES} --per-run beta",
        f"scan {_SERIES}",
    ),
}


def _cases(small: bool) -> list[Case]:
    return every(job=_JOBS, with_unit=[not small])[: 1 if small else None]


_eigh_seconds = cache(lambda: measured_unit()["seconds"])


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    write, *commands = _JOBS[case["job"]]
    unit = _eigh_seconds() if case["with_unit"] else np.nan
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write(Path())
        for command in commands:
            out = Path("fit.json" if command.startswith("learn") else "out.json")
            arguments = [sys.executable, "-m", "eeb_learn", *command.split(), "--json", str(out)]
            usage, found = watch(arguments, accepted=(0, _RULED_OUT)), json.loads(out.read_bytes())
            yield {
                "command": command,
                "seconds": usage.seconds,
                "eigh": usage.seconds / unit,
                "peak_gb": usage.peak_bytes / 1e9,
                "verdict": found.get("verdict"),
                "found": _found(found),
            }


def _found(document: dict[str, Any]) -> str:
    """The first few parameters or predictions."""
    values = {g["name"]: (g["coefficient"], g["uncertainty"]) for g in document.get("groups", ())}
    values |= {
        k: (p["value"], p["uncertainty"]) for k, p in document.get("predictions", {}).items()
    }
    numbers = np.array([*values.values()][:3], dtype=float)
    pairs = zip(values, numbers, strict=False)
    return "; ".join(f"{name} = {value:.4g} ± {error:.2g}" for name, (value, error) in pairs)


def _summarise(rows: pd.DataFrame) -> Outputs:
    return {"summary": rows.drop(columns=["case", "with_unit", "cpu_seconds"])}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
