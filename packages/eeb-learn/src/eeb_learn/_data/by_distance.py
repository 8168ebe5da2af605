"""Correlations that are averaged over all pairs of sites at one distance."""

from dataclasses import dataclass, replace
from typing import ClassVar, NoReturn, Self

import numpy as np

from eeb_learn._data.table import notes_on_sigma
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals


@dataclass(frozen=True, eq=False)
class DistanceTable:
    """Means of ⟨P_i P_j⟩ over the pairs that are a given distance apart. It shows no sites.

    Attributes:
        letters: For each row, the Pauli matrix P: X, Y or Z.
        distances: In lattice spacings.
        values: The means.
        stderr: The standard error of each; 0 means exact, None means not stated.
        notes: The conventions that were assumed when the data were read.
        warnings: What was doubtful when the data were read.
    """

    #: The lattice alone sets the size of the system.
    qubits: ClassVar[int] = 0
    labels: ClassVar[None] = None

    letters: tuple[str, ...]
    distances: Reals
    values: Reals
    stderr: Reals | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    def with_sigma(self, sigma: float) -> Self:
        """The same values with the standard error ``sigma`` on each."""
        notes = self.notes + notes_on_sigma(sigma, self.stderr)
        return replace(self, stderr=np.full(len(self), float(sigma)), notes=notes)

    def restrict(self, sites: object) -> NoReturn:
        """No subsystem can be cut out of an average."""
        raise InputError("A table by distance names no sites, so --sites does not apply.")
