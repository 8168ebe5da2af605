"""The profile of a parameter that the data determine only weakly.

The good fits then form a long, curved valley, and the slope at one point misleads. A cold state
changes ever less as it cools, so the valley may have no cold end at all. A Monte Carlo slope along
it is mostly noise. So the parameter is held at several values, and the others are fitted.

Each such fit gets a *score*, which at the true value is a standard normal variable. So the estimate
has the score 0, and the interval ±2.
"""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from eeb_learn._methods.simulation.fitting.minimum import Minimum
from eeb_learn._methods.simulation.fitting.observed import Observed
from eeb_learn._methods.simulation.fitting.predictor import RefusedPoint
from eeb_learn._vocabulary.types import Reals

#: The valley ends on one side if a fit there has a score of this size.
DISTINCT = 2.5
#: A fit is rejected if its χ² is this far above the lowest. However near the two are, noise puts
#: the true one so far behind less than once in 3,000 times: Φ(−√12).
REJECTED = 12.0
# It counts as endless once the parameter is this many times its estimate, or its unit. If
# the score still rises by more than this in a stride, it is followed as many times farther.
_FARTHEST, _STILL_RISING = 3.0, 0.5
# A stride changes the parameter by at most this factor, and starts at this many errors.
_LONGEST_STRIDE, _FIRST_STRIDE = 1.6, 3.0
# A slope gives the error if it holds, to a factor e, over this many errors.
_STRAIGHT = 6.0
# Between fits whose scores differ by more than this, or half of it if they are cheap, another is
# made, up to so many times.
_WIDEST_GAP, _MOST_BISECTIONS = 4.0, 6
# A parameter of hidden sign counts as zero below this share of its estimate.
_NEGLIGIBLE = 0.15


@dataclass(frozen=True, eq=False)
class ValleyFloor:
    """Fits along the valley, from the inner end to the outer, where the parameter is largest.

    Attributes:
        parameter: The number of the one that was held.
        fits: The fits.
        scores: Theirs, increasing.
        added_error: The share by which the simulation's noise widens the interval.
    """

    parameter: int
    fits: list[Minimum]
    scores: Reals
    added_error: float

    @classmethod
    def of(cls, parameter: int, fits: list[Minimum], scores: Reals, added_error: float) -> Self:
        """From scores that noise may have put out of order."""
        rising = (np.maximum.accumulate(scores) + np.minimum.accumulate(scores[::-1])[::-1]) / 2
        return cls(parameter, fits, rising + 1e-9 * np.arange(len(fits)), added_error)

    def at(self, score: float | Reals) -> Reals:
        """The parameters at each score, or at the valley's end."""
        from scipy.interpolate import PchipInterpolator  # slow to import

        curve = PchipInterpolator(self.scores, [fit.parameters for fit in self.fits])
        return np.asarray(curve(np.clip(score, self.scores[0], self.scores[-1])))

    @property
    def lowest_score(self) -> float:
        """Where χ² is 4 above its least, on the inner side."""
        return -float(np.hypot(2, min(self.scores[-1], 0)))

    @property
    def ends(self) -> tuple[bool, bool]:
        """Whether the data limit the parameter on its inner side, and on its outer."""
        return bool(self.scores[0] <= self.lowest_score), bool(self.scores[-1] >= DISTINCT)


class Valley(Protocol):
    """What is fitted: moments, or whole shots."""

    @property
    def cheap(self) -> bool:
        """Whether fits cost so little that the valley is followed until they are `REJECTED`."""

    def fit(self, guess: Reals, held: int) -> Minimum:
        """The best fit with one parameter kept at its guess."""

    def scored(self, parameter: int, fits: list[Minimum]) -> ValleyFloor:
        """Such fits, from the inner end to the outer, with their scores."""


def needs_profile(observed: Observed, minimum: Minimum) -> bool:
    """Whether some parameter's error is too large for the slope to give it."""
    if observed.noise == "estimated":  # Errors from this minimum's residuals hold only near it.
        return False
    # Excitations fade as exp(−βΔ), and are lost in a noise σ by βΔ = log(1/σ). So a slope holds
    # over a share 1/log(1/σ) of the parameters' size, at least.
    fading = max(1, -np.log(observed.errors.min()))
    curved = _STRAIGHT * _relative_errors(minimum).max() * fading > 1
    return bool(curved) and len(observed) >= len(minimum.parameters)


