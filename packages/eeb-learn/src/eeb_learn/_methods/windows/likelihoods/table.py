"""The Gaussian likelihood of whichever strings of a window a table holds."""

from collections.abc import Hashable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.windows.geometry.supports import Sites
from eeb_learn._methods.windows.likelihoods.distant_products import Sharpened
from eeb_learn._methods.windows.likelihoods.protocol import Influences, Pearson, WindowData
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch

#: No value counts as more exact than this in the fit and its test. Simulations and printed
#: digits are commonly no better, and the normal equations stay within double precision.
NOISE_FLOOR = 1e-6
# Nor does one count as more than this much more exact than the median, lest it take all the weight.
_SMALLEST_RELATIVE_NOISE = 1e-3


class TableLikelihood:
    """A `WindowLikelihood` for some strings' values on ``size`` sites, with independent errors."""

    def __init__(self, size: int, strings: Indices, values: Reals, errors: Reals) -> None:
        self._strings, self._values, self._errors = strings, values, errors
        self.precision = np.zeros(4**size)
        self.precision[strings] = errors**-2.0
        self.freedom = len(strings)

    def means(self) -> Reals:
        means = np.zeros_like(self.precision)
        means[self._strings] = self._values
        return means

    def loss(self, values: Reals) -> tuple[float, Reals]:
        return self.chi_square(values).statistic / 2, self.precision * (values - self.means())

    def information(self, values: Reals, changes: NDArray[Any]) -> Reals:
        rows = changes.take(self._strings, axis=1)
        rows /= self._errors.astype(rows.dtype)
        return np.asarray(rows @ rows.T, dtype=float)

    def weigh(self, values: Reals, change: Reals) -> Reals:
        return self.precision * change

    def influence(self, values: Reals, change: Reals) -> Reals:
        return change[self._strings] / self._errors

    def scatter(self, values: Reals, change: Reals) -> float:
        return float(self.precision @ change**2)

    def chi_square(self, values: Reals) -> Pearson:
        residuals = (values[self._strings] - self._values) / self._errors
        return Pearson(float(residuals @ residuals), True, 2.0 * self.freedom)


class TableSource:
    """A `DataSource` for a table, with some of its rows replaced by sharper values."""

    clustered = False

    def __init__(self, table: ExpectationTable, sharpened: Sharpened | None = None) -> None:
        self._table = table
        self._sharpened = sharpened
        self._found: dict[Sites, tuple[Indices, Indices]] = {}
        self.noise: float | None = None
        self.clustered = False
        self._floor = NOISE_FLOOR
        if table.stderr is not None and len(table.stderr):
            self._floor = max(
                NOISE_FLOOR, _SMALLEST_RELATIVE_NOISE * float(np.median(table.stderr))
            )
            self.noise = min(1.0, float(table.stderr.max()) / self._floor)

    def find(self, sites: Sites) -> tuple[Indices, Indices]:
        """The window's strings that the table holds, and their rows."""
        if sites not in self._found:
            needles = _all_strings(len(sites)).relabel(sites, qubits=self._table.qubits)
            rows = self._table.strings.find(needles)
            rows[0] = -1
            strings = np.flatnonzero(rows >= 0)
            self._found[sites] = (strings, rows[strings])
        return self._found[sites]

    def kind(self, sites: Sites) -> Hashable:
        return sites

    def window(self, *copies: Sites) -> WindowData:
        (sites,) = copies
        strings, rows = self.find(sites)
        stated = np.zeros(len(rows)) if self._table.stderr is None else self._table.stderr[rows]
        values, errors = self._table.values[rows], np.maximum(stated, self._floor)
        if (sharpened := self._sharpened) is not None:
            _, here, there = np.intersect1d(rows, sharpened.rows, return_indices=True)
            values[here] = sharpened.values[there]
            errors[here] *= sharpened.shrinkage[there]
        return partial(TableLikelihood, len(sites), strings, values, errors)

    def covariance(self, scores: Iterable[Influences]) -> Reals:
        """Rows are independent of each other, so the windows' scores are added row by row."""
        parts = list(scores)
        found = np.concatenate([self.find(part.copies[0])[1] for part in parts])
        _, rows = np.unique(found, return_inverse=True)
        influences = np.hstack([part.influences for part in parts])
        by_row = np.array([np.bincount(rows, influence) for influence in influences])
        return np.asarray(by_row @ by_row.T)

    def memory(self, size: int) -> float:
        return 64.0 * 4.0**size


@cache
def _all_strings(size: int) -> PauliBatch:
    """Every string on ``size`` sites, in the order of `pauli_vectors`."""
    bits = (np.arange(1 << size)[:, None] >> np.arange(size)[::-1] & 1).astype(np.uint8)
    codes = np.array([0, 3, 1, 2], dtype=np.uint8)[2 * bits[:, None] + bits]
    return PauliBatch.from_codes(codes.reshape(-1, size))
