"""Sweeps of a parameter that enters nonlinearly, such as the k of cos(k i)."""

from collections.abc import Callable

import numpy as np

from eeb_learn._methods.simulation.fitting.space import ParameterSpace, Position
from eeb_learn._vocabulary.types import Reals

# A sweep covers this factor either way from the parameter's typical size.
_RANGE = 1e7
# From point to point, no coefficient changes by much more than this share of the largest.
_STRIDE = 0.7


def sweep(space: ParameterSpace, parameters: Reals, number: int, most: int) -> list[Position]:
    """Up to `most` points of each sign, in order, as densely as the coefficients change."""
    typical, sides = abs(space.typical[number]), []
    for sign in (1,) if space.unsigned[number] or space.positive[number] else (-1, 1):
        points, size = list[Position](), typical / _RANGE
        while size < typical * _RANGE and len(points) < most:
            there = np.where(np.arange(len(space)) == number, sign * size, parameters)
            if (point := space.within_domain(there)) is None:
                break
            points.append(point)
            steepest = max(
                np.abs(directions[places == number]).max(initial=1e-300)
                for directions, places in zip(point.directions, space.places, strict=True)
            )
            size += min(9 * size, _STRIDE * point.strongest * point.units[number] / steepest)
        sides += points[::sign]
    return sides


def dips(points: list[Position], misfit: Callable[[Position], float]) -> list[tuple[float, Reals]]:
    """The local minima of the misfit along a sweep, each with its parameters, the lowest first."""
    misfits = np.array([np.inf, *map(misfit, points), np.inf])
    lowest = (misfits[1:-1] < misfits[:-2]) & (misfits[1:-1] <= misfits[2:])
    found = [(float(misfits[k + 1]), points[k].parameters) for k in np.flatnonzero(lowest)]
    return sorted(found, key=lambda dip: dip[0])
