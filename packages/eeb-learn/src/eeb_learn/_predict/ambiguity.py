"""Whether a prediction depends on an undetermined parameter, or on the choice among rivals."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._predict.conditions import moved
from eeb_learn._predict.error_budget import ErrorBudget
from eeb_learn._predict.families import budgets_of
from eeb_learn._predict.quantities import Quantity
from eeb_learn._predict.subject import Subject
from eeb_learn._result.fitted_state import FittedState
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals

# Two simulations differ beyond doubt at so many times their errors.
_SIGNIFICANT = 3
_ROUNDING = 1e-9
# A step changes beta and g by at most this share, so that they stay positive.
_SHARE = 0.5


def equally_good(subject: Subject) -> Iterator[FittedState]:
    """States far along the directions in which the data set no limit.

    A slope would not do: it is 0 at a coefficient of 0, and at a runaway one.
    """
    fitted, rng = subject.fitted, subject.generator()
    if not (directions := csr_array(fitted.unbounded)).nnz:
        return
    # Each direction moves a coefficient by about 1, unless its parameters' effects cancel.
    sizes = (abs(directions) @ abs(fitted.slopes.T)).max(axis=1).toarray().ravel()
    for value, slopes in ((fitted.beta, fitted.beta_slopes), (fitted.g, fitted.g_slopes)):
        if value and slopes is not None:
            shares = np.abs(directions @ slopes / value)
            sizes = np.maximum(sizes, shares * np.count_nonzero(shares) / _SHARE)
    if sizes.any():
        step = (rng.uniform(0.5, 1, len(sizes)) / np.where(sizes > 0, sizes, np.inf)) @ directions
        yield from (moved(fitted, sign * step) for sign in (1, -1))


def other_solutions(subject: Subject, rows: Reals | None) -> Iterator[FittedState]:
    """The states with each row of coefficients."""
    for coefficients in () if rows is None else rows:
        yield replace(subject.fitted, coefficients=coefficients)


def differing(
    subject: Subject,
    quantities: list[Quantity],
    budgets: dict[str, list[ErrorBudget]],
    others: Iterable[FittedState],
    uncertainties: float,
) -> dict[str, float]:
    """The quantities that another state changes by over so many uncertainties, and its values.

    A state that cannot be simulated changes them all, to NaN.
    """
    enough = {text: min(b.spread for b in parts) / _SIGNIFICANT for text, parts in budgets.items()}
    found: dict[str, float] = {}
    for other in others:
        if not (remaining := [quantity for quantity in quantities if quantity.text not in found]):
            break
        try:
            there = budgets_of(replace(subject.exactly_at(other), enough=enough), remaining)
        except InputError:
            return {quantity.text: math.nan for quantity in remaining} | found
        for text, parts in there.items():
            for ours, theirs in zip(budgets[text], parts, strict=True):
                noise = _SIGNIFICANT * math.hypot(ours.simulation, theirs.simulation)
                allowed = max(uncertainties * ours.uncertainty, noise, _ROUNDING)
                if abs(theirs.quantity - ours.quantity) > allowed:
                    found.setdefault(text, theirs.quantity)
    return found
