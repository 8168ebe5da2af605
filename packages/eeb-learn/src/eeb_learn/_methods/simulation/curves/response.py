"""The curves that a sample would show, for any values of the parameters."""

import inspect
from collections import defaultdict
from collections.abc import Mapping, Sequence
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

    def value_of(self, name: str, parameters: Reals, default: float) -> float:
        """That of one of the sample's own parameters."""
        if name in self.model.names:
            return float(parameters[self.places[self.model.names.index(name)]])
        return float(self.known.get(name, default))


class SpinPart(NamedTuple):
    """What the spins add to each row, and the simulator's estimate of its error there."""

    values: Reals
    systematic: Reals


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
                sum(run.value_of(name, parameters, 0) * shape for name, shape in shapes.items())
                for run, shapes in zip(self.runs, self._shapes, strict=True)
            ]
        )

    def spins(self, points: Sequence[Reals]) -> list[SpinPart]:
        """At each θ. One simulation serves all multiples of a Hamiltonian, and every g."""
        multiples = defaultdict[bytes, list[tuple[int, int, float]]](list)
        directions = {}
        for number, run in enumerate(self.runs):
            for at, point in enumerate(points):
                coefficients = run.model.coefficients(point[run.places])
                size = float(np.abs(coefficients).max()) or 1.0
                key = (coefficients / size).round(_DECIMALS).tobytes() + run.model.terms.z.tobytes()
                directions[key] = run, coefficients / size
                multiples[key].append((at, number, size))
        parts: dict[tuple[int, int], Reals] = {}
        for key, members in multiples.items():
            asked = [self._states(self.runs[n], points[at], size) for at, n, size in members]
            answers = self._simulated(*directions[key], np.concatenate([s for s, _ in asked]))
            ends = np.cumsum([len(states) for states, _ in asked])[:-1]
            for (at, n, _), (_, sizes), own in zip(
                members, asked, np.split(answers, ends, axis=1), strict=True
            ):
                kinds = self.runs[n].table.kinds
                parts[at, n] = own[:, np.arange(len(kinds)), kinds] * sizes[kinds]
        return [
            SpinPart(*np.hstack([parts[at, n] for n in range(len(self.runs))]))
            for at in range(len(points))
        ]

    @cached_property
    def _shapes(self) -> list[dict[str, Reals]]:
        return [background_shapes(run.table, self.units) for run in self.runs]

    def _states(self, run: SampleRun, point: Reals, size: float) -> tuple[Reals, Reals]:
        """Each row's temperature and field for H/size, and the factors from there to the table."""
        g = run.value_of("g", point, 2)
        states = np.c_[run.table.temperatures, run.table.fields * zeeman_energy(self.units, g)]
        return states / size, observable_sizes(self.units, g) * size**_SCALING

    def _simulated(self, run: SampleRun, coefficients: Reals, states: Reals) -> Reals:
        """The values and their systematic errors: 2 × states × 5."""
        distinct, which = np.unique(states, axis=0, return_inverse=True)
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