def _relative_errors(minimum: Minimum) -> Reals:
    """Over the parameters' size; 0 for those that a profile would not help."""
    local, position = minimum.local, minimum.point.position
    # Terms that nearly cancel, as an atom's detuning and its neighbours' shift do, count in full.
    parts = np.abs(position.parameters / position.units)[position.space.linear & position.separable]
    # The noise of the slopes is itself known only roughly.
    errors = np.sqrt(np.diag(replace(local, noise=2 * local.noise).covariance()))
    errors /= parts.max(initial=local.size)
    # Many scales are as weak as each other, and their logarithms are straight enough.
    scales = position.space.positive
    return np.asarray(errors * (position.separable & ~(scales & (scales.sum() > 1))))


def walk_valley(valley: Valley, minimum: Minimum) -> ValleyFloor:
    """Add fits at either end until the data exclude it, or the valley proves endless."""
    parameter = int(_relative_errors(minimum).argmax())
    local, position = minimum.local, minimum.point.position
    unsigned = position.space.unsigned | position.space.positive
    fits = [valley.fit(minimum.parameters, parameter)]
    if fits[0].chi_squared > local.chi_squared() + DISTINCT**2:
        # The search's last step was never simulated, and along a flat valley it can land anywhere.
        fits = [valley.fit(position.parameters, parameter)]
    start = fits[0].parameters[parameter]
    sign, unit = np.copysign(1, start), position.units[parameter]
    covariance = local.without_noise().parameter_covariance()
    tangent = covariance[parameter] / covariance[parameter, parameter]
    error = np.sqrt(covariance[parameter, parameter])
    farthest = _FARTHEST * max(abs(start), unit)
    innermost = (
        _NEGLIGIBLE * max(abs(start), min(error, unit * local.size) / 10)
        if unsigned[parameter]
        else -farthest
    )
    strides = dict.fromkeys((1, -1), _FIRST_STRIDE * error)

    while True:
        profile = valley.scored(parameter, fits)
        inner, outer = (sign * fits[end].parameters[parameter] for end in (0, -1))
        rising = len(fits) > 1 and profile.scores[-1] > profile.scores[-2] + _STILL_RISING
        depth, inner_depth = (
            (REJECTED**0.5,) * 2 if valley.cheap else (DISTINCT, -profile.lowest_score)
        )
        if profile.scores[-1] < depth and outer < farthest * (_FARTHEST if rising else 1):
            side, here, (last, *before) = 1, outer, fits[:-3:-1]
        elif profile.scores[0] > min(-inner_depth, profile.lowest_score) and inner > innermost:
            side, here, (last, *before) = -1, inner, fits[:2]
        else:
            return _filled_in(
                valley, profile if len(fits) > 1 else valley.scored(parameter, fits * 2)
            )
        if side * here < 0:
            longest = (1 - 1 / _LONGEST_STRIDE) * max(abs(here), unit * (not unsigned[parameter]))
        else:
            longest = (_LONGEST_STRIDE - 1) * max(abs(here), unit / 2)
        stride, strides[side] = min(strides[side], longest), 2 * strides[side]
        heading = last.parameters - before[0].parameters if before else tangent
        guess = last.parameters + heading / heading[parameter] * sign * side * stride
        if (fit := _reachable_fit(valley, guess, parameter)) is None:
            farthest, innermost = (0, innermost) if side > 0 else (farthest, np.inf)
        else:
            fits.insert(len(fits) if side > 0 else 0, fit)


def _reachable_fit(valley: Valley, guess: Reals, held: int) -> Minimum | None:
    try:
        fit = valley.fit(guess, held)
    except RefusedPoint:
        return None
    return None if fit.blocked else fit


def _filled_in(valley: Valley, profile: ValleyFloor) -> ValleyFloor:
    """With more fits wherever the interval would be read off a long straight line."""
    for _ in range(_MOST_BISECTIONS):
        below, above = profile.scores[:-1], profile.scores[1:]
        gaps = (above - below) * (below < 2) * (above > profile.lowest_score)
        if gaps.max(initial=0) <= _WIDEST_GAP / (1 + valley.cheap):
            break
        k, fits = int(gaps.argmax()) + 1, profile.fits
        guess = (fits[k - 1].parameters + fits[k].parameters) / 2
        between = valley.fit(guess, profile.parameter)
        profile = valley.scored(profile.parameter, [*fits[:k], between, *fits[k:]])
    return profile
