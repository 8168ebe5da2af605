"""The multinomial likelihood of a window's outcomes in settings along any axes.

Where the settings scatter beyond shot noise, the variance of a score is taken with the settings as
clusters. That widens the errors and the test of fit, and leaves the estimate as it is.
"""

from collections.abc import Hashable, Iterable
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.parities import Parities, Regression, axis_products
from eeb_learn._data.rotated.shots import RotatedShots
from eeb_learn._data.sampling.dependence import Dependence
from eeb_learn._data.setting_scatter import clustered_variance
from eeb_learn._methods.windows.geometry.supports import Sites
from eeb_learn._methods.windows.likelihoods.protocol import Influences, Pearson, WindowData
from eeb_learn._methods.windows.likelihoods.rotated_outcomes import Histogram, OutcomeMap
from eeb_learn._methods.windows.pauli_vectors import factor_bits
from eeb_learn._vocabulary.types import Indices, Reals

# Chances below these are rounding error, in double and in single precision.
_SMALLEST_CHANCE = {np.dtype(np.float64): 1e-15, np.dtype(np.float32): 1e-8}
# The Fisher matrix is a mean over settings. So many of them give a standard error to 2 %.
_FISHER_SETTINGS = 2048
# `means` only starts the fit and looks for singular states, for which short strings are enough.
_LONGEST_MEAN = 2
# Scores of single shots are held in single precision, and so many are summed at once in double.
_ROWS_AT_ONCE = 1 << 14


class RotatedLikelihood:
    """A `WindowLikelihood` for a histogram. ``excess`` is the `SettingScatter.factor`, if any."""

    def __init__(self, histogram: Histogram, excess: float | None) -> None:
        self._axes, self._readout_error = histogram.axes, histogram.readout_error
        self._size, self._excess = len(histogram.readout_error), excess
        self._histogram, self._settings = histogram, histogram.settings
        self._counts = histogram.counts
        self._totals = np.bincount(self._settings, self._counts).astype(float)
        self._map = OutcomeMap(self._readout_error)
        contrast = 1 - self._readout_error.sum(axis=1)[:, None]
        self.precision: Reals = np.zeros(4**self._size)
        for part in self._map.batches(len(self._axes)):
            self.precision += self._map.coverage(self._totals[part], self._axes[part] * contrast)
        self.precision[0] = 0
        self.freedom = len(self._axes) * (2**self._size - 1)
        self._latest: tuple[Reals, Reals] = (np.empty(0), np.empty(0))
        self._latest_weights = self._latest

    def means(self) -> Reals:
        size, axes = self._size, self._axes
        bits = (self._histogram.outcomes[:, None] >> np.arange(size)[::-1] & 1).astype(np.uint8)
        parities = Parities(bits, self._settings, self._counts, self._readout_error)
        means = np.zeros_like(self.precision)
        for weight in range(1, min(size, _LONGEST_MEAN) + 1):
            letters = np.indices((3,) * weight).reshape(weight, -1).T + 1
            for sites in combinations(range(size), weight):
                fit = Regression.on(axis_products(axes[:, sites]), parities.shots)
                strings = factor_bits(letters, np.array(sites), size).sum(axis=1)
                means[strings] = fit.solve(parities.by_setting(sites)[0])
        return means

    def loss(self, values: Reals) -> tuple[float, Reals]:
        ratios = self._counts / self._chances(values)
        loss = self._counts @ np.log(ratios / self._totals[self._settings])
        gradient = -self._map.from_cells(ratios, self._histogram)
        gradient[0] += self._totals.sum()
        return float(loss), gradient

    def information(self, values: Reals, changes: NDArray[Any]) -> Reals:
        (axes, totals), kind = self._sample, changes.dtype
        weights = np.minimum(self._weights(values), totals / _SMALLEST_CHANCE[kind])
        roots = np.sqrt(weights).astype(kind)
        total = np.zeros((len(changes), len(changes)))
        for part in self._map.batches(len(axes)):
            slopes = self._map.forward(changes, axes[part])
            slopes *= roots[:, part]
            rows = slopes.reshape(len(changes), roots[:, part].size)
            total += rows @ rows.T
        return total

    def weigh(self, values: Reals, change: Reals) -> Reals:
        axes, weights = self._sample[0], self._weights(values)
        total = np.zeros_like(values)
        for part in self._map.batches(len(axes)):
            slopes = self._map.forward(change[None], axes[part])[0]
            total += self._map.backward(weights[:, part] * slopes, axes[part])
        return total

    def influence(self, values: Reals, change: Reals) -> Reals:
        return self._map.at_cells(change, self._histogram) / self._chances(values)

    def scatter(self, values: Reals, change: Reals) -> float:
        influence = self.influence(values, change)
        if self._excess is None:
            return float(self._counts @ influence**2)
        return clustered_variance(influence, self._settings, self._counts, self._excess)

    def chi_square(self, values: Reals) -> Pearson:
        # No test rests on it. It counts disagreement between settings, which no term can mend.
        expected = self._totals[self._settings] * self._chances(values)
        statistic = (self._counts**2 / expected).sum() - self._totals.sum()
        return Pearson(float(statistic), False, np.inf)

    def _chances(self, values: Reals) -> Reals:
        # Many changes are weighed in one state, whose values are never modified.
        if self._latest[0] is not values:
            chances = np.maximum(
                self._map.at_cells(values, self._histogram), _SMALLEST_CHANCE[values.dtype]
            )
            self._latest = values, chances
        return self._latest[1]

    def _weights(self, values: Reals) -> Reals:
        """Shots over chance, for every outcome of the sampled settings."""
        if self._latest_weights[0] is not values:
            axes, totals = self._sample
            parts = self._map.batches(len(axes))
            chances = np.hstack([self._map.forward(values[None], axes[part])[0] for part in parts])
            weights = totals / np.maximum(chances, _SMALLEST_CHANCE[values.dtype])
            self._latest_weights = values, weights
        return self._latest_weights[1]

    @cached_property
    def _sample(self) -> tuple[Reals, Reals]:
        """The axes of the settings that give the Fisher matrix, and the shots each stands for."""
        totals = self._totals
        if len(totals) <= _FISHER_SETTINGS:
            return self._axes, totals
        order = np.random.default_rng(0).permutation(len(totals))
        step = totals.sum() / _FISHER_SETTINGS
        picks = np.searchsorted(
            np.cumsum(totals[order]), step * (np.arange(_FISHER_SETTINGS) + 0.5)
        )
        chosen, times = np.unique(order[picks], return_counts=True)
        return self._axes[chosen], step * times


