"""The lattice as two axes, and which rectangles each order of the expansion adds up."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple, Self

import numpy as np

from gibbs_sim._types import Indices, Reals
from pauli_algebra import Lattice

#: No rectangle has more sites than this, so that its matrix fits in memory.
MOST_SITES = 20
# A longer ring would close in the last orders, and its one large step would spoil their trend.
_LONGEST_CLOSED = 4


class Side(NamedTuple):
    """One side of a rectangle: its sites, and whether it closes into a ring."""

    length: int
    closed: bool = False


Shape = tuple[Side, Side]


@dataclass(frozen=True)
class Axis:
    """The rows or the columns. Along an infinite axis, `length` is the period.

    A periodic axis is *closed* if its longest segment is the ring itself. Otherwise it is
    *unrolled*: segments go on round it, and never meet themselves.
    """

    length: int
    ends: Literal["open", "closed", "unrolled", "infinite"]

    @property
    def is_periodic(self) -> bool:
        """Whether its last site is a neighbour of its first."""
        return self.ends in ("closed", "unrolled")

    @property
    def longest(self) -> float:
        """The most sites that a segment can have."""
        return self.length if self.ends in ("open", "closed") else math.inf

    def segments(self, level: int) -> list[tuple[Side, Reals]]:
        """The sum of the weights of all segments up to `level` sites, as multiples of values.

        It telescopes to the longest segments, less their overlaps. Each entry is a side, and its
        multiple at each first site.
        """
        starts = np.arange(self.length)
        if level == self.longest:
            return [(Side(level, self.is_periodic), 1.0 * (starts == 0))]
        longest: Reals = np.ones(self.length)
        overlaps = -longest
        if self.ends == "open":
            longest = (starts + level <= self.length).astype(float)
            overlaps = -longest * (starts > 0)
        return [(Side(level), longest), (Side(level - 1), overlaps)][: min(level, 2)]


@dataclass(frozen=True)
class Plane:
    """Site ``row * width + column`` is at (row, column). A chain, or any graph, is one row."""

    rows: Axis
    columns: Axis
    width: int

    @classmethod
    def of(cls, lattice: Lattice) -> Self:
        """An infinite lattice gets the period of its whole patch; `patterns` finds a shorter."""
        height, width = lattice.shape or (1, lattice.qubits)

        def axis(length: int, *, flat: bool) -> Axis:
            if lattice.infinite and not flat:
                return Axis(length, "infinite")
            if lattice.kind not in ("ring", "torus") or length <= 2:
                return Axis(length, "open")
            closes = length <= _LONGEST_CLOSED or lattice.qubits <= MOST_SITES
            return Axis(length, "closed" if closes else "unrolled")

        return cls(axis(height, flat=lattice.shape is None), axis(width, flat=False), width)

    @property
    def axes(self) -> tuple[Axis, Axis]:
        """The rows and the columns."""
        return self.rows, self.columns

    @property
    def sites(self) -> int:
        """Those of the array, or of one cell of an infinite lattice."""
        return self.rows.length * self.columns.length

    @property
    def last_order(self) -> int | None:
        """The order whose one rectangle is the whole array; None if there is none."""
        order = self.rows.longest + self.columns.longest
        return int(order) if math.isfinite(order) else None

    def places(self, sites: Indices) -> Indices:
        """The rows and the columns of the sites, along a new first axis."""
        return np.array(np.divmod(sites, self.width))

    def rectangles(self, order: int) -> dict[Shape, Reals]:
        """The sum of the weights of all a × b rectangles with a + b ≤ order.

        Returns:
            For each shape, the multiple of its value at each place of its first corner.
        """
        return _rectangles(self.rows, self.columns, order)


@lru_cache(maxsize=256)
def _rectangles(rows: Axis, columns: Axis, order: int) -> dict[Shape, Reals]:
    def counts(a: int, b: int) -> int:
        return a + b <= order and a <= rows.longest and b <= columns.longest

    multiples: dict[Shape, Reals] = defaultdict(lambda: np.zeros((rows.length, columns.length)))
    for a, b in itertools.product(range(1, order), repeat=2):
        # Inclusion and exclusion leave only the corners of the staircase of counted sizes.
        if sign := counts(a, b) - counts(a + 1, b) - counts(a, b + 1) + counts(a + 1, b + 1):
            pairs = itertools.product(rows.segments(a), columns.segments(b))
            for (height, down), (width, across) in pairs:
                multiples[height, width] += sign * np.outer(down, across)
    return {shape: multiple for shape, multiple in multiples.items() if multiple.any()}
