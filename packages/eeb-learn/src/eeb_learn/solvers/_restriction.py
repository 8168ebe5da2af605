"""Large Hermitian matrices restricted to a subspace that changes a few vectors at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeb_learn._vocabulary.types import Complexes, Reals
from eeb_learn.solvers._low_spectrum import orthonormal_columns


@dataclass(frozen=True, eq=False)
class Restriction:
    """Orthonormal columns V, and V†AV for each matrix A, stacked."""

    basis: Complexes
    matrices: Complexes

    @staticmethod
    def empty(matrices: Sequence[Complexes]) -> "Restriction":
        """Return the restriction to no vectors."""
        basis = np.empty((len(matrices[0]), 0), dtype=complex)
        return Restriction(basis, np.empty((len(matrices), 0, 0), dtype=complex))

    def tightest(self, weights: Reals, count: int) -> "Restriction":
        """Keep the ``count`` dimensions on which Σ weight·A is lowest. Λ lives there."""
        if self.basis.shape[1] <= count:
            return self
        lowest = np.linalg.eigh(np.tensordot(weights, self.matrices, 1))[1][:, :count]
        return Restriction(self.basis @ lowest, lowest.conj().T @ self.matrices @ lowest)

    def extended(self, vectors: Complexes, matrices: Sequence[Complexes]) -> "Restriction":
        """Add vectors. Only those are multiplied by the large matrices."""
        old = self.basis.shape[1]
        # Unlike Gram–Schmidt, QR stays orthogonal for vectors that the subspace already holds.
        new = orthonormal_columns(np.hstack([self.basis, vectors]))[:, old:]
        basis = np.hstack([self.basis, new])
        adjoint = basis.conj().T
        small = np.empty((len(matrices), len(adjoint), len(adjoint)), dtype=complex)
        small[:, :old, :old] = self.matrices
        for block, matrix in zip(small, matrices, strict=True):
            block[:, old:] = adjoint @ (matrix @ new)
            block[old:, :old] = block[:old, old:].conj().T
        return Restriction(basis, small)
