"""The two losses of a window: the likelihood, and the convex one that gives it a start."""

from dataclasses import dataclass

import numpy as np

from eeb_learn._methods.windows.fitting.minimise import Curvature, Point, minimise
from eeb_learn._methods.windows.fitting.parameters import WindowModel
from eeb_learn._methods.windows.gibbs import GibbsState
from eeb_learn._methods.windows.likelihoods.protocol import WindowLikelihood
from eeb_learn._vocabulary.types import Indices, Mask, Reals

#: The inverse variance of a weak Gaussian prior on each parameter. It gives every fit an optimum,
#: and a coefficient that it holds back noticeably is one that the data send to infinity.
WEAK_PRIOR = 0.01
#: That of the prior which holds a fit that only noise sends to infinity: coefficients of order 1.
FIRM_PRIOR = 1.0
# A step that gains less log-likelihood moves the estimate by under 0.02 standard errors.
_NEGLIGIBLE_GAIN = 2e-4
# Single precision leaves two good digits in eigenvalues down to this share of the largest.
_SINGLE_PRECISION_RANGE = 1e-5


@dataclass(frozen=True)
class Posterior:
    """Minus the log-likelihood, with the prior, as a function of the ``free`` parameters.

    ``offset`` is the rest of the Hamiltonian: the mean force, and the parameters that are held.
    ``prior`` is the inverse variance of each parameter's prior.
    """

    likelihood: WindowLikelihood
    model: WindowModel
    free: Mask
    offset: Reals
    prior: float

    def expand(self, parameters: Reals) -> Reals:
        """The coefficients of all strings that the free parameters stand for."""
        whole = np.zeros(len(self.free))
        whole[self.free] = parameters
        return self.model.expand(whole)

    def pull_back(self, state: GibbsState, gradient: Reals) -> Reals:
        """Turn a gradient with respect to the values into one for the free parameters."""
        return self.model.contract(state.response(gradient))[self.free]

    def evaluate(self, parameters: Reals) -> Point:
        hamiltonian = self.offset + self.expand(parameters)
        state = GibbsState(hamiltonian)
        loss, gradient = self.likelihood.loss(state.values)
        return Point(
            parameters,
            hamiltonian,
            state,
            loss + self.prior * float(parameters @ parameters) / 2,
            self.pull_back(state, gradient) + self.prior * parameters,
        )

    def information(self, state: GibbsState, chosen: Mask, *, single: bool = False) -> Reals:
        """The Fisher matrix of the chosen parameters."""
        rows = state.jacobian(self.model.strings[self.model.strings_of(chosen)], single=single)
        return self.likelihood.information(state.values, self.model.merge_rows(rows, chosen))

    def curvature(self, point: Point) -> Curvature:
        fisher = self.information(point.state, self.free, single=True)
        precision = self.model.precision @ self.model.design[:, self.free] ** 2
        scale = np.maximum(precision, np.diagonal(fisher)) + self.prior
        spectrum = np.linalg.eigvalsh(fisher / np.sqrt(np.outer(scale, scale)))
        if spectrum.min(initial=1) < _SINGLE_PRECISION_RANGE * spectrum.max(initial=1):
            fisher = self.information(point.state, self.free)
        return Curvature(fisher + self.prior * np.eye(len(fisher)), point.hamiltonian)

    def tolerance(self, point: Point) -> float:
        # Residuals beyond the assumed noise make the estimate that much less certain.
        return _NEGLIGIBLE_GAIN * max(1.0, 2 * point.loss / max(self.likelihood.freedom, 1))


@dataclass(frozen=True)
class FitResponse:
    """How a fit, with this state and this inverse Fisher matrix, answers small changes."""

    posterior: Posterior
    state: GibbsState
    covariance: Reals

    def match(self, change: Reals) -> Reals:
        """The change of the free parameters that best mimics a change of the values."""
        weighed = self.posterior.likelihood.weigh(self.state.values, change)
        return self.covariance @ self.posterior.pull_back(self.state, weighed)

    def absorb(self, change: Reals) -> Reals:
        """The change of the free parameters that best mimics a change of the Hamiltonian."""
        # The part that they can copy is taken out first, since the Fisher matrix is approximate.
        copied = self.posterior.model.nearest(change)[self.posterior.free]
        return copied + self.match(self.state.response(change - self.posterior.expand(copied)))


@dataclass(frozen=True)
class _MaximumEntropy:
    """log Z + Σ c·mean + Σ noise·c²/2, whose minimum matches each mean to about its noise."""

    strings: Indices
    means: Reals
    noise: Reals
    length: int

    def evaluate(self, parameters: Reals) -> Point:
        hamiltonian = np.zeros(self.length)
        hamiltonian[self.strings] = parameters
        state = GibbsState(hamiltonian)
        loss = state.log_partition + parameters @ (self.means + self.noise * parameters / 2)
        gradient = self.means + self.noise * parameters - state.values[self.strings]
        return Point(parameters, hamiltonian, state, float(loss), gradient)

    def curvature(self, point: Point) -> Curvature:
        covariance = -point.state.jacobian(self.strings)[:, self.strings]
        return Curvature(covariance + np.diag(self.noise), point.hamiltonian)

    def tolerance(self, point: Point) -> float:
        return max(float(self.noise @ self.noise), 1e-10)


def maximum_entropy_start(likelihood: WindowLikelihood, model: WindowModel) -> Reals:
    """Parameters near the best ones, from the convex fit to the model's own measured strings."""
    measured = likelihood.precision[model.strings] > 0
    strings = model.strings[measured]
    noise = likelihood.precision[strings] ** -0.5
    length = len(likelihood.precision)
    objective = _MaximumEntropy(strings, likelihood.means()[strings].clip(-1, 1), noise / 4, length)
    mixed = Curvature(np.diag(1 + objective.noise), np.zeros(length))
    point, _, _ = minimise(objective, np.zeros(len(strings)), mixed, rough=True)
    return np.asarray(np.linalg.lstsq(model.design[measured], point.parameters)[0])
