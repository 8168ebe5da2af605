"""Fits of correlations by distance: do the errors and the test hold when rows share their shots?

A table states each row's own error and no covariance. Its rows come either from one set of
snapshots, or each from its own.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd

import eeb_learn
import gibbs_sim
from eeb_experiments._studies.scoring import scored_values, tally
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Row
from pauli_algebra import PauliSum

_SHOTS = 2_000


def _cases(small: bool) -> list[Case]:
    if small:
        return every(draw=[0], shape=["2x3"], J=[0.8], rows=["shared"])
    return every(draw=range(40), shape=["2x4"], J=[0.4, 0.8, 1.6], rows=["shared", "independent"])


def _pairs(shape: str) -> pd.DataFrame:
    places = list(np.ndindex(*map(int, shape.split("x"))))
    return pd.DataFrame(
        (i, j, float(np.hypot(a[0] - b[0], a[1] - b[1])))
        for (i, a), (j, b) in combinations(enumerate(places), 2)
    ).set_axis(["i", "j", "distance"], axis="columns")


@cache
def _state(shape: str, coupling: float) -> gibbs_sim.ThermalState:
    pairs = _pairs(shape).itertuples(index=False)
    terms = {f"{p}{i} {p}{j}": -1 / (4 * r**3) for i, j, r in pairs for p in "XY"}
    return gibbs_sim.thermal_state(PauliSum.from_terms(terms), coupling)


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    state, table = _state(case["shape"], case["J"]), []
    spins = None
    for distance, pairs in _pairs(case["shape"]).round(4).groupby("distance"):
        if spins is None or case["rows"] == "independent":
            spins = 1 - 2.0 * state.sample(_SHOTS, seed=rng, settings=["X" * state.qubits])[1]
        means = (spins[:, pairs.i] * spins[:, pairs.j]).mean(axis=1)
        table.append((distance, means.mean(), means.std(ddof=1) / np.sqrt(_SHOTS)))
    result = eeb_learn.learn(
        pd.DataFrame(table, columns=["distance", "XX", "stderr"]),
        model="dipolar-xy",
        lattice=f"grid:{case['shape']}",
        workers=1,
    )
    found = result.parameters["J"]
    numbers = np.array([[found.coefficient], [found.uncertainty], [case["J"]]], dtype=float)
    yield {"verdict": result.verdict} | scored_values(*numbers)


def _summarise(rows: pd.DataFrame) -> Outputs:
    return {"summary": tally(rows, ["rows", "shape", "J"]).drop(columns="coverage_of_zeros")}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
