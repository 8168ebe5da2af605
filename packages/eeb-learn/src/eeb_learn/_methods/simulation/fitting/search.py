"""Damped Gauss–Newton steps, simulated coarsely while far from the minimum and finely at it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from eeb_learn._methods.simulation.covariance import Whitener, added, whitener
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.prediction import Prediction
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.moments.moments import Moments
from eeb_learn._vocabulary.types import Mask, Reals

MOST_STEPS = 50
#: The simulation is refined until it adds at most this share to any parameter's error.
ADDED_ERROR = 0.15
# Beyond this χ², the simulation's errors may grow with the residuals.
_FAR = 400.0
# A coarse simulation misplaces the minimum, so a far finer one there would have to be repeated.
_GREATEST_REFINEMENT = 4.0
# A simulation may be this many times coarser than was wanted.
_SLACK = 1.3
# A last step that lowers χ² by less than this, or one standard error, is taken unsimulated.
_LAST_GAIN = 1.0
# With the weakest parameter held, the moments are straight over more than that.
_LAST_HELD_GAIN = 16.0
# A poor fit has settled only once a step gains less than this share of its χ².
_LAST_SHARE = 0.03
#: No step changes the parameters by more than this share of their size.
LONGEST_STEP = 0.7
# Noise makes good steps look poor, and must not shorten them until the search seems to have ended.
_SHORTEST_STEP = 0.02
# Parameters within this share of their size of a minimum lead to that minimum.
_NEAR = 0.1
# Below this p-value, a minimum is doubted unless the slopes at it are clear.
_POOR_FIT = 0.01


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where a search ended.

    Attributes:
        local: The comparison at the last point simulated.
        step: The last step, from that point to the estimate.
        parameters: The estimate.
        converged: Whether no further step would lower χ² by much.
        added_error: The largest share by which the simulation's noise widens an error.
    """

    local: Linearised
    step: Reals
    parameters: Reals
    converged: bool
    added_error: float

    @property
    def chi_squared(self) -> float:
        """χ² at the estimate."""
        return self.local.chi_squared(self.step)

    @property
    def misfit(self) -> float:
        """χ² for each moment, or 1 if it is less."""
        return max(1.0, self.chi_squared / len(self.local.residual))

    @property
    def fitted(self) -> Reals:
        """The model's moments at the estimate."""
        return self.local.point.values + self.local.point.jacobian @ self.step


