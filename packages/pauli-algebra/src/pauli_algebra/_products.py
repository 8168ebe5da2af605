"""Products and commutation of packed strings.

With P = i^(x·z) X^x Z^z, the product of two strings has the bits x₁⊕x₂ and z₁⊕z₂. Each site where
the letters anticommute adds a factor i (for XY, YZ and ZX) or −i (for YX, ZY and XZ).
"""

import numpy as np

from pauli_algebra._packing import blocks
from pauli_algebra._types import Bools, Powers, Words

PHASES = np.array([1, 1j, -1, complex(0, -1)])


def row_products(left: Words, right: Words) -> tuple[Words, Powers]:
    left, right = np.broadcast_arrays(left, right)
    bits = np.empty(left.shape, np.uint64)
    powers = np.empty(left.shape[2], np.int8)
    for block in blocks(left.shape[2], left.shape[1]):
        powers[block] = _multiply(left[:, :, block], right[:, :, block], out=bits[:, :, block])
    return bits, powers


def all_products(left: Words, right: Words) -> tuple[Words, Powers]:
    (_, words, rows), columns = left.shape, right.shape[2]
    bits = np.empty((2, words, rows, columns), np.uint64)
    powers = np.empty((rows, columns), np.int8)
    for block in blocks(rows, words * columns):
        powers[block] = _multiply(left[:, :, block, None], right[:, :, None], out=bits[:, :, block])
    return bits.reshape(2, words, rows * columns), powers.ravel()


def rows_commute(left: Words, right: Words) -> Bools:
    left, right = np.broadcast_arrays(left, right)
    commute = np.empty(left.shape[2], np.bool_)
    for block in blocks(left.shape[2], left.shape[1]):
        commute[block] = _commute(left[:, :, block], right[:, :, block])
    return commute


def all_commute(left: Words, right: Words) -> Bools:
    (_, words, rows), columns = left.shape, right.shape[2]
    commute = np.empty((rows, columns), np.bool_)
    for block in blocks(rows, words * columns):
        commute[block] = _commute(left[:, :, block, None], right[:, :, None])
    return commute


def _multiply(left: Words, right: Words, *, out: Words) -> Powers:
    """Write the product's bits to `out` and return its power of i."""
    np.bitwise_xor(left, right, out=out)
    negative = left[0] & right[1]
    anticommuting = left[1] & right[0]
    anticommuting ^= negative
    negative ^= out[0]
    negative ^= out[1]
    negative &= anticommuting
    # Eight-bit sums wrap at 256, which leaves them right modulo 4.
    minus_signs = np.bitwise_count(negative)
    per_word = np.bitwise_count(anticommuting) + minus_signs + minus_signs
    powers: Powers = (per_word.sum(axis=0, dtype=np.uint8) & 3).view(np.int8)
    return powers


def _commute(left: Words, right: Words) -> Bools:
    anticommuting = left[0] & right[1]
    anticommuting ^= left[1] & right[0]
    commute: Bools = np.bitwise_count(anticommuting).sum(axis=0, dtype=np.uint8) & 1 == 0
    return commute
