"""Times the whole command on large jobs of ``simulation``.

    python validation/simulation_jobs.py [--data FOLDER] [JOB ...]

Run it on a quiet machine. Each job's data are made once and kept in the folder, and its row goes
into results/simulation/jobs.csv. Times are medians of several runs, each beside its own unit.
"""

import argparse
import csv
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from simulation_models import ions, rydberg, tfim, xxz

import gibbs_sim
from eeb_experiments._bench.jobs import eigh_seconds
from eeb_learn import Result
from pauli_algebra import Lattice, PauliSum

OUTPUT = Path(__file__).parents[1] / "results" / "simulation" / "jobs.csv"
RUNS = 3
KNOWN_HAMILTONIAN, ATOMS = "rydberg-10x10-terms.csv", (4.62, 3, 2)


def snapshots(hamiltonian: PauliSum, shape: tuple[int, ...], path: Path) -> None:
    state = gibbs_sim.thermal_state(hamiltonian, 1.0, method="worldlines")
    _, bits = state.sample(shape[0], settings=["Z" * hamiltonian.qubits], seed=1)
    np.save(path, bits.reshape(shape))


def table(hamiltonian: PauliSum, path: Path) -> None:
    """Means over the translates, simulated more precisely than the noise that is then added."""
    stderr, labels = np.array([3e-4, 2e-4]), ["Z0 Z1", "X0"]
    state = gibbs_sim.thermal_state(hamiltonian, 1.0, method="worldlines", tolerance=3e-3)
    values = state.expectations(hamiltonian.strings)
    weights = hamiltonian.strings.weights()
    means = [values[weights == weight].mean() for weight in (2, 1)]
    rows = zip(labels, np.random.default_rng(1).normal(means, stderr), stderr, strict=True)
    path.write_text("pauli,value,stderr\n" + "".join(f"{p},{v},{e}\n" for p, v, e in rows))


def shots(hamiltonian: PauliSum, count: int, path: Path) -> None:
    state = gibbs_sim.thermal_state(hamiltonian, 1.0, method="mps", tolerance=1e-5)
    recipes, bits = state.sample(count, seed=1)
    np.savez(path, recipes=recipes, bits=bits)


def jobs() -> dict[str, tuple[str, list[str], Callable[[Path], None], tuple[float, ...]]]:
    """For each job: its file, its flags, what writes the file, and the true parameters."""
    crystal, magnet, cold_magnet, chain = (0.35, 1.2, 1.5), (0.25, 0.4), (1.25, 5), (-4, -2)
    return {
        "rydberg-16x16": (
            "rydberg-16x16.npy",
            ["--model", "rydberg"],
            partial(snapshots, rydberg(Lattice.grid(16, 16), *ATOMS), (5000, 16, 16)),
            ATOMS,
        ),
        "rydberg-10x10": (
            "rydberg-10x10.npy",
            ["--model", "rydberg"],
            partial(snapshots, rydberg(Lattice.grid(10, 10), *ATOMS), (5000, 10, 10)),
            ATOMS,
        ),
        "rydberg-10x10-beta": (
            "rydberg-10x10.npy",
            ["--hamiltonian", KNOWN_HAMILTONIAN],
            partial(snapshots, rydberg(Lattice.grid(10, 10), *ATOMS), (5000, 10, 10)),
            (1,),
        ),
        "ions-32": (
            "ions-32.npy",
            ["--model", "ions"],
            partial(snapshots, ions(Lattice.chain(32), *crystal), (20_000, 32)),
            crystal,
        ),
        "ions-32-alpha-known": (
            "ions-32.npy",
            ["--model", "ions", "--fix", "alpha=1.2"],
            partial(snapshots, ions(Lattice.chain(32), *crystal), (20_000, 32)),
            crystal[::2],
        ),
        "table-32x32": (
            "table-32x32.csv",
            ["--model", "tfim", "--lattice", "torus:32x32"],
            partial(table, tfim(Lattice.torus(32, 32), *magnet)),
            magnet,
        ),
        "table-32x32-cold": (
            "table-32x32-cold.csv",
            ["--model", "tfim", "--lattice", "torus:32x32"],
            partial(table, tfim(Lattice.torus(32, 32), *cold_magnet)),
            cold_magnet,
        ),
        "xxz-24": (
            "xxz-24.npz",
            ["--model", "xxz"],
            partial(shots, xxz(Lattice.chain(24), *chain), 100_000),
            chain,
        ),
    }


def timed(path: Path, flags: list[str]) -> tuple[Result, float, float]:
    """The result of the whole command, its seconds, and its seconds of CPU."""
    output = path.with_suffix(".json")
    command = [sys.executable, "-m", "eeb_learn", "learn", path, *flags, "--json", output]
    start, cpu = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    output.unlink(missing_ok=True)
    subprocess.run(command, check=False, cwd=path.parent)
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu
    return Result.load(output), time.perf_counter() - start, used


def main() -> None:
    known = jobs()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(known))
    parser.add_argument(
        "--data", type=Path, default=Path(tempfile.gettempdir()) / "simulation-jobs"
    )
    arguments = parser.parse_args()
    folder = arguments.data.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    atoms = rydberg(Lattice.grid(10, 10), *ATOMS)
    terms = zip(atoms.strings.labels(), atoms.coefficients.real, strict=True)
    text = "pauli,coefficient\n" + "".join(f"{label},{value}\n" for label, value in terms)
    (folder / KNOWN_HAMILTONIAN).write_text(text)
    OUTPUT.parent.mkdir(parents=True, exist_ok=True)
    lines = OUTPUT.read_text().splitlines() if OUTPUT.exists() else []
    rows = {row["job"]: row for row in csv.DictReader(lines)}
    # This compiles the worldlines, so that no job is timed with that.
    gibbs_sim.thermal_state(tfim(Lattice.chain(4), 1, 1), 1.0, method="worldlines")
    for job in arguments.jobs or known:
        name, flags, write, truth = known[job]
        if not (path := folder / name).exists():
            write(path)
        runs = [(eigh_seconds(), *timed(path, flags)) for _ in range(RUNS)]
        units, (result, *_), seconds, cpu = zip(*runs, strict=True)
        ratios = np.divide(seconds, units)
        found = [
            f"{group.name} = {group.coefficient:.4f} ± {group.stderr:.2g} ({true:g})"
            for group, true in zip(result.groups, truth, strict=True)
        ]
        rows[job] = {
            "job": job,
            "seconds": f"{np.median(seconds):.1f}",
            "cpu_seconds": f"{np.median(cpu):.1f}",
            "eigh": f"{np.median(ratios):.1f}",
            "its_range": f"{ratios.min():.1f} to {ratios.max():.1f}",
            "verdict": result.verdict,
            "added_error": f"{result.diagnostics['simulation'].added_error:.2f}",
            "parameters (truth)": "; ".join(found),
        }
        with OUTPUT.open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[job], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows.values())


if __name__ == "__main__":
    main()
