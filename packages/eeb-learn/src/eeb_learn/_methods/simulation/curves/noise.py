"""The errors of curves that state none, from what a fit leaves of them."""

import math
from typing import NamedTuple

import numpy as np

from eeb_learn._vocabulary.types import Reals

#: No curve is known to better than this share of its size, which stands for rounding.
FLOOR = 1e-6
# An error that grows with the value is at least that of a value this share of the curve's size.
_SMALLEST_VALUE = 0.05
# In −2 log L, which chance gives to the wrong form about once in twenty times.
_CLEAR_GAIN = 4.0


class Scatter(NamedTuple):
    """One curve's residuals, as a stationary process along it.

    Attributes:
        sizes: The typical residual of each row.
        correlation: That of neighbouring residuals.
    """

    sizes: Reals
    correlation: float

    @property
    def effective(self) -> Reals:
        """Independent errors that would move a smooth fit as much."""
        return self.sizes * math.sqrt((1 + self.correlation) / (1 - self.correlation))


def scatter_of(values: Reals, residuals: Reals, systematic: Reals, absorbed: float) -> Scatter:
    """A constant error, or a proportional one if that is clearly likelier, beside the series'.

    ``absorbed`` is this curve's share of the parameters, each of which hides some of the scatter.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    size = float(np.sqrt(np.mean(values**2))) or 1.0
    shapes = [np.full(len(values), size), np.hypot(values, _SMALLEST_VALUE * size)]

    def likeliest(shape: Reals) -> tuple[float, Reals]:
        def cost(logarithm: float) -> float:
            variances = np.exp(2 * logarithm) * shape**2 + systematic**2
            return float(np.sum(residuals**2 / variances + np.log(variances)))

        found = minimize_scalar(cost, bounds=(np.log(FLOOR), np.log(10)), method="bounded")
        return found.fun, np.exp(found.x) * shape

    (first, constant), (second, proportional) = map(likeliest, shapes)
    plain, other = (
        _allowing_for_fit(residuals, s, systematic, absorbed) for s in (constant, proportional)
    )
    # Correlated residuals are fewer witnesses than they are rows.
    gain = (first - second) * (1 - plain.correlation) / (1 + plain.correlation)
    return other if gain > _CLEAR_GAIN else plain


def _allowing_for_fit(
    residuals: Reals, sizes: Reals, systematic: Reals, absorbed: float
) -> Scatter:
    white = np.divide(residuals, sizes)[systematic < sizes]
    if (count := len(white)) <= absorbed + 1:
        return Scatter(sizes, 0.0)
    seen = float(white[1:] @ white[:-1] / max(white @ white, np.finfo(float).tiny))
    # The sample correlation is low by (1 + 3ρ)/n for each smooth shape that was fitted out.
    corrected = seen + max(absorbed, 1) * (1 + 3 * seen) / count
    # What a fit of k shapes leaves has at least k + 1 lobes, and each lobe rises and falls. So the
    # smoothest misfit is still that many independent stretches.
    longest = max(count / (2 * absorbed + 2), 1)
    correlation = float(np.clip(corrected, 0, (longest - 1) / (longest + 1)))
    hidden = absorbed * (1 + correlation) / (1 - correlation) / count
    return Scatter(sizes / math.sqrt(1 - hidden), correlation)
