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
from eeb_learn._methods.simulation.findings import ShotsDisagree
from eeb_learn._methods.simulation.fitting.minima import Minima
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.ranges import BestFit
from eeb_learn._methods.simulation.fitting.solution import solve
from eeb_learn._methods.simulation.goodness import LESSER_SHARE, Goodness, goodness_of_fit
from eeb_learn._methods.simulation.lesser_tests import lesser_tests
from eeb_learn._methods.simulation.likelihood.sharpening import likelihood_of, sharpened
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
) -> tuple[list[Comparison], Guesses]:
    """Measure the moments, and guess at the parameters. The guess may call for other moments."""
    runs = [
        Comparison.of(each.run, each.model, places, each.ranked()[0], each.total)
        for each, places in zip(engines, problem.places, strict=True)
    ]
    guesses = guess(runs, space := space_of(runs, problem.names))
    for number, coefficients in enumerate(space.coefficients(guesses.best)):
        simulator = engines[number].ranked(coefficients)[0]
        if guesses.relocated or name_of(simulator) != name_of(runs[number].simulator):
            runs[number] = runs[number].anew(simulator, guesses.best)
    return runs, guesses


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
        minima.follow(partial(scout, predictor, others))
    minima.search_until_fit(others)
    minima.follow(partial(scout, predictor, ()))
    return minima


def _solve_and_test(predictor: MomentPredictor, minima: Minima) -> tuple[BestFit, Goodness]:
    """The likelihood, if there is one, takes over from moments that fit. Else they finish."""
    level, noticed = minima.level, list[Finding]()

    def tested(solution: BestFit) -> Goodness:
        lesser = lesser_tests(predictor, solution, LESSER_SHARE * level)
        return goodness_of_fit(predictor, solution, level, lesser)

    likelihood = likelihood_of(predictor) if minima.fits else None
    if likelihood is not None and (sharper := sharpened(likelihood, minima)) is not None:
        # Hausman's test: a fault that the moments hardly feel can mislead the likelihood.
        rise = max(sharper.minimum.local.chi_squared() - sharper.minimum.chi_squared, 0.0)
        if chdtrc(len(predictor.space), rise) < LESSER_SHARE * level:
            noticed.append(ShotsDisagree(rise))
        elif not (goodness := tested(sharper)).test.failed:
            return sharper, goodness
    solution = solve(minima)
    goodness = tested(solution)
    if not goodness.test.failed:
        goodness = replace(goodness, findings=(*goodness.findings, *noticed))
    return solution, goodness
