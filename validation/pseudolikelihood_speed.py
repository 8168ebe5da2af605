"""Time the whole command ``eeb-learn learn`` on classical samples, beside other libraries.

    python validation/pseudolikelihood_speed.py [--rivals PYTHON]

It writes speed.md and rivals.md to results/pseudolikelihood/, in about five minutes on Linux.
PYTHON is that of an environment with scikit-learn and ConIII, which this makes:

    python -m venv rivals
    rivals/bin/pip install scikit-learn 'scipy<1.12' 'numpy<2' 'setuptools<70' wheel \\
        numba matplotlib multiprocess mpmath dill
    CONDA_PREFIX=$PWD/rivals rivals/bin/pip install --no-build-isolation --no-deps coniii
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import ising_samples as ising
import numpy as np
from pseudolikelihood import Rows, write_table

from eeb_experiments._bench.jobs import eigh_seconds

RUNS = 5
# A child inherits its parent's peak memory, so a small process starts and measures each command.
_MEASURE = (
    "import resource, subprocess, sys, time; start = time.perf_counter(); "
    "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL); "
    "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def measure(*command: object, folder: Path) -> tuple[float, float, dict]:
    """The seconds and megabytes of a command, and the out.json that it writes."""
    (folder / "out.json").unlink(missing_ok=True)
    arguments = [sys.executable, "-c", _MEASURE, *map(str, command)]
    seconds, kilobytes = subprocess.check_output(arguments, cwd=folder).split()
    return (
        float(seconds),
        int(kilobytes) / 1e3,
        json.loads((folder / "out.json").read_text("utf-8")),
    )


def run_learn(
    model: ising.Ising, spins: np.ndarray, folder: Path, lattice: str = "edges.csv"
) -> tuple[float, float, dict]:
    np.save(folder / "spins.npy", np.ascontiguousarray(spins))
    np.savetxt(folder / "edges.csv", ising.edges_of(model), "%d", delimiter=",")
    program = Path(sys.executable).with_name("eeb-learn")
    flags = "--lattice", lattice, "--json", "out.json"
    return measure(program, "learn", "spins.npy", *flags, folder=folder)


def speed(folder: Path) -> Rows:
    """Medians of several runs, each beside its own unit, since a shared machine's speed drifts."""
    yield "Job", "Samples", "Seconds", "eigh", "Its range", "Peak MB", "Data MB"
    pair = {(0, 1): 0.5}
    jobs = [("two spins: the start of the program", pair, ising.exact_sampler(pair)(100, 0))]
    jobs += [
        (name, model, sample(50_000, 0)) for name, (model, sample) in ising.three_jobs().items()
    ]
    sparse = jobs[2][1]
    jobs += [("the 72 spins again", sparse, ising.exact_sampler(sparse)(500_000, 0))]
    for cells in (8, 16):
        model = ising.glass(ising.chimera(cells, periodic=True), 0.4)
        spins = ising.heat_bath(model, 10_000, 0, sweeps=20)
        jobs.append((f"{8 * cells**2:,} spins of degree 6", model, spins))
    model = ising.glass([edge for edge in ising.chimera(3) if edge[1] < 62], 0.4)
    jobs.append(("discover the graph of 62 spins", model, ising.exact_sampler(model)(250_000, 0)))
    for name, model, spins in jobs:
        lattice = "discover" if name.startswith("discover") else "edges.csv"
        runs = [
            (eigh_seconds(), *run_learn(model, spins, folder, lattice)[:2]) for _ in range(RUNS)
        ]
        units, seconds, memory = np.transpose(runs)
        ratios = seconds / units
        times = [f"{np.median(each):.1f}" for each in (seconds, ratios)]
        times.append(f"{ratios.min():.1f} to {ratios.max():.1f}")
        yield name, f"{len(spins):,}", *times, f"{memory.max():.0f}", f"{spins.nbytes / 1e6:.0f}"


def rivals(folder: Path, python: str) -> Rows:
    """The other libraries give no errors and no tests, so the fit alone is timed too."""
    yield "Job", "Program", "Command, s", "Fit alone, s", "RMS error of the bonds"
    script = Path(__file__).resolve().with_name("pseudolikelihood_rivals.py")
    for name, (model, sample) in ising.three_jobs().items():
        edges = ising.edges_of(model)
        seconds, _, result = run_learn(model, sample(50_000, 0), folder)
        found = {term["pauli"]: term["coefficient"] for term in result["terms"]}
        alone = sum(result["timings"][k] for k in ("counting the samples", "pseudolikelihood"))
        runs = {"eeb-learn": (seconds, alone, [found[ising.label(edge)] for edge in edges])}
        programs = {f"scikit-learn, {solver}": solver for solver in ("lbfgs", "newton-cholesky")}
        # ConIII cannot be given a graph, so only on the dense job does it solve the same problem.
        for program, key in (
            programs | ({"ConIII": "coniii"} if "all" in name.split() else {})
        ).items():
            files = "spins.npy", "edges.csv", "out.json"
            seconds, _, result = measure(python, script, key, *files, folder=folder)
            runs[program] = seconds, result["seconds"], result["bonds"]
        for program, (seconds, alone, bonds) in runs.items():
            error = np.sqrt(np.mean((np.array(bonds) - [model[edge] for edge in edges]) ** 2))
            yield name, program, f"{seconds:.1f}", f"{alone:.2f}", f"{error:.4f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rivals", metavar="PYTHON", type=lambda path: Path(path).absolute())
    python = parser.parse_args().rivals
    with tempfile.TemporaryDirectory() as folder:
        write_table("speed", speed(Path(folder)))
        if python:
            write_table("rivals", rivals(Path(folder), python))
