"""The low end of a large Hermitian matrix's spectrum, by Cholesky factors.

A Cholesky factorisation costs about a twentieth of an eigendecomposition. That A + tI has one
proves λ_min(A) > −t, and inverse iteration with it draws out the lowest eigenvectors.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.linalg

from eeb_learn._vocabulary.types import Complexes, Reals

_KRYLOV_DEPTH = 5
#: Up to this size, all the eigenvalues in double precision cost next to nothing.
SMALL_SPECTRUM = 120
# Single precision gives four digits of an eigenvalue that is this share of the matrix's norm.
_SINGLE_PRECISION_SHARE = 1e-3


def shifted_cholesky(matrix: Complexes, shift: float) -> Complexes | None:
    """Return L with LL† = A + shift·I, or None where that is not positive definite."""
    shifted = np.array(matrix, dtype=complex, order="F")
    shifted[np.diag_indices(len(matrix))] += shift
    factor, failure = scipy.linalg.lapack.zpotrf(shifted, lower=True, overwrite_a=True)
    return None if failure else np.asarray(factor)


def relative_to(factor: Complexes, matrices: Sequence[Complexes]) -> Complexes:
    """Return L⁻¹AL⁻† for each matrix, whose eigenvalues are those of A against LL†."""
    relative = np.empty((len(matrices), *factor.shape), dtype=complex)
    for k, matrix in enumerate(matrices):
        lower = np.tril(scipy.linalg.lapack.zhegst(matrix, factor, lower=True)[0])
        relative[k] = lower + np.tril(lower, -1).conj().T
    return relative


def extreme_eigenvalues(matrix: Complexes, metric: Complexes | None = None) -> tuple[float, float]:
    """Return the lowest and the highest eigenvalue, against ``metric`` if given, to four digits."""

    def ends(precision: type) -> Reals:
        pencil: list[Any] = [a.astype(precision) for a in (matrix, metric) if a is not None]
        return np.asarray(scipy.linalg.eigvalsh(*pencil, check_finite=False)[[0, -1]])

    if len(matrix) > SMALL_SPECTRUM:
        with suppress(np.linalg.LinAlgError):
            lowest, highest = rough = ends(np.complex64)
            if np.abs(rough).min() > _SINGLE_PRECISION_SHARE * np.abs(rough).max():
                return float(lowest), float(highest)
    lowest, highest = ends(np.complex128)
    return float(lowest), float(highest)


def lowest_eigenvectors(
    matrix: Complexes, factor: Complexes, guess: Complexes, count: int
) -> tuple[float, Complexes]:
    """Approximate the lowest eigenvalue from above, and the ``count`` lowest eigenvectors.

    Args:
        matrix: A.
        factor: A result of `shifted_cholesky`; the smaller its shift, the better.
        guess: Columns to start the block iteration from.
        count: How many vectors to return.
    """
    blocks = [guess]
    for _ in range(_KRYLOV_DEPTH):
        block = scipy.linalg.cho_solve((factor, True), blocks[-1], check_finite=False)
        blocks.append(orthonormal_columns(block))
    basis = orthonormal_columns(np.hstack(blocks))
    values, vectors = np.linalg.eigh(basis.conj().T @ (matrix @ basis))
    return float(values[0]), basis @ vectors[:, :count]


def orthonormal_columns(columns: Complexes) -> Complexes:
    """Return orthonormal columns, the first k of which span at least the first k given."""
    return np.asarray(scipy.linalg.qr(columns, mode="economic", check_finite=False)[0])
