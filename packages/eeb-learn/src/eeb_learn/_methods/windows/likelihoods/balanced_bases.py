"""A few bases that stand for all in the Fisher matrix, where all were chosen equally often.

The Fisher matrix is a mean over bases, in which each basis counts mostly through a few sites at a
time. The 243 words of the dual ternary Golay code show all 81 bases of any four sites equally
often, so the mean over them is nearly that over all 3^ℓ.
"""

from functools import cache

import numpy as np

from eeb_learn._vocabulary.types import Indices, Reals

# The code's generator: its five shifts span the words, on up to 11 sites.
_GENERATOR = np.array([1, 2, 2, 2, 1, 0, 1, 0, 0, 0, 0])
_DIMENSION = 5
# Counts whose χ² lies this many standard deviations above its mean are not those of equal chances.
_UNEVEN = 5.0


def balanced_bases(totals: Reals, size: int) -> Indices | None:
    """Bases, in base 3, that stand for those measured ``totals`` times each, if any do."""
    count = 3**size
    chi_square = count * (totals @ totals) / totals.sum() - totals.sum()
    if len(totals) <= 3**_DIMENSION or chi_square > count + _UNEVEN * np.sqrt(2 * count):
        return None
    return _words(size)


@cache
def _words(size: int) -> Indices:
    shifts = np.array([np.roll(_GENERATOR, shift)[:size] for shift in range(_DIMENSION)])
    words = np.indices((3,) * _DIMENSION).reshape(_DIMENSION, -1).T @ shifts % 3
    return np.asarray(words @ 3 ** np.arange(size))
