"""The baseline: Bairey, Arad and Lindner's method (Phys. Rev. Lett. 122, 020504).

A steady state obeys ⟨i[A, h]⟩ = 0 for every operator A. With h = Σ c_α h_α that is Kc = 0, where
K_qα = ⟨i[A_q, h_α]⟩, and the estimate is K's lowest right singular vector. It has no scale and no
sign, and any other conserved operator in the search space solves the same equations.
"""

import numpy as np
import scipy.sparse

from eeb_experiments._types import Reals
from eeb_learn import ExpectationTable
from pauli_algebra import PauliBatch


class SteadyStateMethod:
    """The layout of K for given constraint operators A_q and search terms h_α.

    Attributes:
        strings: The distinct strings whose values K needs.
    """

    def __init__(self, constraints: PauliBatch, terms: PauliBatch) -> None:
        self._rows, self._columns = np.nonzero(~constraints.commutation_table(terms))
        products, factors = constraints[self._rows].commutator(terms[self._columns])
        self.strings, self._string_of = products.unique()
        self._factors = (1j * factors).real
        self._shape = (len(constraints), len(terms))

    def constraint_matrix(self, table: ExpectationTable) -> scipy.sparse.csr_array:
        """K, constraints × terms."""
        found = table.strings.find(self.strings)
        if missing := np.count_nonzero(found < 0):
            raise ValueError(f"The table lacks {missing:,} strings of the steady-state method.")
        entries = self._factors * table.values[found][self._string_of]
        return scipy.sparse.csr_array((entries, (self._rows, self._columns)), shape=self._shape)

    def estimate(self, table: ExpectationTable) -> tuple[Reals, Reals]:
        """The unit vector of coefficients, and K's singular values in ascending order."""
        triangle = np.linalg.qr(self.constraint_matrix(table).toarray(), mode="r")
        _, singular_values, vectors = np.linalg.svd(np.asarray(triangle))
        return vectors[-1], singular_values[::-1]
