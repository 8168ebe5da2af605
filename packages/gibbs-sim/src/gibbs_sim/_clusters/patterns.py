"""Strings as patterns of letters, each at some place of the plane."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from gibbs_sim._clusters.plane import Axis, Plane, Shape
from gibbs_sim._errors import InputError
from gibbs_sim._types import Indices, Reals
from pauli_algebra import PauliBatch

_LONGEST_PERIOD = 4
# Coefficients that differ by less than this share of the largest are equal but for rounding.
ROUNDING = 1e-9


class Fitting(NamedTuple):
    """The ways in which patterns fit into a rectangle, with their masks on its sites."""

    patterns: Indices
    rows: Indices
    columns: Indices
    x: Indices
    z: Indices


@dataclass(frozen=True, eq=False)
class Patterns:
    """Strings, grouped into translates of each other.

    Attributes:
        plane: The lattice.
        offsets: 2 × patterns × letters: each letter's row and column, from the pattern's corner.
        codes: Patterns × letters, padded with 0.
        pattern_of: For each string, its pattern.
        corners: 2 × strings: the row and the column of each string's corner.
    """

    plane: Plane
    offsets: Indices
    codes: Indices
    pattern_of: Indices
    corners: Indices

    @classmethod
    def of(cls, strings: PauliBatch, plane: Plane) -> Self:
        """Round a periodic axis, a string is read the short way."""
        sites, codes = _padded(strings)
        places = plane.places(sites)
        corners, offsets = map(np.array, zip(*map(_from_corner, places, plane.axes), strict=True))
        size = int(offsets.max(initial=0)) + 1
        keys = np.sort(((offsets[0] * size + offsets[1]) * 4 + codes) * (codes > 0), axis=1)
        keys, pattern_of = np.unique(keys, axis=0, return_inverse=True)
        offsets = np.array(np.divmod(keys // 4, size))
        return cls(plane, offsets, keys % 4, pattern_of.ravel(), corners)

    @cached_property
    def extents(self) -> Indices:
        """2 × patterns: the height and the width of the smallest rectangle that holds each."""
        return np.asarray(self.offsets.max(axis=2) + 1)

    @property
    def orders(self) -> Indices:
        """For each string, the first order of the expansion that holds it."""
        return np.asarray(self.extents.sum(axis=0)[self.pattern_of])

    @cached_property
    def _index(self) -> tuple[Indices | int, ...]:
        lengths = [[axis.length] for axis in self.plane.axes]
        return (self.pattern_of, *(self.corners % lengths))

    @cached_property
    def _numbers(self) -> Indices:
        shape = (len(self.codes), *(axis.length for axis in self.plane.axes))
        numbers = np.full(shape, -1)
        numbers[self._index] = np.arange(len(self.pattern_of))
        return numbers

    @property
    def representatives(self) -> Indices:
        """For each string, the one that stands for it. Only in the bulk does it differ."""
        return np.asarray(self._numbers[self._index])

    def fitting(self, shape: Shape) -> Fitting:
        """Every pattern at every place of the rectangle where it fits."""
        height, width = shape
        down, across = (
            side.closed | (np.arange(side.length) + extent[:, None] <= side.length)
            for side, extent in zip(shape, self.extents, strict=True)
        )
        patterns, rows, columns = np.nonzero(down[:, :, None] & across[:, None, :])
        sites = (rows[:, None] + self.offsets[0, patterns]) % height.length * width.length
        sites += (columns[:, None] + self.offsets[1, patterns]) % width.length
        codes = self.codes[patterns]
        x = (((codes == 1) | (codes == 2)) << sites).sum(axis=1)
        return Fitting(patterns, rows, columns, x, ((codes >= 2) << sites).sum(axis=1))

    def numbers(self, fitting: Fitting, corners: Indices) -> Indices:
        """Corners × fittings: which string is there in the rectangle at each corner, or −1."""
        rows = (corners[0][:, None] + fitting.rows) % self.plane.rows.length
        columns = (corners[1][:, None] + fitting.columns) % self.plane.columns.length
        return np.asarray(self._numbers[fitting.patterns, rows, columns])

    def in_cell(self, coefficients: Reals) -> Self:
        """On an infinite lattice, with the shortest periods that all rows of coefficients have."""
        if self.plane.columns.ends != "infinite":
            return self
        options = [range(1, min((a.length + 1) // 2, _LONGEST_PERIOD) + 1) for a in self.plane.axes]
        allowed = ROUNDING * np.abs(coefficients).max(axis=1, initial=0)[:, None]
        # Places of the patch where a pattern fits, but no term is, hold a coefficient of 0.
        patch = self.plane.axes
        down, across = (
            np.arange(axis.length) + extent[:, None] <= axis.length
            for axis, extent in zip(patch, self.extents, strict=True)
        )
        patterns, rows, columns = np.nonzero(down[:, :, None] & across[:, None, :])
        padded = np.pad(coefficients, [(0, 0), (0, 1)])
        present = padded[:, self._numbers[patterns, rows, columns]]
        for height, width in sorted(itertools.product(*options), key=np.prod):
            axes = replace(patch[0], length=height), replace(patch[1], length=width)
            cell = replace(self, plane=Plane(*axes, self.plane.width))
            repeated = padded[:, cell._numbers[patterns, rows % height, columns % width]]
            if (np.abs(present - repeated) <= allowed).all():
                return cell
        raise InputError(
            f"On an infinite lattice the coefficients must repeat every {_LONGEST_PERIOD} sites or "
            "fewer, and the patch must show that they do. Tie each term to its translates."
        )


def _padded(strings: PauliBatch) -> tuple[Indices, Indices]:
    """Strings × letters: the sites, padded with the first, and the codes, padded with 0."""
    rows, sites, codes = strings.factors()
    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
    table = np.zeros((2, len(strings), ranks.max(initial=0) + 1), dtype=np.intp)
    table[0, rows[ranks == 0]] = sites[ranks == 0, None]
    table[:, rows, ranks] = sites, codes
    return table[0], table[1]


def _from_corner(places: Indices, axis: Axis) -> tuple[Indices, Indices]:
    """Each string's first place along the axis, and its letters' distances from there."""
    if not axis.is_periodic:
        first = places.min(axis=1)
        return first, places - first[:, None]
    spans = ((places[:, None, :] - places[:, :, None]) % axis.length).max(axis=2)
    first = places[np.arange(len(places)), spans.argmin(axis=1)]
    return first, (places - first[:, None]) % axis.length
