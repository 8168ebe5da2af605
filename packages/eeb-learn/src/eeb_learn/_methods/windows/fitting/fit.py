"""Fitting one window, and finding which of its parameters the data determine."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from eeb_learn._methods.windows.fitting.mean_force import Environment
from eeb_learn._methods.windows.fitting.minimise import ABANDONED, HUGE, Curvature, minimise
from eeb_learn._methods.windows.fitting.objectives import (
    FIRM_PRIOR,
    WEAK_PRIOR,
    FitResponse,
    Posterior,
    maximum_entropy_start,
)
from eeb_learn._methods.windows.fitting.parameters import WindowModel
from eeb_learn._methods.windows.gibbs import GibbsState
from eeb_learn._methods.windows.likelihoods.protocol import WindowData, WindowLikelihood
from eeb_learn._methods.windows.likelihoods.purity import ROUNDING, looks_singular
from eeb_learn._methods.windows.pauli_vectors import site_mask, supports
from eeb_learn._vocabulary.types import Mask, Reals

# Along a direction that runs to infinity, the data pull a coefficient 0.25 to 0.5 beyond where the
# prior holds it. At a finite optimum they pull it 0.01 × its size × its variance.
_RUNAWAY_PULL = 0.1
# Data that pull a coefficient this many widths from the firm prior are not merely noisy.
_LARGEST_HELD = 3.0
# A term that was not measured itself is inferred from other strings only if that gives it an error
# below this, and no more than this many times that of a direct measurement in the same state.
# Symmetries that noise has broken give errors near 1, or of hundreds of direct ones.
_INFERRED_ERROR = 0.1
_INFERRED_ERROR_RATIO = 30.0


@dataclass(frozen=True)
class Fit:
    """The best parameters of one window.

    Attributes:
        model: What the parameters mean.
        parameters: All of them, free or held.
        free: Which were fitted. The others are held at the estimates of other windows, or at 0.
        force: The mean force that was assumed.
        prior: The inverse variance of the prior.
        curvature: The Fisher matrix of the free parameters.
        covariance: Its inverse.
        runaway: Which parameters the data send to infinity.
        converged: Whether the descent reached an optimum.
        chi_square: Pearson's statistic.
        freedom: Its degrees of freedom.
    """

    model: WindowModel
    parameters: Reals
    free: Mask
    force: Reals
    prior: float
    curvature: Curvature
    covariance: Reals
    runaway: Mask
    converged: bool
    chi_square: float
    freedom: int

    @property
    def held_by_prior(self) -> bool:
        """Whether noise left the likelihood without a maximum, so that the prior matters."""
        return self.prior == FIRM_PRIOR

    @property
    def regular(self) -> bool:
        """Whether the likelihood has a finite maximum, which was found."""
        return self.converged and not self.runaway.any() and not self.held_by_prior

    @property
    def owned_unbounded(self) -> bool:
        """Whether an owned term is `unbounded`. One at a cut edge may run away without harm."""
        return bool(self.model.strings_of(self.unbounded())[self.model.owned].any())

    @property
    def hamiltonian(self) -> Reals:
        """The coefficient of every string of the window."""
        return self.force + self.model.expand(self.parameters)

    def spread(self, of_free: Reals) -> Reals:
        """A number for every parameter, from one for each free parameter, and 0 for the rest."""
        whole = np.zeros((*of_free.shape[:-1], len(self.free)))
        whole[..., self.free] = of_free
        return whole

    def linearised(self, likelihood: WindowLikelihood) -> FitResponse:
        """How this fit answers small changes."""
        posterior = _posterior(
            likelihood, self.model, self.force, self.free, self.parameters, self.prior
        )
        return FitResponse(posterior, GibbsState(self.hamiltonian), self.covariance)

    def owned_errors(self) -> Reals:
        """The standard errors of the owned strings, in units of the likelihood's noise."""
        rows = self.model.design[self.model.owned][:, self.free]
        return np.asarray(np.sqrt((rows @ self.covariance * rows).sum(axis=1)))

    def typical_errors(self, count: int) -> Reals:
        """Random errors of the free parameters, with their covariance, the same on every call."""
        variances, axes = np.linalg.eigh(self.covariance)
        generator = np.random.default_rng(self.model.window.sites)
        signs = generator.choice([-1.0, 1.0], (count, len(variances)))
        errors: Reals = signs @ (axes * np.sqrt(variances.clip(0))) @ axes.T
        return errors

    def runaway_sites(self) -> list[int]:
        """The sites on which the runaway parameters act."""
        model, sites = self.model, self.model.window.sites
        masks = supports(model.strings[model.strings_of(self.runaway)], len(sites))
        places = [k for k, site in enumerate(sites) if (masks & site_mask([site], sites)).any()]
        return [window.sites[place] for window in model.copies for place in places]

    def unbounded(self) -> Mask:
        """Which parameters share a site with a runaway one, and so have no meaning either."""
        if not self.runaway.any():
            return self.runaway
        model = self.model
        masks = supports(model.strings, len(model.window.sites))
        lost = np.bitwise_or.reduce(masks[model.strings_of(self.runaway)])
        return model.parameters_of(masks & lost > 0)

    def determined(self) -> Mask:
        """Which parameters have an estimate."""
        return self.free & ~self.unbounded() & self.converged


