"""The order of the work: match the moments, test them, and find the errors."""

from dataclasses import replace

from scipy.special import chdtrc

from eeb_learn._methods.simulation.findings import ShotsDisagree
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.ranges import Solution
from eeb_learn._methods.simulation.fitting.solution import (
    lowest_minimum,
    passing_chi_squared,
    solve,
)
from eeb_learn._methods.simulation.goodness import LESSER_SHARE, Goodness, goodness_of_fit
from eeb_learn._methods.simulation.likelihood.maximum import Likelihood
from eeb_learn._methods.simulation.likelihood.sharpening import sharpened
from eeb_learn._methods.simulation.moments.moments import Moments
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.types import Mask, Reals


def fit_and_test(
    predictor: Predictor,
    likelihood: Likelihood | None,
    starts: list[Reals],
    zeros: Moments,
    unsigned: Mask,
    *,
    level: float,
) -> tuple[Solution, Goodness]:
    """The likelihood, if there is one, takes over from moments that fit. Else they finish."""
    minimum = lowest_minimum(predictor, starts, unsigned, level)
    sharper, noticed = None, list[Finding]()
    if likelihood is not None and minimum.chi_squared < passing_chi_squared(predictor, level):
        sharper = sharpened(likelihood, minimum.parameters, predictor)
    if sharper is not None:
        # Hausman's test: a fault that the moments hardly feel can mislead the likelihood.
        rise = max(sharper.minimum.local.chi_squared() - sharper.minimum.chi_squared, 0.0)
        if chdtrc(len(unsigned), rise) < LESSER_SHARE * level:
            noticed.append(ShotsDisagree(rise))
        elif not (goodness := goodness_of_fit(predictor, sharper, zeros, level)).test.failed:
            return sharper, goodness
    solution = solve(predictor, minimum, unsigned, level)
    goodness = goodness_of_fit(predictor, solution, zeros, level)
    if not goodness.test.failed:
        goodness = replace(goodness, findings=(*goodness.findings, *noticed))
    return solution, goodness
