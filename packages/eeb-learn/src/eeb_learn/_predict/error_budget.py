"""One predicted number, the parts of its error, and the uncertainty that they amount to."""

import math
from dataclasses import dataclass

from scipy.special import chndtrix, ndtri

_LEVEL = 0.95
_WIDTH = float(ndtri((1 + _LEVEL) / 2))
# Past this ratio of a bias to the scatter, the error's other tail holds nothing.
_ONE_SIDED = 5


@dataclass(frozen=True)
class ErrorBudget:
    """A value, and its error to second order in the parameters' errors.

    Attributes:
        value: That of the fitted state.
        statistical: The variance of the first order, from the parameters' covariance.
        systematic: The same from their systematic errors.
        bias: The mean of the second order, as value minus truth.
        scatter: The variance of the second order.
        simulation: The simulation's own error.
        squared: Whether all this describes the square of the quantity. A distance has a cusp at
            0, and its square has none.
        doubt: Why the simulation cannot be trusted, if so.
    """

    value: float
    statistical: float = 0.0
    systematic: float = 0.0
    bias: float = 0.0
    scatter: float = 0.0
    simulation: float = 0.0
    squared: bool = False
    doubt: str | None = None

    @property
    def spread(self) -> float:
        """The standard deviation of the error."""
        # The slope is taken at the fit, whose own error adds twice the second order's variance.
        # That is taken off for all but one of the ν = 2 bias² / scatter directions that make it up.
        share = max(1 - self.scatter / (2 * self.bias**2), 0) if self.bias**2 else 0
        first_order = max(self.statistical - 2 * share * self.scatter, 0)
        return math.sqrt(first_order + self.scatter + self.systematic + self.simulation**2)

    @property
    def uncertainty(self) -> float:
        """Such that the truth is within 1.96 times it in 95 % of fits, as for a standard error."""
        bias, spread = abs(self.bias), self.spread
        if bias >= _ONE_SIDED * spread:
            reach = bias + spread * float(ndtri(_LEVEL))
        else:
            reach = spread * math.sqrt(chndtrix(_LEVEL, 1, (bias / spread) ** 2))
        return self.unsquared(reach) / _WIDTH

    @property
    def quantity(self) -> float:
        """The value of the quantity itself."""
        return math.sqrt(self.value) if self.squared else self.value

    def unsquared(self, error: float) -> float:
        """By how much the quantity is too large, where `value` is too large by `error`."""
        if not self.squared:
            return error
        if error >= self.value:
            return math.sqrt(error)
        return error / (self.quantity + math.sqrt(self.value - error))
