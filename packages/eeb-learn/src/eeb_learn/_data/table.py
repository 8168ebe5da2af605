"""Expectation values of Pauli strings."""

from dataclasses import dataclass

from eeb_learn._types import Reals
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
    """

    strings: PauliBatch
    values: Reals
    stderr: Reals | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return self.strings.qubits
