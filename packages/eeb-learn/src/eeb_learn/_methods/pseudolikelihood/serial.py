"""Correlation between consecutive samples, and sums whose variance allows for it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eeb_learn._methods.pseudolikelihood.newton import Fit
from eeb_learn._methods.pseudolikelihood.samples import Samples, Singles, pieces
from eeb_learn._vocabulary.types import Indices, Reals

# Independent samples pass this many standard errors at one scale or another once in 3,000 runs.
_EVIDENT = 4.0
# The share of the variance that blocks may miss, for correlations that fall exponentially.
_BLOCK_BIAS = 0.05
# With this many blocks an error is itself off by an eighth.
_FEWEST_BLOCKS = 32
_MOST_NUMBERS = 2**21
# Of a correlation in single precision; a constant series is all rounding.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Blocks:
    """Runs of consecutive samples that are long enough to be independent of each other.

    Attributes:
        length: The samples in a block, a power of two; 1 for independent samples.
        inflation: The factor by which the correlation raises the variance of a typical score.
        are_enough: Whether the run holds enough blocks of the length that it needs.
    """

    length: int = 1
    inflation: float = 1.0
    are_enough: bool = True

    def count(self, samples: Samples) -> int:
        """The number of blocks."""
        return -(-samples.total // self.length)

    def batches(self, samples: Samples, size: int) -> Iterator[tuple[slice | Indices, Reals]]:
        """About ``size`` rows at a time, in whole blocks, with each row's weight in a scatter."""
        if self.length == 1 or samples.order is None:
            for part in pieces(samples.rows, size):
                yield part, np.sqrt(samples.counts[part])
        else:
            for part in pieces(len(samples.order), max(size // self.length, 1) * self.length):
                yield samples.order[part], np.ones(part.stop - part.start)

    def sums(self, values: NDArray[np.floating]) -> NDArray[np.floating]:
        """The values of a batch, added up block by block along the last axis."""
        starts = np.arange(0, values.shape[-1], self.length)
        return values if self.length == 1 else np.add.reduceat(values, starts, axis=-1)

    def variance(self, samples: Samples, values: Reals) -> float:
        """The variance of the sum over the samples of a value for each row, whose mean is 0.

        Taking off the seen mean would hide that a few rows or blocks make up the sum.
        """
        parts = self.batches(samples, _MOST_NUMBERS)
        return sum(float(np.sum(self.sums(values[at] * weights) ** 2)) for at, weights in parts)


def independent_blocks(fit: Fit) -> Blocks:
    """Measure the correlation of the scores in time, by doubling the length of the blocks.

    If neighbouring blocks have the correlation ρ, doubling them raises the variance by 1 + ρ.
    """
    order = fit.loss.samples.order
    if order is None:
        return Blocks()
    series = _scores_in_time(fit, order)
    inflation = evident = 1.0
    was_evident = False
    while (pairs := series.shape[1] // 2) >= _FEWEST_BLOCKS and series.any():
        first, second = series[:, : 2 * pairs : 2], series[:, 1 : 2 * pairs : 2]
        products = np.einsum("ij,ij->j", first, second).astype(float)
        inflation *= 1 + 2 * products.sum() / float(
            np.einsum("ij,ij->", series, series, dtype=float)
        )
        is_evident = products.sum() > _EVIDENT * np.linalg.norm(products) + _ROUNDING
        # The scale after the last evident one still holds a part of the correlation.
        if is_evident or was_evident:
            evident = max(evident, inflation)
        series, was_evident = first + second, is_evident
    wanted = (evident - 1 / evident) / (2 * _BLOCK_BIAS)
    length, longest = 2 ** int(np.ceil(np.log2(max(wanted, 1)))), _longest_block(len(order))
    return Blocks(min(length, longest), evident, length <= longest) if length > 1 else Blocks()


def _longest_block(total: int) -> int:
    return 1 << (max(total // _FEWEST_BLOCKS, 1).bit_length() - 1)


def _scores_in_time(fit: Fit, order: Indices) -> Singles:
    """For a spread of sites, the score of the field and of the temperature, at unit variance."""
    samples = fit.loss.samples
    count = int(np.clip(_MOST_NUMBERS // (2 * len(order)), 4, 64))
    sites = np.unique(np.linspace(0, samples.sites - 1, count).astype(int))
    series = np.empty((2 * len(sites), len(order)), np.float32)
    for row, site in enumerate(sites):
        conditional = fit.loss.conditionals[site]
        residuals = conditional.residuals(fit.coefficients_at(site))
        margins = np.arctanh(np.clip(1 - residuals, -0.999999, 0.999999))
        series[row] = (conditional.by_row(residuals) * samples.spins[site])[order]
        series[len(sites) + row] = conditional.by_row(residuals * margins)[order]
    series -= series.mean(axis=1, keepdims=True)
    # A spin that never surprises has no score to speak of, and must not be scaled up to one.
    series /= np.sqrt(np.einsum("ij,ij->i", series, series)[:, None] + 1)
    return series
