"""The parameters' covariance, and which of them the data determine."""

import numpy as np

from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.observed import Observed
from eeb_learn._vocabulary.types import Mask, Reals


def parameter_covariance(local: Linearised, observed: Observed) -> Reals:
    """(JᵀΣ⁻¹J)⁻¹, widened for the noise of a Σ that was itself estimated.

    With n samples and k spare values, that noise adds a share k/n to the estimate's variance,
    and takes as much from the computed one.
    """
    spare = len(observed) - local.rank()
    share = min(spare / observed.samples, 0.9)
    return local.parameter_covariance() * (1 + share) / (1 - share)


def added_error(local: Linearised, observed: Observed) -> float:
    """How much wider the errors are than with a simulation that has no noise, at most."""
    if not (local.value_noise or local.noise.any()):
        return 0.0
    ideal = Linearised.at(local.point, observed, local.point.weights(observed, noise=False))
    ratios = np.diag(local.covariance()) / np.diag(ideal.without_noise().covariance())
    return float(np.sqrt(ratios).max() - 1)


def systematic_shares(local: Linearised, observed: Observed) -> Reals:
    """The share of each parameter's variance that the simulation's systematic error adds."""
    if not len(local.point.systematic):
        return np.zeros(len(local.noise))
    unbiased = Linearised.at(local.point, observed, local.point.weights(observed, bias=False))
    return np.clip(1 - np.diag(unbiased.covariance()) / np.diag(local.covariance()), 0, 1)


def through_squares(covariance: Reals, simulated: Reals, estimate: Reals, unsigned: Mask) -> Reals:
    """The covariance, with the errors of parameters of hidden sign found by way of their squares.

    The data see θ², whose error stays finite at zero while that of θ would not. The error of θ is
    half the distance to the farther end of the interval θ² ± 2σ.
    """
    errors, sizes = np.sqrt(np.diag(covariance)), np.abs(estimate)
    reach = 4 * np.abs(simulated) * errors
    up, down = np.sqrt(sizes**2 + reach) - sizes, sizes - np.sqrt(np.maximum(sizes**2 - reach, 0))
    factors = np.where(unsigned, np.maximum(up, down) / 2 / errors, 1)
    return np.asarray(covariance * np.outer(factors, factors))


def undetermined(covariance: Reals, local: Linearised) -> Mask:
    """The parameters whose error changes a coefficient by more than the others' size, or than 1."""
    position = local.point.position
    errors, sizes = (
        np.sqrt(np.diag(covariance)) / position.units,
        np.abs(position.parameters) / position.units,
    )
    # A search may stray far along a direction of which the data say nothing, and that is no size.
    meaningful = sizes[errors < np.minimum(sizes, local.size)].max(initial=1)
    return np.asarray(errors > min(local.size, meaningful))
