"""The errors of the best parameters: from the slopes where those hold, else from a profile."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from eeb_learn._methods.simulation.fitting.errors import through_squares, undetermined
from eeb_learn._methods.simulation.fitting.minimum import Minimum
from eeb_learn._methods.simulation.fitting.profile import REJECTED, ValleyFloor
from eeb_learn._vocabulary.types import Mask, Reals

# A parameter has no limit if it grows by this share of the reference's growth, in proportion.
_FOLLOWS = 0.25
# In errors. A Gaussian has it at √12 = 3.5.
_FARTHEST_TAIL = 5.0
# Scores that divide the standard normal law into equal parts.
_SCORES = ndtri((np.arange(2000) + 0.5) / 2000)


@dataclass(frozen=True, eq=False)
class OpenScale:
    """Parameters that have a lower limit only.

    Attributes:
        reference: The number of the one that stands for their scale.
        growing: Which parameters they are.
        ratios: Each parameter over the reference.
        errors: The errors of the ratios.
    """

    reference: int
    growing: Mask
    ratios: Reals
    errors: Reals

    def warmed(self, parameters: Reals, limit: Reals) -> Reals:
        """Parameters that lie beyond the limit, scaled back to it."""
        factor = min(1, abs(limit[self.reference]) / max(abs(parameters[self.reference]), 1e-300))
        return np.where(self.growing, factor * parameters, parameters)


@dataclass(frozen=True, eq=False)
class BestFit:
    """What the fit found.

    Attributes:
        minimum: The best fit, which the tests judge.
        parameters: Its parameters, or those at the lower limit of an open scale.
        covariance: That of their errors.
        unknown: Which of them the data do not determine.
        scale: Filled where some have a lower limit only.
        by_likelihood: Whether they come from the likelihood of the whole shots.
        rivals: Other minima that the data cannot reject, each with its χ².
        far_ends: Fits far along a valley that are unlikely, but that the data cannot reject.
    """

    minimum: Minimum
    parameters: Reals
    covariance: Reals
    unknown: Mask
    scale: OpenScale | None = None
    by_likelihood: bool = False
    rivals: tuple[tuple[Reals, float], ...] = ()
    far_ends: tuple[Minimum, ...] = ()

    def transformed(self, matrix: Reals) -> Self:
        """With the parameters' signs and places changed by this matrix; `minimum` is left alone."""
        order, scale = np.abs(matrix).argmax(axis=1), self.scale
        if scale is not None:
            reference, ratios = int(np.argsort(order)[scale.reference]), matrix @ scale.ratios
            ratios /= ratios[reference]
            scale = OpenScale(reference, scale.growing[order], ratios, scale.errors[order])
        return replace(
            self,
            parameters=matrix @ self.parameters,
            covariance=matrix @ self.covariance @ matrix.T,
            unknown=self.unknown[order],
            scale=scale,
        )


def from_slopes(best: Minimum, covariance: Reals) -> BestFit:
    """The solution, given the covariance that the slopes at the minimum imply."""
    here = best.point.position
    covariance = through_squares(covariance, here.parameters, best.parameters, here.space.unsigned)
    return BestFit(best, best.parameters, covariance, undetermined(covariance, best.local))


def from_profile(profile: ValleyFloor, best: Minimum, held: Reals, *, thorough: bool) -> BestFit:
    """The solution, given the fit at the score 0 and its covariance with the parameter held.

    A `thorough` profile goes on until its fits are rejected, or the valley proves endless.
    """
    reference, (inner, outer), local = profile.parameter, profile.ends, best.local
    moving = np.arange(len(held)) != reference
    held = held * np.outer(moving, moving)
    # Where the best fit lies at an end of the valley, the scores count from that end's.
    offsets = np.where(_SCORES < 0, min(profile.scores[-1], 0), max(profile.scores[0], 0))
    likely = profile.at(np.copysign(np.hypot(_SCORES, offsets), _SCORES))
    low, high = profile.at(profile.lowest_score), profile.at(np.hypot(2, offsets[-1]))
    # However lopsided the range is, 1.96 errors either way hold 95 % of it.
    reach = np.quantile(np.abs(likely - best.parameters), 0.95, axis=0) / ndtri(0.975)
    unsigned, far_ends = best.point.position.space.unsigned[reference], list[Minimum]()
    for end, side in ((0, -1), (-1, 1)) if thorough else ():
        # Nor may a fit that is not rejected lie many errors away. An endless tail is a rival.
        depth = np.sqrt(REJECTED + offsets[end] ** 2)
        if side * profile.scores[end] < depth and not (unsigned and side < 0):
            far_ends.append(profile.fits[end])
        else:
            tail = np.abs(profile.at(side * depth) - best.parameters)
            reach = np.maximum(reach, tail / _FARTHEST_TAIL)
    along = np.copysign(np.maximum(reach, 1e-12), high - low)
    covariance = held + np.outer(along, along)
    if outer and (inner or unsigned):
        unknown = undetermined(covariance, local)
        return BestFit(best, best.parameters, covariance, unknown, far_ends=tuple(far_ends))

    before, last = (fit.parameters for fit in profile.fits[-2:])
    growth = (np.abs(last) - np.abs(before)) / np.maximum(np.abs(last), np.sqrt(np.diag(held)) * 10)
    growing = growth >= _FOLLOWS * growth[reference]
    if not inner or low[reference] * last[reference] <= 0:
        return BestFit(best, best.parameters, covariance, growing | undetermined(covariance, local))
    ratios, *ends = (each / each[reference] for each in (best.parameters, low, high))
    drift = np.abs(ends - ratios).max(axis=0) / 2
    errors = np.hypot(np.sqrt(np.diag(held)) / best.parameters[reference], drift)
    # The error of a limit is how far it moves if the data move by a standard error.
    along = np.where(growing, profile.at(profile.lowest_score + 1) - low, along)
    covariance = held + np.outer(along, along)
    return BestFit(
        best,
        np.where(growing, low, best.parameters),
        covariance,
        undetermined(held, local),
        OpenScale(reference, growing, ratios, errors),
    )
