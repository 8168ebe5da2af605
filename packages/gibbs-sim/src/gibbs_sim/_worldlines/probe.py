"""From observables and directions to the rows that a chain records.

With the score u = ∂ log(weight)/∂θ, a derivative is ∂⟨f⟩/∂θ = ⟨∂f/∂θ⟩ + Cov(f, u).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from gibbs_sim._types import Flags, Indices, Reals
from gibbs_sim._worldlines.frame import Roles

#: Indices are unsigned, so that the kernels need not test them for a count from the end.
Unsigned = NDArray[np.uint32]


class Sparse(NamedTuple):
    """A matrix for the kernels. Row r has its entries at ``first[r]:first[r + 1]``."""

    first: Unsigned
    columns: Unsigned
    weights: Reals

    @classmethod
    def of(cls, matrix: Any) -> Self:
        rows = csr_array(matrix, copy=True)
        rows.eliminate_zeros()
        places = rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32)
        return cls(*places, rows.data.astype(np.float64))


class Readout(NamedTuple):
    """Rows that sum products of spins, to be evaluated on each configuration.

    A word holds a product of spins at 64 times. Word i is site i, word ``qubits`` is the constant
    +1, and each row of `factors` makes one more from two earlier ones. A row of the readout sums
    products of two words.
    """

    factors: Unsigned
    first_product: Unsigned
    left: Unsigned
    right: Unsigned
    product_weights: Reals
    squared: Flags  #: the rows to square
    first_score: int  #: the rows from this one on look at other times than those before

    @property
    def cost(self) -> float:
        """Roughly the seconds that evaluating the products takes."""
        return 1.5e-9 * (len(self.left) + len(self.factors))


@dataclass(frozen=True)
class Sums:
    """Operators that are weighted sums of measurable strings: `weights` is operators × strings."""

    roles: Roles
    weights: csr_array

    @classmethod
    def of_products(cls, sites: Indices, weights: csr_array) -> Self:
        """Sums of diagonal strings, given as padded rows of sites."""
        diagonal, letters = np.ones(len(sites), dtype=np.bool_), np.zeros(len(sites), np.uint8)
        return cls(Roles(diagonal, ~diagonal, diagonal, sites, letters), weights)

    @classmethod
    def none(cls) -> Self:
        return cls.of_products(np.empty((0, 2), dtype=np.intp), csr_array((0, 0)))

    def __len__(self) -> int:
        return int(self.weights.shape[0])

    def diagonal_part(self) -> tuple[Indices, csr_array]:
        return self.roles.sites[self.roles.diagonal], self.weights[:, self.roles.diagonal]

    def diagonal_values(self, tallies: int) -> csr_array:
        """Strings × tallies: the diagonal strings' values, if these rows are recorded first."""
        used, shape = self.diagonal_part()[1].indices, (len(self.roles.sites), tallies)
        strings, first = np.unique(np.flatnonzero(self.roles.diagonal)[used], return_index=True)
        return csr_array((np.full(len(first), 1 / 32), (strings, first)), shape)

    def quanta(self, qubits: int, transverse: Reals | float) -> Reals:
        """The most that one string can change each operator, given that for transverse strings."""
        sizes = np.where(self.roles.diagonal & (self.roles.sites[:, 0] < qubits), 2.0, 0.0)
        sizes[self.roles.transverse] = transverse
        changes, quanta = abs(self.weights).multiply(sizes[None]).tocoo(), np.zeros(len(self))
        np.maximum.at(quanta, changes.row, changes.data)
        return quanta


@dataclass(frozen=True, kw_only=True)
class Probe:
    """What a chain records, and the meaning of its rows. They come in four blocks.

    1. Each observable, and then the action if it is watched.
    2. For each shifted observable, the form to take in Cov(f, u) less the form in block 1.
    3. For each direction, ∂f/∂θ of the transverse observables.
    4. Each direction's score.

    Attributes:
        readout: The rows' products of spins.
        flips: The rest of the rows, in the form that the family's kernels read.
        observables: The number of observables.
        watched: The number of rows in the first block.
        shifted: The observables that have a row in the second.
        transverse: Those that have rows in the third.
        directions: The number of directions.
        quanta: For each observable, the most that one string can change it.
        singles: Strings × tallies: the value of each string, from the mean of each tally.
        flip_cost: Roughly the seconds that `flips` add to a record.
    """

    readout: Readout
    flips: Any
    observables: int
    watched: int
    shifted: Indices
    transverse: Indices
    directions: int
    quanta: Reals
    singles: csr_array
    flip_cost: float

    @property
    def width(self) -> int:
        """The number of rows."""
        return len(self.readout.squared)

    @property
    def cost(self) -> float:
        """Roughly the seconds that one record takes."""
        paired = self.directions * (self.watched + len(self.shifted))
        return self.readout.cost + self.flip_cost + 1e-9 * (4 * self.width + paired)


class Rows:
    """Collects the blocks of a readout."""

    def __init__(self, qubits: int) -> None:
        self.qubits, self.count = qubits, 0
        self.factors = np.empty((0, 2), dtype=np.intp)
        self.terms: list[tuple[Indices, Indices, Indices, Reals]] = []

    def add(self, sites: Indices, weights: csr_array) -> None:
        """Add rows that sum the products of spins on `sites` with `weights`."""
        left, right = sites[:, 0].copy(), sites[:, 1].copy()
        for column in sites.T[2:]:
            longer = np.flatnonzero(column < self.qubits)
            made = self.qubits + 1 + len(self.factors) + np.arange(len(longer))
            self.factors = np.vstack([self.factors, np.column_stack([left, right])[longer]])
            left[longer], right[longer] = made, column[longer]
        used = weights.indices
        self.terms.append((np.diff(weights.indptr), left[used], right[used], weights.data))
        self.count += weights.shape[0]

    def add_empty(self, count: int) -> None:
        """Add rows without products."""
        self.add(np.empty((0, 2), dtype=np.intp), csr_array((count, 0)))

    def add_action(self, pairs: Indices, couplings: Reals, fields: Reals) -> None:
        """Add the row Σ K_ij s_i s_j + Σ a_i s_i."""
        singles = np.column_stack([np.arange(self.qubits), np.full(self.qubits, self.qubits)])
        self.add(np.vstack([pairs, singles]), csr_array(np.append(couplings, fields)[None]))

    def readout(self, squared: Flags | None, first_score: int) -> Readout:
        """With those of the first rows `squared`."""
        lengths, left, right, weights = map(np.concatenate, zip(*self.terms, strict=True))
        flags = np.zeros(self.count, dtype=np.bool_)
        if squared is not None:
            flags[: len(squared)] = squared
        return Readout(
            self.factors.astype(np.uint32, order="C"),
            np.append(0, np.cumsum(lengths)).astype(np.uint32),
            left.astype(np.uint32),
            right.astype(np.uint32),
            weights.astype(np.float64),
            flags,
            first_score,
        )
