"""The fit of the whole shots, whose errors reach the Cramér–Rao bound."""

from dataclasses import replace

import numpy as np

from eeb_learn._data.measurements import Measurements
from eeb_learn._data.table import ExpectationTable
from eeb_learn._execution.pool import Pool
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.profile import needs_profile, walk_valley
from eeb_learn._methods.simulation.fitting.ranges import Solution, from_profile, from_slopes
from eeb_learn._methods.simulation.fitting.search import Minimum
from eeb_learn._methods.simulation.likelihood.chances import Chances
from eeb_learn._methods.simulation.likelihood.maximum import Likelihood
from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._vocabulary.types import Mask, Reals

#: The products that one step may take, for the state and its derivatives: a second or two.
MOST_PRODUCTS = 2e9


def likelihood_of(
    data: Measurements, readout: Reals | None, predictor: Predictor, unsigned: Mask, pool: Pool
) -> Likelihood | None:
    """None unless there are independent shots, of a state that is known whole, and not too many."""
    model = predictor.model
    whole_state = isinstance(predictor.simulator, DenseSimulator)
    if isinstance(data, ExpectationTable) or not (
        whole_state and predictor.moments.independent_shots
    ):
        return None
    chances = Chances.of(data, readout, MOST_PRODUCTS / (1 + len(model.names)))
    return None if chances is None else Likelihood(model, chances, unsigned, pool)


def sharpened(likelihood: Likelihood, start: Reals, predictor: Predictor) -> Solution | None:
    """The solution of greatest likelihood; None if it is not found.

    Its minimum is that of the moments, one linear step away. So the tests look at the right one,
    where the moments have several.
    """
    unsigned, best = likelihood.unsigned, likelihood.fit(start)
    if needs_profile(predictor, best):
        profile = walk_valley(likelihood, best, likelihood.model)
        best = likelihood.fit(profile.at(0), profile.parameter)
        solution = from_profile(profile, best, best.local.parameter_covariance(), unsigned)
    else:
        solution = from_slopes(best, best.local.parameter_covariance(), unsigned)
    if not best.converged:
        return None
    point = predictor.predict(best.parameters, predictor.level, "checking the moments")
    local, signed = Linearised.at(point, predictor.moments), np.zeros_like(unsigned)
    step = local.best_step(point.size, signed)
    minimum = Minimum(local, step, local.moved(step, signed), True, 0.0)
    return replace(solution, minimum=minimum, by_likelihood=True)
