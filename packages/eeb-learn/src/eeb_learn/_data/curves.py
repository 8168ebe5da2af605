"""A material's thermodynamic observables against temperature and field."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, NoReturn, Self

import numpy as np

from eeb_learn._data.table import notes_on_sigma
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices, Reals

#: In the order of the columns that a simulator's ``thermodynamics`` returns.
OBSERVABLES = ("energy", "specific_heat", "magnetisation", "susceptibility")


class Curve(NamedTuple):
    """The rows of one observable along one axis, ``temperature`` or ``field``, in its order."""

    observable: str
    axis: str
    held: float
    rows: Indices

    @property
    def label(self) -> str:
        """What messages call it."""
        other = "field" if self.axis == "temperature" else "temperature"
        return f"{self.observable} at {other} {self.held:g}"


@dataclass(frozen=True, eq=False)
class Curves:
    """Observables for each spin. Every row is a state of known temperature and field.

    Attributes:
        kinds: For each row, its observable's place in `OBSERVABLES`.
        temperatures: NaN where the table leaves them to the run's conditions.
        fields: Likewise; a field that nothing states is 0.
        values: What was measured.
        stderr: The standard error of each value; 0 means exact, None means not stated.
        in_laboratory_units: Whether the table itself names units such as kelvin and tesla.
        notes: The conventions that were assumed when the data were read.
        warnings: What was doubtful when the data were read.
    """

    #: The lattice alone sets the size of the system.
    qubits: ClassVar[int] = 0
    labels: ClassVar[None] = None
    #: The model is then the energy itself, with no beta.
    states_temperatures: ClassVar[bool] = True

    kinds: Indices
    temperatures: Reals
    fields: Reals
    values: Reals
    stderr: Reals | None = None
    in_laboratory_units: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    def of(self, observable: str) -> Indices:
        """The rows of that observable."""
        return np.flatnonzero(self.kinds == OBSERVABLES.index(observable))

    @property
    def magnetic(self) -> bool:
        """Whether any row depends on how the spins couple to a field."""
        moments = len(self.of("magnetisation")) + len(self.of("susceptibility"))
        return bool(moments or self.fields.any())

    def taken(self, rows: Indices) -> Self:
        """Those rows, in that order."""
        names = (
            "kinds",
            "temperatures",
            "fields",
            "values",
            *["stderr"] * (self.stderr is not None),
        )
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def under(self, conditions: Mapping[str, float | str]) -> Self:
        """With the temperature and the field that it leaves to a manifest, curve after curve."""
        columns = {"temperature": self.temperatures, "field": self.fields}
        for name in columns.keys() & conditions.keys():
            stated, own = conditions[name], columns[name]
            if isinstance(stated, str) or not np.allclose(np.nan_to_num(own, nan=stated), stated):
                raise InputError(f"The {name} {stated!r} is no number, or not that of its table.")
            columns[name] = np.full(len(self), stated)
        if not (columns["temperature"] > 0).all():
            raise InputError("A curve needs a temperature above 0, in its table or its manifest.")
        if np.isnan(columns["field"][self.of("magnetisation")]).any():
            raise InputError("A magnetisation needs a field, in its table or its manifest.")
        fields = np.nan_to_num(columns["field"])
        whole = replace(self, temperatures=columns["temperature"], fields=fields)
        return whole.taken(np.concatenate([curve.rows for curve in whole.curves]))

    @cached_property
    def curves(self) -> tuple[Curve, ...]:
        """Each observable was swept along the axis that makes the fewer curves of its rows."""
        found = []
        for observable in OBSERVABLES:
            rows = self.of(observable)
            temperatures, fields = self.temperatures[rows], self.fields[rows]
            axis, along, held = "temperature", temperatures, fields
            if len(np.unique(temperatures)) < len(np.unique(fields)):
                axis, along, held = "field", fields, temperatures
            for value in np.unique(held).tolist():
                own = np.flatnonzero(held == value)
                found.append(
                    Curve(observable, axis, value, rows[own[np.argsort(along[own], kind="stable")]])
                )
        return tuple(found)

    def with_sigma(self, sigma: float) -> Self:
        """The same values with the standard error ``sigma`` on each."""
        notes = self.notes + notes_on_sigma(sigma, self.stderr)
        return replace(self, stderr=np.full(len(self), float(sigma)), notes=notes)

    def restrict(self, sites: object) -> NoReturn:
        """No subsystem can be cut out of a whole sample."""
        raise InputError("Curves name no sites, so --sites does not apply.")