class RotatedSource:
    """A `DataSource` for shots along any axes."""

    def __init__(
        self, shots: RotatedShots, readout_error: Reals | None, dependence: Dependence
    ) -> None:
        self.noise: float | None = 1.0
        self._blocks, self._scatter = dependence.blocks, dependence.scatter
        self.clustered = self._scatter is not None or self._blocks.length > 1
        self.settings = shots.settings
        counts = np.ones(len(shots.bits)) if shots.counts is None else shots.counts
        self.counts: Reals = counts / self._blocks.worst
        self._axes, self._bits = shots.axes, shots.bits.T.copy()
        self._readout_error = (
            np.zeros((shots.qubits, 2)) if readout_error is None else readout_error
        )
        self._latest: tuple[Sites, tuple[Indices, Indices]] | None = None

    def excess(self, sites: Sites) -> float | None:
        """The variance on ``sites`` over that of shot noise, if the settings scatter."""
        return None if self._scatter is None else self._scatter.factor_on(sites)

    def cells(self, sites: Sites) -> tuple[Indices, Indices]:
        """The cells on ``sites``, as setting · 2^sites + outcome, and which is each row's."""
        if self._latest is None or self._latest[0] != sites:
            cells = self.settings
            for site in sites:
                cells = 2 * cells + self._bits[site]
            self._latest = sites, np.unique(cells, return_inverse=True)
        return self._latest[1]

    def kind(self, sites: Sites) -> Hashable:
        return sites

    def window(self, *copies: Sites) -> WindowData:
        (sites,) = copies
        (cells, numbers), chosen = self.cells(sites), list(sites)
        counts = np.bincount(numbers, self.counts).astype(float, copy=False)
        settings, outcomes = np.divmod(cells, 1 << len(sites))
        histogram = Histogram(
            self._axes[:, chosen], settings, outcomes, counts, self._readout_error[chosen]
        )
        return partial(RotatedLikelihood, histogram, self.excess(sites))

    def covariance(self, scores: Iterable[Influences]) -> Reals:
        """The windows' scores are added shot by shot, then by setting or block if need be."""
        by_row, excess = np.zeros((0, 0), np.float32), np.ones(0)
        for (sites,), influences in scores:
            if not by_row.size:
                by_row = np.zeros((len(influences), len(self.counts)), np.float32)
                excess = np.ones(len(influences))
            present = np.flatnonzero(influences.any(axis=1))
            for score in present:
                by_row[score] += influences[score].take(self.cells(sites)[1])
            excess[present] = np.maximum(excess[present], self.excess(sites) or 1)
        if self.clustered and self._scatter is None:
            sums = self._blocks.sums(by_row * self.counts)
            return np.asarray(sums @ sums.T)
        covariance = np.zeros((len(by_row), len(by_row)))
        for start in range(0, len(self.counts), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            covariance += (by_row[:, part] * self.counts[part]) @ by_row[:, part].T
        if not self.clustered:
            return covariance
        variances = [
            clustered_variance(score.astype(float), self.settings, self.counts, factor)
            for score, factor in zip(by_row, excess, strict=True)
        ]
        widening = np.sqrt(variances / covariance.diagonal().clip(np.finfo(float).tiny))
        return np.asarray(covariance * np.outer(widening, widening))

    def memory(self, size: int) -> float:
        settings = len(self._axes)
        sampled = min(settings, _FISHER_SETTINGS) * 2.0**size
        return 8.0 * (12 * len(self.counts) + 64 * settings + 4 * sampled)