def fit_window(
    data: WindowData,
    model: WindowModel,
    environment: Environment,
    estimate: Reals | None,
    previous: Fit | None,
) -> Fit:
    """Maximise the likelihood of one window.

    Args:
        data: The window's data.
        model: Its model.
        environment: Its surroundings.
        estimate: The parameters according to all windows, if there has been a fit before.
        previous: The last fit of this same window, if any.
    """
    likelihood, force = data(), environment.mean_force()
    # A fit that lacks its environment will be redone, so its errors need not be up to date.
    rough = estimate is None and bool(model.window.edge)
    descend = partial(_descend, likelihood, model, force, rough=rough)
    if previous is not None and estimate is not None:
        start = previous.parameters - model.nearest(force - previous.force)
        start = np.where(previous.free, start, estimate)
        fit = descend(previous.free, start, previous.prior, previous.curvature)
    else:
        start = maximum_entropy_start(likelihood, model) if estimate is None else estimate
        fit = descend(model.parameters_of(model.precision > 0), start, WEAK_PRIOR)
        if fit.regular and (inferred := _inferable(likelihood, fit)).any():
            wider = descend(fit.free | inferred, fit.parameters, WEAK_PRIOR)
            fit = wider if wider.regular else fit
    if fit.owned_unbounded and not _is_singular(likelihood, model):
        held = descend(fit.free, start, FIRM_PRIOR)
        if held.converged and np.abs(held.parameters[fit.runaway]).max() < _LARGEST_HELD:
            return held
    return fit


def has_finite_optimum(data: WindowData, model: WindowModel) -> bool:
    """Whether a window's data give its terms finite coefficients, found with the least work."""
    likelihood = data()
    start, free = maximum_entropy_start(likelihood, model), model.parameters_of(model.precision > 0)
    force = np.zeros_like(likelihood.precision)
    fit = _descend(likelihood, model, force, free, start, WEAK_PRIOR, rough=True, limit=HUGE)
    return fit.converged and not fit.owned_unbounded


def _is_singular(likelihood: WindowLikelihood, model: WindowModel) -> bool:
    """Whether the data themselves are singular, and not merely noisy."""
    certain = np.abs(likelihood.means()[model.strings]) >= 1 - ROUNDING
    return bool(certain.any()) or looks_singular(likelihood, np.zeros_like(likelihood.precision))


def _posterior(
    likelihood: WindowLikelihood,
    model: WindowModel,
    force: Reals,
    free: Mask,
    parameters: Reals,
    prior: float,
) -> Posterior:
    """The loss of the free parameters, with the others held at ``parameters``."""
    offset = force + model.expand(np.where(free, 0, parameters))
    return Posterior(likelihood, model, free, offset, prior)


def _descend(
    likelihood: WindowLikelihood,
    model: WindowModel,
    force: Reals,
    free: Mask,
    start: Reals,
    prior: float,
    curvature: Curvature | None = None,
    *,
    rough: bool,
    limit: float = ABANDONED,
) -> Fit:
    posterior = _posterior(likelihood, model, force, free, start, prior)
    point, curvature, converged = minimise(
        posterior, start[free], curvature, rough=rough, limit=limit
    )
    covariance = _inverse(curvature.matrix, prior)
    parameters, runaway = start.copy(), np.zeros_like(free)
    parameters[free] = point.parameters
    if prior == WEAK_PRIOR:
        runaway[free] = np.abs(prior * covariance @ point.parameters) > _RUNAWAY_PULL
    if not converged and (runaway.any() or np.abs(point.parameters).max() > HUGE):
        runaway = free  # Stopped on the way to infinity, so not even the others have settled.
    return Fit(
        model=model,
        parameters=parameters,
        free=free,
        force=force,
        prior=prior,
        curvature=curvature,
        covariance=covariance,
        runaway=runaway,
        converged=converged,
        chi_square=likelihood.chi_square(point.state.values).statistic,
        freedom=likelihood.freedom - len(covariance),
    )


def _inverse(matrix: Reals, floor: float) -> Reals:
    """The inverse of a symmetric matrix, with its eigenvalues raised to ``floor``."""
    values, vectors = np.linalg.eigh(matrix)
    inverse: Reals = (vectors / np.maximum(values, floor)) @ vectors.T
    return inverse


def _inferable(likelihood: WindowLikelihood, fit: Fit) -> Mask:
    """Which unmeasured parameters the data determine, whatever the other unmeasured ones are."""
    if fit.free.all() or not fit.free.any():
        return np.zeros_like(fit.free)
    linear = fit.linearised(likelihood)
    fisher = linear.posterior.information(linear.state, np.ones_like(fit.free))
    largest = min(
        _INFERRED_ERROR**2, _INFERRED_ERROR_RATIO**2 * np.median(fit.covariance.diagonal())
    )
    # A blind direction gets so large a variance that a share of 1e-3 in it disqualifies.
    variances = _inverse(fisher, 1e-6 / largest).diagonal()
    return ~fit.free & (variances < largest)
