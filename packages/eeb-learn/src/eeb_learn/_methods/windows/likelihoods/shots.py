"""The multinomial likelihood of a window's histogram of (basis, outcome).

In basis b, outcome o has the chance Σ_s T[o, s] ⟨b restricted to the sites s⟩. T is a Kronecker
product with a 2×2 factor per site: Hadamard's matrix over 2, then that site's readout error.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._methods.windows.likelihoods.balanced_bases import balanced_bases
from eeb_learn._methods.windows.likelihoods.protocol import Pearson
from eeb_learn._methods.windows.pauli_vectors import factor_bits
from eeb_learn._vocabulary.types import Indices, Reals

# Chances below these are rounding error, in double and in single precision.
_SMALLEST_CHANCE = {np.dtype(np.float64): 1e-15, np.dtype(np.float32): 1e-8}
# The textbook condition for Pearson's statistic to follow χ².
_DENSE_COUNT = 5.0
# Numbers handled at once, so that a batch stays in the processor's cache.
_BATCH_ENTRIES = 1 << 18


class _Outcomes:
    """The linear map from a state's values to the chances of outcomes × ``bases``."""

    def __init__(self, bases: Indices, halves: list[Reals], size: int) -> None:
        positions, subsets = np.arange(size), np.arange(1 << size)
        letters = bases[:, None] // 3 ** positions[::-1] % 3 + 1
        whole = factor_bits(letters, positions, size).sum(axis=1)
        self.strings, self.halves = (subsets << size | subsets)[:, None] & whole, halves
        self._latest: tuple[Reals, Reals] = (np.empty(0), np.empty(0))

    def by_string(self, by_subset: Reals) -> Reals:
        """Sum over the bases that measure each string."""
        total = np.bincount(self.strings.ravel(), by_subset.ravel(), len(self.strings) ** 2)
        return total.astype(float, copy=False)

    def forward(self, values: Reals) -> Reals:
        return _transform(self.halves, values.take(self.strings))

    def backward(self, by_cell: Reals) -> Reals:
        return self.by_string(_transform([half.T for half in self.halves], by_cell))

    def chances(self, values: Reals) -> Reals:
        # Many changes are weighed in one state, whose values are never modified.
        if self._latest[0] is not values:
            self._latest = values, np.maximum(self.forward(values), _SMALLEST_CHANCE[values.dtype])
        return self._latest[1]


