"""A coarse look at all directions and sizes of the energies, to find the searches' starts."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from eeb_learn._data.curves import OBSERVABLES
from eeb_learn._methods.simulation.curves.parameters import SampleParameters, typical_values
from eeb_learn._methods.simulation.curves.response import SpinPart
from eeb_learn._vocabulary.types import Reals

_ROWS_OF_A_CURVE = 8
# Neighbouring sizes differ by this factor, so the nearest misses a curve by about `_MISS`.
_SIZE_STEP, _MISS = 1.25, 0.1
# The largest coefficient lies between the coldest and the hottest row's temperature times these.
_SIZE_RANGE = (1 / 10, 2)
# From copper's 2.1 to the rare earths'.
_G_FACTORS = (1.2, 2.0, 2.5, 3.3, 4.5, 6.5, 10.0)
_DIRECTIONS_AN_ENERGY = 8
# Where a known energy keeps multiples from sharing a simulation, at most this many are made.
_MOST_SIMULATIONS = 100
# The grid's coarseness alone does not make the right direction cost this many times the best.
_HOPELESS = 3.0


class Candidate(NamedTuple):
    """A point, the cost of its misfit, and the factor by which each observable was multiplied."""

    cost: float
    parameters: Reals
    factors: Reals


class Survey:
    """Points in many directions, each with the spins' part of a few rows of every curve."""

    def __init__(self, parameters: SampleParameters, seed: int) -> None:
        response = parameters.response.thinned(_ROWS_OF_A_CURVE)
        self._rays = [
            [*zip(ray, response.spins(ray), strict=True)] for ray in _points(parameters, seed)
        ]
        self._backgrounds, self._shapes = parameters.backgrounds, parameters.shapes(response)
        self._values = response.column("values") - response.backgrounds(
            np.zeros(len(parameters.names))
        )
        self._errors = _MISS * typical_values(response)
        self._kinds = response.column("kinds")[:, None] == np.arange(len(OBSERVABLES))

    def best(self, count: int, *, free_factors: bool = False) -> list[Candidate]:
        """The best point of each of the best directions. Free factors stand in for g's size."""
        cost = attrgetter("cost")
        rays = [
            min((self._scored(*at, free_factors) for at in ray), key=cost) for ray in self._rays
        ]
        hopeless = _HOPELESS * min(map(cost, rays)) + len(self._values)
        return [ray for ray in sorted(rays, key=cost)[:count] if ray.cost < hopeless]

    def _scored(self, point: Reals, part: SpinPart, free_factors: bool) -> Candidate:
        """−2 log L, once what enters linearly has been fitted."""
        values, errors, shapes, kinds = self._values, self._errors, self._shapes, self._kinds
        factors, count = np.ones(len(OBSERVABLES)), shapes.shape[1]
        if free_factors:
            columns = np.c_[shapes, kinds * part.values[:, None]] / errors[:, None]
            sizes = np.linalg.norm(columns, axis=0) + np.finfo(float).tiny
            factors = (np.linalg.lstsq(columns / sizes, values / errors)[0] / sizes)[count:]
        multiplied = kinds @ factors
        widened = np.hypot(errors, multiplied * part.systematic)
        left, point = (values - multiplied * part.values) / widened, point.copy()
        if count:
            found = np.linalg.lstsq(shapes / widened[:, None], left)[0]
            point[self._backgrounds], left = found, left - shapes @ found / widened
        return Candidate(float(left @ left + 2 * np.log(widened / errors).sum()), point, factors)


def _points(parameters: SampleParameters, seed: int) -> list[list[Reals]]:
    """For each direction, its points. What the user guessed is the direction of the first."""
    space, energies = parameters.of_models, parameters.energies
    base = np.where(np.isnan(space.start), 1.0, space.start)
    base[parameters.backgrounds] = 0
    count, units = int(energies.sum()), space.at(np.where(base == 0, 1, base)).units[energies]
    directions = _directions(count, np.random.default_rng(seed))
    if count and not np.isnan(space.start[energies]).all():
        guess = np.nan_to_num(space.start[energies] / units)
        guess = np.where(guess == 0, np.abs(guess).max() / 2 or 1, guess)
        directions = np.vstack([guess / np.abs(guess).max(), directions])

    def point(own: Reals, g: float) -> Reals:
        filled = np.where(parameters.g & np.isnan(space.start), g, base)
        filled[energies] = own * units
        return filled

    # Directions that no curve can tell apart are simulated once.
    images = parameters.space_around(base)
    directions = np.array(
        [images.reported(point(ray, 2.0))[energies] / units for ray in directions]
    )
    directions = directions[np.sort(np.unique(directions.round(9), axis=0, return_index=True)[1])]

    temperatures = parameters.response.column("temperatures")
    low, high = np.array([temperatures.min(), temperatures.max()]) * _SIZE_RANGE
    steps = int(np.log(high / low) / np.log(_SIZE_STEP)) + 1
    once, twice = (np.concatenate(space.coefficients(base * k**energies)) for k in (1, 2))
    if not np.allclose(twice, 2 * once):
        steps = min(steps, max(_MOST_SIMULATIONS // len(directions), 4))

    factors = _G_FACTORS if parameters.g.any() else (2.0,)
    sizes = np.geomspace(low, high, steps if count else 1)
    return [[point(size * ray, g) for size in sizes for g in factors] for ray in directions]


def _directions(count: int, rng: np.random.Generator) -> Reals:
    """Spread evenly for one or two energies, and at random for more. The largest entry is ±1."""
    if count < 2:
        return np.array([[1.0], [-1.0]]) if count else np.zeros((1, 0))
    total = _DIRECTIONS_AN_ENERGY * count
    angles = 2 * np.pi * (np.arange(total) + 0.5) / total
    rays = (
        np.c_[np.cos(angles), np.sin(angles)] if count == 2 else rng.normal(size=(2 * total, count))
    )
    return np.asarray(rays / np.abs(rays).max(axis=1, keepdims=True))
