"""A Gibbs state of a few qubits in its eigenbasis, from which everything can be read."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import logsumexp

from eeb_learn._predict.hermitian import Matrix, diagonalised, real_if_possible, times_adjoint
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch, PauliSum

#: The most qubits whose density matrix is formed. It takes a quarter of a gigabyte.
MOST_MATRIX_QUBITS = 12
# Coefficients below this share of the largest are rounding.
_ROUNDING = 1e-12
# Up to this size, diagonalising a whole matrix is quicker than finding its blocks.
_SMALL = 64


class Local(NamedTuple):
    """An operator on some ascending sites, as a matrix."""

    sites: tuple[int, ...]
    matrix: Matrix


class ExactState:
    """ρ ∝ exp(−βh), within the sector Σ Z = total if one is given.

    Attributes:
        levels: −log of ρ's eigenvalues, ascending.
        vectors: Its eigenvectors, as columns.
        log_partition: log tr exp(−βh).
    """

    def __init__(self, hamiltonian: PauliSum, total: int | None) -> None:
        self.hamiltonian, self.total, self.qubits = hamiltonian, total, hamiltonian.qubits
        basis = np.arange(2**self.qubits)
        if total is not None:
            basis = basis[self.qubits - 2 * np.bitwise_count(basis).astype(int) == total]
        matrix = real_if_possible(hamiltonian.to_matrix())
        energies = np.empty(len(basis))
        vectors = np.zeros((2**self.qubits, len(basis)), matrix.dtype)
        for block in _blocks(matrix, basis):
            found = diagonalised(matrix[np.ix_(basis[block], basis[block])])
            energies[block], vectors[np.ix_(basis[block], block)] = found
        order = np.argsort(energies)
        self.log_partition = float(logsumexp(-energies))
        self.levels, self.vectors = energies[order] + self.log_partition, vectors[:, order]

    def moved(self, shift: Reals) -> Self:
        """With this change of the coefficients."""
        moved = PauliSum(self.hamiltonian.strings, self.hamiltonian.coefficients + shift)
        return type(self)(moved, self.total)

    @cached_property
    def root(self) -> Matrix:
        """B with ρ = B B†."""
        return np.asarray(self.vectors * np.exp(-self.levels / 2))

    @cached_property
    def matrix(self) -> Matrix:
        """ρ."""
        return times_adjoint(self.root)

    def reduced(self, sites: Sequence[int]) -> Matrix:
        """The density matrix of these ascending sites."""
        if len(sites) == self.qubits:
            return self.matrix
        rows = self._by_sites(self.root, sites).reshape(2 ** len(sites), -1)
        return times_adjoint(rows)

    def response(self, operator: PauliSum | Sequence[Local], strings: PauliBatch) -> Reals:
        """∂⟨A⟩/∂c_P for each string P, which is also ∂⟨P⟩/∂t in the state of βh + t A.

        With the levels E and populations p, ∂ρ_mn = A_mn (p_m − p_n) / (E_m − E_n) + ⟨A⟩ ρ_mn.
        """
        if isinstance(operator, PauliSum):
            applied = sparse_matrix(operator) @ self.vectors
        else:
            applied = sum(self._applied(part) for part in operator)
        gaps = np.maximum(np.abs(self.levels[:, None] - self.levels), np.finfo(float).tiny)
        larger = np.exp(-np.minimum(self.levels[:, None], self.levels))
        change = (self.vectors.conj().T @ applied) * (larger * (np.expm1(-gaps) / gaps))
        change[np.diag_indices(len(change))] -= np.trace(change).real * np.exp(-self.levels)
        return strings.expectations(self.vectors @ change @ self.vectors.conj().T)

    def _applied(self, operator: Local) -> Matrix:
        """The operator times the eigenvectors."""
        split = self._by_sites(self.vectors, operator.sites)
        product = (operator.matrix @ split.reshape(len(operator.matrix), -1)).reshape(split.shape)
        restored = np.moveaxis(product, range(len(operator.sites)), operator.sites)
        return restored.reshape(self.vectors.shape)

    def _by_sites(self, columns: Matrix, sites: Sequence[int]) -> Matrix:
        """With an axis for each qubit, and these first."""
        return np.moveaxis(columns.reshape(*(2,) * self.qubits, -1), sites, range(len(sites)))


def _blocks(matrix: Matrix, basis: Indices) -> list[Indices]:
    """The sets of places in the basis that the matrix does not connect."""
    if len(basis) <= _SMALL:
        return [np.arange(len(basis))]
    _, block_of = connected_components(csr_array(matrix != 0)[basis][:, basis], directed=False)
    return np.split(np.argsort(block_of), np.cumsum(np.bincount(block_of))[:-1])


def sparse_matrix(operator: PauliSum) -> csr_array:
    """Real where it can be, which is four times as fast."""
    matrix = operator.to_sparse()
    return matrix if matrix.data.imag.any() else matrix.real


def sector_of_target(target: PauliSum, total: int | None) -> int | None:
    """A target βh shares the fit's sector if it conserves Σ Z too."""
    if total is None:
        return None
    magnetisation = PauliSum.from_terms({f"Z{site}": 1 for site in range(target.qubits)})
    size = _ROUNDING * np.abs(target.coefficients).max(initial=0)
    return None if len(target.commutator(magnetisation).simplify(size)) else total
