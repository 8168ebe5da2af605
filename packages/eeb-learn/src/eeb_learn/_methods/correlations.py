"""Correlations between the errors of many parameters, kept sparse and positive."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from eeb_learn._vocabulary.types import Reals

#: Up to this many parameters, a covariance is a dense matrix.
MOST_DENSE = 500
# Among more, a correlation below this is dropped. It changes the error of a sum of two by 0.5 %.
_NEGLIGIBLE = 0.01
# Lanczos' method finds that eigenvalue to this share of the width of the spectrum.
_TOLERANCE = 3e-3


def correlations_of(covariance: Any) -> csr_array:
    """The correlations, with 1 on the diagonal even for a parameter that has no variance."""
    variances = np.nan_to_num(covariance.diagonal())
    scaling = diags_array(np.where(variances > 0, variances, np.inf) ** -0.5)
    missing = diags_array(1.0 * (variances <= 0))
    return csr_array(scaling @ csr_array(covariance) @ scaling + missing)


def made_positive(correlations: csr_array, least: float = _NEGLIGIBLE) -> csr_array:
    """Correlations that were pieced together, shrunk until no eigenvalue is below ``least``.

    Any smaller one would claim that some sum of parameters is known better than it can be.
    """
    size = correlations.shape[0]
    if size <= MOST_DENSE:
        lowest = np.linalg.eigvalsh(correlations.toarray())[0]
    else:
        from scipy.sparse.linalg import eigsh

        correlations = csr_array(correlations.multiply(abs(correlations) > _NEGLIGIBLE))
        width = abs(correlations).sum(axis=1).max()
        flipped, start = width * eye_array(size) - correlations, np.cos(np.arange(size))
        (top,) = eigsh(flipped, 1, v0=start, tol=_TOLERANCE, return_eigenvectors=False)
        lowest = width - top * (1 + _TOLERANCE)
    if lowest >= least:
        return correlations
    kept = (1 - least) / (1 - lowest)
    return csr_array(kept * correlations + (1 - kept) * eye_array(size))


def covariance_of(correlations: csr_array, stderr: Reals) -> Reals | csr_array:
    """Dense for a few parameters. One without a finite error has a row and a column of zeros."""
    scaling = diags_array(np.where(np.isfinite(stderr), stderr, 0))
    covariance = csr_array(scaling @ correlations @ scaling)
    return covariance.toarray() if len(stderr) <= MOST_DENSE else covariance
