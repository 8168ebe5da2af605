"""Several searches, and which of their minima the data cannot reject."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
from scipy.special import chdtri

from eeb_learn._methods.simulation.fitting.minimum import Minimum
from eeb_learn._methods.simulation.fitting.predictor import Predictor, RefusedPoint
from eeb_learn._methods.simulation.fitting.profile import REJECTED
from eeb_learn._methods.simulation.fitting.ranges import BestFit
from eeb_learn._methods.simulation.fitting.search import Search
from eeb_learn._methods.simulation.fitting.space import Position
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals

#: A coarse Monte Carlo search may stop this far above the lowest χ² of its valley.
STALL = 30.0
# A rival differs from the estimate by more than this many errors, in some parameter.
_APART = 3.0
# Two searches that end at one βh agree to this share of its largest coefficient.
_SAME = 0.02
# A stand-in's differences in χ² are trusted to this factor.
_DOUBT = 30.0
# Each point that a scout finds costs a search of the whole system. It looks from so many minima.
_MOST_SCOUTED, _MOST_LOOKS = 4, 3

#: From the best minimum so far, other starts, each with a guess at how far its χ² is above.
Scout = Callable[[Minimum], list[tuple[float, Reals]]]


@dataclass
class Minima:
    """The distinct minima that have been found.

    Attributes:
        predictor: Simulates.
        level: The significance level at which a minimum counts as a fit.
        found: The minima, the best first.
        refused: The starts that the simulator would not treat, each with its reason.
    """

    predictor: Predictor
    level: float
    found: list[Minimum] = field(default_factory=list)
    refused: list[tuple[Reals, str]] = field(default_factory=list)
    _scouted: list[Minimum] = field(default_factory=list, init=False)
    _tried: list[Reals] = field(default_factory=list, init=False)

    @property
    def best(self) -> Minimum:
        """The lowest."""
        if not self.found:
            name, (_, reason) = self.predictor.name, self.refused[0]
            raise InputError(f"The simulator {name} cannot treat this model: {reason}.")
        return self.found[0]

    @property
    def fits(self) -> bool:
        """Whether the best may be a fit."""
        passing = passing_chi_squared(self.predictor, self.level)
        return bool(self.found) and self.best.chi_squared < passing

    def search_from(self, starts: Iterable[Reals]) -> None:
        """Descend from each."""
        for start in starts:
            try:
                minimum = Search(self.predictor).descend(start, self.found)
            except RefusedPoint as refusal:
                self.refused.append((start, str(refusal)))
                continue
            self._tried.append(start)
            if not any(self._repeats(minimum, earlier) for earlier in self.found):
                self.found = sorted([*self.found, minimum], key=self.score)

    def search_until_fit(self, starts: Iterable[Reals]) -> None:
        """Descend from each in turn, while no search has settled on a fit."""
        for start in starts:
            if self.fits and self.best.converged:
                return
            self.search_from([start])

    def follow(self, scout: Scout) -> None:
        """Descend from the scout's points that may match the best, or from all if nothing fits.

        A new best is a better place to look from, so the scout is then asked again.
        """
        while self.best not in self._scouted and len(self._scouted) < _MOST_LOOKS:
            self._scouted.append(first := self.best)
            if self.fits:
                # Of the starts that could not be tried, only those that it names still matter.
                self.refused.clear()
            for excess, start in scout(first)[:_MOST_SCOUTED]:
                gained = first.chi_squared - self.best.chi_squared
                hopeful = not self.fits or excess + gained < _DOUBT * REJECTED
                if hopeful and not self._is_known(start):
                    self.search_from([start])

    def _repeats(self, minimum: Minimum, earlier: Minimum) -> bool:
        """Whether it is the earlier one, or no better and the same βh by other parameters."""
        one, other = (
            np.concatenate(self.predictor.space.coefficients(m.parameters))
            for m in (minimum, earlier)
        )
        same = np.abs(one - other).max() <= _SAME * np.abs(other).max()
        return bool(same and self.score(minimum) > self.score(earlier) - 1)

    def _is_known(self, start: Reals) -> bool:
        position = self.predictor.space.at(start)
        ends = (minimum.parameters for minimum in self.found)
        return any(map(position.is_near, chain(ends, self._tried)))

    def contenders(self, margin: float = REJECTED) -> list[Minimum]:
        """Those whose score is within the margin of the best's, which comes first."""
        limit = self.score(self.best) + margin + STALL * self.predictor.stochastic
        return [minimum for minimum in self.found if self.score(minimum) < limit]

    def score(self, minimum: Minimum) -> float:
        """−2 log L. A larger systematic error makes a fit easier, and is paid for."""
        point, observed = minimum.point, self.predictor.observed
        if observed.noise == "unknown":
            return len(observed) * float(np.log(max(minimum.chi_squared, 1e-300)))
        if not len(point.systematic):
            return minimum.chi_squared
        wide, narrow = point.weights(observed), point.weights(observed, bias=False)
        return minimum.chi_squared + wide.log_determinant - narrow.log_determinant


def passing_chi_squared(predictor: Predictor, level: float) -> float:
    """A search that ends below this may have found a fit."""
    return float(chdtri(len(predictor.observed), level) + STALL * predictor.stochastic)


def with_rivals(solution: BestFit, others: Sequence[Minimum]) -> BestFit:
    """With those of the other fits as its rivals that its errors do not cover."""
    position = solution.minimum.point.position
    space, convention = position.space, position.space.conventional(solution.parameters)
    errors = np.where(solution.unknown, np.inf, np.sqrt(np.diag(solution.covariance)))
    errors = errors[np.abs(convention).argmax(axis=1)]
    taken, rivals = [convention @ solution.parameters], []
    for other in (*others, *solution.far_ends):
        parameters = space.reported(other.parameters)
        if solution.scale is not None:
            # A colder state with the same ratios is the same answer.
            compared = convention @ solution.scale.warmed(
                convention.T @ parameters, solution.parameters
            )
        else:
            compared = parameters
        if all(_differ(position, compared, one, errors) for one in taken):
            taken.append(compared)
            rivals.append((parameters, other.chi_squared))
    if rivals and (solution.unknown & position.separable).any():
        # The fits form a whole surface, so whatever differs between them is undetermined too.
        varies = (np.abs(np.array(taken) - taken[0]) > _APART * errors).any(axis=0)
        return replace(solution, unknown=solution.unknown | (varies @ convention != 0))
    return replace(solution, rivals=tuple(rivals))


def _differ(position: Position, first: Reals, second: Reals, errors: Reals) -> bool:
    """Beyond the errors, and not merely as two names of one βh, such as k and k + 2π."""
    if (np.abs(first - second) <= _APART * errors).all():
        return False
    one, other = (np.concatenate(position.space.coefficients(each)) for each in (first, second))
    finest = (errors / position.units).min()
    return bool(np.abs(one - other).max() > _APART * finest)
