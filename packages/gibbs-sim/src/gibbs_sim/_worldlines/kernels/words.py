"""Words whose 64 bits stand for 64 equal spans of imaginary time."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from gibbs_sim._worldlines.kernels.compiling import kernel


def _count_bits(context: Any, word: Any) -> Any:
    """The processor's own instruction."""
    return types.int64(types.uint64), lambda _, builder, __, values: builder.ctpop(values[0])


bit_count: Any = intrinsic(_count_bits)

ALL_TIMES = np.uint64(2**64 - 1)


@kernel
def times_after(time: float, shift: float) -> np.uint64:
    """The word whose bit b is set if (b + 1 − shift)/64 is later than `time`."""
    bit = np.uint64(64.0 * time + shift)
    return ALL_TIMES << bit if bit < 64 else np.uint64(0)


@kernel
def span_of(time: float) -> np.uint64:
    """The word with the one bit of a time below 1."""
    return np.uint64(1) << np.uint64(np.int64(64.0 * time))


@kernel
def spans_before(word: np.uint64, time: float) -> int:
    """How many bits are set before that of `time`.

    If the bits mark a worldline's cuts, this is nearly always the piece that holds `time`, and
    never a later one. It spares a search, whose branches the processor would mispredict.
    """
    count: int = bit_count(word & (span_of(time) - np.uint64(1)))
    return count
