"""The multinomial likelihood of a window's histogram of (basis, outcome).

In basis b, outcome o has the chance Σ_s T[o, s] ⟨b restricted to the sites s⟩. T is a Kronecker
product with a 2×2 factor per site: Hadamard's matrix over 2, then that site's readout error.
"""

from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.shots import Shots
from eeb_learn._types import Indices, Reals
from eeb_learn._windows.geometry import Sites
from eeb_learn._windows.likelihood import WindowData
from eeb_learn._windows.pauli_vectors import factor_bits

# Chances below these are rounding error, in double and in single precision.
_SMALLEST_CHANCE = {np.dtype(np.float64): 1e-15, np.dtype(np.float32): 1e-8}
# The textbook condition for Pearson's statistic to follow χ².
_DENSE_COUNT = 5.0
# Numbers handled at once, so that a batch stays in the processor's cache.
_BATCH_ENTRIES = 1 << 18


class ShotLikelihood:
    """A `Likelihood` for ``counts[outcome, k]`` of the bases numbered ``bases[k]`` in base 3."""

    def __init__(self, bases: Indices, counts: NDArray[Any], readout_error: Reals) -> None:
        size = len(readout_error)
        positions = np.arange(size)
        letters = bases[:, None] // 3 ** positions[::-1] % 3 + 1
        subsets = np.arange(1 << size)
        whole = factor_bits(letters, positions, size).sum(axis=1)
        self._strings = (subsets << size | subsets)[:, None] & whole
        self._counts = counts.astype(float)
        self._totals = self._counts.sum(axis=0)
        self._seen = np.flatnonzero(counts)
        self._seen_counts = self._counts.ravel()[self._seen]
        self._seen_shares = self._seen_counts / self._totals[self._seen % len(bases)]
        self._factors = [
            np.array([[1 - up, down], [up, 1 - down]]) @ np.array([[0.5, 0.5], [0.5, -0.5]])
            for up, down in readout_error
        ]
        self._halves = _in_halves(self._factors)
        self._coverage = self._by_string(np.broadcast_to(self._totals, counts.shape))
        contrast = reduce(np.kron, [[1, (1 - up - down) ** 2] for up, down in readout_error])
        self.precision = self._by_string(np.outer(contrast, self._totals))
        self.precision[0] = 0
        self.freedom = len(bases) * (len(subsets) - 1)

    def _by_string(self, by_subset: Reals) -> Reals:
        total = np.bincount(self._strings.ravel(), by_subset.ravel(), len(self._strings) ** 2)
        return total.astype(float, copy=False)

    def _forward(self, values: Reals) -> Reals:
        return _transform(self._halves, values[self._strings])

    def _backward(self, by_cell: Reals) -> Reals:
        return self._by_string(_transform([half.T for half in self._halves], by_cell))

    def _chances(self, values: Reals) -> Reals:
        return np.maximum(self._forward(values), _SMALLEST_CHANCE[values.dtype])

    def means(self) -> Reals:
        inverse = _in_halves([np.linalg.pinv(factor) for factor in self._factors])
        return self._by_string(_transform(inverse, self._counts)) / np.maximum(self._coverage, 1)

    def loss(self, values: Reals) -> tuple[float, Reals]:
        chances = self._chances(values)
        loss = self._seen_counts @ np.log(self._seen_shares / chances.ravel()[self._seen])
        return float(loss), self._backward(self._totals - self._counts / chances)

    def information(self, values: Reals, changes: NDArray[Any]) -> Reals:
        kind, count = changes.dtype, len(changes)
        chances = np.maximum(self._forward(values), _SMALLEST_CHANCE[kind])
        weights = np.sqrt(self._totals / chances).astype(kind)
        halves = [half.astype(kind) for half in self._halves]
        by_string = np.ascontiguousarray(changes.T)
        total = np.zeros((count, count))
        batch = max(8, _BATCH_ENTRIES // (len(chances) * max(count, 1)))
        for start in range(0, len(self._totals), batch):
            part = slice(start, start + batch)
            slopes = _transform(halves, by_string.take(self._strings[:, part], axis=0))
            slopes *= weights[:, part, None]
            rows = slopes.reshape(weights[:, part].size, count)
            total += rows.T @ rows
        return total

    def weigh(self, values: Reals, change: Reals) -> Reals:
        return self._backward(self._totals * self.influence(values, change))

    def influence(self, values: Reals, change: Reals) -> Reals:
        return self._forward(change) / self._chances(values)

    def scatter(self, values: Reals, change: Reals) -> float:
        return float(self._seen_counts @ self.influence(values, change).ravel()[self._seen] ** 2)

    def chi_square(self, values: Reals) -> tuple[float, bool]:
        expected = self._totals * self._chances(values)
        statistic = ((self._counts - expected) ** 2 / expected).sum()
        return float(statistic), bool(expected.min() >= _DENSE_COUNT)


def _in_halves(factors: list[Reals]) -> list[Reals]:
    middle = len(factors) // 2
    return [reduce(np.kron, part, np.eye(1)) for part in (factors[:middle], factors[middle:])]


def _transform(halves: list[NDArray[Any]], array: NDArray[Any]) -> NDArray[Any]:
    """Apply the Kronecker product of two matrices along the first axis."""
    high, low = halves
    rest = array.size // len(array)
    partly = (high @ array.reshape(len(high), len(low) * rest)).reshape(len(high), len(low), rest)
    result: NDArray[Any] = (low @ partly).reshape(array.shape)
    return result


class ShotSource:
    """A `DataSource` for shots."""

    def __init__(self, shots: Shots, readout_error: Reals | None) -> None:
        self.noise: float | None = 1.0
        self.counts = None if shots.counts is None else shots.counts.astype(float)
        self.rows = len(shots.bits)
        self._readout_error = (
            np.zeros((shots.qubits, 2)) if readout_error is None else readout_error
        )
        # One contiguous row of digits 2·recipe + bit per site, so that a window reads only its own.
        self._digits = np.empty((shots.qubits, self.rows), dtype=np.uint8)
        for start in range(0, self.rows, 512):
            part = slice(start, start + 512)
            self._digits[:, part] = (2 * shots.recipes[part] + shots.bits[part]).T
        self._latest: tuple[Sites, Indices, Indices] | None = None

    def cells(self, sites: Sites) -> tuple[Indices, Indices]:
        """The bases that occur on ``sites``, and each row's flat position in their histogram."""
        if self._latest is None or self._latest[0] != sites:
            size = len(sites)
            codes = np.zeros(self.rows, dtype=np.min_scalar_type(6**size))
            for site in sites:
                codes *= 6
                codes += self._digits[site]
            seen = np.flatnonzero(np.bincount(wide := codes.astype(np.intp)))
            digits = seen[:, None] // 6 ** (powers := np.arange(size)[::-1]) % 6
            bases, column = np.unique((digits >> 1) @ 3**powers, return_inverse=True)
            positions = np.zeros(seen[-1] + 1, dtype=np.intp)
            positions[seen] = ((digits & 1) @ 2**powers) * len(bases) + column
            self._latest = (sites, bases, positions[wide])
        return self._latest[1:]

    def window(self, sites: Sites) -> WindowData:
        bases, cells = self.cells(sites)
        counts = np.bincount(cells, self.counts, len(bases) << len(sites)).reshape(-1, len(bases))
        compact = counts.astype(np.min_scalar_type(int(counts.max())))
        return partial(ShotLikelihood, bases, compact, self._readout_error[list(sites)])

    def score_sum(self) -> "_ShotScores":
        return _ShotScores(self)

    def memory(self, size: int) -> float:
        return 64.0 * min(3.0**size, self.rows) * 2.0**size


class _ShotScores:
    """Shots are independent of each other, so the windows' scores are added shot by shot."""

    def __init__(self, source: ShotSource) -> None:
        self._source = source
        self._by_row = np.zeros(source.rows)

    def add(self, sites: Sites, influence: Reals) -> None:
        self._by_row += influence.take(self._source.cells(sites)[1])

    def variance(self) -> float:
        return float(np.dot(self._by_row**2, self._weights()))

    def _weights(self) -> Reals:
        counts = self._source.counts
        return np.ones(self._source.rows) if counts is None else counts
