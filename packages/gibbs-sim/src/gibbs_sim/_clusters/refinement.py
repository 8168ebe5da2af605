"""When a dear answer is worth its time, and how long it serves."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gibbs_sim._clusters.summing import RectangleSum, Values, WholeArray
from gibbs_sim._types import Reals

# One core's seconds for a dear answer. The 4 × 4 square of a frustrated magnet is within this.
_DEAR_SECONDS = 8.0
# A search whose last step changed the coefficients by more than this share is still on its way.
_SETTLED = 0.1
# A fit's first point is only a guess, so its tolerance may be missed by this factor.
_SLACK_AT_START = 4.0
# What the quick answer lacks grows about as this power of β.
_GROWTH = 10


@dataclass(frozen=True, eq=False)
class Correction:
    """A dear answer whose `values` are less the quick ones, and where and how it was found."""

    coefficients: Reals
    effort: float
    difference: Values


@dataclass(frozen=True, eq=False)
class History:
    """The coefficients of the last request, and the last correction to the same strings."""

    coefficients: Reals
    correction: Correction | None


def refined(
    way: RectangleSum | WholeArray,
    quick: Values,
    shortfall: Callable[[Reals], float],
    budget: float,
    history: object,
) -> tuple[Values, History]:
    """The quick answer, corrected if its errors are too large.

    Args:
        way: What gave it.
        quick: The answer.
        shortfall: For rows of errors, how many times larger than wanted they are.
        budget: In seconds.
        history: What the last call returned, if any.
    """
    here, *directions = way.expansion.coefficients
    slack = 1.0
    if not isinstance(history, History) or history.coefficients.shape != here.shape:
        history, slack = History(here, None), _SLACK_AT_START if directions else 1.0

    def missing(values: Values) -> float:
        return shortfall(values.all_errors)

    known, needed, best = history.correction, missing(quick), quick
    effort = None
    if needed > slack and quick.converged:
        effort = way.effort(quick, needed, min(budget, _DEAR_SECONDS))
    if effort is None:
        return quick, History(here, known)
    if known is not None and _is_like(known.difference, quick):
        moved = _corrected(quick, known, here)
        fresh = missing(moved) <= np.sqrt(2) * missing(known.difference)
        if missing(moved) <= 1 or (fresh and known.effort >= effort):
            return moved, History(here, known)
        best = min(quick, moved, key=missing)
    if _distance(here, history.coefficients) < _SETTLED:
        dear = way.dear(effort, float(np.abs(quick.all_errors).max()) / needed)
        known = Correction(here, effort, replace(dear, values=dear.values - quick.values))
        best = replace(dear, slopes=quick.slopes, seconds=quick.seconds + dear.seconds)
    return best, History(here, known)


def _is_like(difference: Values, quick: Values) -> bool:
    """Whether both are of as many strings, and were found in the same way."""
    return difference.errors.shape == quick.errors.shape


def _corrected(quick: Values, known: Correction, here: Reals) -> Values:
    difference = known.difference
    staleness = _GROWTH * _distance(here, known.coefficients) * difference.values
    return replace(
        quick,
        values=quick.values + difference.values,
        errors=np.vstack([difference.errors, staleness]),
        scatter=difference.scatter,
    )


def _distance(here: Reals, there: Reals) -> float:
    """The largest relative change of a coefficient. One below 1 is judged against the largest."""
    floor = np.clip(np.abs(here).max(initial=0), np.finfo(float).tiny, 1)
    return float((np.abs(here - there) / np.maximum(np.abs(here), floor)).max(initial=0))
