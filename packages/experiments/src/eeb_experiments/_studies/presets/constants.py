"""Halve and double each constant that decides a verdict or an error bar, on the same data."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache
from importlib import import_module
from unittest.mock import patch

import numpy as np
import pandas as pd

from eeb_experiments._studies.regimes import RANDOM, REPEATED, TABLES, GridRegime, Z
from eeb_experiments._studies.study import Case, Outputs, Study
from eeb_experiments._types import Row
from eeb_learn import ExpectationTable, Shots

# Each method's regimes reach where it is least at ease: cold, precise or wrong.
_REGIMES = {
    "windows": [
        GridRegime("windows", "xxz", "short ring", 1.0, "wrong", RANDOM, "local"),
        GridRegime("windows", "xxz", "chain", 2.0, "right", TABLES[1], "local"),
        GridRegime("windows", "xxz", "chain", 4.0, "right", RANDOM, "uniform"),
    ],
    "eeb": [
        GridRegime("auto", "random", "chain", 2.0, "right", TABLES[1], "local"),
        GridRegime("eeb", "odd Y", "short chain", 2.0, "right", TABLES[2], "local"),
        GridRegime("eeb", "random", "short chain", 1.0, "wrong", TABLES[1], "local"),
    ],
    "pseudolikelihood": [
        GridRegime("pseudolikelihood", model, "grid", beta, search, data, "ising")
        for model, data in (("ferromagnet", REPEATED), ("glass", Z))
        for beta, search in ((1.0, "right"), (1.0, "wrong"), (4.0, "right"))
    ],
    "simulation": [
        GridRegime("simulation", model, "short chain", beta, search, data, "own")
        for model, data in (("xxz", RANDOM), ("tilted", Z))
        for beta, search in ((1.0, "right"), (1.0, "wrong"), (4.0, "right"))
    ],
}
#: For each method, its constants as "module:NAME", under eeb_learn.
CONSTANTS = {
    "windows": [
        "_methods.windows.goodness.review:_COLD_BIAS",
        "_methods.windows.goodness.review:_COLD_CORRECTION",
        "_methods.windows.goodness.review:_ISOLATED",
        "_methods.windows.goodness.review:_LOUD_RESIDUAL",
        "_methods.windows.goodness.p_values:_BIAS_ALLOWANCE",
        "_methods.windows.fitting.parameters:_CORRELATED",
        "_methods.windows.fitting.fit:_RUNAWAY_PULL",
        "_methods.windows.fitting.fit:_LARGEST_HELD",
        "_methods.windows.fitting.fit:_INFERRED_ERROR",
        "_methods.windows.fitting.fit:_INFERRED_ERROR_RATIO",
        "_methods.windows.fitting.fit:WEAK_PRIOR",
        "_methods.windows.fitting.fit:FIRM_PRIOR",
        "_methods.windows.fitting.mean_force:_SITES_PER_REACH",
        "_methods.windows.growth:EXTENT",
        "_methods.windows.growth:_WIDER_EXTENT",
        "_methods.windows.growth:NEGLIGIBLE_BIAS",
        "_methods.windows.growth:_NEGLIGIBLE_CORRECTION",
        "_methods.windows.growth:_COHERENCE",
        "_methods.windows.errors.bias:_PROBES",
        "_methods.windows.errors.bias:_PROBE_LENGTH",
        "_methods.windows.errors.propagation:_DRAWS",
        "_methods.windows.likelihoods.shots:_DENSE_COUNT",
        "_methods.windows.likelihoods.table:NOISE_FLOOR",
    ],
    "eeb": [
        "_methods.eeb.refinement:_NEGLIGIBLE_BIAS",
        "_methods.eeb.refinement:_HOPELESS_BIAS",
        "eeb._filter.projection:_CONTRADICTION",
        "eeb._filter.projection:_NEIGHBOURS",
        "_methods.eeb.kernel_search:_SUSPICIOUS_MISFIT",
        "_methods.eeb.conclusion:_UNBOUNDED_LEEWAY",
        "eeb._proofs.entropy_balance:_SIZE_FACTOR",
        "eeb._moments.noise:_DRAWS_TIMES_SIZE",
    ],
    "pseudolikelihood": [
        "_methods.pseudolikelihood.errors:_LARGEST_RESPONSE",
        "_methods.pseudolikelihood.errors:_FEWEST_COLUMNS",
        "_methods.pseudolikelihood.errors:_SHARED_DRAWS",
        "_methods.pseudolikelihood.goodness:_LARGE_TERM",
        "_methods.pseudolikelihood.goodness:_BLOCKS_NEEDED",
        "_methods.pseudolikelihood.goodness:_SHORTLIST_FROM",
        "_methods.pseudolikelihood.review:_INFORMATION_A_PARAMETER",
        "_methods.pseudolikelihood.scores:_LEAST_VARIANCE",
        "_methods.pseudolikelihood.screening:_STRINGS_A_SITE",
        "_data.sampling.serial:_EVIDENT",
        "_data.sampling.serial:_BLOCK_BIAS",
        "_data.sampling.serial:_FEWEST_BLOCKS",
    ],
    "simulation": [
        "_methods.simulation.goodness:LESSER_SHARE",
        "_methods.simulation.goodness:TOO_GOOD",
        "_methods.simulation.moments.from_shots:SAMPLES_PER_MOMENT",
        "_methods.simulation.moments.from_shots:_FEWEST_EVENTS",
        "_methods.simulation.fitting.precision:ADDED_ERROR",
        "_methods.simulation.fitting.search:_LAST_GAIN",
        "_methods.simulation.fitting.profile:DISTINCT",
        "_methods.simulation.fitting.profile:_STRAIGHT",
        "_methods.simulation.fitting.profile:_WIDEST_GAP",
        "_methods.simulation.fitting.solution:STALL",
        "_methods.simulation.fitting.linearised:_IGNORANCE",
    ],
}
# These are ratios that mean nothing below 1, so it is their excess over 1 that is varied.
_RATIOS = {"_SUSPICIOUS_MISFIT"}


def _cases(small: bool) -> list[Case]:
    if small:
        constant = CONSTANTS["pseudolikelihood"][0]
        return [{"method": "pseudolikelihood", "constant": constant, "factor": 2.0}]
    return [
        {"method": method, "constant": constant, "factor": factor}
        for method, constants in CONSTANTS.items()
        for constant in constants
        for factor in (0.5, 2.0)
    ]


@cache
def _data(regime: GridRegime) -> ExpectationTable | Shots:
    return regime.draw(np.random.default_rng(0))


def _outcomes(method: str) -> list[tuple[str, float]]:
    """Each regime's verdict, and its median uncertainty where that verdict is consistent."""
    found: list[tuple[str, float]] = []
    for regime in _REGIMES[method]:
        result = regime.fit(_data(regime))
        errors = result.uncertainty if result.verdict == "consistent" else None
        found.append((result.verdict, np.nan if errors is None else float(np.nanmedian(errors))))
    return found


