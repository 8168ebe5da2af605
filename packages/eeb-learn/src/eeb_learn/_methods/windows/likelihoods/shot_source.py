"""Shots in Pauli bases, as each window's histogram."""

from collections.abc import Hashable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._data.shots import Shots
from eeb_learn._methods.windows.geometry.supports import Sites
from eeb_learn._methods.windows.likelihoods.protocol import Influences, WindowData
from eeb_learn._methods.windows.likelihoods.shots import PooledLikelihood, ShotLikelihood
from eeb_learn._vocabulary.types import Indices, Reals

# A random sample of this many shots gives a standard error to about one per cent, and one of this
# many blocks to three.
_SAMPLED_SHOTS, _SAMPLED_BLOCKS = 1 << 15, 1 << 9


class ShotSource:
    """A `DataSource` for shots.

    Where they are correlated, the fits and their tests count them as the slowest quantity asks.
    The errors come from each parameter's own scatter between the ``blocks``.
    """

    def __init__(self, shots: Shots, readout_error: Reals | None, blocks: ShotBlocks) -> None:
        self.noise: float | None = 1.0
        self.clustered, self._blocks, self._worth = blocks.length > 1, blocks, 1 / blocks.worst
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
        self._bases: dict[tuple[Sites, ...], Indices] = {}

    def _codes(self, sites: Sites, rows: Indices | slice = slice(None)) -> NDArray[Any]:
        """Each row's digits on ``sites``, as a number in base 6."""
        codes = self._digits[sites[0], rows].astype(np.min_scalar_type(6 ** len(sites)))
        for site in sites[1:]:
            codes *= 6
            codes += self._digits[site, rows]
        return codes

    def cells(self, *copies: Sites, rows: Indices | slice = slice(None)) -> NDArray[Any]:
        """Copies × rows: the flat position in the histogram that `window` made of these copies."""
        size = len(copies[0])
        by_cell = _cell_codes(self._bases[copies], size).ravel()
        positions = np.zeros(6**size, dtype=np.min_scalar_type(len(by_cell)))
        positions[by_cell] = np.arange(len(by_cell))
        return np.array([positions.take(self._codes(sites, rows)) for sites in copies])

    @cached_property
    def _sample(self) -> tuple[Indices | slice, Reals]:
        """Rows enough to judge a variance by, and how many shots each stands for."""
        counts = np.ones(self.rows) if self.counts is None else self.counts
        length = self._blocks.length
        if self.rows <= (most := max(_SAMPLED_SHOTS, _SAMPLED_BLOCKS * length)):
            return slice(None), counts
        if self.clustered:
            starts = np.linspace(0, self.rows - length, most // length).astype(np.intp)
            return (starts[:, None] + np.arange(length)).ravel(), np.full(most, self.rows / most)
        rows = np.random.default_rng(0).choice(self.rows, _SAMPLED_SHOTS, p=counts / counts.sum())
        return np.sort(rows), np.full(_SAMPLED_SHOTS, counts.sum() / _SAMPLED_SHOTS)

    def kind(self, sites: Sites) -> Hashable:
        return self._readout_error[list(sites)].tobytes()

    def window(self, *copies: Sites) -> WindowData:
        size = len(copies[0])
        by_code = np.bincount(self._codes(copies[0]), self.counts, 6**size)
        for sites in copies[1:]:
            by_code += np.bincount(self._codes(sites), self.counts, 6**size)
        counts = by_code.take(_cell_codes(np.arange(3**size), size))
        self._bases[copies] = bases = np.flatnonzero(counts.any(axis=0))
        compact = counts.take(bases, axis=1).astype(np.min_scalar_type(int(counts.max())))
        histogram = bases, compact, self._readout_error[list(copies[0])], self._worth
        if len(copies) == 1:
            return partial(ShotLikelihood, *histogram)
        rows, weights = self._sample
        cells = self.cells(*copies, rows=rows)
        return partial(PooledLikelihood, cells, weights * self._worth, *histogram)

    def covariance(self, scores: Iterable[Influences]) -> Reals:
        """The windows' scores are added shot by shot, and then block by block."""
        rows, weights = self._sample
        by_row: Any = 0.0
        for copies, influences in scores:
            by_cell = np.ascontiguousarray(influences.reshape(len(influences), -1).T)
            for cells in self.cells(*copies, rows=rows):
                by_row += by_cell.take(cells, axis=0)
        sums = self._blocks.sums(by_row * (self._worth * np.sqrt(weights))[:, None], axis=0)
        return np.asarray(sums.T @ sums)

    def memory(self, size: int) -> float:
        return 16.0 * 6.0**size + 64.0 * min(3.0**size, self.rows) * 2.0**size


def _cell_codes(bases: Indices, size: int) -> Indices:
    """Outcomes × bases: the number in base 6 of each cell of a histogram."""
    places = np.arange(size)
    outcomes = (np.arange(1 << size)[:, None] >> places & 1) @ 6**places
    return np.asarray(outcomes[:, None] + 2 * (bases[:, None] // 3**places % 3) @ 6**places)
