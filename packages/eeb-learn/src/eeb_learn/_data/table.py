"""Expectation values of Pauli strings."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

import numpy as np

from eeb_learn._data.limits import require_qubits
from eeb_learn._data.sites import checked_sites, warnings_after_choice
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Mask, Reals
from pauli_algebra import PauliBatch


@dataclass(frozen=True, eq=False)
class ExpectationTable:
    """Measured values ⟨P⟩ of distinct Pauli strings. The identity may be present or absent.

    Attributes:
        strings: The strings P.
        values: ⟨P⟩, one per string.
        stderr: The standard error of each value; 0 means exact, None means not stated.
        notes: The conventions that were assumed when the data were read.
        warnings: What was doubtful when the data were read.
        labels: The data's own name for each qubit, where they give one.
    """

    strings: PauliBatch
    values: Reals
    stderr: Reals | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    labels: tuple[Hashable, ...] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.strings, PauliBatch):
            raise InputError(
                f"The strings must be a PauliBatch, got {type(self.strings).__name__}. "
                "To start from labels, use read_data((labels, values))."
            )
        object.__setattr__(self, "values", self._column(self.values, "value"))
        if self.stderr is not None:
            stderr = self._column(self.stderr, "standard error")
            if len(stderr) and stderr.min() < 0:
                label = self.strings[int(stderr.argmin())].label
                raise InputError(f"The standard error of {label} is negative: {stderr.min()}.")
            object.__setattr__(self, "stderr", stderr)

    def __len__(self) -> int:
        return len(self.strings)

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return self.strings.qubits

    def with_sigma(self, sigma: float) -> Self:
        """The same values with the standard error ``sigma`` on every string but the identity."""
        notes = self.notes + notes_on_sigma(sigma, self.stderr)
        stderr = np.where(is_identity(self.strings), 0.0, float(sigma))
        return replace(self, stderr=stderr, notes=notes)

    def restrict(self, sites: str | Iterable[int]) -> Self:
        """The strings that act only on ``sites``, which are renumbered from 0 in that order."""
        chosen = checked_sites(sites, self.qubits)
        outside = np.full((1, self.qubits), 1, np.uint8)
        outside[0, chosen] = 0
        outside_bits = PauliBatch.from_codes(outside).x
        inside = np.asarray(~((self.strings.x | self.strings.z) & outside_bits).any(axis=1))
        return replace(
            self,
            strings=self.strings[inside].restrict(chosen),
            values=self.values[inside],
            stderr=None if self.stderr is None else self.stderr[inside],
            warnings=warnings_after_choice(self.warnings, chosen),
            labels=self.labels and tuple(self.labels[site] for site in chosen),
        )

    def with_qubits(self, qubits: int) -> Self:
        """The same table as part of a system of ``qubits`` qubits."""
        if qubits == self.qubits:
            return self
        require_qubits(qubits, "The table")
        try:
            return replace(self, strings=self.strings.with_qubits(qubits), labels=None)
        except ValueError as error:
            raise InputError(f"The table does not fit on {qubits} qubits: {error}") from None

    def widened(self, qubits: int) -> Self:
        """The table on at least ``qubits`` qubits, with a note if its strings name fewer."""
        if qubits <= self.qubits:
            return self
        note = f"The strings name only the first {self.qubits:,} of {qubits:,} sites."
        return replace(self.with_qubits(qubits), notes=(*self.notes, note))

    def _column(self, numbers: object, what: str) -> Reals:
        array = np.asarray(numbers)
        if array.dtype.kind not in "iuf" or array.shape != (len(self.strings),):
            raise InputError(
                f"Expected one real {what} for each of the {len(self.strings)} strings, got "
                f"{array.dtype} of shape {array.shape}."
            )
        if not (finite := np.isfinite(array)).all():
            row = int(finite.argmin())
            raise InputError(f"The {what} of {self.strings[row].label} is {array[row]}.")
        return array.astype(np.float64, copy=False)


def notes_on_sigma(sigma: float, own: Reals | None) -> tuple[str, ...]:
    """Check a stated noise level, and say if it replaces a table's own errors."""
    if not isinstance(sigma, Real) or not 0 <= float(sigma) < math.inf:
        raise InputError(f"The noise level sigma must be 0 or more, got {sigma!r}.")
    return (f"sigma = {float(sigma):g} replaces the table's own standard errors.",) * (
        own is not None
    )


def is_identity(strings: PauliBatch) -> Mask:
    """Which strings are the identity."""
    occupied = np.zeros(len(strings), np.uint64)
    for words in (*strings.x.T, *strings.z.T):
        occupied |= words
    return np.asarray(occupied == 0)