_usual = cache(_outcomes)


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    path, name = case["constant"].split(":")
    before, module = _usual(case["method"]), import_module(f"eeb_learn.{path}")
    value, origin = getattr(module, name), int(name in _RATIOS)
    varied = type(value)(origin + (value - origin) * case["factor"])
    part = ".".join(module.__name__.split(".")[:3])
    with ExitStack() as patches:
        for key, holder in list(sys.modules.items()):  # Some have imported it by name.
            if key.startswith(part) and vars(holder).get(name) is value:
                patches.enter_context(patch.object(holder, name, varied))
        pairs = list(zip(before, _outcomes(case["method"]), strict=True))
    yield {
        "value": varied,
        "verdicts_changed": "; ".join(f"{a} to {b}" for (a, _), (b, _) in pairs if a != b),
        "largest_factor": max(max(a / b, b / a) for (_, a), (_, b) in pairs if a > 0 and b > 0),
    }


def _summarise(rows: pd.DataFrame) -> Outputs:
    counted = rows.assign(
        variants=1,
        change_a_verdict=rows.verdicts_changed.notna(),
        change_an_error_by_a_tenth=rows.largest_factor > 1.1,
        change_nothing=rows.verdicts_changed.isna() & (rows.largest_factor == 1),
    )
    return {"summary": counted.groupby("method")[list(counted.columns[-4:])].sum().reset_index()}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
