"""Samples as spins: the distinct rows, and the order in which they came."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._data.z_strings import Signs, pieces, spins_of
from eeb_learn._vocabulary.types import Indices, Reals

_ROWS_AT_ONCE, _MOST_NUMBERS = 2**12, 2**21


@dataclass(frozen=True, eq=False)
class DistinctSamples:
    """Rows of spins, with how often each was seen.

    Attributes:
        spins: (sites + 1) × rows of ±1, as from `spins_of`.
        counts: How often each row was seen.
        order: For each row that was given and seen, the distinct one.
    """

    spins: Signs
    counts: Reals
    order: Indices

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
        spins = np.empty((bits.shape[1] + 1, len(distinct)), np.int8)
        for part in pieces(len(distinct), _ROWS_AT_ONCE):
            spins[:, part] = spins_of(bits[example[part]])
        return cls(spins, np.bincount(order, counts).astype(float), order)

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

    def batches(self, blocks: ShotBlocks, size: int) -> Iterator[tuple[slice | Indices, Reals]]:
        """About ``size`` rows at a time, in whole blocks, with each row's weight in a scatter."""
        if blocks.length == 1:
            for part in pieces(self.rows, size):
                yield part, np.sqrt(self.counts[part])
        else:
            for part in pieces(len(self.order), max(size // blocks.length, 1) * blocks.length):
                yield self.order[part], np.ones(part.stop - part.start)

    def variance(self, blocks: ShotBlocks, values: Reals) -> float:
        """The variance of the sum over the samples of a value for each row, whose mean is 0.

        Taking off the seen mean would hide that a few rows or blocks make up the sum.
        """
        parts = self.batches(blocks, _MOST_NUMBERS)
        return sum(float(np.sum(blocks.sums(values[at] * weights) ** 2)) for at, weights in parts)
