"""The Hamiltonian of one rectangle, and its symmetries.

A basis state is an integer whose bit i is 1 where Z_i = −1. A string is two such masks: x marks
its X and Y, and z its Z and Y.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.sparse import csr_array

from gibbs_sim._clusters import kernels
from gibbs_sim._clusters.patterns import ROUNDING
from gibbs_sim._clusters.plane import Shape
from gibbs_sim._types import Indices, Reals, Tensor


@dataclass(frozen=True, eq=False)
class Cluster:
    """A few spins, with their terms sorted by x.

    Attributes:
        x: For each term.
        z: For each term.
        coefficients: Those of βh, and then a row for each direction.
        symmetries: Permutations × sites: where each moves the sites, leaving all rows alike.
        down: If given, only states with this many bits set count.
    """

    x: Indices
    z: Indices
    coefficients: Reals
    symmetries: Indices
    down: int | None = None

    @property
    def sites(self) -> int:
        """The number of spins."""
        return int(self.symmetries.shape[1])

    @cached_property
    def key(self) -> bytes:
        """Equal for clusters that are the same."""
        return bytes([self.sites]) + b"".join(
            part.tobytes() for part in (self.x, self.z, _rounded(self.coefficients))
        )

    @cached_property
    def is_real(self) -> bool:
        """Whether every term has an even number of Y."""
        return not (np.bitwise_count(self.x & self.z) % 2).any()

    @cached_property
    def flips(self) -> bool:
        """Whether turning every spin over is a symmetry."""
        even = not (np.bitwise_count(self.z) % 2).any()
        return even and (self.down is None or 2 * self.down == self.sites)

    @cached_property
    def conserves(self) -> bool:
        """Whether Σ Z commutes with every row, by [XˣZᶻ, Z_i] = 2 XˣZᶻZ_i for each i in x."""
        terms, sites = np.nonzero(self.x[:, None] >> np.arange(self.sites) & 1)
        products = self.x[terms] << self.sites | self.z[terms] ^ 1 << sites
        distinct, which = np.unique(products, return_inverse=True)
        sums = np.zeros((len(distinct), len(self.coefficients)), dtype=complex)
        np.add.at(sums, which, (self.coefficients * phases(self.x, self.z)).T[terms])
        scales = np.abs(self.coefficients).max(axis=1, initial=0)
        return bool((np.abs(sums) <= ROUNDING * scales).all())

    @cached_property
    def sector_sizes(self) -> dict[int, int]:
        """For each value of the conserved charge, its states. Of two mirror images, one is kept."""
        n = self.sites
        if self.conserves:
            downs = range((n // 2 if self.flips else n) + 1) if self.down is None else [self.down]
            return {down: math.comb(n, down) for down in downs}
        if self._modulus == 1:
            return {0: 2**n}
        return dict.fromkeys([0] if self.flips and n % 2 else [0, 1], 2 ** (n - 1))

    @cached_property
    def row_length(self) -> float:
        """About how many entries a row of the matrix has."""
        return 1 + np.count_nonzero(np.unique(self.x)) / (2 if self.conserves else 1)

    def is_mirrored(self, charge: int) -> bool:
        """Whether the sector also stands for the one with every spin turned over."""
        return self.flips and (self.sites - charge) % self._modulus != charge

    @cached_property
    def _modulus(self) -> int:
        """The charge is the number of bits set, modulo this."""
        if self.conserves:
            return self.sites + 1
        return 1 if (np.bitwise_count(self.x) % 2).any() else 2

    def basis(self) -> "Basis":
        """The states of the kept sectors."""
        charges = np.bitwise_count(np.arange(2**self.sites, dtype=np.int32)) % self._modulus
        states = np.concatenate([np.flatnonzero(charges == c) for c in self.sector_sizes])
        index = np.full(2**self.sites, -1, dtype=np.int32)
        index[states] = np.arange(len(states))
        ends = itertools.accumulate(self.sector_sizes.values(), initial=0)
        ranges = itertools.starmap(slice, itertools.pairwise(ends))
        return Basis(states, index, dict(zip(self.sector_sizes, ranges, strict=True)))

    def matrix(self, basis: "Basis", coefficients: Reals, dtype: type = np.float64) -> csr_array:
        """Σ coefficients · terms. Each row starts with its diagonal entry, even if that is 0."""
        amplitudes = coefficients * phases(self.x, self.z).conj()
        masks, first = np.unique(np.append(0, self.x), return_index=True)
        bounds = np.append(np.maximum(first - 1, 0), len(self.x))
        smallest = ROUNDING * np.abs(coefficients).max(initial=0)

        def part(values: Reals) -> csr_array:
            room = len(basis.states) * len(masks)
            starts = np.zeros(len(basis.states) + 1, dtype=np.int32)
            columns = np.empty(room, dtype=np.int32)
            entries: Tensor = np.empty(room, dtype=dtype)
            terms = masks, bounds, self.z, np.ascontiguousarray(values)
            kernels.fill_rows(basis.states, basis.index, *terms, smallest, starts, columns, entries)
            matrix = csr_array((len(basis.states),) * 2, dtype=dtype)
            # The constructor would copy the arrays, to free room that was never touched.
            matrix.data, matrix.indices = entries[: starts[-1]], columns[: starts[-1]]
            matrix.indptr = starts
            return matrix

        real = part(amplitudes.real)
        return real if self.is_real else csr_array(real + 1j * part(amplitudes.imag))


@dataclass(frozen=True, eq=False)
class Basis:
    """States, sector by sector; the place of each state among them, or −1; the sectors' ranges."""

    states: Indices
    index: Tensor
    sectors: dict[int, slice]


