"""A coarse look at all directions and sizes of the energies, to find the searches' starts."""

from typing import NamedTuple

import numpy as np

from eeb_learn._data.curves import OBSERVABLES
from eeb_learn._methods.simulation.curves.parameters import SampleParameters, typical_values
from eeb_learn._vocabulary.types import Reals

_ROWS_OF_A_CURVE = 8
# Neighbouring sizes differ by this factor, so the nearest misses a curve by about `_MISS`.
_SIZE_STEP, _MISS = 1.25, 0.1
# The largest coefficient lies between the coldest and the hottest row's temperature times these.
_SIZE_RANGE = (1 / 300, 2)
# From copper's 2.1 to the rare earths'.
_G_FACTORS = (1.1, 1.5, 1.9, 2.2, 2.6, 3.2, 4.0, 5.2, 7.0, 10.0)
_DIRECTIONS_AN_ENERGY = 12
# Where a known energy keeps multiples from sharing a simulation, at most this many are made.
_MOST_SIMULATIONS = 100


class SurveyedPoint(NamedTuple):
    """A point, and the factor by which each observable was multiplied."""

    parameters: Reals
    factors: Reals


class Survey:
    """For each direction a grid of sizes × g, with the spins' part of a few rows of every curve."""

    def __init__(self, parameters: SampleParameters, seed: int, effort: int) -> None:
        response = parameters.response.thinned(_ROWS_OF_A_CURVE)
        self._points = _points(parameters, seed, effort)
        parts = [response.spins(ray.reshape(-1, ray.shape[-1])) for ray in self._points]
        shape = (2, *self._points.shape[:-1], -1)
        self._spins, self._systematic = np.stack(parts, axis=1).reshape(shape)
        self._backgrounds, self._shapes = parameters.backgrounds, parameters.shapes(response)
        self._values = response.column("values") - response.backgrounds(np.zeros(len(parameters.g)))
        self._errors = _MISS * typical_values(response)
        self._kinds = response.column("kinds")[:, None] == np.arange(len(OBSERVABLES))

    def best(self, count: int, *, free_factors: bool = False) -> list[SurveyedPoint]:
        """The lowest of the points that are minima within their direction's grid."""
        from scipy.ndimage import generate_binary_structure, minimum_filter  # slow to import

        factors = np.ones((*self._spins.shape[:-1], len(OBSERVABLES)))
        if free_factors:
            shapes = np.broadcast_to(self._shapes, (*self._spins.shape, self._shapes.shape[1]))
            columns = np.concatenate([self._kinds * self._spins[..., None], shapes], axis=-1)
            factors = _least_squares(columns, self._values, self._errors)[..., : len(OBSERVABLES)]
        multiplied = factors @ self._kinds.T
        widened = np.hypot(self._errors, multiplied * self._systematic)
        left, points = self._values - multiplied * self._spins, self._points.copy()
        points[..., self._backgrounds] = found = _least_squares(self._shapes, left, widened)
        left = (left - found @ self._shapes.T) / widened
        costs = (left**2 + 2 * np.log(widened / self._errors)).sum(axis=-1)  # −2 log L
        # A narrow valley runs askew through the grid, so diagonal neighbours do not count.
        cross = generate_binary_structure(2, 1)[None]
        lowest = costs <= minimum_filter(costs, footprint=cross, mode="nearest")
        chosen = np.unique(costs[lowest].round(9), return_index=True)[1][:count]
        return [SurveyedPoint(points[lowest][k], factors[lowest][k]) for k in chosen]


def _least_squares(columns: Reals, values: Reals, errors: Reals) -> Reals:
    """The amounts of the columns that best give the values, for every point of the grid at once."""
    weighed = columns / errors[..., None]
    sizes = np.linalg.norm(weighed, axis=-2, keepdims=True)
    sizes[sizes == 0] = 1
    amounts = np.linalg.pinv(weighed / sizes) @ (values / errors)[..., None]
    return np.asarray(amounts[..., 0] / sizes[..., 0, :])


def _points(parameters: SampleParameters, seed: int, effort: int) -> Reals:
    """Directions × sizes × g × θ. What the user guessed is the first direction."""
    space, energies = parameters.of_models, parameters.energies
    base = np.where(np.isnan(space.start), 1.0, space.start)
    base[parameters.backgrounds] = 0
    count, units = int(energies.sum()), space.at(np.where(base == 0, 1, base)).units[energies]
    directions = _directions(
        count, effort * _DIRECTIONS_AN_ENERGY * count, np.random.default_rng(seed)
    )
    if count and not np.isnan(space.start[energies]).all():
        guess = np.nan_to_num(space.start[energies] / units)
        guess = np.where(guess == 0, np.abs(guess).max() / 2 or 1, guess)
        directions = np.vstack([guess / np.abs(guess).max(), directions])

    # Directions that no curve can tell apart are simulated once.
    rays, images = np.tile(base, (len(directions), 1)), parameters.space_around(base)
    rays[:, energies] = directions * units
    directions = np.array([images.reported(ray)[energies] / units for ray in rays])
    directions = directions[np.sort(np.unique(directions.round(9), axis=0, return_index=True)[1])]

    temperatures = parameters.response.column("temperatures")
    low, high = np.array([temperatures.min(), temperatures.max()]) * _SIZE_RANGE
    steps = int(np.log(high / low) / np.log(_SIZE_STEP)) + 1
    once, twice = (np.concatenate(space.coefficients(base * k**energies)) for k in (1, 2))
    if not np.allclose(twice, 2 * once):
        steps = min(steps, max(effort * _MOST_SIMULATIONS // len(directions), 4))

    factors = np.array(_G_FACTORS if parameters.g.any() else [2.0])
    sizes = np.geomspace(low, high, steps if count else 1)
    # Far below the temperatures, curves are powers of the energies, and a few sizes serve.
    sizes = sizes[(sizes > temperatures.min() / 10) | (np.arange(len(sizes)) % 3 == 0)]
    points = np.tile(base, (len(directions), len(sizes), len(factors), 1))
    points[..., energies] = (directions * units)[:, None, None] * sizes[:, None, None]
    points[..., parameters.g & np.isnan(space.start)] = factors[:, None]
    return points


def _directions(count: int, total: int, rng: np.random.Generator) -> Reals:
    """Spread evenly for one or two energies, and at random for more. The largest entry is ±1."""
    if count < 2:
        return np.array([[1.0], [-1.0]]) if count else np.zeros((1, 0))
    angles = 2 * np.pi * (np.arange(total) + 0.5) / total
    rays = (
        np.c_[np.cos(angles), np.sin(angles)] if count == 2 else rng.normal(size=(2 * total, count))
    )
    return np.asarray(rays / np.abs(rays).max(axis=1, keepdims=True))
