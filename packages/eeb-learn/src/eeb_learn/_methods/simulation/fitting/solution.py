"""The parameters at which the simulated moments match the measured ones."""

from dataclasses import replace

from scipy.special import chdtri

from eeb_learn._methods.simulation.fitting.errors import parameter_covariance
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.moment_valley import MomentValley
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.profile import needs_profile, walk_valley
from eeb_learn._methods.simulation.fitting.ranges import Solution, from_profile, from_slopes
from eeb_learn._methods.simulation.fitting.search import Minimum, Search
from eeb_learn._vocabulary.types import Mask, Reals

#: A coarse Monte Carlo search may stop this far above the lowest χ² of its valley.
STALL = 30.0


def lowest_minimum(
    predictor: Predictor, starts: list[Reals], unsigned: Mask, level: float
) -> Minimum:
    """Search from each start until a minimum fits at this significance level; use the lowest."""
    minima, passing = list[Minimum](), passing_chi_squared(predictor, level)
    for start in starts:
        minima.append(Search(predictor, unsigned).descend(start, minima))
        if minima[-1].converged and minima[-1].chi_squared < passing:
            break
    return min(minima, key=lambda minimum: minimum.chi_squared)


def passing_chi_squared(predictor: Predictor, level: float) -> float:
    """A search that ends below this may have found a fit."""
    return float(chdtri(len(predictor.moments), level) + STALL * predictor.stochastic)


def solve(predictor: Predictor, best: Minimum, unsigned: Mask, level: float) -> Solution:
    """Refine the minimum, and find its errors."""
    moments, passing = predictor.moments, passing_chi_squared(predictor, level)

    def weak(minimum: Minimum) -> bool:
        # The errors of a model that is far from fitting are not worth a profile.
        hopeful = minimum.chi_squared < passing + minimum.local.hidden_gains()[0]
        return hopeful and needs_profile(predictor, minimum)

    search = Search(predictor, unsigned)
    while best.converged and not weak(best) and (finer := search.refine(best)) is not None:
        best = finer
    if weak(best):
        return _along_valley(MomentValley(predictor, unsigned), best)
    return from_slopes(best, parameter_covariance(best.local, moments), unsigned)


def _along_valley(valley: MomentValley, minimum: Minimum) -> Solution:
    moments = valley.predictor.moments
    profile = walk_valley(valley, minimum, valley.predictor.model)
    centre = valley.fit(profile.at(0), profile.parameter)
    # Noisy slopes leave each fit a little above the valley's floor, so the lowest is tested.
    # One that did not equilibrate voids the test, and must be far lower to count.
    lowest = min(
        [centre, *profile.fits],
        key=lambda fit: fit.chi_squared + STALL * (not fit.local.point.equilibrated),
    )
    best = replace(
        lowest,
        local=Linearised.at(lowest.local.point, moments),
        converged=centre.converged,
        added_error=profile.added_error,
    )
    held = parameter_covariance(centre.local, moments)
    return replace(from_profile(profile, centre, held, valley.unsigned), minimum=best)
