"""Which entries of θ are energies, g or backgrounds, and which signs no curve can show."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eeb_learn._methods.simulation.curves.response import Response
from eeb_learn._methods.simulation.fitting.space import ParameterSpace
from eeb_learn._methods.simulation.symmetry import mirrors
from eeb_learn._model.named import exchangeable
from eeb_learn._model.sample import BACKGROUNDS
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import PauliBatch


@dataclass(frozen=True, eq=False)
class SampleParameters:
    """θ of a fit to curves."""

    names: tuple[str, ...]
    response: Response

    @cached_property
    def g(self) -> Mask:
        """The g factors."""
        return self._named("g")

    @cached_property
    def backgrounds(self) -> Mask:
        """Those in which the curves are linear."""
        return self._named(*BACKGROUNDS.values())

    @cached_property
    def energies(self) -> Mask:
        """Those that are proportional to terms of the Hamiltonian, unlike an exponent."""
        return self.of_models.linear & ~self.g & ~self.backgrounds

    @cached_property
    def of_models(self) -> ParameterSpace:
        """The space in which a step is measured by what it does to the Hamiltonian."""
        runs, start = self.response.runs, np.full(len(self.names), np.nan)
        for run in runs:
            start[run.places] = np.nan if run.model.start is None else run.model.start
        models, places = tuple(run.model for run in runs), tuple(run.places for run in runs)
        return ParameterSpace(self.names, models, places, self.g | self.backgrounds, start)

    def shapes(self, response: Response) -> Reals:
        """Rows × backgrounds."""
        units, none = np.eye(len(self.names))[self.backgrounds], np.zeros(len(self.names))
        added = [response.backgrounds(unit) - response.backgrounds(none) for unit in units]
        return np.reshape(added, (len(units), len(response.column("values")))).T

    def space_around(self, point: Reals) -> ParameterSpace:
        """With units that suit parameters of that size."""
        here = self.of_models.at(np.where(self.g | self.backgrounds, 1, point))
        units = np.where(self.energies, here.units * here.strongest, np.abs(point))
        weighed = self.shapes(self.response) / self.typical_values[:, None]
        units[self.backgrounds] = 1 / np.abs(weighed).max(axis=0)
        runs = self.response.runs
        pairs = [(run.places, exchangeable(run.model)) for run in runs]
        return replace(
            ParameterSpace.of_units(self.names, np.where(units > 0, units, 1), positive=self.g),
            start=self.of_models.start,
            mirrors=self._mirrors,
            exchanges=tuple({(int(at[two[0]]), int(at[two[1]])) for at, two in pairs if two}),
        )

    @cached_property
    def typical_values(self) -> Reals:
        """For each row, its curve's root mean square."""
        return typical_values(self.response)

    @cached_property
    def _mirrors(self) -> tuple[Indices, ...]:
        """A symmetry that keeps the spectrum, and Σ Z if a field acts on it, keeps every curve."""
        runs, kept = self.response.runs, []
        for run in runs:
            qubits = run.model.terms.qubits
            labels = [f"Z{site}" for site in range(qubits)] * run.table.magnetic
            kept.append(PauliBatch.from_labels(labels, qubits=qubits))
        return mirrors(self.of_models, [run.model for run in runs], kept)

    def _named(self, *names: str) -> Mask:
        found = np.zeros(len(self.names), dtype=bool)
        for run in self.response.runs:
            found[run.places] = [name in names for name in run.model.names]
        return found


def typical_values(response: Response) -> Reals:
    """For each row, its curve's root mean square; or 1, where the whole curve is 0."""
    values = response.column("values")
    sizes = [np.sqrt(np.mean(values[curve.rows] ** 2)) or 1.0 for curve in response.curves]
    return np.repeat(sizes, [len(curve.rows) for curve in response.curves])