def phases(x: Indices, z: Indices) -> Tensor:
    """A string is this phase times XˣZᶻ."""
    return np.asarray(np.take([1, 1j, -1, -1j], np.bitwise_count(x & z) % 4))


def permuted(masks: Indices, permutations: Indices) -> Indices:
    """Permutations × masks: bit i moves to ``permutation[i]``."""
    moved = np.zeros((len(permutations), len(masks)), dtype=np.intp)
    for first in range(0, permutations.shape[1], 8):
        targets = 1 << permutations[:, first : first + 8]
        table = targets @ (np.arange(256) >> np.arange(targets.shape[1])[:, None] & 1)
        moved |= table[:, masks >> first & 255]
    return moved


def turned(
    shape: Shape, x: Indices, z: Indices, coefficients: Reals, down: int | None
) -> tuple[Cluster, Indices]:
    """The rectangle in a standard orientation, so that a × b and b × a are solved once.

    Returns:
        The cluster, and the place in it of each site of the rectangle.
    """
    used = coefficients.any(axis=0)
    coefficients, turns = coefficients[:, used], _orientations(shape)
    xs, zs, rounded = permuted(x[used], turns), permuted(z[used], turns), _rounded(coefficients)
    orders = np.lexsort((zs, xs))
    keys = [
        (xs[k, order].tobytes(), zs[k, order].tobytes(), rounded[:, order].tobytes())
        for k, order in enumerate(orders)
    ]
    least = min(keys)
    alike = [k for k, key in enumerate(keys) if key == least]
    best, order = alike[0], orders[alike[0]]
    symmetries = turns[alike][:, np.argsort(turns[best])]
    cluster = Cluster(xs[best, order], zs[best, order], coefficients[:, order], symmetries, down)
    return cluster, turns[best]


def _rounded(coefficients: Reals) -> Indices:
    """With each row's last digits dropped."""
    fractions, exponents = np.frexp(coefficients)
    return np.asarray(np.rint(fractions / ROUNDING).astype(np.intp) * 4096 + exponents)


@cache
def _orientations(shape: Shape) -> Indices:
    """The mirror images of the rectangle, and its turns round a ring, with the short side first."""
    height, width = shape
    moves = [
        [
            np.roll(np.arange(side.length)[::step], shift)
            for step in (1, -1)
            for shift in range(side.length if side.closed else 1)
        ]
        for side in shape
    ]
    turns = []
    for rows, columns in itertools.product(*moves):
        if height <= width:
            turns.append((rows[:, None] * width.length + columns).ravel())
        if height >= width:
            turns.append((rows[:, None] + columns * height.length).ravel())
    return np.unique(turns, axis=0)
