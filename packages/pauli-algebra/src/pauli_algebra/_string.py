"""One Pauli string."""

from collections.abc import Iterable

import numpy as np

from pauli_algebra import _matrices
from pauli_algebra._checks import MAX_QUBITS, checked_qubits
from pauli_algebra._label import parse_label
from pauli_algebra._packing import LETTERS, word_count
from pauli_algebra._products import PHASES
from pauli_algebra._types import Complexes, Words


class PauliString:
    """An immutable, hashable product of I, X, Y and Z, with no phase and no qubit count.

    Args:
        label: Sparse, as in ``"X0 Y3"``, or dense with site 0 on the left, as in ``"XIIY"``.

    >>> PauliString("XIIY")
    PauliString('X0 Y3')
    >>> PauliString("X0").product(PauliString("Y0 Z100"))
    (1j, PauliString('Z0 Z100'))
    """

    __slots__ = ("_x", "_z")

    def __init__(self, label: str = "I") -> None:
        factors = parse_label(label, index=0, max_qubits=MAX_QUBITS).factors
        self._x: int = sum(1 << site for site, code in factors.items() if code in (1, 2))
        self._z: int = sum(1 << site for site, code in factors.items() if code in (2, 3))

    @property
    def label(self) -> str:
        """The sparse label, in order of site; ``"I"`` for the identity."""
        return " ".join(f"{self._letter(site)}{site}" for site in self.support) or "I"

    @property
    def support(self) -> tuple[int, ...]:
        """The sites whose letter is not I, in increasing order."""
        sites = []
        remaining = self._x | self._z
        while remaining:
            sites.append((remaining & -remaining).bit_length() - 1)
            remaining &= remaining - 1
        return tuple(sites)

    @property
    def weight(self) -> int:
        """The number of sites whose letter is not I."""
        return (self._x | self._z).bit_count()

    def dense_label(self, qubits: int) -> str:
        """One letter for each of `qubits` sites, with site 0 on the left."""
        return "".join(map(self._letter, range(_fitting_qubits([self], qubits))))

    def commutes(self, other: "PauliString") -> bool:
        """Whether the two strings commute. If not, they anticommute."""
        return self._anticommuting_sites(other).bit_count() % 2 == 0

    def product(self, other: "PauliString") -> tuple[complex, "PauliString"]:
        """Return (phase, string) with self · other = phase · string."""
        anticommuting = self._anticommuting_sites(other)
        x, z = self._x ^ other._x, self._z ^ other._z
        negative = anticommuting & (x ^ z ^ (self._x & other._z))
        power = anticommuting.bit_count() + 2 * negative.bit_count()
        return complex(PHASES[power % 4]), _from_masks(x, z)

    def to_matrix(self, qubits: int) -> Complexes:
        """The dense matrix on `qubits` sites, with site 0 the first Kronecker factor."""
        bits, qubits = pack_strings([self], qubits)
        return _matrices.dense_matrix(bits, qubits, np.ones(1, np.complex128))

    def _letter(self, site: int) -> str:
        x, z = self._x >> site & 1, self._z >> site & 1
        return LETTERS[2 * z + (x ^ z)]

    def _anticommuting_sites(self, other: "PauliString") -> int:
        if not isinstance(other, PauliString):
            raise TypeError(f"expected a PauliString, got {type(other).__name__}")
        return (self._x & other._z) ^ (self._z & other._x)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PauliString):
            return NotImplemented
        return self._x == other._x and self._z == other._z

    def __hash__(self) -> int:
        # Python hashes an integer modulo 2⁶¹ − 1, which would confuse sites 61 apart.
        return hash((self._x, self._z, self._x.bit_length(), self._z.bit_length()))

    def __str__(self) -> str:
        return self.label

    def __repr__(self) -> str:
        return f"PauliString({self.label!r})"


def pack_strings(strings: Iterable[PauliString], qubits: int | None) -> tuple[Words, int]:
    strings = list(strings)
    qubits = _fitting_qubits(strings, qubits)
    words = word_count(qubits)
    masks = (mask for string in strings for mask in (string._x, string._z))
    data = b"".join(mask.to_bytes(8 * words, "little") for mask in masks)
    rows = np.frombuffer(data, "<u8").reshape(len(strings), 2, words)
    return np.ascontiguousarray(rows.transpose(1, 2, 0), np.uint64), qubits


def unpack_string(bits: Words) -> PauliString:
    """The string in a packed array of shape (2, words)."""
    x, z = (int.from_bytes(words.tobytes(), "little") for words in bits.astype("<u8"))
    return _from_masks(x, z)


def _from_masks(x: int, z: int) -> PauliString:
    string = PauliString.__new__(PauliString)
    string._x, string._z = x, z
    return string


def _fitting_qubits(strings: list[PauliString], qubits: int | None) -> int:
    needed = 0
    for string in strings:
        if not isinstance(string, PauliString):
            raise TypeError(f"expected a PauliString, got {type(string).__name__}")
        needed = max(needed, (string._x | string._z).bit_length())
    if qubits is None:
        return needed
    if (qubits := checked_qubits(qubits)) < needed:
        raise ValueError(f"expected sites below {qubits}, got a string on site {needed - 1}")
    return qubits
