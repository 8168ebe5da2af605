"""Intervals for the parameters, and how proved inequalities narrow them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse

from eeb_learn._vocabulary.types import Indices, Mask, Reals

# Narrowing is repeated until it gains less than this share of every width.
_SETTLED = 1e-3


@dataclass(frozen=True, eq=False)
class Box:
    """One interval for each parameter."""

    lower: Reals
    upper: Reals

    def __getitem__(self, which: Indices) -> Self:
        return type(self)(self.lower[which], self.upper[which])

    @property
    def middle(self) -> Reals:
        """The midpoints."""
        return (self.lower + self.upper) / 2

    @property
    def radius(self) -> Reals:
        """Half the widths."""
        return (self.upper - self.lower) / 2

    @property
    def size(self) -> Reals:
        """The largest |θ| in each interval."""
        return np.maximum(np.abs(self.lower), np.abs(self.upper))

    @property
    def empty(self) -> Mask:
        """Which intervals hold no value."""
        return self.lower > self.upper

    def intersected(self, part: Self, which: Indices) -> Self:
        """Return the box in which the parameters ``which`` also lie within ``part``."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[which] = np.maximum(lower[which], part.lower)
        upper[which] = np.minimum(upper[which], part.upper)
        return type(self)(lower, upper)


@dataclass(frozen=True, eq=False)
class Cuts:
    """Inequalities constant + Σ_p (slopes_p θ_p + allowances_p |θ_p|) ≥ 0, one a row."""

    constant: Reals
    slopes: Reals
    allowances: Reals

    def narrowed(self, box: Box) -> Box:
        """Remove the values of each parameter that break a cut wherever the others lie.

        A narrower box has smaller |θ| and so smaller allowances, and the step is repeated.
        """
        while not box.empty.any():
            before = box.radius
            box = self._narrowed_once(box)
            if (box.radius >= (1 - _SETTLED) * before).all():
                break
        return box

    def _narrowed_once(self, box: Box) -> Box:
        at_lower, at_upper = (
            self.slopes * end + self.allowances * np.abs(end) for end in (box.lower, box.upper)
        )
        # A parameter's part of a cut is convex, so it lies below the chord between the two ends.
        highest = np.maximum(at_lower, at_upper)
        spare = (self.constant + highest.sum(axis=1))[:, None]
        fall = np.abs(at_upper - at_lower)
        lost = np.divide(fall - spare, fall, out=np.zeros_like(fall), where=fall > 0).clip(0)
        width = box.upper - box.lower
        return Box(
            box.lower + width * np.max(lost, axis=0, where=at_lower < at_upper, initial=0),
            box.upper - width * np.max(lost, axis=0, where=at_lower > at_upper, initial=0),
        )


def box_within_cap(weights: scipy.sparse.csr_array, cap: float) -> Box:
    """Return a box that holds every θ whose coefficients, weights·θ, are at most ``cap`` in size.

    A parameter that other parameters can cancel entirely has an infinite interval.
    """
    entries = scipy.sparse.coo_array(weights)
    entries.eliminate_zeros()
    alone = np.bincount(entries.row, minlength=weights.shape[0])[entries.row] == 1
    size = np.full(weights.shape[1], np.inf)
    np.minimum.at(size, entries.col[alone], cap / np.abs(entries.data[alone]))
    if (shared := np.isinf(size)).any():
        # These have no term of their own. Solve for them, given the coefficients and the rest.
        rows = np.unique(entries.row[shared[entries.col]])
        block = weights[rows][:, np.flatnonzero(shared)].toarray()
        reach = cap + abs(weights[rows]) @ np.where(shared, 0.0, size)
        inverse = np.linalg.pinv(block)
        determined = np.isclose(np.diag(inverse @ block), 1.0, rtol=1e-9, atol=0)
        size[shared] = np.where(determined, np.abs(inverse) @ reach, np.inf)
    return Box(-size, size)
