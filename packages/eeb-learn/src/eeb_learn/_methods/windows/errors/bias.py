"""A second look at a fitted window, from a larger environment: its bias, and its misfit."""

from dataclasses import dataclass, replace

import numpy as np

from eeb_learn._methods.windows.errors.misfit import WindowMisfit, measure_misfit
from eeb_learn._methods.windows.fitting.fit import Fit
from eeb_learn._methods.windows.fitting.mean_force import Environment
from eeb_learn._methods.windows.fitting.minimise import STALE_DISTANCE
from eeb_learn._methods.windows.fitting.objectives import FitResponse
from eeb_learn._methods.windows.gibbs import GibbsState
from eeb_learn._methods.windows.likelihoods.protocol import WindowData
from eeb_learn._vocabulary.types import Reals

# Random directions for the trace in that bias. Their scatter is a few per cent of a standard error.
_PROBES = 4
# One direction is enough where it shows a bias below this share of the standard errors.
_FAINT_BIAS = 0.1
# The length of those probes in standard errors: short enough for second order to hold.
_PROBE_LENGTH = 0.3


@dataclass(frozen=True)
class WindowCheck:
    """The first three have one entry per parameter.

    Attributes:
        bias: The estimate minus what a larger environment would give.
        correction: The estimate minus what no environment would give.
        sampling_bias: That of the prior and of maximum likelihood, which is to be subtracted.
        error_ratio: For each owned string, its standard error once that is subtracted, over
            the fit's own.
        misfit: The evidence against the model; None where there is nothing to test.
    """

    bias: Reals
    correction: Reals
    sampling_bias: Reals
    error_ratio: Reals
    misfit: WindowMisfit | None


def check_window(
    data: WindowData, fit: Fit, environment: Environment, estimate: Reals, noise: float
) -> WindowCheck:
    """Check a fit against a better environment and the latest ``estimate`` of its parameters.

    The bias is the fit's linear response to the change of the mean force. It involves no data
    beyond the estimate, so it does not fluctuate with the noise as a second fit would.
    """
    linear = fit.linearised(data())
    model, posterior = fit.model, linear.posterior
    held = np.where(fit.free, 0, estimate - fit.parameters)
    change = environment.mean_force() - fit.force + model.expand(held)
    absorbed = linear.absorb(change)

    sampling_bias, error_ratio = np.zeros_like(absorbed), np.ones(np.count_nonzero(model.owned))
    if not fit.held_by_prior:
        # One Newton step on the likelihood alone undoes the weak prior, and ends the descent.
        _, gradient = posterior.likelihood.loss(linear.state.values)
        sampling_bias += fit.covariance @ posterior.pull_back(linear.state, gradient)
    if fit.regular and model.window.edge:
        sampling_bias += _sampling_bias(linear, fit, noise)
        if np.abs(sampling_bias).max(initial=0) > STALE_DISTANCE:
            error_ratio = _error_ratio(linear, fit, sampling_bias)
    misfit = None
    if fit.converged and not fit.runaway.any() and fit.freedom > 0:
        better = GibbsState(fit.hamiltonian + change - posterior.expand(absorbed))
        misfit = measure_misfit(FitResponse(posterior, better, fit.covariance), linear.state.values)
    return WindowCheck(
        fit.spread(absorbed),
        fit.spread(-linear.absorb(fit.force)),
        fit.spread(sampling_bias),
        error_ratio,
        misfit,
    )


def _error_ratio(linear: FitResponse, fit: Fit, sampling_bias: Reals) -> Reals:
    """The raw estimate is too cold, where errors are larger than at the corrected one."""
    posterior = linear.posterior
    corrected = posterior.curvature(posterior.evaluate(fit.parameters[fit.free] - sampling_bias))
    after = replace(fit, covariance=np.asarray(np.linalg.inv(corrected.matrix))).owned_errors()
    return np.asarray(
        np.divide(after, fit.owned_errors(), out=np.ones_like(after), where=after > 0)
    )


def _sampling_bias(linear: FitResponse, fit: Fit, noise: float) -> Reals:
    """−F⁻¹ Jᵀ W · ½ tr(Cov ∂²⟨P⟩), the bias of order 1/shots of a nonlinear fit.

    It is far below the error of any one coefficient, but has one sign all along the lattice, so it
    would shift the overall scale and the averages of tied groups.
    """
    errors = noise * np.sqrt(fit.covariance.diagonal())
    if not errors.any():
        return np.zeros_like(errors)

    def along(probe: Reals) -> Reals:
        step = linear.posterior.expand(_PROBE_LENGTH * noise * probe)
        ends = GibbsState(fit.hamiltonian + step).values + GibbsState(fit.hamiltonian - step).values
        return np.asarray((ends / 2 - linear.state.values) / _PROBE_LENGTH**2)

    first, *others = fit.typical_errors(_PROBES)
    bias = -linear.match(bend := along(first))
    if (np.abs(bias) > _FAINT_BIAS * errors).any():
        bias = -linear.match(sum(map(along, others), bend) / _PROBES)
    return np.asarray(np.clip(bias, -errors, errors))
