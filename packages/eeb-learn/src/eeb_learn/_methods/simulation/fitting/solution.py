"""From the best minima to the parameters, their errors and their rivals."""

from dataclasses import replace

import numpy as np

from eeb_learn._methods.simulation.fitting.chi_squared_valley import ChiSquaredValley
from eeb_learn._methods.simulation.fitting.errors import parameter_covariance, systematic_shares
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.minima import (
    STALL,
    Minima,
    passing_chi_squared,
    with_rivals,
)
from eeb_learn._methods.simulation.fitting.minimum import Minimum, Stop
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.profile import REJECTED, needs_profile, walk_valley
from eeb_learn._methods.simulation.fitting.ranges import BestFit, from_profile, from_slopes
from eeb_learn._methods.simulation.fitting.search import Search

# A series whose estimated truncation moves a parameter by this share of their size is no guide.
_LARGEST_TRUNCATION = 0.15


def solve(minima: Minima) -> BestFit:
    """Refine the minima that contend, and find the errors of the best."""
    predictor, level = minima.predictor, minima.level
    contenders = minima.contenders() if minima.fits else [minima.best]
    refined = [_refined(predictor, minimum, level) for minimum in contenders]
    warmest = min(refined, key=lambda minimum: minimum.point.position.strongest)

    def rank(minimum: Minimum) -> float:
        # Noisy searches stall all along a flat valley. Its slopes are clearest at the warm end.
        stalled = predictor.stochastic and _is_weak(predictor, minimum, level)
        return minima.score(minimum) - STALL * (stalled and minimum is warmest)

    best, *others = sorted(refined, key=rank)
    covariance = parameter_covariance(best.local, predictor.observed)
    shares = systematic_shares(best.local, predictor.observed)
    position = best.point.position
    truncation = np.sqrt(shares * np.diag(covariance)) / position.units
    determined = np.sqrt((1 - shares) * np.diag(covariance)) / position.units < truncation
    if (determined & position.separable & (truncation > _LARGEST_TRUNCATION * position.size)).any():
        best = replace(best, stop=Stop.OUT_OF_REACH)
    if _is_weak(predictor, best, level):
        solution = _along_valley(ChiSquaredValley(predictor), best)
    else:
        solution = from_slopes(best, covariance)
    # The simulation's noise is in each χ², and so in their difference.
    margin = REJECTED + 2 * np.sqrt(best.local.value_noise) * predictor.stochastic
    close = [
        other for other in others if minima.score(other) < minima.score(solution.minimum) + margin
    ]
    if predictor.observed.noise == "unknown":
        solution = _with_scatter_as_noise(solution)
    return with_rivals(solution, close)


def _refined(predictor: Predictor, minimum: Minimum, level: float) -> Minimum:
    search = Search(predictor)
    while minimum.converged and not _is_weak(predictor, minimum, level):
        if (finer := search.refine(minimum)) is None:
            break
        minimum = finer
    return minimum


def _is_weak(predictor: Predictor, minimum: Minimum, level: float) -> bool:
    """Whether to make a profile. A model that is far from fitting is not worth one."""
    passing = passing_chi_squared(predictor, level) + minimum.local.hidden_gains()[0]
    hopeful = minimum.chi_squared < passing and not minimum.blocked
    return hopeful and needs_profile(predictor.observed, minimum)


def _with_scatter_as_noise(solution: BestFit) -> BestFit:
    minimum = solution.minimum
    if not (freedom := len(minimum.local.residual) - minimum.local.rank()):
        return solution
    factor = max(minimum.chi_squared / freedom, minimum.point.coarseness**2, 1e-12)
    return replace(solution, covariance=factor * solution.covariance)


def _along_valley(valley: ChiSquaredValley, minimum: Minimum) -> BestFit:
    observed = valley.predictor.observed
    profile = walk_valley(valley, minimum)
    centre = valley.fit(profile.at(0), profile.parameter)
    # Noisy slopes leave each fit a little above the valley's floor, so the lowest is tested.
    # One that did not equilibrate voids the test, and must be far lower to count.
    lowest = min(
        [centre, *profile.fits],
        key=lambda fit: fit.chi_squared + STALL * (not fit.point.equilibrated),
    )
    best = replace(
        lowest,
        local=Linearised.at(lowest.point, observed),
        stop=centre.stop,
        added_error=profile.added_error,
    )
    held = parameter_covariance(centre.local, observed)
    return replace(from_profile(profile, centre, held, thorough=valley.cheap), minimum=best)
