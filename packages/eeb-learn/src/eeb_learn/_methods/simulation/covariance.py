"""Covariances that are either matrices or, for independent errors, only their diagonals."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from eeb_learn._vocabulary.types import Indices, Mask, Reals

Whitener = Callable[[Reals], Reals]


def variances(covariance: Reals) -> Reals:
    """The diagonal."""
    return covariance if covariance.ndim == 1 else np.diag(covariance)


def added(first: Reals, second: Reals) -> Reals:
    """The covariance of the sum of two independent errors."""
    if first.ndim == second.ndim:
        return first + second
    return np.diag(first) + second if first.ndim == 1 else first + np.diag(second)


def part(covariance: Reals, kept: Mask | Indices) -> Reals:
    """The covariance of some of the entries."""
    return covariance[kept] if covariance.ndim == 1 else covariance[kept][:, kept]


def whitener(covariance: Reals) -> Whitener:
    """The map x → L⁻¹x, with LLᵀ the covariance, for a vector or the columns of a matrix."""
    if covariance.ndim == 1:
        errors = np.sqrt(covariance)
        return lambda x: (x.T / errors).T
    factor = cholesky(covariance, lower=True)
    return lambda x: solve_triangular(factor, x, lower=True)
