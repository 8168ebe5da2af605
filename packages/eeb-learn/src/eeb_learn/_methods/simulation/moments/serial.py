"""Correlation between consecutive shots."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eeb_learn._vocabulary.types import Reals

# Independent shots show a correlation this many standard errors high once in 4,000 moments.
_SIGNIFICANT = 3.5
# With fewer blocks than this, a covariance of even a few moments is too noisy to use.
_FEWEST_BLOCKS = 50
# A sum over this many correlation times misses an eighth of the variance, or 6 % of an error.
_TIMES_PER_BLOCK = 4


@dataclass(frozen=True)
class SerialCorrelation:
    """How consecutive rows are correlated.

    Attributes:
        factor: The variance of the worst moment, over that for independent rows.
        block: The rows to sum so that the sums are nearly independent.
        settles: False if the run holds too few such blocks.
    """

    factor: float
    block: int
    settles: bool


def block_sums(rows: Reals, block: int) -> Reals:
    """The sums of each `block` consecutive rows; the last may hold fewer."""
    return rows if block == 1 else np.add.reduceat(rows, np.arange(0, len(rows), block))


def is_in_order(recipes: NDArray[np.uint8], bits: NDArray[np.uint8]) -> bool:
    """Whether the rows may be in the order taken: not sorted, nor a histogram written out."""
    rows = np.ascontiguousarray(np.hstack([recipes, bits]))
    keys = rows.view(f"S{rows.shape[1]}").ravel()
    runs = keys[np.append(True, keys[1:] != keys[:-1])]
    if (runs[1:] > runs[:-1]).all() or (runs[1:] < runs[:-1]).all():
        return False
    # A slow chain repeats itself too, but hardly ever without also returning to an earlier row.
    return len(runs) > len(keys) / 2 or len(np.unique(runs)) < len(runs)


def serial_correlation(parts: Reals) -> SerialCorrelation | None:
    """None unless neighbouring rows, or neighbouring blocks of them, are clearly correlated."""
    parts = parts[:, parts.any(axis=0)]
    count = len(parts)
    if not parts.size:
        return None
    scales = [4**k for k in range(count.bit_length()) if count >= _FEWEST_BLOCKS * 4**k]
    correlated = np.zeros(parts.shape[1], dtype=bool)
    for scale in scales:
        sums = block_sums(parts, scale)
        products = sums[1:] * sums[:-1]
        # Judged by its own scatter, a chance meeting of two rare events does not count.
        correlated |= products.sum(axis=0) > _SIGNIFICANT * np.linalg.norm(products, axis=0)
    if not correlated.any():
        return None
    power = np.abs(np.fft.rfft(parts[:, correlated], 2 * count, axis=0)) ** 2
    lagged = np.fft.irfft(power, axis=0)[: count - count % 2]
    # Geyer's estimate: add the correlations in pairs, until a pair is no longer positive.
    paired = (lagged[::2] + lagged[1::2]) / lagged[0]
    positive = np.logical_and.accumulate(paired > 0, axis=0)
    factors = 2 * (paired * positive).sum(axis=0) - 1
    factor = max(float(factors.max()), 1.0)
    # A weak but slow correlation lasts far longer than its factor says.
    lags = 2 * np.arange(len(paired))[:, None]
    duration = float((2 * (lags * paired * positive).sum(axis=0) / np.maximum(factors, 1)).max())
    block = int(np.ceil(_TIMES_PER_BLOCK * max(factor, 2 * duration)))
    return SerialCorrelation(factor, block, settles=count >= _FEWEST_BLOCKS * block)