class Search:
    """One descent from a start.

    Args:
        predictor: Runs the simulations.
        unsigned: The parameters whose sign the data cannot tell.
        held: The number of a parameter to keep as it is.
    """

    def __init__(self, predictor: Predictor, unsigned: Mask, held: int | None = None) -> None:
        self._predictor, self._moments = predictor, predictor.moments
        self._unsigned, self._held = unsigned, held
        # The coarseness wanted at the minimum, and that which the last point was simulated with.
        self._wanted = self._asked = predictor.level if held is None else predictor.profile_level()
        # The coarsest at which the slopes were found clear enough to follow.
        self._clear, self._fine = np.inf, False

    def descend(self, start: Reals, known: Sequence[Minimum] = ()) -> Minimum:
        """The minimum that is reached from `start`, or one of those `known` if it comes near."""
        far = float(np.sum((self._moments.values / self._moments.errors) ** 2))
        return self._descend(self._predict(start, self._coarseness_for(far)), known)

    def refine(self, minimum: Minimum) -> Minimum | None:
        """The minimum from finer simulations; None if it is precise enough, or as can be had."""
        if (finer := _finer(minimum, self._predictor)) is None:
            return None
        if self._fine and not self._predictor.stochastic:
            return None
        self._wanted, self._fine = finer, True
        return self._descend(self._simulate_again(minimum), ())

    def _descend(self, point: Prediction, known: Sequence[Minimum]) -> Minimum:
        radius = LONGEST_STEP * point.size
        for _ in range(MOST_STEPS):
            whiten = whitener(added(self._moments.covariance, point.covariance))
            local = self._linearised(point, whiten)
            step = local.best_step(radius, self._unsigned)
            added_error = _added_error(local, self._moments) if self._held is None else 0.0
            minimum = Minimum(local, step, local.moved(step, self._unsigned), True, added_error)
            for earlier in known:
                gap = np.abs((minimum.parameters - earlier.parameters) / point.units).max()
                if gap < _NEAR * point.size and local.chi_squared() > earlier.chi_squared:
                    return earlier
            if not self._has_settled(minimum):
                point, radius = self._try_step(minimum, whiten, radius)
            elif self._is_too_coarse(minimum):
                point = self._simulate_again(minimum)
            elif not _may_hide_a_fall(minimum):
                return minimum
            else:
                self._clear = min(self._clear, point.coarseness) / 2
                if self._clear < self._predictor.profile_level() / 3:
                    break
                point = self._simulate_again(minimum)
        return replace(minimum, converged=False)

    def _has_settled(self, minimum: Minimum) -> bool:
        """Whether the step gains so little that it needs no simulation."""
        local, last = minimum.local, _LAST_GAIN if self._held is None else _LAST_HELD_GAIN
        # The simulation's noise alone promises a gain, by moving the minimum about.
        jitter = 3 * len(minimum.step) * local.value_noise / len(local.residual)
        allowed = last + 2 * _slope_noise(local)
        # A model that does not fit has wider errors, but is not left while χ² still falls fast.
        allowed += min(allowed * (minimum.misfit - 1), _LAST_SHARE * minimum.chi_squared) + jitter
        return local.chi_squared() - minimum.chi_squared <= allowed

    def _is_too_coarse(self, minimum: Minimum) -> bool:
        """Whether to simulate more finely. What was asked for in vain is not asked for again."""
        reached = min(self._asked, minimum.local.point.coarseness)
        return bool(reached > _SLACK * self._wanted * np.sqrt(minimum.misfit))

    def _try_step(self, hope: Minimum, whiten: Whitener, radius: float) -> tuple[Prediction, float]:
        """The better of the two points, and how far the next step may go."""
        point, here, length = hope.local.point, hope.local.chi_squared(), np.linalg.norm(hope.step)
        # A coarse simulation's own errors hide how far it is from the data.
        far = here + max(here - len(self._moments), 0) * point.coarseness**2
        next_point = self._predict(hope.parameters, self._coarseness_for(far, point))
        there = self._linearised(self._pooled(next_point, point), whiten)
        # A step along a curved valley climbs its side. Judge it after a short step back down.
        reached = there.chi_squared(there.best_step(float(length) / 4, self._unsigned))
        if reached < here + 2 * np.sqrt(2 * here * hope.local.value_noise / len(self._moments)):
            point = there.point
        progress = (here - reached) / (here - hope.chi_squared)
        if progress < 1 / 4:
            radius = max(
                float(length) / 3, _SHORTEST_STEP * point.size * self._predictor.stochastic
            )
        elif progress > 3 / 4:
            radius = min(max(radius, 2 * float(length)), LONGEST_STEP * point.size)
            self._clear *= 2
        return point, radius

    def _simulate_again(self, minimum: Minimum) -> Prediction:
        """More finely. The last step was short, so the simulation before it still counts."""
        earlier = minimum.local.point
        wanted = self._coarseness_for(minimum.chi_squared, earlier)
        counts = self._predictor.stochastic and earlier.equilibrated
        share = min((wanted / earlier.coarseness) ** 2, 3 / 4) if counts else 0
        point = self._predict(minimum.parameters, wanted / np.sqrt(1 - share))
        self._asked = wanted
        return self._pooled(point, earlier)

    def _coarseness_for(self, chi_squared: float, earlier: Prediction | None = None) -> float:
        coarse = self._predictor.level * np.sqrt(chi_squared / _FAR)
        if earlier is not None:
            coarse = max(coarse, earlier.coarseness / _GREATEST_REFINEMENT)
        return float(min(max(self._wanted, coarse * (not self._fine)), self._clear))

    def _predict(self, parameters: Reals, coarseness: float) -> Prediction:
        self._asked, stage = coarseness, f"step {self._predictor.rounds + 1}"
        return self._predictor.predict(parameters, coarseness, stage, fine=self._fine)

    def _pooled(self, point: Prediction, earlier: Prediction) -> Prediction:
        if not self._predictor.stochastic:
            return point
        return point.pooled_with(earlier, self._moments.errors)

    def _linearised(self, point: Prediction, whiten: Whitener) -> Linearised:
        local = Linearised.at(point, self._moments, whiten)
        return local if self._held is None else local.holding(self._held)


def _may_hide_a_fall(minimum: Minimum) -> bool:
    """Whether noisy slopes could explain a poor fit. The weakest direction is a profile's job."""
    excess = minimum.chi_squared - chdtri(len(minimum.local.residual), _POOR_FIT)
    return bool(0 < excess < minimum.local.hidden_gains()[1:].sum())


def _slope_noise(local: Linearised) -> float:
    """The noise's share in the apparent information, summed over the principal directions."""
    return float(np.trace(np.linalg.pinv(local.slopes.T @ local.slopes, 1e-12) @ local.noise))


def _added_error(local: Linearised, moments: Moments) -> float:
    """How much wider the errors are than with an exact simulation, at most."""
    exact = Linearised.at(local.point, moments, whitener(moments.covariance))
    ideal = exact.without_noise().covariance()
    return float(np.sqrt(np.diag(local.covariance()) / np.diag(ideal)).max() - 1)


def _finer(minimum: Minimum, predictor: Predictor) -> float | None:
    """The coarseness to simulate with next; None if this is enough, or all that can be had."""
    point = minimum.local.point
    # Errors mean little for a model that does not fit, so less is spent on them.
    shortfall = ((1 + minimum.added_error) ** 2 - 1) / ((1 + ADDED_ERROR) ** 2 - 1) / minimum.misfit
    if not predictor.stochastic:
        return predictor.level / 3 if shortfall > 1 else None
    reached = point.coarseness
    if not point.equilibrated:
        shortfall = max(shortfall, 4)
    if shortfall <= 1:
        return None
    # Aim a little beyond, but not so far that a poor estimate of the need wastes the budget.
    wanted = max(reached / np.sqrt(min(1.3 * shortfall, 16)), predictor.affordable())
    return float(wanted) if wanted < 0.85 * reached else None
