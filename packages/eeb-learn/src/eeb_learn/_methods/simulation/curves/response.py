"""The curves that a sample would show, for any values of the parameters."""

import inspect
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from eeb_learn._data.curves import Curve, Curves
from eeb_learn._methods.simulation.fitting.predictor import RefusedPoint
from eeb_learn._model.model import Model
from eeb_learn._model.sample import background_shapes, observable_sizes, zeeman_energy
from eeb_learn._simulators.protocol import name_of
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices, Reals

# With H multiplied by s, and T and the field too, each column is multiplied by this power of s.
_SCALING = np.array([1, 0, 0, -1, 0])
# Hamiltonians are multiples of each other if their directions agree to this many decimals.
_DECIMALS = 12


@dataclass(frozen=True, eq=False)
class SampleRun:
    """One table, with its curves one after another, and what predicts it.

    Attributes:
        table: The rows.
        model: The energy, in this run's free parameters.
        places: Where those stand in θ.
        known: The values of g and the backgrounds, where they are not fitted.
        simulator: One that has ``thermodynamics``.
    """

    table: Curves
    model: Model
    places: Indices
    known: Mapping[str, float | str]
    simulator: Any

    def values_of(self, name: str, points: Reals, default: float) -> Reals:
        """One of the sample's own parameters, at each θ."""
        if name in self.model.names:
            return points[..., self.places[self.model.names.index(name)]]
        return np.full(points.shape[:-1], float(self.known.get(name, default)))


class _Request(NamedTuple):
    """The points at which one run's Hamiltonian has one direction, with its size and g at each."""

    run: int
    points: Indices
    direction: Reals
    sizes: Reals
    g: Reals


@dataclass(frozen=True, eq=False)
class Response:
    """``seconds`` is the work allowed to one simulation, where the simulator takes a budget."""

    runs: tuple[SampleRun, ...]
    units: str | None
    seconds: float

    @cached_property
    def curves(self) -> list[Curve]:
        """Those of all runs, with their rows numbered through."""
        firsts = np.cumsum([0, *(len(run.table) for run in self.runs)])
        return [
            curve._replace(rows=curve.rows + first)
            for run, first in zip(self.runs, firsts, strict=False)
            for curve in run.table.curves
        ]

    def column(self, name: str) -> Reals:
        """A column of the tables, through all runs."""
        return np.concatenate([getattr(run.table, name) for run in self.runs])

    def thinned(self, most: int) -> Self:
        """With at most this many rows of each curve, evenly chosen."""

        def of(table: Curves) -> Curves:
            picks = [
                c.rows[np.linspace(0, len(c.rows) - 1, most).astype(int)] for c in table.curves
            ]
            return table.taken(np.unique(np.concatenate(picks)))

        return replace(self, runs=tuple(replace(run, table=of(run.table)) for run in self.runs))

    def backgrounds(self, parameters: Reals) -> Reals:
        """What the rest of the sample adds to each row."""
        return np.concatenate(
            [
                sum(run.values_of(name, parameters, 0) * shape for name, shape in shapes.items())
                for run, shapes in zip(self.runs, self._shapes, strict=True)
            ]
        )

    def spins(self, points: Reals) -> Reals:
        """What the spins add to each row, and its systematic error: 2 × points × rows.

        One simulation serves all multiples of a Hamiltonian, at every g and in every run.
        """
        multiples = defaultdict[bytes, list[_Request]](list)
        for number, run in enumerate(self.runs):
            own, model = points[:, run.places], run.model
            linear = (model.weights @ own.T).T
            coefficients = linear if model.is_linear else np.array([*map(model.coefficients, own)])
            sizes = np.abs(coefficients).max(axis=1)
            sizes[sizes == 0] = 1
            directions, g = coefficients / sizes[:, None], run.values_of("g", points, 2)
            distinct, which = np.unique(
                directions.round(_DECIMALS) + 0.0, axis=0, return_inverse=True
            )
            for kind, key in enumerate(map(np.ndarray.tobytes, distinct)):
                at = np.flatnonzero(which == kind)
                request = _Request(number, at, directions[at[0]], sizes[at], g[at])
                multiples[key + model.terms.z.tobytes()].append(request)
        parts = [np.empty((2, len(points), len(run.table))) for run in self.runs]
        for requests in multiples.values():
            states, first = [self._states(request) for request in requests], requests[0]
            answers = self._simulated(self.runs[first.run], first.direction, np.concatenate(states))
            ends = np.cumsum([len(each) for each in states])[:-1]
            for request, answer in zip(requests, np.split(answers, ends, axis=1), strict=True):
                parts[request.run][:, request.points] = self._in_units(request, answer)
        return np.concatenate(parts, axis=2)

    @cached_property
    def _shapes(self) -> list[dict[str, Reals]]:
        return [background_shapes(run.table, self.units) for run in self.runs]

    def _states(self, request: _Request) -> Reals:
        """The temperature and the field that stand for each point's rows, at the size 1."""
        table, sizes = self.runs[request.run].table, request.sizes[:, None]
        fields = np.outer([zeeman_energy(self.units, g) for g in request.g], table.fields)
        return np.column_stack([(table.temperatures / sizes).ravel(), (fields / sizes).ravel()])

    def _in_units(self, request: _Request, answer: Reals) -> Reals:
        """Each row's own observable, in the table's units."""
        kinds = self.runs[request.run].table.kinds
        units = np.array([observable_sizes(self.units, g) for g in request.g])
        factors = (units * request.sizes[:, None] ** _SCALING)[:, kinds]
        by_point = answer.reshape(2, len(request.points), len(kinds), -1)
        return np.asarray(by_point[:, :, np.arange(len(kinds)), kinds] * factors)

    def _simulated(self, run: SampleRun, coefficients: Reals, states: Reals) -> Reals:
        """The values and their systematic errors: 2 × states × 5."""
        pairs, which = np.unique(states[:, 0] + 1j * states[:, 1], return_inverse=True)
        distinct = np.c_[pairs.real, pairs.imag]
        simulate = run.simulator.thermodynamics
        budget = (
            {"budget": self.seconds} if "budget" in inspect.signature(simulate).parameters else {}
        )
        try:
            answer = simulate(run.model.terms, coefficients, *distinct.T, **budget)
        except ValueError as error:
            raise RefusedPoint(str(error)) from error
        values = np.asarray(getattr(answer, "values", np.nan), dtype=float)
        systematic = getattr(answer, "systematic", None)
        if np.shape(values) != (len(distinct), 5) or not np.isfinite(values).all():
            raise InputError(
                f"The simulator {name_of(run.simulator)} must return finite thermodynamics of "
                f"shape {(len(distinct), 5)}, got shape {np.shape(values)}."
            )
        both = np.array([values, 0 * values if systematic is None else systematic])
        return np.asarray(both[:, which.ravel()], dtype=float)
