"""False and missed bonds of ``--lattice discover``, where 5 % of false ones are allowed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eeb_experiments._studies import ising
from eeb_experiments._studies.ising import chimera, ferromagnet, glass
from eeb_experiments._studies.scoring import scored, tally
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Row
from eeb_learn import Shots, learn

# The model, its samples, and the chance that one repeats the last.
_REGIMES = {
    "32 spins, bonds up to 0.5": (glass(chimera(2), 0.5), 2000, 0.0),
    "the same, repeated with chance 0.5": (glass(chimera(2), 0.5), 6000, 0.5),
    "32 spins, bonds up to 1": (glass(chimera(2), 1), 20_000, 0.0),
    "32 spins, bonds up to 1.5": (glass(chimera(2), 1.5), 20_000, 0.0),
    "6×6 ferromagnet, critical": (ferromagnet(6), 5000, 0.0),
    "5×5 ferromagnet, ordered": (ferromagnet(5, 1), 20_000, 0.0),
}


def _cases(small: bool) -> list[Case]:
    return every(draw=range(10), regime=_REGIMES)[: 1 if small else None]


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    model, samples, repeats = _REGIMES[case["regime"]]
    spins = ising.repeating(ising.exact_sampler(model), repeats)(samples, rng)
    result = learn(Shots.in_z((spins < 0).view(np.uint8)), lattice="discover", significance=0.05)
    true, found = set(ising.edges_of(model)), set(result.lattice.edges)
    yield scored(result, ising.as_operator(model)) | {
        "false_bonds": len(found - true) / max(len(found), 1),
        "missed_bonds": len(true - found) / len(true),
    }


def _summarise(rows: pd.DataFrame) -> Outputs:
    return {"summary": tally(rows, ["regime"], ("false_bonds", "missed_bonds"))}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
