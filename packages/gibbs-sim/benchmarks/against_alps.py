"""Time the directed loops on one core, beside the programs `dirloop_sse` and `loop` of ALPS.

The model is H = Σ [Sx Sx + Sy Sy + Δ Sz Sz] − field Σ Sz on a square torus. All three estimate the
energy and the squared staggered magnetisation. Their estimators differ, so a run is worth as many
independent samples as the worldlines would need for its standard error.
Times are CPU time, with the warm-up but without compiling.
It needs `pyalps`, and exits 1 if the values disagree.
"""

import contextlib
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pyalps
from scipy.sparse import block_diag, csr_array

from gibbs_sim._worldlines.chains import Ensemble
from gibbs_sim._worldlines.choice import model_of
from gibbs_sim._worldlines.probe import Sums
from pauli_algebra import Lattice, PauliBatch, PauliSum

SIDE = 12
# Δ, the field and the temperature.
POINTS = {
    "Heisenberg, warm": (1.0, 0.0, 1.0),
    "Heisenberg, cold": (1.0, 0.0, 0.25),
    "XY, cold": (0.0, 0.0, 0.25),
    "Heisenberg in a field": (1.0, 2.0, 0.25),
}
SWEEPS = int(os.environ.get("SWEEPS", "32768"))
LIMIT = 5.0  # standard errors between two values


def hamiltonian(anisotropy, field):
    lattice, sizes = Lattice.torus(SIDE, SIDE), {"X": 0.25, "Y": 0.25, "Z": anisotropy / 4}
    terms = {f"{p}{i} {p}{j}": size for i, j in lattice.edges for p, size in sizes.items()}
    return PauliSum.from_terms(terms | {f"Z{i}": -field / 2 for i in range(SIDE**2)})


def ours(anisotropy, field, temperature):
    """The energy and the staggered square: their means, errors and variances. And the seconds."""
    h, sites = hamiltonian(anisotropy, field), SIDE**2
    model = model_of(h, 1 / temperature)
    signs = (-1.0) ** np.add.outer(range(SIDE), range(SIDE)).ravel()
    # All sites are alike, so the pairs with a few of them give the square for less.
    pairs = np.array([(i, j) for i in range(0, sites, SIDE + 1) for j in range(sites) if j != i])
    labels = PauliBatch.from_labels([f"Z{i} Z{j}" for i, j in pairs], qubits=sites)
    square = signs[pairs].prod(axis=1) * sites * (sites - 1) / len(pairs) / 4
    weights = csr_array(block_diag([h.coefficients.real[None], square[None]]))
    observables = Sums(model.roles(PauliBatch.concatenate([h.strings, labels])), weights)

    start = time.process_time()
    chains = Ensemble.from_unlike_starts(
        model, 2, np.random.SeedSequence(0), lambda *_: None, parallel=False
    )
    chains.warm_up(SWEEPS // 32)
    found = chains.record(model.probe(observables), 64, SWEEPS // 128, "")
    seconds = time.process_time() - start

    samples = len(chains.chains) * found.sweeps / (2 * found.correlation_times())
    values = found.values + np.array([0, sites / 4])
    return values, found.stderr, samples * found.stderr**2, seconds


def alps(program, anisotropy, field, temperature):
    """The means and errors of the same two values, and the seconds."""
    options = {"LATTICE": "square lattice", "L": SIDE, "MODEL": "spin", "local_S": 0.5}
    options |= {"Jxy": 1, "Jz": anisotropy, "h": field, "T": temperature, "ALGORITHM": "loop"}
    options |= {"THERMALIZATION": SWEEPS // 16, "SWEEPS": SWEEPS, "SEED": 1}
    if abs(anisotropy) < 1:
        options["EPSILON"] = 0.1  # dirloop_sse refuses diagonal vertices of no weight
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        job = pyalps.writeInputFiles("job", [options])
        command = [Path(pyalps.__file__).parent / "bin" / program, "--Tmin", "1", job]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(command, check=True, capture_output=True, timeout=600)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        names = ["Energy", "Staggered Magnetization^2"]
        loaded = pyalps.loadMeasurements(pyalps.getResultFiles(prefix="job"), names)
    found = {data.props["observable"]: data.y[0] for data in pyalps.flatten(loaded)}
    return *np.array([(found[name].mean, found[name].error) for name in names]).T, seconds


def main():
    print(f"{platform.processor() or platform.machine()}, pyalps {version('pyalps')}")
    print(f"\nIndependent samples a second, {SIDE} × {SIDE} torus: energy / staggered square\n")
    print("| state | Δ | field | T | worldlines | ALPS dirloop_sse | ALPS loop |")
    print("| --- " * 7 + "|")
    ours(*POINTS["Heisenberg, warm"])  # compiles
    agree = True
    for name, point in POINTS.items():
        values, errors, variances, seconds = ours(*point)
        # The loop algorithm freezes in a field, so it is not run there.
        programs = ["dirloop_sse"] if point[1] else ["dirloop_sse", "loop"]
        runs = [(values, errors, seconds), *(alps(program, *point) for program in programs)]
        rates = [" / ".join(f"{r:,.0f}" for r in variances / e**2 / t) for _, e, t in runs]
        print("|", " | ".join([name, *map(str, point), *rates, ""][:7]), "|", flush=True)
        for other, other_errors, _ in runs[1:]:
            if (np.abs(other - values) > LIMIT * np.hypot(errors, other_errors)).any():
                print(f"The values disagree: {values} and {other}.", file=sys.stderr)
                agree = False
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main())
