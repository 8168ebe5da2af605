"""Orthonormal operators a_i, the modular matrix Δ, and the energy matrix H."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from eeb_learn._vocabulary.errors import ComputationError
from eeb_learn._vocabulary.types import Complexes, Reals
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.solvers._low_spectrum import shifted_cholesky


def orthonormal_basis(covariance: Complexes, *, floor: float = 0.0) -> Complexes:
    """Return E with E†CE = I, so that the a_j = Σ_i E_ij (b_i − ⟨b_i⟩) are orthonormal.

    Args:
        covariance: C, r × r.
        floor: Directions in which C does not exceed this are left out, so E may be narrower than C.
    """
    identity = np.eye(len(covariance))
    try:
        np.linalg.cholesky(covariance - floor * identity)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
        kept = values > floor
        return np.asarray(vectors[:, kept] / np.sqrt(values[kept]))
    # Any E will do, and this one costs a tenth of an eigendecomposition.
    inverse, _ = scipy.linalg.lapack.ztrtri(np.linalg.cholesky(covariance), lower=True)
    return np.asarray(inverse.conj().T)


def log_modular_matrix(covariance: Complexes, basis: Complexes) -> Complexes:
    """Return log Δ, where Δ_ij = ⟨a_j a_i*⟩ = (E†CᵀE)_ij.

    Args:
        covariance: C, r × r.
        basis: E, from `orthonormal_basis`.

    Raises:
        ComputationError: If Δ is not positive definite.
    """
    values, vectors = _modular_spectrum(covariance, basis)
    if not (values > 0).all():
        raise ComputationError(
            f"Δ is not positive definite: it has the eigenvalue {values[0]:.2g}."
        )
    return np.asarray((vectors * np.log(values)) @ vectors.conj().T)


def energy_matrix(moments: Moments, basis: Complexes, coefficients: Reals) -> Complexes:
    """Return H_ij = ⟨a_i* [h, a_j]⟩ = (E†FE)_ij for h = Σ coefficients_α h_α."""
    return basis.conj().T @ moments.commutator_matrix(coefficients) @ basis


def hermitian_part(matrix: Complexes) -> Complexes:
    """Return H₊ = (H + H†)/2, also for each of a stack of matrices."""
    return np.asarray((matrix + matrix.conj().swapaxes(-1, -2)) / 2)


def pair_in_basis(basis: Complexes, first: Complexes, second: Complexes) -> list[Complexes]:
    """Return E†AE for two Hermitian A at the cost of one, as the two parts of E†(A + iA′)E."""
    both = basis.conj().T @ (first + 1j * second).astype(basis.dtype) @ basis
    return [hermitian_part(both), hermitian_part(-1j * both)]


def log_modular_slopes(spectrum: Reals) -> tuple[Reals, Reals]:
    """Return log Δ's derivatives by C and by Cᵀ, as a factor for each entry where Δ is diagonal.

    In the Pauli basis log Δ is C^½ log(C^−½ Cᵀ C^−½) C^½.
    """
    logs = np.log(spectrum)
    half_steps = np.subtract.outer(logs, logs) / 2
    half_steps[half_steps == 0] = np.finfo(float).tiny
    by_transpose = half_steps / np.sinh(half_steps) / np.sqrt(np.outer(spectrum, spectrum))
    return logs[:, None] - spectrum[:, None] * by_transpose, by_transpose


@dataclass(frozen=True, eq=False)
class ModularFrame:
    """Orthonormal operators in which Δ is diagonal.

    Attributes:
        covariance: C, r × r.
        basis: E, r × r′, with E†CE = I and E†CᵀE = diag(δ).
        spectrum: δ, ascending.
    """

    covariance: Complexes
    basis: Complexes
    spectrum: Reals

    @property
    def dropped(self) -> int:
        """r − r′, the number of directions that were left out."""
        return len(self.covariance) - len(self.spectrum)

    @property
    def log_modular(self) -> Complexes:
        """log Δ."""
        return np.diag(np.log(self.spectrum)).astype(complex)

    @cached_property
    def _duals(self) -> Complexes:
        """CE, whose adjoint takes an operator's Pauli coefficients to its components on the a_i."""
        return self.covariance @ self.basis

    def entropy_rate(self, operators: Complexes, dissipation: Complexes) -> float:
        """Return −tr(Λ log Δ) for a Λ on the operators with the given Pauli coefficients."""
        components = self._duals.conj().T @ operators
        weights = np.sum((components @ dissipation) * components.conj(), axis=1).real
        return float(-weights @ np.log(self.spectrum))


def modular_frame(
    covariance: Complexes, *, floor: float = 0.0, within: Complexes | None = None
) -> ModularFrame:
    """Orthonormalise and diagonalise Δ, on the directions in which C and Cᵀ exceed ``floor``.

    Leaving directions out only shrinks the operator space, so the inequality still holds on it.
    The columns of ``within``, if given, span the operators to start from.
    """
    if within is None and shifted_cholesky(covariance, -floor) is not None:
        return _whole_frame(covariance)
    if within is None:
        basis = orthonormal_basis(covariance, floor=floor)
    else:
        basis = within @ orthonormal_basis(within.conj().T @ covariance @ within, floor=floor)
    values, vectors = _modular_spectrum(covariance, basis)
    basis = basis @ vectors
    kept = values > floor * np.sum(np.abs(basis) ** 2, axis=0)
    return ModularFrame(covariance, basis[:, kept], values[kept])


def _whole_frame(covariance: Complexes) -> ModularFrame:
    """The frame of a positive definite C, in real arithmetic, which takes a third of the time.

    Where C's real part is I, C = I + iK and Cᵀ = I − iK with K real and antisymmetric. So an
    eigenvector of iK with the eigenvalue κ has δ = (1 − κ)/(1 + κ).
    """
    factor = scipy.linalg.cholesky(covariance.real, lower=True)
    half = scipy.linalg.solve_triangular(factor, covariance.imag, lower=True)
    antisymmetric = scipy.linalg.solve_triangular(factor, -half.T, lower=True)
    tridiagonal, rotation = scipy.linalg.hessenberg(antisymmetric, calc_q=True)
    # With the phase iᵏ on its k-th basis vector, −iK becomes real and symmetric.
    band = np.zeros((2, len(covariance)))
    band[1, :-1] = (tridiagonal.diagonal(1) - tridiagonal.diagonal(-1)) / 2
    values, vectors = scipy.linalg.eig_banded(band, lower=True)
    columns = scipy.linalg.solve_triangular(factor, rotation, lower=True, trans="T")
    columns *= np.where(np.arange(len(columns)) % 4 < 2, 1, -1)
    even, odd = (scipy.linalg.blas.dgemm(1, columns[:, k::2], vectors[k::2]) for k in (0, 1))
    kept = np.abs(values) < 1
    basis = (even + 1j * odd)[:, kept] / np.sqrt(1 - values[kept])
    return ModularFrame(covariance, basis, (1 + values[kept]) / (1 - values[kept]))


def _modular_spectrum(covariance: Complexes, basis: Complexes) -> tuple[Reals, Complexes]:
    values, vectors = np.linalg.eigh(basis.conj().T @ covariance.T @ basis)
    return values, vectors
