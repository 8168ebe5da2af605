"""The verdicts, the certificates and the accuracy of the method ``eeb``, on five sites at β = 1."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from scipy.linalg import expm

import eeb_learn
import gibbs_sim
from eeb_experiments._studies.hamiltonians import XXZ, disordered, uniform
from eeb_experiments._studies.scoring import tally
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Row
from eeb_learn.eeb import MomentIndex
from pauli_algebra import Lattice, PauliSum, local_strings

_CHAIN = Lattice.chain(5)
_DISTANT = PauliSum.from_terms({"Z0 Z2": 0.4}, qubits=5)
_RIGHT = {
    "XXZ": uniform(_CHAIN, XXZ),
    "tilted Ising": uniform(_CHAIN, {"ZZ": -0.8, "X": -0.7, "Z": -0.4}),
    "classical Ising": uniform(_CHAIN, {"ZZ": -0.6, "Z": 0.2}),
    "random": disordered(_CHAIN, 0.3),
}
# The search space lacks a term of each of these.
_WRONG = {f"{name} + 0.4 Z0 Z2": _RIGHT[name] + _DISTANT for name in ("XXZ", "random")}
_NOT_GIBBS = "exp(−0.3h − 0.15h²)"


def _cases(small: bool) -> list[Case]:
    if small:
        return every(state=["random", "XXZ + 0.4 Z0 Z2"], sigma=[1e-4], repeats=[1])
    right = every(state=_RIGHT, sigma=(1e-6, 1e-4, 1e-2), repeats=[10])
    return right + every(state=[*_WRONG, _NOT_GIBBS], sigma=[1e-5], repeats=[20])


@cache
def _index() -> MomentIndex:
    return MomentIndex(local_strings(_CHAIN, 2), local_strings(_CHAIN, 2))


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    h = (_RIGHT | _WRONG).get(case["state"], _RIGHT["XXZ"])
    matrix, strings, sigma = h.to_matrix(), _index().strings[1:], case["sigma"]
    rho = expm(-0.3 * matrix - 0.15 * matrix @ matrix if case["state"] == _NOT_GIBBS else -matrix)
    values = strings.expectations(rho / np.trace(rho))

    def draw() -> eeb_learn.ExpectationTable:
        noisy = gibbs_sim.add_noise(strings, values, sigma, seed=rng)
        return eeb_learn.ExpectationTable(strings, noisy).with_sigma(sigma)

    for _ in range(case["repeats"]):
        result = eeb_learn.learn(draw(), method="eeb", index=_index(), certify=True)
        row: Row = {"verdict": result.verdict}
        if result.certificate is not None:
            row["verified_on_fresh_data"] = int(eeb_learn.verify(result.certificate, draw()).holds)
        if case["state"] in _RIGHT:
            found, truth = result.coefficients, h.coefficients_of(result.terms).real
            row["angle"] = eeb_learn.recovery_angle(found, truth)
            row["scale_error"] = abs(np.linalg.norm(found) / np.linalg.norm(truth) - 1)
        yield row


def _summarise(rows: pd.DataFrame) -> Outputs:
    table = tally(rows, ["state", "sigma"], ("angle", "scale_error", "verified_on_fresh_data"))
    return {"summary": table.dropna(axis="columns", how="all").drop(columns="couplings")}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