class ShotLikelihood:
    """A `WindowLikelihood` for ``counts[outcome, k]`` of the bases numbered ``bases[k]`` in base 3.

    Correlated shots are each ``worth`` less than an independent one.
    """

    def __init__(
        self, bases: Indices, counts: NDArray[Any], readout_error: Reals, worth: float = 1.0
    ) -> None:
        counts = counts if worth == 1 else counts * worth
        self._counts, self._readout_error = counts, readout_error
        self._totals = counts.sum(axis=0, dtype=float)
        self._seen = np.flatnonzero(counts)
        self._seen_counts = counts.take(self._seen).astype(float)
        self._seen_shares = self._seen_counts / self._totals[self._seen % len(bases)]
        flips = np.array([[[1 - up, down], [up, 1 - down]] for up, down in readout_error])
        self._factors = flips @ np.array([[0.5, 0.5], [0.5, -0.5]])
        self._outcomes = _Outcomes(bases, _in_halves(self._factors), len(readout_error))
        contrast = np.array([[[1, (1 - up - down) ** 2]] for up, down in readout_error])
        self.precision = self._outcomes.by_string(np.outer(_kronecker(contrast), self._totals))
        self.precision[0] = 0
        self.freedom = len(bases) * (len(counts) - 1)

    @cached_property
    def _expected(self) -> tuple[_Outcomes, Reals]:
        """The bases over which the Fisher matrix is summed, and the shots that each stands for."""
        size = len(self._readout_error)
        if (bases := balanced_bases(self._totals, size)) is None:
            return self._outcomes, self._totals
        totals = np.full(len(bases), self._totals.sum() / len(bases))
        return _Outcomes(bases, self._outcomes.halves, size), totals

    @cached_property
    def _means(self) -> Reals:
        inverse = _in_halves(np.linalg.pinv(self._factors))
        sums = self._outcomes.by_string(_transform(inverse, self._counts.astype(float)))
        coverage = self._outcomes.by_string(np.broadcast_to(self._totals, self._counts.shape))
        return sums / np.where(coverage > 0, coverage, 1)

    def means(self) -> Reals:
        return self._means.copy()

    def loss(self, values: Reals) -> tuple[float, Reals]:
        chances = self._outcomes.chances(values)
        loss = self._seen_counts @ np.log(self._seen_shares / chances.take(self._seen))
        return float(loss), self._outcomes.backward(self._totals - self._counts / chances)

    def information(self, values: Reals, changes: NDArray[Any]) -> Reals:
        kind, count, (outcomes, totals) = changes.dtype, len(changes), self._expected
        chances = np.maximum(outcomes.chances(values), _SMALLEST_CHANCE[kind])
        weights = np.sqrt(totals / chances).astype(kind)
        halves = [half.astype(kind) for half in outcomes.halves]
        by_string = np.ascontiguousarray(changes.T)
        total = np.zeros((count, count))
        batch = max(8, _BATCH_ENTRIES // (len(chances) * max(count, 1)))
        for start in range(0, len(totals), batch):
            part = slice(start, start + batch)
            slopes = _transform(halves, by_string.take(outcomes.strings[:, part], axis=0))
            slopes *= weights[:, part, None]
            rows = slopes.reshape(weights[:, part].size, count)
            total += rows.T @ rows
        return total

    def weigh(self, values: Reals, change: Reals) -> Reals:
        outcomes, totals = self._expected
        return outcomes.backward(totals * outcomes.forward(change) / outcomes.chances(values))

    def influence(self, values: Reals, change: Reals) -> Reals:
        return self._outcomes.forward(change) / self._outcomes.chances(values)

    def scatter(self, values: Reals, change: Reals) -> float:
        return float(self._seen_counts @ self.influence(values, change).ravel()[self._seen] ** 2)

    def chi_square(self, values: Reals) -> Pearson:
        expected = self._totals * self._outcomes.chances(values)
        statistic = ((self._counts - expected) ** 2 / expected).sum()
        # Haldane's variance of the statistic, for a multinomial in each basis.
        cells = len(expected)
        sparsity = (1 / expected).sum() - (cells**2 + 2 * cells - 2) * (1 / self._totals).sum()
        variance = 2 * self.freedom + max(float(sparsity), 0.0)
        return Pearson(float(statistic), bool(expected.min() >= _DENSE_COUNT), variance)


class PooledLikelihood(ShotLikelihood):
    """The likelihood of the summed histograms of several windows, as if they shared no shots.

    They do, so a score's variance is found by summing it over the windows within each shot.
    ``cells`` is windows × sampled shots, each of which stands for ``weights`` shots.
    """

    def __init__(self, cells: NDArray[Any], weights: Reals, *histogram: Any) -> None:
        super().__init__(*histogram)
        self._cells, self._weights = cells, weights

    def scatter(self, values: Reals, change: Reals) -> float:
        influence = self.influence(values, change)
        return float(self._weights @ sum(influence.take(cells) for cells in self._cells) ** 2)

    def chi_square(self, values: Reals) -> Pearson:
        return Pearson(super().chi_square(values).statistic, False, np.inf)


def _in_halves(factors: Reals) -> list[Reals]:
    middle = len(factors) // 2
    return [_kronecker(factors[:middle]), _kronecker(factors[middle:])]


def _kronecker(factors: Reals) -> Reals:
    product: NDArray[Any] = np.eye(1)
    for factor in factors:
        blocks = product[:, None, :, None] * factor[:, None]
        product = blocks.reshape(len(product) * len(factor), -1)
    return product


def _transform(halves: list[NDArray[Any]], array: NDArray[Any]) -> NDArray[Any]:
    """Apply the Kronecker product of two matrices along the first axis."""
    high, low = halves
    rest = array.size // len(array)
    partly = (high @ array.reshape(len(high), len(low) * rest)).reshape(len(high), len(low), rest)
    result: NDArray[Any] = (low @ partly).reshape(array.shape)
    return result
