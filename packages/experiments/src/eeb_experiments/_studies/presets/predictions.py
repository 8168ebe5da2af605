"""How often the uncertainty of each prediction covers the truth, for each method.

Each draw is a new data set. The distances are taken to two targets: the true state, where they have
no slope, and a state of fidelity about 0.98 to it.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import entr

import eeb_learn
from eeb_experiments._studies.exact import Terms, draw_bits, gibbs_matrix, matrix, outcome_chances
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Complexes, Reals, Row
from pauli_algebra import Lattice, all_strings

_SHOTS, _SIGMA = 20_000, 1e-4
_NINETY_FIVE = 1.96  # uncertainties
_DISTANCES = ("fidelity", "trace_distance", "relative_entropy")
_AT_ANY_SIZE = ("Z0 Z2", "energy", "entropy")
_OF_MATRICES = ("entropy:1-2", "mutual_information:0-1:2-3", "spectrum:3")


class _Regime(NamedTuple):
    sites: int
    terms: Terms
    bases: str  # "random", "Z", or "table"
    options: dict[str, Any]
    draws: int = 100
    small: bool = True  # whether to ask for the quantities that need matrices


def _disordered(sites: int, edges: list[tuple[int, int]], letters: str, size: float) -> Terms:
    labels = [f"{a}{i}" for i in range(sites) for a in letters]
    labels += [f"{a}{i} {b}{j}" for i, j in edges for a in letters for b in letters]
    values = np.random.default_rng(0).normal(scale=size, size=len(labels))
    return dict(zip(labels, values.tolist(), strict=True))


def _uniform(sites: int, bonds: dict[str, float], fields: dict[str, float]) -> Terms:
    terms = {f"{p}{i} {p}{i + 1}": c for p, c in bonds.items() for i in range(sites - 1)}
    return terms | {f"{p}{i}": c for p, c in fields.items() for i in range(sites)}


def _pairs(sites: int) -> list[tuple[int, int]]:
    return list(combinations(range(sites), 2))


_WINDOWS = {"method": "windows"}
_REGIMES = {
    "windows, 105 free terms on 5 qubits": _Regime(
        5, _disordered(5, _pairs(5), "XYZ", 0.15), "random", _WINDOWS | {"lattice": "complete"}
    ),
    "windows, 99 free terms on a chain of 9": _Regime(
        9, _uniform(9, {"X": 0.4, "Y": 0.4, "Z": 0.25}, {"Z": 0.2}), "random", _WINDOWS, 60, False
    ),
    "windows, Heisenberg chain with degenerate levels": _Regime(
        4, _uniform(4, dict.fromkeys("XYZ", 0.4), {}), "random", _WINDOWS
    ),
    "pseudolikelihood, 21 free terms on 6 spins": _Regime(
        6,
        _disordered(6, _pairs(6), "Z", 0.3),
        "Z",
        {"method": "pseudolikelihood", "model": "ising", "lattice": "complete"},
    ),
    "simulation, Z snapshots of the Ising chain in a field": _Regime(
        5,
        _uniform(5, {"Z": -0.7}, {"X": -0.8}),
        "Z",
        {"method": "simulation", "model": "tfim", "start": {"B": 1.0}},
    ),
    "eeb, 39 free terms from a table": _Regime(
        4, _disordered(4, list(Lattice.chain(4).edges), "XYZ", 0.25), "table", {"method": "eeb"}
    ),
}


def _cases(small: bool) -> list[Case]:
    if small:
        return every(draw=[0], regime=["windows, Heisenberg chain with degenerate levels"])
    cases = every(draw=range(100), regime=_REGIMES)
    return [case for case in cases if case["draw"] < _REGIMES[case["regime"]].draws]


def _entropy(rho: Complexes, sites: range) -> float:
    before, inside = 2**sites.start, 2 ** len(sites)
    split = rho.reshape((before, inside, len(rho) // before // inside) * 2)
    return float(entr(np.abs(np.linalg.eigvalsh(np.einsum("lbrlcr->bc", split)))).sum())


def _distances(rho: Complexes, sigma: Complexes) -> dict[str, float]:
    (p, u), (q, v) = np.linalg.eigh(rho), np.linalg.eigh(sigma)
    overlaps = u.conj().T @ v
    return {
        "fidelity": float(np.linalg.norm(np.sqrt(np.outer(p, q)) * overlaps, "nuc")) ** 2,
        "trace_distance": float(np.abs(np.linalg.eigvalsh(rho - sigma)).sum()) / 2,
        "relative_entropy": float(p @ (np.log(p) - np.abs(overlaps) ** 2 @ np.log(q))),
    }


@cache
def _truth(name: str) -> tuple[Complexes, Reals, dict[str, Any]]:
    """The state, the chances of its outcomes, and its quantities."""
    sites, terms, *_ = _REGIMES[name]
    rho = gibbs_matrix(terms, sites)
    halves = _entropy(rho, range(2)) + _entropy(rho, range(2, 4))
    values = {
        "Z0 Z2": np.vdot(matrix({"Z0 Z2": 1}, sites), rho).real,
        "energy": np.vdot(matrix(terms, sites), rho).real,
        "entropy": _entropy(rho, range(sites)),
        "entropy:1-2": _entropy(rho, range(1, 3)),
        "mutual_information:0-1:2-3": halves - _entropy(rho, range(4)),
        "spectrum:3": -np.log(np.linalg.eigvalsh(rho)[:-4:-1]),
    }
    return rho, outcome_chances(rho), values


@cache
def _targets(name: str) -> dict[str, tuple[Terms, dict[str, float]]]:
    """Each target's βh, and the truth's distances to it."""
    sites, terms, *_ = _REGIMES[name]
    near = {label: 1.15 * c for label, c in terms.items()} | {"Z0": terms.get("Z0", 0) + 0.1}
    return {
        f", to {which}": (target, _distances(_truth(name)[0], gibbs_matrix(target, sites)))
        for which, target in (("a near target", near), ("the true state", terms))
    }


def _data(name: str, rng: np.random.Generator) -> tuple[Any, dict[str, Any]]:
    regime, (rho, chances, _) = _REGIMES[name], _truth(name)
    if regime.bases == "table":
        strings = all_strings(regime.sites)[1:]
        values = strings.expectations(rho) + rng.normal(scale=_SIGMA, size=len(strings))
        return (strings, values), {"sigma": _SIGMA}
    lowest = 2 if regime.bases == "Z" else 0
    bases = rng.integers(lowest, 3, (_SHOTS, regime.sites), dtype=np.uint8)
    return eeb_learn.Shots(bases, draw_bits(chances, bases, rng)), {}


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    name, seed = case["regime"], int(rng.integers(2**31))
    regime, (data, about) = _REGIMES[name], _data(name, rng)
    result = eeb_learn.learn(data, workers=1, **about, **regime.options)
    quantities = _AT_ANY_SIZE + _OF_MATRICES * regime.small
    asked = [("", result.predict(quantities, seed=seed), _truth(name)[2])]
    for suffix, (target, truths) in _targets(name).items():
        distances = _DISTANCES if regime.small else ("relative_entropy",)
        asked.append((suffix, result.predict(distances, target=target, seed=seed), truths))
    for suffix, predictions, truths in asked:
        for quantity, found in predictions.items():
            value, uncertainty = (
                np.array(x, dtype=float) for x in (found.value, found.uncertainty)
            )
            for score in np.atleast_1d((value - truths[quantity]) / uncertainty).tolist():
                yield {"quantity": quantity + suffix, "score": round(score, 2)}


def _summarise(rows: pd.DataFrame) -> Outputs:
    """Coverage in per cent, of the predictions that have a value and an uncertainty."""
    claimed = rows.dropna(subset="score")
    claimed = claimed.assign(coverage=100 * (claimed.score.abs() <= _NINETY_FIVE))
    groups = claimed.groupby(["regime", "quantity"], sort=False)
    table = groups.agg(
        values=("score", "size"), coverage=("coverage", "mean"), mean_score=("score", "mean")
    )
    pooled = claimed.groupby("quantity", sort=False).coverage.agg(["size", "mean"])
    return {
        "coverage": table.round(2).reset_index(),
        "pooled": pooled.set_axis(["values", "coverage"], axis="columns").round(1).reset_index(),
    }


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
