"""The benchmark's simulated inputs: the XXZ chain at β = 1. Each file is made once."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import eeb_learn
from eeb_experiments._models import xxz
from eeb_experiments._records import replacing
from gibbs_sim import add_noise, load_state, thermal_state
from pauli_algebra import PauliBatch

# Tables carry noise down to 1e-6. Shots cannot resolve the second tolerance, which is quicker.
_TABLE_TOLERANCE, _SHOT_TOLERANCE = 1e-6, 1e-4


def state_file(cache: Path, qubits: int, tolerance: float = _TABLE_TOLERANCE) -> Path:
    """The state."""
    if not (path := cache / f"state-{qubits}-{tolerance:g}.npz").exists():
        thermal_state(xxz(qubits), 1.0, tolerance=tolerance).save(path)
    return path


def values_file(cache: Path, qubits: int) -> Path:
    """The strings that both methods need, as factors, with their exact values."""
    if not (path := cache / f"values-{qubits}.npz").exists():
        parts = [eeb_learn.plan(qubits, method=method).strings for method in ("eeb", "windows")]
        strings, _ = PauliBatch.concatenate(parts).unique()
        values = load_state(state_file(cache, qubits)).expectations(strings)
        rows, sites, codes = strings.factors()
        with replacing(path) as partial:
            np.savez(
                partial,
                rows=rows.astype(np.int32),
                sites=sites.astype(np.int16),
                codes=codes,
                values=values,
                eeb_count=len(parts[0]),
            )
    return path


def noisy_table(
    cache: Path, qubits: int, sigma: float, *, eeb_only: bool
) -> eeb_learn.ExpectationTable:
    """A table with one fixed draw of noise."""
    with np.load(values_file(cache, qubits)) as stored:
        values, factors = stored["values"], (stored[name] for name in ("rows", "sites", "codes"))
        strings = PauliBatch.from_factors(*factors, size=len(values), qubits=qubits)
        count = int(stored["eeb_count"]) if eeb_only else len(values)
    noisy = add_noise(strings[:count], values[:count], sigma, seed=0)
    return eeb_learn.ExpectationTable(strings[:count], noisy, np.full(count, sigma))


def csv_file(cache: Path, qubits: int, sigma: float) -> Path:
    """The table of the method ``eeb``, as ``gibbs-sim expect`` writes it."""
    if not (path := cache / f"table-{qubits}-{sigma:g}.csv").exists():
        with tempfile.TemporaryDirectory() as scratch:
            eeb_learn.plan(qubits, method="eeb").save(strings := Path(scratch, "strings.csv"))
            options = {"state": state_file(cache, qubits), "strings": strings, "sigma": sigma}
            arguments = [f"--{k}={v}" for k, v in (options | {"seed": 0, "out": path}).items()]
            subprocess.run([sys.executable, "-m", "gibbs_sim", "expect", *arguments], check=True)
    return path


def shots_file(cache: Path, qubits: int, shots: int) -> Path:
    """Shots in random bases."""
    if not (path := cache / f"shots-{qubits}-{shots}.npz").exists():
        state = load_state(state_file(cache, qubits, _SHOT_TOLERANCE))
        recipes, bits = state.sample(shots, seed=0)
        with replacing(path) as partial:
            np.savez(partial, recipes=recipes, bits=bits)
    return path
