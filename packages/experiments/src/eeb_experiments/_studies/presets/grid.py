"""Coverage, false rulings and power of every method, regime by regime."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from eeb_experiments._studies.regimes import NINE, RANDOM, REPEATED, TABLES, GridRegime, Z
from eeb_experiments._studies.scoring import scored_attempt, tally
from eeb_experiments._studies.study import Case, Outputs, Study
from eeb_experiments._types import Row

_KEYS = [field.name for field in fields(GridRegime)]
_BETAS = (0.2, 1.0, 2.0, 4.0)
_QUANTUM, _CLASSICAL = ("xxz", "random", "odd Y"), ("ferromagnet", "glass")
_FEW_TERMS, _EIGHT_SITES = ("xxz", "odd Y", "tilted"), ("short ring", "small grid")

_Names = Sequence[str]
# The method, models, lattices, betas, kinds of data, search space, and draws of each regime.
_BLOCKS: list[tuple[str, _Names, _Names, Sequence[float], _Names, str, int]] = [
    ("auto", _QUANTUM, ["chain"], _BETAS, (RANDOM, NINE, Z, *TABLES), "local", 1),
    ("auto", ["xxz"], ["long chain"], [2.0], (RANDOM, *TABLES[:3]), "local", 1),
    ("auto", _QUANTUM, ["ring"], (0.2, 1.0, 4.0), (RANDOM, TABLES[1]), "local", 1),
    ("auto", _QUANTUM, ["grid"], (0.2, 1.0), (RANDOM, TABLES[2]), "local", 1),
    ("auto", ["xxz"], ["wide grid"], [0.5], (RANDOM, TABLES[2]), "local", 1),
    ("auto", ["xxz", "odd Y"], ["chain"], _BETAS, (RANDOM, TABLES[1]), "uniform", 2),
    ("windows", ["xxz", "random"], ["chain"], (1.0, 2.0), TABLES[:2], "local", 1),
    ("windows", _CLASSICAL, ["wide grid"], [1.0], [Z], "ising", 2),
    ("eeb", _QUANTUM, ["short chain"], _BETAS, TABLES, "local", 1),
    ("pseudolikelihood", _CLASSICAL, ["chain", "ring", "grid"], _BETAS, [Z], "ising", 10),
    ("pseudolikelihood", _CLASSICAL, ["grid"], (1.0, 2.0), [REPEATED], "ising", 10),
    ("simulation", _FEW_TERMS, _EIGHT_SITES, _BETAS, (RANDOM, Z, TABLES[2]), "own", 2),
]


def _cases(small: bool) -> Iterator[Case]:
    """Those of one state come together, so that it is simulated once."""
    trial = [("pseudolikelihood", ["glass"], ["short chain"], [1.0], [Z], "ising", 1)]
    for method, models, lattices, betas, kinds, terms, draws in trial if small else _BLOCKS:
        for model, lattice, beta in itertools.product(models, lattices, betas):
            searches = ("right", "wrong") if beta == 1.0 else ("right",)
            for search, data in itertools.product(searches, kinds):
                regime = GridRegime(method, model, lattice, beta, search, data, terms)
                yield asdict(regime) | {"repeats": draws}


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    regime = GridRegime(**{key: case[key] for key in _KEYS})
    for _ in range(case["repeats"]):
        yield scored_attempt(lambda: regime.fit(regime.draw(rng)), regime.truth)


def _summarise(rows: pd.DataFrame) -> Outputs:
    rows = rows.assign(kind=rows.data.where(~rows.data.isin(TABLES), "tables"))
    return {
        "regimes": tally(rows, _KEYS),
        "by-data": tally(rows, ["search", "method", "kind"]),
        "by-beta": tally(rows[rows.search == "right"], ["method", "beta"]),
    }


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
