"""The lattice as two axes, and which rectangles each order of the expansion adds up."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from gibbs_sim._types import Indices, Reals
from pauli_algebra import Lattice


class Side(NamedTuple):
    """One side of a rectangle: its sites, and whether it closes into a ring."""

    length: int
    closed: bool = False


Shape = tuple[Side, Side]


@dataclass(frozen=True)
class Axis:
    """The rows or the columns. Along an infinite axis, `length` is the period."""

    length: int
    ends: Literal["open", "periodic", "infinite"]

    def reaches(self, level: int) -> bool:
        """Whether a segment can have this many sites."""
        return self.ends == "infinite" or level <= self.length

    def segments(self, level: int) -> list[tuple[Side, Reals]]:
        """The sum of the weights of all segments up to `level` sites, as multiples of values.

        It telescopes to the longest segments, less their overlaps. Each entry is a side, and its
        multiple at each first site.
        """
        starts = np.arange(self.length)
        if self.ends != "infinite" and level == self.length:
            return [(Side(level, self.ends == "periodic"), 1.0 * (starts == 0))]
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
            joined = lattice.kind in ("ring", "torus") and length > 2
            return Axis(length, "periodic" if joined else "open")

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
        """The order whose one rectangle is the whole array; None for an infinite lattice."""
        return None if self.columns.ends == "infinite" else self.rows.length + self.columns.length

    def places(self, sites: Indices) -> Indices:
        """The rows and the columns of the sites, along a new first axis."""
        return np.array(np.divmod(sites, self.width))

    def rectangles(self, order: int) -> dict[Shape, Reals]:
        """The sum of the weights of all a × b rectangles with a + b ≤ order.

        Returns:
            For each shape, the multiple of its value at each place of its first corner.
        """

        def counts(a: int, b: int) -> int:
            return a + b <= order and self.rows.reaches(a) and self.columns.reaches(b)

        multiples: dict[Shape, Reals] = defaultdict(
            lambda: np.zeros((self.rows.length, self.columns.length))
        )
        for a, b in itertools.product(range(1, order), repeat=2):
            # Inclusion and exclusion leave only the corners of the staircase of counted sizes.
            if sign := counts(a, b) - counts(a + 1, b) - counts(a, b + 1) + counts(a + 1, b + 1):
                pairs = itertools.product(self.rows.segments(a), self.columns.segments(b))
                for (height, down), (width, across) in pairs:
                    multiples[height, width] += sign * np.outer(down, across)
        return {shape: multiple for shape, multiple in multiples.items() if multiple.any()}
