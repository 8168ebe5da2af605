"""Dense Hermitian matrices, by the quickest routines: at 12 qubits each call takes many seconds."""

from typing import Any, TypeAlias

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from eeb_learn._vocabulary.types import Reals

Matrix: TypeAlias = NDArray[Any]

# Imaginary parts below this share of the largest entry are rounding.
_ROUNDING = 1e-12


def diagonalised(matrix: Matrix) -> tuple[Reals, Matrix]:
    """Ascending eigenvalues, and eigenvectors as columns. NumPy's driver suits only real ones."""
    if np.iscomplexobj(matrix):
        values, vectors = scipy.linalg.eigh(matrix, driver="evr", check_finite=False)
    else:
        values, vectors = np.linalg.eigh(matrix)
    return values, vectors


def times_adjoint(factor: Matrix) -> Matrix:
    """B B†, of which only one triangle need be computed. NumPy knows that for real B alone."""
    if not np.iscomplexobj(factor):
        return np.asarray(factor @ factor.T)
    upper = scipy.linalg.blas.zherk(1.0, factor)
    return np.asarray(upper + np.triu(upper, 1).conj().T)


def real_if_possible(matrix: Matrix) -> Matrix:
    """Without an imaginary part that is only rounding. Real arithmetic is four times as fast."""
    if np.abs(matrix.imag).max() > _ROUNDING * np.abs(matrix).max():
        return matrix
    return np.ascontiguousarray(matrix.real)
