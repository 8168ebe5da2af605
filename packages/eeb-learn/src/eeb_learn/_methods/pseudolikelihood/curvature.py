"""Solving linear equations in the curvature of the loss."""

from functools import cached_property

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse import coo_array, csr_array, diags_array

from eeb_learn._data.z_strings import pieces
from eeb_learn._vocabulary.types import Reals

# Up to this many parameters a dense factorisation is the quicker way.
_MOST_DENSE = 2000
# A single flip adds a curvature of about 4, so this much changes nothing that the data determine.
LEAST_DAMPING = 1e-6
# Rounding in a sum over the samples, relative to its size.
_ROUNDING = 1e-12
# Conjugate gradients stop at this relative error, well below the 2 % of a folded error bar.
_TOLERANCE = 3e-3
_MOST_STEPS = 300
_COLUMNS_AT_ONCE = 32


def regularised(curvature: Reals, damping: float = LEAST_DAMPING) -> Reals:
    """A dense curvature, made positive in the directions that the data leave flat."""
    return curvature + np.diag(damping + _ROUNDING * np.diagonal(curvature))


class LossCurvature:
    """The curvature H of the loss in the parameters.

    Args:
        matrix: H.
        groups: Sites × parameters; non-zero where the parameter acts on the site.
        damping: What to add to the diagonal.
    """

    def __init__(self, matrix: csr_array, groups: csr_array, damping: float) -> None:
        self.size: int = matrix.shape[0]
        self._matrix = csr_array(matrix + diags_array(damping + _ROUNDING * matrix.diagonal()))
        self._groups = groups

    def solve(self, columns: Reals) -> Reals:
        """H⁻¹ times a matrix."""
        if self.size <= _MOST_DENSE:
            return np.asarray(lu_solve(self._factors, columns, check_finite=False))
        solution = np.empty_like(columns)
        for part in pieces(columns.shape[1], _COLUMNS_AT_ONCE):
            solution[:, part] = self._conjugate_gradients(columns[:, part].copy())
        return solution

    @cached_property
    def _factors(self) -> object:
        return lu_factor(self._matrix.toarray())

    @cached_property
    def _preconditioner(self) -> csr_array:
        """The sum of the inverses of each site's block, where most flat directions lie."""
        starts, members = self._groups.indptr, self._groups.indices
        sizes = np.diff(starts)
        alone = np.bincount(members, minlength=self.size) == 0
        total = diags_array(alone / self._matrix.diagonal()).tocsr()
        for size in np.unique(sizes[sizes > 0]):
            own = members[starts[:-1][sizes == size, None] + np.arange(size)]
            places = own.repeat(size, axis=1).ravel(), np.tile(own, size).ravel()
            inverses = np.linalg.inv(self._matrix[places].reshape(-1, size, size))
            total += coo_array((inverses.ravel(), places), shape=total.shape).tocsr()
        return total

    def _conjugate_gradients(self, residual: Reals) -> Reals:
        solution = np.zeros_like(residual)
        direction = self._preconditioner @ residual
        norms = _column_products(residual, direction)
        enough = _TOLERANCE**2 * norms
        for _ in range(_MOST_STEPS):
            if (norms <= enough).all():
                break
            image = self._matrix @ direction
            length = _ratio(norms, _column_products(direction, image))
            solution += length * direction
            residual -= length * image
            descent = self._preconditioner @ residual
            previous, norms = norms, _column_products(residual, descent)
            direction *= _ratio(norms, previous)
            direction += descent
        return solution


def _column_products(left: Reals, right: Reals) -> Reals:
    products: Reals = np.einsum("ij,ij->j", left, right)
    return products


def _ratio(top: Reals, bottom: Reals) -> Reals:
    return top / np.where(bottom > 0, bottom, np.inf)
