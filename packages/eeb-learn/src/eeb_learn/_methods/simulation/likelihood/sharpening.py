"""The fit of the whole shots, whose errors reach the Cramér–Rao bound."""

from dataclasses import replace

from eeb_learn._data.measurements import AnyShots
from eeb_learn._methods.simulation.comparison import Comparison
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.minima import Minima, with_rivals
from eeb_learn._methods.simulation.fitting.minimum import Minimum
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.profile import REJECTED, needs_profile, walk_valley
from eeb_learn._methods.simulation.fitting.ranges import BestFit, from_profile, from_slopes
from eeb_learn._methods.simulation.likelihood.chances import Chances
from eeb_learn._methods.simulation.likelihood.maximum import Likelihood
from eeb_learn._methods.simulation.simulating.moment_predictor import MomentPredictor
from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._vocabulary.types import Reals

#: The products that one step may take, for the state and its derivatives: a second or two.
MOST_PRODUCTS = 2e9


def likelihood_of(predictor: MomentPredictor) -> Likelihood | None:
    """None unless the states are known whole, and some run has shots that allow it."""
    runs = predictor.comparisons
    if not all(isinstance(each.simulator, DenseSimulator) for each in runs):
        return None
    chances = [_chances_of(each) for each in runs]
    return Likelihood(runs, chances, predictor.space, predictor.pool) if any(chances) else None


def why_no_likelihood(predictor: MomentPredictor) -> list[str]:
    """The reason for there being none, where shots and dense matrices would make one expect it."""
    runs = [each for each in predictor.comparisons if isinstance(each.run.data, AnyShots)]
    if not (runs and all(isinstance(c.simulator, DenseSimulator) for c in predictor.comparisons)):
        return []
    if all(each.moments.independent_shots for each in runs):
        return ["that of so many distinct shots would take too long"]
    return ["the shots are not independent"]


def _chances_of(each: Comparison) -> Chances | None:
    """None unless there are independent shots, and not too many."""
    if not isinstance(each.run.data, AnyShots) or not each.moments.independent_shots:
        return None
    return Chances.of(each.run.data, each.run.readout_error, MOST_PRODUCTS / (1 + len(each.places)))


def sharpened(likelihood: Likelihood, minima: Minima) -> BestFit | None:
    """The solution of greatest likelihood near any of the minima; None if it is not found.

    Its minimum is that of the moments, one linear step away. So the tests look at the right one,
    where the moments have several.
    """
    predictor = minima.predictor
    # The moments rank minima less sharply than the shots do, so more of them get a hearing.
    maxima = [likelihood.fit(each.parameters) for each in minima.contenders(2 * REJECTED)]
    best, *others = sorted(maxima, key=lambda maximum: maximum.chi_squared)
    others = [other for other in others if other.chi_squared < best.chi_squared + REJECTED]
    if needs_profile(predictor.observed, best):
        profile = walk_valley(likelihood, best)
        best = likelihood.fit(profile.at(0), profile.parameter)
        held = best.local.parameter_covariance()
        solution = from_profile(profile, best, held, thorough=likelihood.cheap)
    else:
        solution = from_slopes(best, best.local.parameter_covariance())
    if not best.converged:
        return None
    solution = with_rivals(solution, others)
    rivals = tuple(
        (parameters, _moments_near(predictor, parameters).chi_squared)
        for parameters, _ in solution.rivals
    )
    minimum = _moments_near(predictor, best.parameters)
    return replace(solution, minimum=minimum, rivals=rivals, by_likelihood=True)


def _moments_near(predictor: Predictor, parameters: Reals) -> Minimum:
    point = predictor.predict(parameters, predictor.level, "checking the moments")
    local = Linearised.at(point, predictor.observed)
    return Minimum(local, local.best_step(local.size, off_zero=False))
