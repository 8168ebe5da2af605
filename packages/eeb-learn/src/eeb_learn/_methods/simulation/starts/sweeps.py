"""Sweeps of a parameter that enters nonlinearly, such as the k of cos(k i)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from eeb_learn._methods.simulation.fitting.space import ParameterSpace, Position
from eeb_learn._vocabulary.types import Reals

# A sweep covers this factor either way from the parameter's typical size, by at most tenfold steps.
_RANGE = 1e7
# Within this factor of that size, a step adds at most this share.
_NEARBY, _SLOW_GROWTH = 30.0, 0.6
# From point to point, no coefficient changes by much more than this share of the largest that does.
_STRIDE = 0.7
# Newton's method finds an alias to rounding in this many steps.
_NEWTON_STEPS, _SAME = 7, 1e-7


@dataclass(frozen=True, eq=False)
class ParameterSweep:
    """Points that differ in one parameter, in order, as densely as the coefficients change."""

    number: int
    points: list[Position]

    @classmethod
    def of(cls, space: ParameterSpace, parameters: Reals, number: int, most: int) -> Self:
        """With up to `most` points of each sign."""
        typical, sides = abs(space.typical[number]), []
        for sign in (1,) if space.unsigned[number] else (-1, 1):
            points, size = list[Position](), typical / _RANGE
            while size < typical * _RANGE and len(points) < most:
                point = space.within_domain(_with(parameters, number, sign * size))
                if point is None:
                    break
                points.append(point)
                slopes = np.abs(_slopes(point, number))
                moving = np.abs(np.concatenate(point.coefficients))[slopes > 0].max(initial=0)
                stride = _STRIDE * moving / slopes.max() if moving else np.inf
                # A slope that starts from zero, as a cosine's does, promises too long a stride.
                growth = _SLOW_GROWTH if typical / _NEARBY < size < typical * _NEARBY else 9
                size += float(np.clip(stride, size / most, growth * size))
            sides += points[::sign]
        return cls(number, sides)

    def dips(self, misfit: Callable[[Position], float], most: int) -> list[tuple[float, Reals]]:
        """The lowest local minima of the misfit, each with its parameters, the lowest first."""
        misfits = np.array([misfit(point) for point in self.points])
        lowest = sorted(_local_minima(misfits), key=lambda k: misfits[k])[:most]
        return [(float(misfits[k]), self.plainest(self.points[k])) for k in lowest]

    def plainest(self, point: Position) -> Reals:
        """Of the values that give this βh, as k and k + 2π do, that nearest to the typical one."""
        space, number, targets = point.space, self.number, point.coefficients
        gaps = [each.gap_after_step(targets, None, space.linear) for each in self.points]

        def remoteness(parameters: Reals) -> float:
            value = abs(parameters[number]) if space.unsigned[number] else parameters[number]
            return float(abs(value - space.typical[number]))

        # At a turning point the slope vanishes, and only a neighbour leads to the alias.
        near = {j for k in _local_minima(np.array(gaps)) for j in (k - 1, k, k + 1)}
        starts = [each for j, each in enumerate(self.points) if j in near]
        plainest = point.parameters
        for start in sorted(starts, key=lambda each: remoteness(each.parameters)):
            if remoteness(start.parameters) >= remoteness(plainest):
                break
            if (alias := _matching(start, number, targets)) is not None:
                plainest = min(plainest, alias, key=remoteness)
        return plainest


def _matching(start: Position, number: int, targets: list[Reals]) -> Reals | None:
    """The parameters near the start that give these very coefficients, if there are any."""
    space, gap, here = start.space, np.inf, start
    swept = np.arange(len(space)) == number
    # The linear parameters go first, since an alias may need them with other signs.
    for free in (space.linear, *[space.linear | swept] * _NEWTON_STEPS):
        step = here.step_towards(targets, None, free)
        if (there := space.within_domain(here.parameters + step * here.units)) is None:
            return None
        here, before, gap = there, gap, there.gap_after_step(targets, None, np.zeros_like(free))
        if gap < _SAME * here.strongest:
            return here.parameters
        if gap > before:
            return None
    return None


def _slopes(point: Position, number: int) -> Reals:
    """∂c/∂θ of one parameter, for all runs."""
    pairs = zip(point.directions, point.space.places, strict=True)
    slopes = [directions[places == number].sum(axis=0) for directions, places in pairs]
    return np.asarray(np.concatenate(slopes) / point.units[number])


def _with(parameters: Reals, number: int, value: float) -> Reals:
    return np.where(np.arange(len(parameters)) == number, value, parameters)


def _local_minima(values: Reals) -> list[int]:
    padded = np.array([np.inf, *values, np.inf])
    return [int(k) for k in np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))]
