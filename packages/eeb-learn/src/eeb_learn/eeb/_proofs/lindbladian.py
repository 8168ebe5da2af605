"""Lindbladians in the paper's form (a, M, Λ)."""

from dataclasses import dataclass

import numpy as np

from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Complexes, Reals
from pauli_algebra import PauliBatch, PauliSum

# Relative departure from (anti-)Hermiticity or positivity that rounding can cause.
_ROUNDING = 1e-10
# A dense state of more qubits, and one matrix per jump operator, would take minutes.
_MAX_DENSE_QUBITS = 10


@dataclass(frozen=True, eq=False)
class Lindbladian:
    """L[ρ] = Σ_ij ½ M_ij [a_j* a_i, ρ] + Λ_ij (a_i ρ a_j* − ½ {a_j* a_i, ρ}).

    This is the standard form where the a_i are centred and orthonormal in the state, as
    `eeb_learn.theory.standard_form` makes them. Any other a_i are allowed too.

    Attributes:
        strings: The Pauli strings in which the operators are expanded, the identity among them.
        expansion: Strings × r, with a_i = Σ_k expansion[k, i] strings[k].
        coherent: M, r × r and anti-Hermitian.
        dissipation: Λ, r × r and positive semidefinite.
    """

    strings: PauliBatch
    expansion: Complexes
    coherent: Complexes
    dissipation: Complexes

    def __post_init__(self) -> None:
        count = self.expansion.shape[-1]
        shapes = (self.expansion.shape, self.coherent.shape, self.dissipation.shape)
        if shapes != (expected := ((len(self.strings), count), (count, count), (count, count))):
            raise InputError(f"Expected the operators, M and Λ in shapes {expected}, got {shapes}.")
        if fault := generator_fault(self.coherent, self.dissipation):
            raise InputError(f"This is no Lindbladian: {fault}.")

    @property
    def operators(self) -> list[PauliSum]:
        """The a_i."""
        return [PauliSum(self.strings, column).simplify() for column in self.expansion.T]

    def jump_operators(self) -> tuple[Reals, list[PauliSum]]:
        """Return the rates γ_k > 0, largest first, and the jump operators J_k.

        The dissipative part is Σ γ_k (J_k ρ J_k* − ½ {J_k* J_k, ρ}).
        """
        rates, vectors = np.linalg.eigh(self.dissipation)
        kept = np.flatnonzero(rates > len(rates) * np.finfo(float).eps * rates.max(initial=0))[::-1]
        jumps = self.expansion @ vectors[:, kept]
        return rates[kept], [PauliSum(self.strings, column).simplify() for column in jumps.T]

    def hamiltonian_part(self) -> PauliSum:
        """Return K = (i/2) Σ M_ij a_j* a_i, so that the coherent part is −i[K, ρ]."""
        weights = 0.5j * (self.expansion @ self.coherent @ self.expansion.conj().T).T
        products, power = self.strings.outer_product(self.strings)
        total = PauliSum(products, weights.ravel() * 1j ** power.astype(int)).simplify()
        return PauliSum(total.strings, total.coefficients.real).simplify()

    def apply(self, state: Complexes) -> Complexes:
        """Return L[ρ] for a dense matrix ρ, with site 0 as the first Kronecker factor."""
        qubits = self.strings.qubits
        if qubits > _MAX_DENSE_QUBITS:
            raise InputError(f"Expected at most {_MAX_DENSE_QUBITS} qubits, got {qubits}.")
        if np.shape(state) != (2**qubits,) * 2:
            raise InputError(
                f"Expected a matrix of shape {(2**qubits,) * 2}, got {np.shape(state)}."
            )
        effective = -1j * self.hamiltonian_part().to_matrix()
        result = np.zeros_like(effective)
        for rate, jump in zip(*self.jump_operators(), strict=True):
            matrix = jump.to_matrix()
            result += rate * matrix @ state @ matrix.conj().T
            effective -= rate / 2 * matrix.conj().T @ matrix
        return np.asarray(result + effective @ state + state @ effective.conj().T)


def generator_fault(coherent: Complexes, dissipation: Complexes) -> str | None:
    """Say why M and Λ do not make a Lindbladian, or return None where they do."""
    if not (np.isfinite(coherent).all() and np.isfinite(dissipation).all()):
        return "M or Λ is not finite"
    if np.linalg.norm(coherent + coherent.conj().T) > _ROUNDING * np.linalg.norm(coherent):
        return "M is not anti-Hermitian"
    allowed = _ROUNDING * float(np.linalg.norm(dissipation)) + np.finfo(float).tiny
    if np.linalg.norm(dissipation - dissipation.conj().T) > allowed:
        return "Λ is not Hermitian"
    try:
        np.linalg.cholesky(dissipation + allowed * np.eye(len(dissipation)))
    except np.linalg.LinAlgError:
        return "Λ is not positive semidefinite"
    return None


def centred_lindbladian(
    perturbing: PauliBatch,
    means: Reals,
    basis: Complexes,
    coherent: Complexes,
    dissipation: Complexes,
) -> Lindbladian:
    """Return the Lindbladian on the operators a_j = Σ_i basis_ij (b_i − means_i)."""
    identity = PauliBatch.from_labels(["I"], qubits=perturbing.qubits)
    strings = PauliBatch.concatenate([identity, perturbing])
    return Lindbladian(strings, np.vstack([-means @ basis, basis]), coherent, dissipation)
