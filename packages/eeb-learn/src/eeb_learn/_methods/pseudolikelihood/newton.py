"""Minimising the loss over the parameters by Newton's method."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from eeb_learn._methods.pseudolikelihood.conditionals import Expansion, Loss
from eeb_learn._methods.pseudolikelihood.curvature import LEAST_DAMPING, LossCurvature
from eeb_learn._vocabulary.types import Reals

# The fit ends when a step would gain less than this, and so is a hundredth of a standard error.
# Where a coefficient is infinite, the gain is the number of exceptions that the fit still expects.
_ENOUGH_GAIN = 1e-4
# An infinite coefficient grows by 1/2 a step, and so needs about log(samples / _ENOUGH_GAIN).
_MOST_STEPS = 100
_LOSS_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class LossMinimum:
    """Parameters, and the loss about them.

    Each parameter is measured in a unit that moves its most sensitive coefficient by 1, so that
    nothing depends on the units in which the user wrote the weights.

    Attributes:
        parameters: In the user's units.
        units: That unit, for each parameter.
        weights: Terms × parameters, in those units.
    """

    loss: Loss
    parameters: Reals
    expansion: Expansion
    units: Reals
    weights: csr_array
    converged: bool = False

    def curvature(self, damping: float = LEAST_DAMPING) -> LossCurvature:
        """The curvature in the parameters."""
        matrix = self.weights.T @ self.expansion.curvature @ self.weights
        return LossCurvature(matrix, csr_array(self.loss.incidence @ abs(self.weights)), damping)

    def coefficients_at(self, site: int) -> Reals:
        """The coefficients of the terms that hold a site."""
        return self.expansion.coefficients[self.loss.terms_at[site]]


def minimise(
    loss: Loss, weights: csr_array | None = None, start: Reals | None = None
) -> LossMinimum:
    """Take Newton steps, damped wherever a full one would raise the loss, which is convex.

    The coefficients are ``weights`` times the parameters. By default each is free and starts at 0.
    """
    weights = eye_array(len(loss.supports), format="csr") if weights is None else weights
    largest = abs(weights).max(axis=0).toarray().ravel()
    units = 1 / np.where(largest > 0, largest, 1)
    scaled = csr_array(weights @ diags_array(units))

    def at(parameters: Reals) -> LossMinimum:
        return LossMinimum(loss, parameters, loss.expansion(weights @ parameters), units, scaled)

    fit, damping = at(np.zeros(len(units)) if start is None else start), LEAST_DAMPING
    for _ in range(_MOST_STEPS):
        gradient = scaled.T @ fit.expansion.gradient
        step = -fit.curvature(damping).solve(gradient[:, None])[:, 0]
        gain = -gradient @ step
        if gain < _ENOUGH_GAIN:
            if damping == LEAST_DAMPING:
                return replace(fit, converged=True)
            damping = max(damping / 100, LEAST_DAMPING)
            continue
        trial = at(fit.parameters + units * step)
        if trial.expansion.loss <= fit.expansion.loss * (1 + _LOSS_ROUNDING):
            fit, damping = trial, max(damping / 10, LEAST_DAMPING)
        else:
            # Enough to shorten this step to about a quarter, or to length 1 if that is shorter.
            damping += max(3, np.abs(step).max()) * gain / (step @ step)
    return fit
