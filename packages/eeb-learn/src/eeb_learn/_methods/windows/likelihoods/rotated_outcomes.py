"""The chances of a window's outcomes along any axes, which are linear in the state's values.

In a setting with the axes n, outcome o has the chance Σ_P T[o, support of P] n_P ⟨P⟩, where n_P is
the product of the components that P's letters pick. T is a Kronecker product with a 2×2 factor per
site: Hadamard's matrix over 2, then that site's readout error. Both T and n_P factorise over the
two halves of the window, so all sums are products with the values as a matrix, left × right.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._methods.windows.pauli_vectors import factor_bits
from eeb_learn._vocabulary.types import Indices, Reals

# Numbers handled at once, so that a batch stays in the processor's cache.
_BATCH_ENTRIES = 1 << 17
# With fewer outcomes seen per setting, it is quicker to take them one by one than to take all.
_SPARSE_OUTCOMES = 3


@dataclass(frozen=True)
class Histogram:
    """A window's shots, as *cells*: the pairs of a setting and an outcome that were seen.

    Attributes:
        axes: Settings × sites × 3.
        settings: Each cell's setting, in ascending order.
        outcomes: Each cell's outcome, with the first site as the highest bit.
        counts: How often each was seen.
        readout_error: Sites × 2.
    """

    axes: Reals
    settings: Indices
    outcomes: Indices
    counts: Reals
    readout_error: Reals

    @property
    def is_sparse(self) -> bool:
        """Whether a setting has few cells."""
        return len(self.counts) < _SPARSE_OUTCOMES * len(self.axes)

    def cells_of(self, settings: slice) -> slice:
        """The cells of a run of settings."""
        return slice(*np.searchsorted(self.settings, [settings.start, settings.stop]))


class _Half:
    """The strings on some of a window's sites, sorted by their support.

    Attributes:
        strings: What each adds to the index of a string of the window.
        supports: The mask of each one's sites.
        blocks: The strings of each support.
        outcomes: T of these sites, as outcomes × supports.
    """

    def __init__(self, positions: range, factors: Reals) -> None:
        self._positions, count = positions, len(positions)
        places = np.arange(count)[::-1]
        letters = np.arange(4**count)[:, None] >> 2 * places & 3
        supports = (letters > 0) @ (1 << places)
        self._order = np.argsort(supports, kind="stable")
        bits = factor_bits(letters, np.array(positions, np.intp), len(factors))
        self.strings = (bits * (letters > 0)).sum(axis=1)[self._order]
        self.supports = supports[self._order]
        bounds = np.searchsorted(self.supports, np.arange(2**count + 1))
        self.blocks = [slice(*pair) for pair in pairwise(bounds)]
        self.outcomes: NDArray[Any] = np.eye(1)
        for position in positions:
            self.outcomes = np.kron(self.outcomes, factors[position])

    def products(self, components: NDArray[Any]) -> NDArray[Any]:
        """Strings × settings, from each site's factor for each letter, as sites × 4 × settings."""
        products = np.ones((1, components.shape[2]), components.dtype)
        for position in self._positions:
            products = (products[:, None] * components[position]).reshape(-1, components.shape[2])
        return products[self._order]


