"""Errors, false alarms and power of ``pseudolikelihood``, where large-sample formulas may fail."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eeb_experiments._studies import ising
from eeb_experiments._studies.ising import Ising, all_coupled, ferromagnet, glass
from eeb_experiments._studies.scoring import scored, tally
from eeb_experiments._studies.study import Case, Outputs, Study
from eeb_experiments._types import Row
from eeb_learn import Shots, learn

_GRID = ising.edges_of(ferromagnet(4))
_WARM, _COLD = glass(_GRID, 0.5), glass(_GRID, 2)
_LONGER: Ising = {(0, 1, 2): 0.4, (3, 7, 12): 0.3, (5, 6, 9, 10): -0.3, (1, 4, 8, 13, 15): 0.2}
_BIASED: Ising = {**{(i,): 1.5 for i in range(24)}, **{(i, i + 1): -0.2 for i in range(23)}}
# The bound's own error falls as the root of the samples that estimate it, to under 2 % here.
_SAMPLES_FOR_BOUND = 100_000


@dataclass(frozen=True)
class _Sampling:
    """``missing`` is left out of the search. A thermometer fits only the model's scale."""

    model: Ising
    samples: int
    draws: int = 100
    repeats: float = 0.0
    missing: tuple[int, ...] = ()
    thermometer: bool = False
    with_bound: bool = False


_REGIMES = {
    "4×4 glass, 100 samples": _Sampling(_WARM, 100),
    "4×4 glass": _Sampling(_WARM, 5000, with_bound=True),
    "4×4 glass, repeated with chance 0.3": _Sampling(_WARM, 5000, repeats=0.3),
    "4×4 glass, repeated with chance 0.9": _Sampling(_WARM, 30_000, repeats=0.9),
    "4×4 glass, strings of 3 to 5 spins": _Sampling(_WARM | _LONGER, 5000),
    "4×4 glass, cold, 1,000 samples": _Sampling(_COLD, 1000),
    "4×4 glass, cold": _Sampling(_COLD, 20_000),
    "4×4 ferromagnet, ordered": _Sampling(ferromagnet(4, 1), 5000),
    "24 spins that flip in 2 % of samples": _Sampling(_BIASED, 10_000),
    "12 spins all coupled, 300 samples": _Sampling(all_coupled(12), 300),
    "12 spins all coupled, cold": _Sampling(all_coupled(12, 3), 5000),
    "18 spins all coupled": _Sampling(all_coupled(18), 50_000, 10, with_bound=True),
    "8×8 ferromagnet, critical": _Sampling(ferromagnet(8), 50_000, 10, with_bound=True),
    "72 spins of an annealer": _Sampling(glass(ising.chimera(3), 0.5), 50_000, 10, with_bound=True),
    "thermometer, warm": _Sampling(_WARM, 300, thermometer=True),
    "thermometer, cold": _Sampling(_COLD, 3000, thermometer=True),
} | {
    f"wrong: lacks {size} {ising.label(sites)}": _Sampling(
        _WARM | {sites: size}, 10_000, 30, missing=sites
    )
    for sites in ((5, 10), (5, 6, 10))
    for size in (0.04, 0.08)
}


def _cases(small: bool) -> list[Case]:
    if small:
        return [{"regime": "4×4 glass", "repeats": 2}]
    return [{"regime": name, "repeats": regime.draws} for name, regime in _REGIMES.items()]


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    regime = _REGIMES[case["regime"]]
    model, truth = regime.model, ising.as_operator(regime.model)
    sample = ising.repeating(ising.exact_sampler(model), regime.repeats)
    labels = [ising.label(sites) for sites in model if sites != regime.missing]
    bound = np.full(len(labels), np.nan)
    if regime.with_bound:
        bound = ising.cramer_rao(model, sample(_SAMPLES_FOR_BOUND, rng)) / regime.samples**0.5
    for _ in range(case["repeats"]):
        shots = Shots.in_z((sample(regime.samples, rng) < 0).view(np.uint8))
        result = (
            learn(shots, hamiltonian=truth) if regime.thermometer else learn(shots, terms=labels)
        )
        details: Any = result.diagnostics["pseudolikelihood"]
        first = [term.pauli for term in details.suggested_terms[:1]]
        stated = result.to_frame().set_index("pauli").uncertainty[labels].to_numpy()
        yield scored(result, truth) | {
            "error_over_bound": float(np.mean(stated / bound)),
            "names_the_missing_term": int(first == [ising.label(regime.missing)]),
        }


def _summarise(rows: pd.DataFrame) -> Outputs:
    return {"summary": tally(rows, ["regime"], ("error_over_bound", "names_the_missing_term"))}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
