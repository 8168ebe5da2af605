"""A search space as a matrix of weights, terms × parameters, whose columns span it."""

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from eeb_learn.eeb._moments.index import MomentIndex

# Combinations of unit columns whose squared length is below this are rounding errors.
_DEPENDENT = 1e-12


def weights_of(count: int, ties: Indices | None, weights: csr_array | None) -> csr_array:
    """Return ``weights``, or else those that tie ``count`` terms, or else leave them free."""
    if weights is not None:
        return csr_array(weights)
    groups = np.unique(np.arange(count) if ties is None else ties, return_inverse=True)[1]
    return csr_array((np.ones(count), groups, np.arange(count + 1)))


def visible_parameters(index: MomentIndex, weights: csr_array) -> Mask:
    """Tell which parameters have a term that fails to commute with some b_i."""
    visible = abs(weights).T @ ~index._commutators.commute.all(axis=1) > 0
    if not visible.any():
        raise InputError(
            "Every search term commutes with every perturbing string, so the method 'eeb' can "
            "learn nothing: choose perturbing strings that act on the same sites."
        )
    return np.asarray(visible)


def orthonormalising(weights: csr_array, metric: Reals | None = None) -> csr_array:
    """Return B such that the columns of weights·B are orthonormal in diag(metric).

    B is diagonal unless parameters share a string, and narrower where some are redundant.
    """
    gram = weights.T @ (weights if metric is None else weights * metric[:, None])
    lengths = np.sqrt(gram.diagonal())
    used = np.flatnonzero(lengths)
    scaling = csr_array(
        (1 / lengths[used], (used, np.arange(len(used)))), (len(lengths), len(used))
    )
    if gram.count_nonzero() == len(used):
        return scaling
    values, vectors = np.linalg.eigh((scaling.T @ gram @ scaling).toarray())
    kept = values > _DEPENDENT
    return csr_array(scaling @ (vectors[:, kept] / np.sqrt(values[kept])))


def parameters_of(weights: csr_array, coefficients: Reals) -> Reals:
    """Return the shortest θ with weights·θ = coefficients, for a vector or each column."""
    basis = orthonormalising(weights)
    return np.asarray(basis @ (basis.T @ (weights.T @ coefficients)))


def redundant_parameters(weights: csr_array) -> Mask:
    """Tell which parameters the others can stand in for, so that no data determine them."""
    basis = orthonormalising(weights)
    recovered = (basis * (weights.T @ weights @ basis)).sum(axis=1)
    return np.asarray(recovered < 1 - _DEPENDENT**0.5)
