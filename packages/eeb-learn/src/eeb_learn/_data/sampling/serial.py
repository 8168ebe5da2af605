"""Correlation between consecutive shots, and the blocks of shots that are free of it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.z_strings import Singles
from eeb_learn._vocabulary.findings import Caveat

# Independent shots pass these many standard errors, all series together or any single one, at
# one scale or another about once in 2,000 runs.
_EVIDENT, _EVIDENT_ALONE = 4.0, 4.8
# The share of the variance that blocks may miss, for correlations that fall exponentially.
_BLOCK_BIAS = 0.05
# With this many blocks an error is itself off by an eighth.
_FEWEST_BLOCKS = 32
# A run must be worth this many independent shots. The fewest blocks then miss 8 % of an error.
FEWEST_EFFECTIVE = 100
# So many pairs of neighbours give their correlation to 0.3 %.
_MOST_PAIRS = 2**17
# Neighbouring blocks with this correlation are no longer than three times the memory of the run.
_STRONG = 0.25


class CorrelatedShots(Caveat):
    inflation: float
    effective: int
    length: int
    text = (
        "Consecutive shots are correlated or repeated: they are worth about {effective:,} "
        "independent ones, {inflation:.1f} times fewer. The errors and the test allow for that, "
        "with blocks of {length:,} shots. If the rows were sorted, shuffle them."
    )


class TooFewBlocks(Caveat):
    blocks: int
    doubt = "the run is too short for how slowly it decorrelates"
    text = (
        "The run holds only {blocks} blocks, and these may still be correlated, so the errors "
        "may be far too small. Sample for longer, or check the machine for drift."
    )


@dataclass(frozen=True)
class ShotBlocks:
    """Stretches of consecutive shots that are long enough to be independent of each other.

    Attributes:
        length: The shots in a block, a power of two; 1 for independent shots.
        inflation: The factor by which the correlation raises the variance of a typical mean.
        worst: The same for the slowest quantity.
        are_enough: Whether the run holds enough blocks of the length that it needs.
    """

    length: int = 1
    inflation: float = 1.0
    worst: float = 1.0
    are_enough: bool = True

    @classmethod
    def holding(cls, inflation: float, worst: float, memory: int, shots: int) -> Self:
        """For such factors, where blocks of ``memory`` shots were still strongly correlated."""
        wanted = 4 * max(memory, 1), (worst - 1 / worst) / (2 * _BLOCK_BIAS)
        longest = 1 << (max(shots // _FEWEST_BLOCKS, 1).bit_length() - 1)
        enough = shots >= FEWEST_EFFECTIVE * max(worst, memory)
        return cls(min(2 ** int(np.ceil(np.log2(max(wanted)))), longest), inflation, worst, enough)

    def count(self, shots: int) -> int:
        """The number of blocks."""
        return -(-shots // self.length)

    def sums(self, values: NDArray[Any], axis: int = -1) -> NDArray[Any]:
        """Values of consecutive shots, added up block by block. The last block may be shorter."""
        starts = np.arange(0, values.shape[axis], self.length)
        return values if self.length == 1 else np.add.reduceat(values, starts, axis=axis)

    def findings(self, shots: int) -> list[Caveat]:
        """What to tell the user."""
        if self.length == 1:
            return []
        correlated = CorrelatedShots(self.inflation, round(shots / self.inflation), self.length)
        return [correlated] if self.are_enough else [correlated, TooFewBlocks(self.count(shots))]


def independent_blocks(series: Singles) -> ShotBlocks:
    """Measure the correlation of quantities × shots, each of mean 0, by doubling the blocks.

    If neighbouring blocks have the correlation ρ, doubling them raises the variance by 1 + ρ.
    """
    shots, length, reach, memory = series.shape[1], 1, 0, 0
    running, evident = np.ones((2, len(series)))
    while series.shape[1] >= _FEWEST_BLOCKS and len(series):
        now, then = series[:, 1:][:, :_MOST_PAIRS], series[:, :-1][:, :_MOST_PAIRS]
        products = now * then
        sums, power = (
            products.sum(axis=1),
            (np.vecdot(now, now) + np.vecdot(then, then)) / 2 + 1e-30,
        )
        running = running * (1 + sums / power)
        # Judged by their own scatter, chance meetings of rare events do not count.
        together = products.sum(axis=0)
        alone = sums > _EVIDENT_ALONE * np.sqrt(np.vecdot(products, products))
        if alone.any() or together.sum() > _EVIDENT * np.linalg.norm(together):
            reach = length
            if (sums > _STRONG * power)[alone].any() or sums.sum() > _STRONG * power.sum():
                memory = length
        # The two scales after the last evident one still hold a part of the correlation.
        if length <= 4 * reach:
            evident = running
        even = series.shape[1] // 2 * 2
        series, length = series[:, :even:2] + series[:, 1:even:2], 2 * length
    if not reach:
        return ShotBlocks()
    typical = max(float(evident.mean()), 1.0)
    return ShotBlocks.holding(typical, max(float(evident.max()), typical), memory, shots)
