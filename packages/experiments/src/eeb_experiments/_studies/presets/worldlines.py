"""The errors of the engine ``worldlines`` on Ising models, against exact answers."""

import warnings
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from eeb_experiments._studies.hamiltonians import ions, rydberg, tfim, uniform
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Reals, Row
from gibbs_sim import AccuracyWarning, thermal_state
from pauli_algebra import Lattice, PauliSum

_SMALL = {
    "frustrated 3×3 torus": tfim(Lattice.torus(3, 3), -1, -0.8),
    "blockaded atoms, V = 100": rydberg(Lattice.grid(3, 3), 100, 4, 3),
    "8 ions, ordered": ions(Lattice.chain(8), 1, 1.2, 1.2),
    "cold chain, J = B = 10": tfim(Lattice.chain(6), 10, 10),
}
_GLASSES = {f"glass, β = {beta}": beta for beta in (1, 2, 4, 8)}
_TORI = {f"32×32 torus, J = {coupling}": coupling for coupling in (0.3, 0.4407, 0.55)}
_FERMIONS = "random chain of 100 sites"

_Problem = tuple[PauliSum, list[str], Reals, float]  # βh, strings, their values, a tolerance


def _cases(small: bool) -> list[Case]:
    if small:
        return every(draw=[0], system=["glass, β = 1"])
    return every(draw=range(15), system=[*_SMALL, *_GLASSES]) + every(
        draw=range(2), system=[_FERMIONS, *_TORI]
    )


def _diagonalised(h: PauliSum, tolerance: float) -> _Problem:
    strings = [f"Z0 Z{site}" for site in range(1, h.qubits)] + ["Z1", "Z0 Z1 Z3", "X0", "X4"]
    return h, strings, thermal_state(h, 1.0, method="exact").expectations(strings), tolerance


def _glass(beta: float, rng: np.random.Generator) -> _Problem:
    terms = {f"Z{i} Z{j}": rng.normal() / 3 for i, j in combinations(range(9), 2)}
    terms |= {f"Z{i}": rng.normal() / 10 for i in range(9)} | {f"X{i}": 0.2 for i in range(9)}
    return _diagonalised(PauliSum.from_terms(terms) * beta, 0.02)


def _free_fermions(rng: np.random.Generator) -> _Problem:
    """X0, Z0 Z1, X1, … are the products of neighbouring Majorana operators."""
    strings = [f"Z{k // 2} Z{k // 2 + 1}" if k % 2 else f"X{k // 2}" for k in range(199)]
    couplings = np.diag(coefficients := rng.uniform(-2, 2, len(strings)), 1)
    energies, modes = np.linalg.eigh(1j * (couplings - couplings.T))
    values = np.diag(1j * (modes * np.tanh(energies)) @ modes.conj().T, 1).real
    return PauliSum.from_terms(dict(zip(strings, coefficients, strict=True))), strings, values, 4e-3


def _onsager(coupling: float, side: int = 32) -> _Problem:
    """⟨ZZ⟩ of neighbours, from Kaufman's form of the partition function."""

    def log_partition(k: float) -> float:
        angles = np.pi * np.arange(2 * side) / side
        gammas = np.arccosh(np.cosh(2 * k) / np.tanh(2 * k) - np.cos(angles[1:]))
        halves = side * np.append(2 * k + np.log(np.tanh(k)), gammas) / 2
        products = [f(halves[start::2]) for start in (0, 1) for f in (np.cosh, np.sinh)]
        logarithms = [np.log(np.abs(factors)).sum() for factors in products]
        signs = [np.sign(factors).prod() for factors in products]
        return float(side**2 * np.log(np.sinh(2 * k)) / 2 + logsumexp(logarithms, b=signs))

    bond = (log_partition(coupling + 1e-6) - log_partition(coupling - 1e-6)) / (4e-6 * side**2)
    return uniform(Lattice.torus(side, side), {"ZZ": -coupling}), ["Z0 Z1"], np.array([bond]), 1e-3


def _problem(system: str, rng: np.random.Generator) -> _Problem:
    if system in _SMALL:
        return _diagonalised(_SMALL[system], 0.01)
    if system in _GLASSES:
        return _glass(_GLASSES[system], rng)
    return _onsager(_TORI[system]) if system in _TORI else _free_fermions(rng)


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    """A score is an error over its standard error."""
    h, strings, truth, tolerance = _problem(case["system"], rng)
    sweeps = 20_000 if case["system"] in _GLASSES else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        found = thermal_state(
            h, 1.0, method="worldlines", tolerance=tolerance, seed=case["draw"], max_sweeps=sweeps
        ).estimate(strings)
    errors, noisy = np.abs(found.values - truth), found.stderr > 0
    scores = errors[noisy] / found.stderr[noisy]
    yield {
        "warned": any(issubclass(warning.category, AccuracyWarning) for warning in caught),
        "coverage": 100 * np.mean(scores < 1.96),
        "score2": np.mean(scores**2),
        "largest_score": scores.max(),
        "largest_error": errors.max(),
    }


def _summarise(rows: pd.DataFrame) -> Outputs:
    """The errors are those of the runs that did not warn."""
    runs = rows.groupby("system", sort=False).warned.agg(runs="size", warned="sum")
    silent = rows[~rows.warned.astype(bool)].groupby("system")
    errors = silent[["largest_score", "largest_error"]].max()
    errors = errors.assign(coverage=silent.coverage.mean(), rms_score=silent.score2.mean() ** 0.5)
    return {"summary": runs.join(errors).reset_index()}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
