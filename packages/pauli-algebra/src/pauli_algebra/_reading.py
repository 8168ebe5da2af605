"""Many labels to packed strings.

Each run of labels is joined into one byte array and parsed by array operations. A run that is not
plainly all sparse or all dense goes label by label through `parse_label`, which either accepts
it or says what is wrong.
"""

from collections.abc import Sequence

import numpy as np

from pauli_algebra import _packing
from pauli_algebra._checks import first_repeated_factor
from pauli_algebra._label import LabelError, parse_label, shown
from pauli_algebra._types import Codes, Words

# Labels parsed together: enough to hide Python's overhead, few enough to stay in cache.
_RUN = 1 << 13
_SITE_DIGITS = 5  # as many as the highest site, MAX_QUBITS - 1, has

_CODE_OF_LETTER = bytes.maketrans(_packing.LETTERS.encode(), bytes(range(4)))
_NEWLINE, _ZERO, _IDENTITY = b"\n0I"


def read_labels(labels: Sequence[str], qubits: int | None, max_qubits: int) -> tuple[Words, int]:
    """Return the packed strings and their number of qubits."""
    reader = _Reader(qubits, max_qubits)
    parts = [reader.read(labels[at : at + _RUN], at) for at in range(0, len(labels), _RUN)]
    return _packing.joined(parts, reader.qubits), reader.qubits


class _Reader:
    """Tracks the number of qubits, which the caller or the first dense label fixes."""

    def __init__(self, qubits: int | None, max_qubits: int) -> None:
        self.fixed = qubits is not None
        self.qubits = qubits or 0
        self.limit = max_qubits if qubits is None else qubits

    def read(self, labels: Sequence[str], offset: int) -> Words:
        try:
            text = "\n".join(labels).encode("ascii") + b"\n"
        except (TypeError, UnicodeEncodeError):
            return self._read_singly(labels, offset)
        bits = None
        if not (unlettered := text.translate(None, b"IXYZ")).translate(None, b"0123456789 \n"):
            if len(unlettered) == len(labels) and len(text) > 2 * len(labels):
                bits = self._read_dense(text, len(labels))
            else:
                bits = self._read_sparse(text, len(labels))
        return self._read_singly(labels, offset) if bits is None else bits

    def _accept_dense(self, length: int) -> bool:
        if not self.qubits <= length <= self.limit:
            return False
        self.fixed, self.qubits, self.limit = True, length, length
        return True

    def _read_dense(self, text: bytes, size: int) -> Words | None:
        if len(text) % size:
            return None
        table = np.frombuffer(text.translate(_CODE_OF_LETTER), np.uint8).reshape(size, -1)
        if (table[:, -1] != _NEWLINE).any() or not self._accept_dense(table.shape[1] - 1):
            return None
        return _packing.pack_codes(table[:, :-1])

    def _read_sparse(self, text: bytes, size: int) -> Words | None:
        characters = np.frombuffer(text + bytes(_SITE_DIGITS), np.uint8)
        digits = characters - np.uint8(_ZERO)  # anything but a digit wraps round to 10 or more
        starts = np.flatnonzero(characters >= _IDENTITY)
        ends = np.flatnonzero(characters == _NEWLINE)
        if len(ends) != size:
            return None
        counts = np.diff(np.searchsorted(starts, ends), prepend=0)
        if not counts.all():
            return None
        rows = np.repeat(np.arange(size), counts)
        codes = _letter_codes(characters.take(starts))

        numbered = digits[1:].take(starts) < 10
        if not numbered.all():
            if codes[~numbered].any() or (counts[rows[~numbered]] > 1).any():
                return None
            starts, rows, codes = starts[numbered], rows[numbered], codes[numbered]

        numbers = np.zeros(len(starts), np.int32)
        reading = np.ones(len(starts), np.bool_)
        unread = np.count_nonzero(digits < 10)
        for place in range(1, _SITE_DIGITS + 1):
            if not unread:
                break
            digit = digits[place:].take(starts)
            reading &= digit < 10
            unread -= np.count_nonzero(reading)
            numbers *= reading * np.uint8(9) + np.uint8(1)
            numbers += digit * reading
        sites = numbers.astype(np.int64)
        needed = int(sites.max(initial=-1)) + 1
        if unread or needed > self.limit or first_repeated_factor(rows, sites) is not None:
            return None
        self.qubits = max(self.qubits, needed)
        return _packing.pack_factors(rows, sites, codes, size, needed)

    def _read_singly(self, labels: Sequence[str], offset: int) -> Words:
        rows: list[int] = []
        sites: list[int] = []
        codes: list[int] = []
        for row, label in enumerate(labels):
            factors, dense = parse_label(label, index=offset + row, max_qubits=self.limit)
            if dense and not self._accept_dense(len(factors)):
                expected = self.qubits if self.fixed else f"at least {self.qubits}"
                raise LabelError(
                    offset + row,
                    f"expected {expected} letters in a dense label, one for each qubit, "
                    f"but {shown(label)} has {len(factors)}",
                )
            self.qubits = max(self.qubits, max(factors, default=-1) + 1)
            rows += [row] * len(factors)
            sites += factors
            codes += factors.values()
        return _packing.pack_factors(
            np.array(rows, np.int64),
            np.array(sites, np.int64),
            np.array(codes, np.uint8),
            len(labels),
            self.qubits,
        )


def _letter_codes(letters: Codes) -> Codes:
    return np.frombuffer(letters.tobytes().translate(_CODE_OF_LETTER), np.uint8)