class OutcomeMap:
    """The map from a window's values to outcomes × settings, and its transpose."""

    def __init__(self, readout_error: Reals) -> None:
        size = len(readout_error)
        misreadings = np.array([[[1 - up, down], [up, 1 - down]] for up, down in readout_error])
        self._factors = misreadings @ np.array([[0.5, 0.5], [0.5, -0.5]])
        self._left = _Half(range(size // 2), self._factors)
        self._right = _Half(range(size // 2, size), self._factors)
        self._strings = self._left.strings[:, None] | self._right.strings
        self._by_right_string = self._right.outcomes[:, self._right.supports]
        self._batch = max(32, _BATCH_ENTRIES // (len(self._left.blocks) * len(self._right.strings)))

    def batches(self, settings: int) -> Iterator[slice]:
        """The settings to take at once."""
        return (slice(start, start + self._batch) for start in range(0, settings, self._batch))

    def forward(self, vectors: NDArray[Any], axes: Reals) -> NDArray[Any]:
        """Vectors × outcomes × settings, from a stack of values, in their precision."""
        kind, blocks = vectors.dtype, self._left.blocks
        left, right = self._products(_components(axes).astype(kind))
        high, low = self._left.outcomes.astype(kind), self._by_right_string.astype(kind)
        partly = np.empty((len(blocks), *right.shape), kind)
        result = np.empty((len(vectors), len(high), len(low) * len(axes)), kind)
        for vector, target in zip(vectors, result, strict=True):
            matrix = vector.take(self._strings)
            for block, part in zip(blocks, partly, strict=True):
                np.dot(matrix[block].T, left[block], out=part)
            partly *= right
            np.dot(high, (low @ partly).reshape(target.shape), out=target)
        return result.reshape(len(vectors), len(high) * len(low), len(axes))

    def backward(self, by_outcome: Reals, axes: Reals) -> Reals:
        """The transpose of `forward`, for one array of outcomes × settings."""
        left, right = self._products(_components(axes))
        high, low = self._left.outcomes, self._by_right_string
        by_support = high.T @ by_outcome.reshape(len(high), -1)
        partly = low.T @ by_support.reshape(len(high), len(low), len(axes))
        partly *= right
        pairs = zip(self._left.blocks, partly, strict=True)
        return self._in_order(np.concatenate([left[block] @ part.T for block, part in pairs]))

    def at_cells(self, values: Reals, seen: Histogram) -> Reals:
        """`forward` for the cells that were seen."""
        result = np.empty(len(seen.counts))
        for part in self.batches(len(seen.axes)):
            cells = seen.cells_of(part)
            if seen.is_sparse:
                left, right = self._products(self._cell_components(seen, cells))
                result[cells] = np.einsum("jc,jc->c", values.take(self._strings).T @ left, right)
            else:
                by_outcome = self.forward(values[None], seen.axes[part])[0]
                result[cells] = by_outcome[seen.outcomes[cells], seen.settings[cells] - part.start]
        return result

    def from_cells(self, by_cell: Reals, seen: Histogram) -> Reals:
        """The transpose of `at_cells`."""
        total = np.zeros(self._strings.size)
        for part in self.batches(len(seen.axes)):
            cells = seen.cells_of(part)
            if seen.is_sparse:
                left, right = self._products(self._cell_components(seen, cells))
                total += self._in_order((left * by_cell[cells]) @ right.T)
            else:
                by_outcome = np.zeros((1 << len(self._factors), len(seen.axes[part])))
                by_outcome[seen.outcomes[cells], seen.settings[cells] - part.start] = by_cell[cells]
                total += self.backward(by_outcome, seen.axes[part])
        return total

    def coverage(self, shots: Reals, axes: Reals) -> Reals:
        """Σ shots · n_P² for every string."""
        left, right = self._products(_components(axes))
        return self._in_order((left**2 * shots) @ (right**2).T)

    def _products(self, components: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        return self._left.products(components), self._right.products(components)

    def _cell_components(self, seen: Histogram, cells: slice) -> Reals:
        """`_components`, each times the entry of T for the cell's outcome."""
        sites = np.arange(len(self._factors))[:, None]
        factors: Reals = self._factors[sites, seen.outcomes[cells] >> sites[::-1] & 1].transpose(
            0, 2, 1
        )
        return _components(seen.axes[seen.settings[cells]]) * factors[:, [0, 1, 1, 1]]

    def _in_order(self, matrix: Reals) -> Reals:
        vector = np.empty(matrix.size)
        vector[self._strings] = matrix
        return vector


def _components(axes: Reals) -> Reals:
    """(1, n) as sites × 4 × settings, from axes as settings × sites × 3."""
    components = np.ones((axes.shape[1], 4, len(axes)))
    components[:, 1:] = axes.transpose(1, 2, 0)
    return components
