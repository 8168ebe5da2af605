"""Evaluate a readout on one configuration.

Each worldline is read at 64 equally spaced times, into the bits of a word. The time average of a
product of spins is then one exclusive or and one count of bits.
"""

import numpy as np
from numpy.typing import NDArray

from gibbs_sim._types import Reals
from gibbs_sim._worldlines.kernels.compiling import kernel
from gibbs_sim._worldlines.kernels.words import bit_count
from gibbs_sim._worldlines.probe import Readout


@kernel
def sum_products(
    words: NDArray[np.uint64],
    tallies: NDArray[np.int32],
    readout: Readout,
    start: int | np.int64,
    stop: int | np.int64,
    out: Reals,
) -> None:
    """Write the rows `start` to `stop`, given the sites' words. Tally 32 times each product."""
    first_made = len(words) - len(readout.factors)
    for made in range(len(readout.factors)):
        words[first_made + made] = words[readout.factors[made, 0]] ^ words[readout.factors[made, 1]]
    for row in range(start, stop):
        total = 0.0
        for term in range(readout.first_product[row], readout.first_product[row + 1]):
            down = bit_count(words[readout.left[term]] ^ words[readout.right[term]])
            total += readout.product_weights[term] * (32 - down)
            tallies[term] += 32 - down
        total /= 32
        out[row] = total * total if readout.squared[row] else total
