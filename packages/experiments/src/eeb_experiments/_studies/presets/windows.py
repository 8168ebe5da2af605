"""Coverage of ``windows`` on systems far larger than a window."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

import gibbs_sim
from eeb_experiments._studies import ising
from eeb_experiments._studies.hamiltonians import XXZ, uniform
from eeb_experiments._studies.scoring import scored, tally
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Row
from eeb_learn import Shots, learn
from pauli_algebra import Lattice


def _cases(small: bool) -> list[Case]:
    grids = every(regime=["critical grid"], side=[2 if small else 8], draw=range(1 if small else 3))
    return grids if small else grids + every(regime=["tied chain"], side=[33], draw=range(40))


@cache
def _chain(sites: int) -> gibbs_sim.ThermalState:
    return gibbs_sim.thermal_state(uniform(Lattice.chain(sites), XXZ), 1.0, method="mps")


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    side = case["side"]
    if case["regime"] == "tied chain":
        shots = Shots(*_chain(side).sample(10_000, seed=rng))
        result = learn(shots, method="windows", uniform=True, workers=1)
        yield scored(result, _chain(side).hamiltonian)
        return
    model = ising.ferromagnet(side)
    shots = Shots.in_z((ising.exact_sampler(model)(50_000, rng) < 0).view(np.uint8))
    bonds = [ising.label(edge) for edge in ising.edges_of(model)]
    result = learn(shots, method="windows", terms=bonds, lattice=f"grid:{side}x{side}", workers=1)
    yield scored(result, ising.as_operator(model))


def _summarise(rows: pd.DataFrame) -> Outputs:
    return {"summary": tally(rows, ["regime"])}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
