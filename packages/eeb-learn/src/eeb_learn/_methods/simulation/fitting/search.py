"""One descent of χ², by damped Gauss–Newton steps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from eeb_learn._methods.simulation.covariance import Weights
from eeb_learn._methods.simulation.fitting.errors import added_error
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.minimum import Minimum, Stop
from eeb_learn._methods.simulation.fitting.precision import Precision
from eeb_learn._methods.simulation.fitting.prediction import Predicted
from eeb_learn._methods.simulation.fitting.predictor import Predictor, RefusedPoint
from eeb_learn._methods.simulation.fitting.trust_region import LONGEST_STEP, TrustRegion, length_of
from eeb_learn._vocabulary.types import Reals

MOST_STEPS = 50
# A last step that lowers χ² by less than this, or one standard error, is taken unsimulated.
_LAST_GAIN = 1.0
# With the weakest parameter held, the values are straight over more than that.
_LAST_HELD_GAIN = 16.0
# A poor fit has settled only once a step gains less than this share of its χ².
_LAST_SHARE = 0.03
# Noise makes good steps look poor, and must not shorten them until the search seems to have ended.
_SHORTEST_NOISY_STEP = 0.02
# Below this p-value, a minimum is doubted unless the slopes at it are clear.
_POOR_FIT = 0.01
# After so many steps beyond the simulator's reach, each shorter, its edge is known well enough.
_MOST_REFUSALS = 3


class Search:
    """Descends from a start, and can then go on with finer simulations.

    Args:
        predictor: Runs the simulations.
        held: The number of a parameter to keep as it is.
    """

    def __init__(self, predictor: Predictor, held: int | None = None) -> None:
        self._predictor, self._observed, self._held = predictor, predictor.observed, held
        wanted = predictor.level if held is None else predictor.profile_level()
        self._precision = Precision(predictor, wanted)

    def descend(self, start: Reals, known: Sequence[Minimum] = ()) -> Minimum:
        """The minimum that is reached from `start`, or one of those `known` if it comes near."""
        point = self._precision.at_start(start)
        for _ in range(_MOST_REFUSALS if self._held is None else 0):
            if point.out_of_reach:
                point = self._precision.at_start(point.position.scaled(1 / 2))
        return self._descend(point, known)

    def refine(self, minimum: Minimum) -> Minimum | None:
        """The minimum from finer simulations; None if it is precise enough, or as can be had."""
        if not self._precision.refine(minimum):
            return None
        return self._descend(self._precision.again(minimum), ())

    def _descend(self, point: Predicted, known: Sequence[Minimum]) -> Minimum:
        precision, refusals = self._precision, list[Stop]()
        shortest = _SHORTEST_NOISY_STEP * self._predictor.stochastic
        region = TrustRegion(LONGEST_STEP * point.position.size, shortest)
        for _ in range(MOST_STEPS):
            weights = point.weights(self._observed)
            local = self._linearised(point, weights)
            hope = Minimum(local, local.best_step(region.radius))
            if point.out_of_reach or len(refusals) == _MOST_REFUSALS:
                stop = refusals[-1] if refusals else Stop.OUT_OF_REACH
                return self._ended(Minimum(local, 0 * hope.step), stop)
            if (earlier := _leads_to(hope, known)) is not None:
                return earlier
            if not self._has_settled(hope, known):
                there = self._after_step(hope, weights)
                if isinstance(there, Stop):
                    refusals.append(there)
                    region.learn(hope.step, 0.0, local.size)
                else:
                    point = self._better(hope, there, region)
            elif precision.is_too_coarse(hope):
                point = precision.again(hope)
            elif not _may_hide_a_fall(hope):
                return self._ended(hope, Stop.SETTLED)
            elif precision.distrust_slopes(point):
                point = precision.again(hope)
            else:
                return self._ended(hope, Stop.NOISY_SLOPES)
        return self._ended(hope, Stop.OUT_OF_STEPS)

    def _has_settled(self, hope: Minimum, known: Sequence[Minimum]) -> bool:
        """Whether the step gains so little that it needs no simulation."""
        local, last = hope.local, _LAST_GAIN if self._held is None else _LAST_HELD_GAIN
        # The simulation's noise alone promises a gain, by moving the minimum about.
        jitter = 3 * len(hope.step) * local.value_noise / len(local.residual)
        allowed = last + 2 * local.slope_noise()
        # A model that does not fit has wider errors, but is not left while χ² still falls fast.
        allowed += min(allowed * (hope.misfit - 1), _LAST_SHARE * hope.chi_squared) + jitter
        # Nor is a search worth following that would take dozens of steps to catch up.
        lowest = min((earlier.chi_squared for earlier in known), default=np.inf)
        allowed = max(allowed, _LAST_SHARE * (hope.chi_squared - lowest))
        return local.chi_squared() - hope.chi_squared <= allowed

    def _after_step(self, hope: Minimum, weights: Weights) -> Linearised | Stop:
        """The comparison where the step leads, or why the simulator does not reach there."""
        try:
            point = self._precision.after_step(hope)
        except RefusedPoint:
            return Stop.REFUSED
        return Stop.OUT_OF_REACH if point.out_of_reach else self._linearised(point, weights)

    def _better(self, hope: Minimum, there: Linearised, region: TrustRegion) -> Predicted:
        """The better of the points before and after a step. The region learns how it went."""
        # A step along a curved valley climbs its side. Judge it after a short step back down.
        reached = there.chi_squared(there.best_step(length_of(hope.step) / 4))
        here = hope.local.chi_squared()
        noise = 2 * np.sqrt(2 * here * hope.local.value_noise / len(self._observed))
        point = there.point if reached < here + noise else hope.point
        progress = (here - reached) / (here - hope.chi_squared)
        region.learn(hope.step, progress, point.position.size)
        if point is there.point and len(point.systematic):
            region.forbid_cycles(hope.step)
        if progress > 3 / 4:
            self._precision.trust_slopes()
        return point

    def _linearised(self, point: Predicted, weights: Weights) -> Linearised:
        local = Linearised.at(point, self._observed, weights)
        return local if self._held is None else local.holding(self._held)

    def _ended(self, minimum: Minimum, stop: Stop) -> Minimum:
        added = added_error(minimum.local, self._observed) if self._held is None else 0.0
        return replace(minimum, stop=stop, added_error=added)


def _leads_to(hope: Minimum, known: Sequence[Minimum]) -> Minimum | None:
    """The known minimum that the step comes near, unless this point is lower already."""
    position = hope.point.position
    for earlier in known:
        near = position.is_near(earlier.parameters, hope.parameters)
        if near and hope.local.chi_squared() > earlier.chi_squared:
            return earlier
    return None


def _may_hide_a_fall(minimum: Minimum) -> bool:
    """Whether noisy slopes could explain a poor fit. The weakest direction is a profile's job."""
    excess = minimum.chi_squared - chdtri(len(minimum.local.residual), _POOR_FIT)
    return bool(0 < excess < minimum.local.hidden_gains()[1:].sum())
