"""The commutators [h_α, b_j], as a sparse graph between search terms and perturbing strings."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.sparse

from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import PauliBatch


@dataclass(frozen=True, eq=False)
class Commutators:
    """One edge for each pair with [h_α, b_j] = i·factor·c ≠ 0, in order of j.

    Attributes:
        columns: The identity, the b_j, and then the other strings c.
        commute: Whether h_α and b_j commute, s × r.
        term: α, per edge.
        factor: ±2, per edge.
        column: Where c stands in ``columns``, per edge.
        first_edge: Where each b_j's edges start, and then their number.
    """

    columns: PauliBatch
    commute: Mask
    term: Indices
    factor: Reals
    column: Indices
    first_edge: Indices

    def by_string(self) -> Iterator[tuple[Indices, Reals, Indices]]:
        """Yield the terms, factors and columns of each b_j's edges in turn."""
        for start, stop in pairwise(self.first_edge):
            yield self.term[start:stop], self.factor[start:stop], self.column[start:stop]

    def map_for(self, coefficients: Reals) -> scipy.sparse.csr_array:
        """Return K(y), r × columns, with [Σ y_α h_α, b_j] = i Σ_c K_jc c."""
        entries = self.factor * coefficients[self.term]
        shape = (self.commute.shape[1], len(self.columns))
        return scipy.sparse.csr_array((entries, self.column, self.first_edge), shape)


def find_commutators(terms: PauliBatch, rows: PauliBatch) -> Commutators:
    """Commute the search terms with the perturbing strings, which follow the identity in rows."""
    perturbing = rows[1:]
    commute = terms.commutation_table(perturbing)
    string, term = np.nonzero(~commute.T)
    products, power = terms[term].product(perturbing[string])
    columns, inverse = PauliBatch.concatenate([rows, products]).unique()
    return Commutators(
        columns=columns,
        commute=commute,
        term=term,
        factor=np.where(power % 4 == 1, 2.0, -2.0),
        column=inverse[len(rows) :],
        first_edge=np.searchsorted(string, np.arange(len(rows))),
    )
