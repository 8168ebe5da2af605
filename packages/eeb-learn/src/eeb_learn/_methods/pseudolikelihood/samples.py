"""Samples as spins, and Z strings as lists of sites."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch

Signs: TypeAlias = NDArray[np.int8]
Singles: TypeAlias = NDArray[np.float32]
#: Strings × sites: each string's sites, rising, padded at the end with the number of sites.
Supports: TypeAlias = Indices

# Rows are transposed in pieces that fit the processor's cache.
_ROWS_AT_ONCE = 256
# With fewer changes from row to row, a stuck run could be in order by chance.
_FEWEST_SORTED = 7


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows of spins, with how often each was seen.

    Attributes:
        spins: (sites + 1) × rows of ±1. The extra site is +1, so padding drops out of a product.
        counts: How often each row was seen.
        order: For each sample as taken, its row; None where the order is unknown.
    """

    spins: Signs
    counts: Reals
    order: Indices | None

    @classmethod
    def distinct(cls, bits: NDArray[np.uint8], counts: NDArray[np.int64] | None) -> Self:
        """The distinct rows, sorted, so that every way to store the samples gives one result."""
        if counts is not None and not counts.all():
            bits, counts = bits[counts > 0], counts[counts > 0]
        packed = np.ascontiguousarray(np.packbits(bits, axis=1))
        width = packed.shape[1]
        keys: NDArray[np.generic]
        if width <= 8:
            keys = np.pad(packed, ((0, 0), (0, 8 - width))).view(np.uint64).ravel()
        else:
            keys = packed.view(np.dtype((np.void, width))).ravel()
        distinct, order = np.unique(keys, return_inverse=True)
        example = np.empty(len(distinct), np.intp)
        example[order] = np.arange(len(order))
        spins = np.ones((bits.shape[1] + 1, len(distinct)), np.int8)
        for part in pieces(len(distinct), _ROWS_AT_ONCE):
            spins[:-1, part] -= 2 * bits[example[part]].view(np.int8).T
        totals = np.bincount(order, counts).astype(float)
        return cls(spins, totals, order if counts is None and not _is_sorted(bits) else None)

    @property
    def sites(self) -> int:
        """The number of spins."""
        return len(self.spins) - 1

    @property
    def rows(self) -> int:
        """The number of distinct rows."""
        return len(self.counts)

    @property
    def total(self) -> int:
        """The number of samples."""
        return int(self.counts.sum())


def _is_sorted(bits: NDArray[np.uint8]) -> bool:
    """Whether the rows are in the order of a dictionary, read from either end, up or down."""
    for columns in (bits, bits[:, ::-1]):
        if np.count_nonzero(np.diff(columns[:, 0])) > 1:
            continue
        steps = np.diff(columns.view(np.int8), axis=0)
        first = steps[np.arange(len(steps)), (steps != 0).argmax(axis=1)]
        if abs(int(first.sum())) == np.count_nonzero(first) >= _FEWEST_SORTED:
            return True
    return False


def pieces(length: int, size: int) -> list[slice]:
    """Consecutive slices of at most ``size`` that cover ``length``."""
    size = max(size, 1)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def string_values(spins: Signs, supports: Supports) -> Signs:
    """The product of the spins of each string, as strings × rows."""
    values = spins[supports[:, 0]]
    for sites in supports.T[1:]:
        values *= spins[sites]
    return values


def supports_of(strings: PauliBatch) -> Supports:
    """The sites of each string."""
    rows, sites, _ = strings.factors()
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    supports = np.full((len(strings), places.max(initial=0) + 1), strings.qubits)
    supports[rows, places] = sites
    return supports


def z_strings(supports: Supports, qubits: int) -> PauliBatch:
    """The strings with a Z on each listed site."""
    rows, places = np.nonzero(supports < qubits)
    letters = np.full(len(rows), 3)
    return PauliBatch.from_factors(
        rows, supports[rows, places], letters, size=len(supports), qubits=qubits
    )
