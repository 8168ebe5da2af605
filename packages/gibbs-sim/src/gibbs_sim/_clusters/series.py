"""From the last partial sums to their limit, and its error."""

from typing import NamedTuple

import numpy as np

from gibbs_sim._types import Reals

#: The limit and its error take this many consecutive orders, of both parities.
ORDERS = 4
# Steps that shrink more slowly than this say little about their sum.
_SLOWEST_RATIO = 0.9
# Two extrapolations can agree by chance, so this share of the last step is always in doubt.
_DOUBTED_SHARE = 0.1


class Limit(NamedTuple):
    """The values, and two independent guesses at their errors, along a new first axis."""

    values: Reals
    errors: Reals


def limit_of(sums: Reals, guides: Reals) -> Limit:
    """Continue the steps d between orders as a geometric series: the limit is S + d r/(1 − r).

    The error is the change from the same limit one order earlier. A second error is a share of
    the last step, which grows where the steps keep their sign.

    Args:
        sums: `ORDERS` × … × quantities.
        guides: For each quantity, its weight in the ratio r, which they all share. One quantity's
            own ratio would be wild wherever its step passes through 0.
    """
    steps = np.diff(sums, axis=0)
    products = (guides * steps[1:] * steps[:-1]).sum(axis=-1, keepdims=True)
    squares = (guides * steps[:-1] ** 2).sum(axis=-1, keepdims=True)
    ratios = np.clip(products, -squares, _SLOWEST_RATIO * squares) / np.where(squares, squares, 1)
    tails = ratios / (1 - ratios)
    earlier, last = sums[2:] + tails * steps[1:]
    doubt = _DOUBTED_SHARE + np.maximum(tails[-1], 0) / 2
    return Limit(last, np.array([earlier - last, doubt * steps[-1]]))
