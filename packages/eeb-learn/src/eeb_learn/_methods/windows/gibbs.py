"""The Gibbs state of a window, and its derivatives with respect to the Hamiltonian.

A Hermitian matrix A is handled as the real matrix Re A + Im A, its *folded* form. A real
Hamiltonian then needs no complex numbers at all, and a diagonal one no diagonalisation.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._methods.windows.pauli_vectors import (
    apply_strings,
    folded_products,
    folded_traces,
    hadamard,
    is_diagonal,
    side,
    to_folded,
    to_matrix,
    traces,
)
from eeb_learn._vocabulary.types import Indices, Reals

# Matrix entries handled at once in a Jacobian, so that a batch stays in the processor's cache.
_BATCH_ENTRIES = 1 << 15


class GibbsState:
    """ρ = exp(−H)/Z, for H given by a coefficient for every string.

    Attributes:
        values: ⟨P⟩ for every string.
        log_partition: log Z.
    """

    def __init__(self, hamiltonian: Reals) -> None:
        dimension = side(hamiltonian)
        self._vectors: NDArray[Any] | None = None
        if is_diagonal(hamiltonian):
            self._energies = hadamard(dimension) @ hamiltonian[:dimension]
        else:
            self._energies, self._vectors = np.linalg.eigh(to_matrix(hamiltonian))
        weights = np.exp(self._energies.min() - self._energies)
        self._weights = weights / weights.sum()
        self.log_partition = float(np.log(weights.sum()) - self._energies.min())
        if self._vectors is None:
            self.values = np.zeros_like(hamiltonian)
            self.values[:dimension] = hadamard(dimension) @ self._weights
        else:
            self.values = traces((self._vectors * self._weights) @ self._vectors.conj().T)

    @cached_property
    def _kernel(self) -> Reals:
        """The divided differences (p_i − p_j)/(E_i − E_j), with their limit −p_i at E_i = E_j."""
        gaps = np.maximum(np.abs(self._energies[:, None] - self._energies), np.finfo(float).eps)
        kernel: Reals = np.maximum.outer(self._weights, self._weights) * np.expm1(-gaps) / gaps
        return kernel

    def response(self, change: Reals) -> Reals:
        """The first-order change of all ⟨P⟩ under a change of H.

        The map is symmetric (it is minus the Kubo–Mori covariance), so it also turns a gradient
        with respect to the values into one with respect to the coefficients.
        """
        vectors, dimension = self._vectors, len(self._weights)
        derivative = float(change @ self.values) * self.values
        if vectors is None and is_diagonal(change):
            signs = hadamard(dimension)
            derivative[:dimension] -= signs @ (self._weights * (signs @ change[:dimension]))
            return derivative
        folded = to_folded(change)
        if vectors is None:
            folded *= self._kernel
        else:
            folded = _rotated(_rotated(folded, vectors.conj().T) * self._kernel, vectors)
        derivative += folded_traces(folded[None])[0]
        return derivative

    def jacobian(self, strings: Indices, *, single: bool = False) -> NDArray[Any]:
        """The `response` to each of the strings, one per row, in single precision if asked."""
        real = np.dtype(np.float32 if single else np.float64)
        if self._vectors is None:
            return self._diagonal_jacobian(strings, real)
        is_complex = np.iscomplexobj(self._vectors)
        vectors = self._vectors.astype(np.promote_types(real, np.complex64) if is_complex else real)
        adjoint = np.ascontiguousarray(vectors.conj().T)
        kernel, values = self._kernel.astype(real), self.values.astype(real)
        dimension = len(vectors)
        # Re + Im of B·V† is a real product of B's interleaved parts with this matrix.
        folding = np.ascontiguousarray(((1 + 1j) * vectors).view(real).T) if is_complex else adjoint
        products = apply_strings if is_complex else folded_products
        rows = np.empty((len(strings), dimension**2), dtype=real)
        batch = max(1, _BATCH_ENTRIES // dimension**2)
        for start in range(0, len(strings), batch):
            chosen = strings[start : start + batch]
            rotated = adjoint @ products(chosen, vectors)
            rotated *= kernel
            folded = (vectors @ rotated).view(real).reshape(-1, len(folding)) @ folding
            part = folded_traces(folded.reshape(-1, dimension, dimension))
            np.add(part, values[chosen, None] * values, out=rows[start : start + batch])
        return rows

    def _diagonal_jacobian(self, strings: Indices, real: np.dtype[Any]) -> NDArray[Any]:
        """In a diagonal state, X^x Z^z moves only Z strings and the strings that share its x."""
        dimension = len(self._weights)
        signs, states = hadamard(dimension), np.arange(dimension)
        x, z = np.divmod(strings, dimension)
        sums = (signs[z] * self._kernel[states, states ^ x[:, None]]) @ signs
        # The sum vanishes unless the two strings differ by an even number of Y.
        excess = (
            np.bitwise_count(x[:, None] & states).astype(int) - np.bitwise_count(x & z)[:, None]
        )
        rows = np.zeros((len(strings), dimension, dimension), dtype=real)
        rows[np.arange(len(strings)), x] = sums * np.array([1, 0, -1, 0])[excess % 4]
        rows[:, 0] += np.outer(self.values[strings], self.values[:dimension])
        return rows.reshape(len(strings), dimension**2)


def _rotated(folded: Reals, unitary: NDArray[Any]) -> Reals:
    """U A U†, with both A and the result folded."""
    if not np.iscomplexobj(unitary):
        return np.asarray(unitary @ folded @ unitary.T)
    pair = np.empty(folded.shape, dtype=complex)
    pair.real, pair.imag = folded, -folded.T
    return np.asarray((unitary @ pair).view(float) @ np.ascontiguousarray(unitary).view(float).T)
