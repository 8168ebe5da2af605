"""From the fit of the moments to that of the whole shots, whose errors reach the Cramér–Rao bound.

The moments still give the verdict, and must agree with the new estimate.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.protocol import Problem
from eeb_learn._methods.simulation.findings import ShotsDisagree
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.profile import needs_profile, walk_valley
from eeb_learn._methods.simulation.fitting.ranges import Solution, from_profile, from_slopes
from eeb_learn._methods.simulation.goodness import LESSER_SHARE
from eeb_learn._methods.simulation.likelihood.chances import Chances
from eeb_learn._methods.simulation.likelihood.maximum import Likelihood
from eeb_learn._methods.simulation.simulators.dense import DenseSimulator
from eeb_learn._pool import Pool
from eeb_learn._types import Mask

#: The products that one step may take, for the state and its derivatives: a second or two.
MOST_PRODUCTS = 2e9


def sharpened(
    solution: Solution, problem: Problem, predictor: Predictor, unsigned: Mask, pool: Pool
) -> Solution:
    """The solution of greatest likelihood, or the same where that is out of reach."""
    data, model, moments = problem.data, problem.model, predictor.moments
    whole_state = isinstance(predictor.simulator, DenseSimulator)
    if isinstance(data, ExpectationTable) or not (whole_state and moments.independent_shots):
        return solution
    chances = Chances.of(data, problem.readout_error, MOST_PRODUCTS / (1 + len(model.names)))
    if chances is None:
        return solution
    likelihood = Likelihood(model, chances, unsigned, pool)
    best = likelihood.fit(solution.parameters)
    if needs_profile(predictor, best):
        profile = walk_valley(likelihood, best, model)
        best = likelihood.fit(profile.at(0), profile.parameter)
        sharper = from_profile(profile, best, best.local.parameter_covariance(), unsigned)
    else:
        sharper = from_slopes(best, best.local.parameter_covariance(), unsigned)
    if not best.converged:
        return solution

    # Hausman's test: faults that the moments hardly feel can mislead the likelihood.
    point = predictor.predict(best.parameters, predictor.level, "checking the moments")
    rise = Linearised.at(point, moments).chi_squared() - solution.minimum.chi_squared
    if chdtrc(len(model.names), np.maximum(rise, 0)) < LESSER_SHARE * problem.significance:
        return replace(solution, findings=(ShotsDisagree(rise),))
    return replace(sharper, minimum=solution.minimum, by_likelihood=True)
