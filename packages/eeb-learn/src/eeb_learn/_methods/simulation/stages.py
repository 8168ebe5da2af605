"""The order of the work: find the minima, find the errors of the best, and test it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import chdtrc

from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._methods.simulation.comparison import Comparison, space_of
from eeb_learn._methods.simulation.conclusion import conclude
from eeb_learn._methods.simulation.engines import Engines, ill_served
from eeb_learn._methods.simulation.findings import MomentsOnly, ShotsDisagree
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.minima import Minima
from eeb_learn._methods.simulation.fitting.predictor import Predictor, RefusedPoint
from eeb_learn._methods.simulation.fitting.ranges import BestFit
from eeb_learn._methods.simulation.fitting.solution import solve
from eeb_learn._methods.simulation.fitting.space import ParameterSpace
from eeb_learn._methods.simulation.goodness import LESSER_SHARE, Goodness, goodness_of_fit
from eeb_learn._methods.simulation.lesser_tests import lesser_tests
from eeb_learn._methods.simulation.likelihood.sharpening import (
    likelihood_of,
    sharpened,
    why_no_likelihood,
)
from eeb_learn._methods.simulation.rare_events import allowing_for_rare_events
from eeb_learn._methods.simulation.remedies import uncoupled_distance
from eeb_learn._methods.simulation.simulating.moment_predictor import MomentPredictor
from eeb_learn._methods.simulation.starts.guesses import Guesses, guess
from eeb_learn._methods.simulation.starts.parabola import with_parabola_first
from eeb_learn._methods.simulation.starts.scouting import scout
from eeb_learn._model.model import Model
from eeb_learn._simulators.protocol import name_of
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.types import Reals


def fit_values(
    predictor: Predictor, starts: Sequence[Reals], model: Model, level: float
) -> Estimate:
    """The estimate from any values that can be predicted, after a search from every start."""
    minima = Minima(predictor, level)
    minima.search_from(starts)
    solution = solve(minima)
    return conclude(minima, solution, goodness_of_fit(predictor, solution, level), model)


def compare_and_guess(
    problem: Problem, engines: Sequence[Engines]
) -> tuple[list[Comparison], ParameterSpace, Guesses]:
    """Measure the moments, and guess at the parameters. The guess may call for other moments."""
    runs = [
        Comparison.of(each.run, each.model, places, each.ranked()[0], each.total)
        for each, places in zip(engines, problem.places, strict=True)
    ]
    guesses = guess(runs, space := space_of(runs, problem.names))
    first = list(runs)
    for number, coefficients in enumerate(space.coefficients(guesses.best)):
        simulator = engines[number].ranked(coefficients)[0]
        if guesses.relocated or name_of(simulator) != name_of(runs[number].simulator):
            runs[number] = runs[number].anew(simulator, guesses.best)
    return runs, space if runs == first else space_of(runs, problem.names), guesses


def fit_moments(
    engines: Sequence[Engines], predictor: MomentPredictor, guesses: Guesses, level: float
) -> tuple[MomentPredictor, Minima, BestFit, Goodness]:
    """Search, solve and test. A failure must stand under the fitted model's own covariance too."""
    guesses = with_parabola_first(predictor, guesses)
    predictor, minima = _search_with(engines, predictor, guesses, level)
    solution, goodness = _solve_and_test(predictor, minima)
    if goodness.test.failed and (
        wider := allowing_for_rare_events(predictor, solution.minimum, level)
    ):
        predictor, guesses = wider, replace(guesses, best=solution.minimum.parameters)
        minima = _find_minima(predictor, guesses, level)
        solution, goodness = _solve_and_test(predictor, minima)
    if goodness.test.failed:
        pointers = uncoupled_distance(predictor, solution.minimum)
        goodness = replace(goodness, findings=(*goodness.findings, *pointers))
    return predictor, minima, solution, goodness


def _search_with(
    engines: Sequence[Engines], predictor: MomentPredictor, guesses: Guesses, level: float
) -> tuple[MomentPredictor, Minima]:
    """Find the minima. While a simulator limits the fit, go on from there with the next."""
    minima = _find_minima(predictor, guesses, level)
    while True:
        points = [minima.best.parameters, *(start for start, _ in minima.refused)]
        runs = list(predictor.comparisons)
        for number in np.flatnonzero(ill_served(minima)).tolist():
            each = runs[number]
            coefficients = [each.model.coefficients(point[each.places]) for point in points]
            if (other := engines[number].after(each.simulator, coefficients)) is not None:
                runs[number] = each.anew(other, points[0])
        if runs == list(predictor.comparisons):
            return predictor, minima
        successor = predictor.with_comparisons(runs)
        later = _find_minima(successor, replace(guesses, best=points[0]), level)
        if not later.best.point.equilibrated and minima.best.converged:
            return predictor, minima
        predictor, minima = successor, later


def _find_minima(predictor: MomentPredictor, guesses: Guesses, level: float) -> Minima:
    """Search from the best guess, look for rivals, and try the other guesses if nothing fits."""
    minima, others = Minima(predictor, level), guesses.others
    minima.search_from([guesses.best])
    if minima.found:
        # The patch tries the other guesses on its first look only.
        minima.follow(partial(scout, predictor, iter(others)))
    minima.search_until_fit(others)
    minima.follow(partial(scout, predictor, ()))
    return minima


def _solve_and_test(predictor: MomentPredictor, minima: Minima) -> tuple[BestFit, Goodness]:
    """The likelihood, if there is one, takes over from moments that fit. Else they finish."""
    level, noticed = minima.level, list[Finding]()

    def tested(solution: BestFit) -> Goodness:
        lesser = lesser_tests(predictor, solution, LESSER_SHARE * level)
        return goodness_of_fit(predictor, solution, level, lesser)

    likelihood, reason = likelihood_of(predictor), "the likelihood's maximum was not found"
    if likelihood is None:
        noticed += [MomentsOnly(why) for why in why_no_likelihood(predictor)]
    elif minima.fits and (sharper := sharpened(likelihood, minima)) is not None:
        # Hausman's test: a fault that the moments hardly feel can mislead the likelihood.
        rise = max(sharper.minimum.local.chi_squared() - sharper.minimum.chi_squared, 0.0)
        if chdtrc(len(predictor.space), rise) < LESSER_SHARE * level:
            noticed.append(ShotsDisagree(rise))
        elif not (goodness := tested(sharper)).test.failed:
            return sharper, goodness
        reason = "the likeliest parameters fail the test"
    solution = solve(minima)
    goodness = tested(solution)
    if likelihood is not None and goodness.test.failed:
        noticed = [MomentsOnly("the model does not fit")]
    elif likelihood is not None and not noticed:
        noticed = [MomentsOnly(reason)]
    return solution, replace(goodness, findings=(*goodness.findings, *noticed))


def rise_between(predictor: Predictor, best: Reals, other: Reals) -> float:
    """How far χ² at other parameters is above that at the best; NaN if they cannot be simulated."""
    observed, level = predictor.observed, predictor.profile_level()
    try:
        points = [predictor.predict(each, level, "comparing", fine=True) for each in (best, other)]
    except RefusedPoint:
        return np.nan
    if not all(point.equilibrated for point in points):
        return np.nan
    low, high = (Linearised.at(point, observed) for point in points)
    # Noise of variance v in the values gives χ² one of about 4v.
    noise = 2 * np.sqrt(low.value_noise + high.value_noise) * predictor.stochastic
    return max(high.chi_squared() - low.chi_squared() - 2 * float(noise), 0.0)
