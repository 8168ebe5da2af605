"""Checks of the numbers that options take."""

import math
from numbers import Real

from eeb_learn._vocabulary.errors import InputError

#: The chance, by default, that a verdict rules out data from a true Gibbs state.
DEFAULT_SIGNIFICANCE = 0.01


def require_between(name: str, value: object, low: float, high: float = math.inf) -> None:
    """Refuse anything but None or a number strictly between the bounds."""
    if value is not None and not (isinstance(value, Real) and low < float(value) < high):
        bounds = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"Expected {name} to be a number {bounds}, got {value!r}.")


def require_significance(significance: float) -> None:
    """Refuse a level that is no small probability, such as a confidence of 0.95."""
    require_between("the significance level", significance, 1e-15, 0.5)
