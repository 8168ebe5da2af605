"""Many Pauli strings, packed into bits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from pauli_algebra import _checks, _matrices, _packing, _products, _reading, _writing
from pauli_algebra._checks import MAX_QUBITS, checked_integers, checked_qubits
from pauli_algebra._lookup import SortedKeys
from pauli_algebra._string import PauliString, pack_strings, unpack_string
from pauli_algebra._types import Bools, Codes, Complexes, Indices, Powers, Reals, Words

# Above this many strings a repr is a summary, as NumPy's is.
REPR_LIMIT = 1000


class PauliBatch:
    """An immutable sequence of Pauli strings on `qubits` sites, at two bits for each site.

    Build one with a ``from_`` method. Letter codes are 0 = I, 1 = X, 2 = Y and 3 = Z. Where two
    batches meet, the one on fewer qubits is padded with identities.

    >>> batch = PauliBatch.from_labels(["X0 X1", "Z0"])
    >>> batch.product(batch[::-1])
    (PauliBatch.from_labels(['Y0 X1', 'Y0 X1'], qubits=2), array([3, 1], dtype=int8))
    """

    __slots__ = ("_bits", "_keys", "_qubits")
    _bits: Words
    _keys: SortedKeys | None
    _qubits: int

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("build a PauliBatch with from_labels or another of its from_ methods")

    @staticmethod
    def from_labels(
        labels: Iterable[str], *, qubits: int | None = None, max_qubits: int = MAX_QUBITS
    ) -> PauliBatch:
        """Parse sparse (``"X0 Y3"``) or dense (``"XIIY"``) labels, or raise `LabelError`.

        Dense labels have one letter for each qubit; ``"I"`` is the identity at any size. Without
        `qubits`, the labels set the size, and one that needs more than `max_qubits` is refused.
        """
        if isinstance(labels, str):
            raise TypeError(f"expected a sequence of labels, got the single string {labels!r}")
        if not isinstance(labels, list):
            labels = labels.tolist() if hasattr(labels, "tolist") else list(labels)
        qubits = None if qubits is None else checked_qubits(qubits)
        return _wrap(*_reading.read_labels(labels, qubits, checked_qubits(max_qubits)))

    @staticmethod
    def from_strings(strings: Iterable[PauliString], *, qubits: int | None = None) -> PauliBatch:
        """Pack strings, by default on the fewest qubits that hold them."""
        return _wrap(*pack_strings(strings, qubits))

    @staticmethod
    def from_codes(codes: ArrayLike) -> PauliBatch:
        """Pack letter codes of shape (strings, qubits)."""
        table = checked_integers(codes, "codes", below=4, ndim=2)
        qubits = checked_qubits(table.shape[1])
        return _wrap(_packing.pack_codes(table), qubits)

    @staticmethod
    def from_symplectic(x: ArrayLike, z: ArrayLike) -> PauliBatch:
        """Pack two 0/1 arrays of shape (strings, qubits). A site with both bits set holds Y."""
        x = checked_integers(x, "x", below=2, ndim=2).astype(np.uint8)
        z = checked_integers(z, "z", below=2, ndim=2).astype(np.uint8)
        if x.shape != z.shape:
            raise ValueError(f"expected x and z of one shape, got {x.shape} and {z.shape}")
        return PauliBatch.from_codes((x ^ z) + z + z)

    @staticmethod
    def from_factors(
        rows: ArrayLike, sites: ArrayLike, codes: ArrayLike, *, size: int, qubits: int
    ) -> PauliBatch:
        """Build `size` strings, where string ``rows[i]`` has ``codes[i]`` on ``sites[i]``."""
        size, qubits = _checks.checked_count(size, "size"), checked_qubits(qubits)
        factors = _checks.checked_factors(rows, sites, codes, size=size, qubits=qubits)
        return _wrap(_packing.pack_factors(*factors, size, qubits), qubits)

    @staticmethod
    def concatenate(batches: Iterable[PauliBatch]) -> PauliBatch:
        """Join batches end to end."""
        batches = [checked_batch(batch) for batch in batches]
        qubits = max((batch.qubits for batch in batches), default=0)
        return _wrap(_packing.joined([batch._bits for batch in batches], qubits), qubits)

    @property
    def qubits(self) -> int:
        """The number of sites."""
        return self._qubits

    @property
    def x(self) -> Words:
        """Read-only, (strings, words): bit ``s % 64`` of word ``s // 64`` marks X or Y on s."""
        return self._bits[0].T  # type: ignore[no-any-return]

    @property
    def z(self) -> Words:
        """As `x`, marking Z or Y."""
        return self._bits[1].T  # type: ignore[no-any-return]

    def labels(self) -> list[str]:
        """Sparse labels."""
        return _writing.sparse_labels(self._bits)

    def dense_labels(self) -> list[str]:
        """Dense labels, with site 0 on the left."""
        return _writing.dense_labels(self._bits, self._qubits)

    def to_codes(self) -> Codes:
        """Letter codes of shape (strings, qubits)."""
        return _packing.unpack_codes(self._bits, self._qubits)

    def to_symplectic(self) -> tuple[Bools, Bools]:
        """The x and z bits, each of shape (strings, qubits)."""
        codes = self.to_codes()
        return (codes == 1) | (codes == 2), codes >= 2

    def factors(self) -> tuple[Indices, Indices, Codes]:
        """The (rows, sites, codes) of all letters but I, sorted by row and then by site."""
        return _packing.unpack_factors(self._bits)

    def weights(self) -> Indices:
        """The number of letters other than I in each string."""
        return _packing.weights(self._bits)

    def product(self, other: PauliBatch) -> tuple[PauliBatch, Powers]:
        """Return (batch, power) with ``self[i] · other[i] = 1j**power[i] · batch[i]``.

        Here and in the other row-by-row methods, a batch of one string is broadcast.
        """
        bits, powers = _products.row_products(*self._paired(other))
        return _wrap(bits, max(self._qubits, other._qubits)), powers

    def outer_product(self, other: PauliBatch) -> tuple[PauliBatch, Powers]:
        """As `product`, for all pairs: ``self[i] · other[j]`` is row ``i * len(other) + j``."""
        bits, powers = _products.all_products(*self._aligned(other))
        return _wrap(bits, max(self._qubits, other._qubits)), powers

    def commutes(self, other: PauliBatch) -> Bools:
        """Whether ``self[i]`` commutes with ``other[i]``."""
        return _products.rows_commute(*self._paired(other))

    def commutation_table(self, other: PauliBatch) -> Bools:
        """Whether ``self[i]`` commutes with ``other[j]``, at index (i, j)."""
        return _products.all_commute(*self._aligned(other))

    def commutator(self, other: PauliBatch) -> tuple[PauliBatch, Complexes]:
        """Return (batch, c) with ``[self[i], other[i]] = c[i] · batch[i]``; c is 0 or ±2i."""
        batch, powers = self.product(other)
        return batch, (_products.PHASES - _products.PHASES.conj())[powers]

    def anticommutator(self, other: PauliBatch) -> tuple[PauliBatch, Complexes]:
        """Return (batch, c) with ``{self[i], other[i]} = c[i] · batch[i]``; c is 0 or ±2."""
        batch, powers = self.product(other)
        return batch, (_products.PHASES + _products.PHASES.conj())[powers]

    def tensor(self, other: PauliBatch) -> PauliBatch:
        """``self[i] ⊗ other[i]``, with the sites of `other` numbered after those of `self`."""
        qubits = self._qubits + checked_batch(other)._qubits
        return self.product(other.relabel(np.arange(self._qubits, qubits), qubits=qubits))[0]

    def unique(self) -> tuple[PauliBatch, Indices]:
        """Return (distinct, inverse), by first occurrence, with ``distinct[inverse] == self``."""
        keys = self._keys or SortedKeys(self._bits)
        kept, inverse = keys.distinct_rows()
        if len(kept) < len(self):
            return self[kept], inverse
        self._keys = keys  # a batch found to be distinct is usually searched next
        return self, inverse

    def find(self, needles: PauliBatch) -> Indices:
        """The first index of each needle, or −1. The first call builds an index, which is kept."""
        if self._keys is None:
            self._keys = SortedKeys(self._bits)
        words = self._bits.shape[1]
        found = self._keys.find(_packing.resized(checked_batch(needles)._bits, words))
        if needles._bits.shape[1] > words:
            found[needles._bits[:, words:].any(axis=(0, 1))] = -1
        return found

    def with_qubits(self, qubits: int) -> PauliBatch:
        """The same strings on more qubits, or on fewer if only identities are cut off."""
        if (qubits := checked_qubits(qubits)) == self._qubits:
            return self
        if qubits < self._qubits and (needed := _packing.qubits_touched(self._bits)) > qubits:
            raise ValueError(f"expected sites below {qubits}, got a string on site {needed - 1}")
        return _wrap(_packing.resized(self._bits, _packing.word_count(qubits)), qubits)

    def restrict(self, sites: ArrayLike) -> PauliBatch:
        """Keep each string's letters on `sites`, renumbered from 0 in the order given."""
        kept = _checks.checked_distinct_sites(sites, "sites", qubits=self._qubits)
        return _wrap(_packing.select_sites(self._bits, kept), len(kept))

    def relabel(self, new_sites: ArrayLike, *, qubits: int) -> PauliBatch:
        """Move site i to ``new_sites[i]``, in a system of `qubits` sites."""
        qubits = checked_qubits(qubits)
        targets = _checks.checked_distinct_sites(new_sites, "new sites", qubits=qubits)
        if len(targets) != self._qubits:
            raise ValueError(f"expected {self._qubits} new sites, got {len(targets)}")
        rows, sites, codes = self.factors()
        return _wrap(_packing.pack_factors(rows, targets[sites], codes, len(self), qubits), qubits)

    def expectations(self, rho: ArrayLike) -> Reals:
        """The real part of tr(ρP) for each string P, where ρ is a dense 2ⁿ × 2ⁿ matrix."""
        matrix, qubits = _matrices.checked_matrix(rho)
        return _matrices.traces(self.with_qubits(qubits)._bits, qubits, matrix).real.copy()

    def _aligned(self, other: PauliBatch) -> tuple[Words, Words]:
        words = max(self._bits.shape[1], checked_batch(other)._bits.shape[1])
        return _packing.resized(self._bits, words), _packing.resized(other._bits, words)

    def _paired(self, other: PauliBatch) -> tuple[Words, Words]:
        left, right = self._aligned(other)
        if len(self) != len(other) and 1 not in (len(self), len(other)):
            raise ValueError(
                f"expected equal lengths, or a single string, got {len(self)} and {len(other)}"
            )
        return left, right

    def __len__(self) -> int:
        return int(self._bits.shape[2])

    @overload
    def __getitem__(self, key: int | np.integer[Any]) -> PauliString: ...
    @overload
    def __getitem__(self, key: slice | list[int] | list[bool] | np.ndarray) -> PauliBatch: ...
    def __getitem__(self, key: Any) -> PauliString | PauliBatch:
        if isinstance(key, int | np.integer):
            return unpack_string(self._bits[:, :, int(key)])
        return _wrap(_packing.select_rows(self._bits, key), self._qubits)

    def __iter__(self) -> Iterator[PauliString]:
        return map(unpack_string, self._bits.transpose(2, 0, 1))

    def __contains__(self, string: object) -> bool:
        if not isinstance(string, PauliString):
            raise TypeError(f"expected a PauliString, got {type(string).__name__}")
        return bool(self.find(PauliBatch.from_strings([string]))[0] >= 0)

    def __eq__(self, other: object) -> bool:
        """Whether both hold the same strings, in the same order, on as many qubits."""
        if not isinstance(other, PauliBatch):
            return NotImplemented
        return self._qubits == other._qubits and np.array_equal(self._bits, other._bits)

    def __reduce__(self) -> tuple[Any, ...]:
        return _wrap, (self._bits, self._qubits)

    def __repr__(self) -> str:
        if len(self) > REPR_LIMIT:
            start = ", ".join(self[:3].labels())
            return f"<PauliBatch of {len(self)} strings on {self._qubits} qubits: {start}, ...>"
        return f"PauliBatch.from_labels({self.labels()!r}, qubits={self._qubits})"


def checked_batch(batch: object) -> PauliBatch:
    if not isinstance(batch, PauliBatch):
        raise TypeError(f"expected a PauliBatch, got {type(batch).__name__}")
    return batch


def _wrap(bits: Words, qubits: int) -> PauliBatch:
    bits.flags.writeable = False
    batch = PauliBatch.__new__(PauliBatch)
    batch._bits, batch._qubits, batch._keys = bits, qubits, None
    return batch
