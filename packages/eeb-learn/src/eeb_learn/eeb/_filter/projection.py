"""Sharpening an estimate with stationarity, which holds exactly at any temperature.

The true Hamiltonian has no component along W's eigenvectors outside the kernel, up to an error that
falls with their eigenvalue. Each such component of the estimate is averaged with that 0, weighted
by the two variances. At low noise this is the projection on the kernel; at high noise it changes
nothing. The components within the kernel, such as the overall scale, keep all their errors.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._vocabulary.types import Reals
from eeb_learn.eeb._filter.subspace import StationarySubspace
from eeb_learn.eeb._filter.weights import parameters_of
from eeb_learn.eeb._moments.matrices import Moments

# So many squares, from several draws and neighbouring eigenvectors, give a variance to 25 %. In a
# large system draws are dear, and neighbours are more alike.
_SQUARES, _NEIGHBOURS, _NEIGHBOURS_IF_MANY, _MANY = 30, 5, 15, 300
# A component this many standard errors from 0 contradicts stationarity. The errors are themselves
# estimates, so the bound is generous; a missing term exceeds it by orders of magnitude.
_CONTRADICTION = 10.0


@dataclass(frozen=True, eq=False)
class Parameters:
    """A model's parameters with their errors.

    Attributes:
        values: θ.
        covariance: That of the statistical errors, dense or sparse.
        bias: The estimated systematic errors, with their signs.
        systematic: The size that the systematic errors may have.
    """

    values: Reals
    covariance: Any
    bias: Reals
    systematic: Reals


def project_on_kernel(
    moments: Moments, subspace: StationarySubspace, weights: csr_array, first: Parameters
) -> Parameters | None:
    """Return the sharpened estimate, or None where the estimate is plainly not stationary."""
    outside = slice(subspace.dimension, None)
    vectors = parameters_of(weights, subspace.eigenvectors[:, outside])
    # Row k reads the component on eigenvector k off the parameters.
    weighted = subspace.eigenvectors.T * subspace.noise
    readers = np.linalg.solve(weighted @ subspace.eigenvectors, weighted @ weights)[outside]

    components = readers @ first.values
    statistical = np.sum(readers @ first.covariance * readers, axis=1)
    own = statistical + _systematic(readers, first) ** 2
    stationary = stationarity_variances(moments, subspace, weights @ first.values)
    total = own + stationary + np.finfo(float).tiny
    if (components**2 > _CONTRADICTION**2 * total).any():
        return None
    shares = own / total
    kept = np.eye(len(vectors)) - (vectors * shares) @ readers
    # Both come from the same data, so their errors are added as if fully correlated.
    added = shares**2 * stationary + 2 * shares * (1 - shares) * np.sqrt(statistical * stationary)
    return Parameters(
        values=kept @ first.values,
        covariance=kept @ first.covariance @ kept.T + (vectors * added) @ vectors.T,
        bias=kept @ first.bias,
        systematic=_systematic(kept, first),
    )


def _systematic(rows: Reals, first: Parameters) -> Reals:
    """Return the size of the systematic error in rows·θ.

    Errors of one sign along a lattice do not average out, so they are added with the signs of the
    estimated bias. That those cancel is not relied on: unrelated signs set a lower limit.
    """
    aligned = rows @ np.copysign(first.systematic, first.bias)
    return np.asarray(np.maximum(np.abs(aligned), np.sqrt(rows**2 @ first.systematic**2)))


def stationarity_variances(
    moments: Moments, subspace: StationarySubspace, coefficients: Reals
) -> Reals:
    """Return the variance that noise gives βh's component on each eigenvector past the kernel.

    That component is y_kᵀ δW βh / λ_k, to first order in the error δW of W.
    """
    stderr = subspace.stderr if moments.table.stderr is None else moments.table.stderr
    vectors = subspace.eigenvectors[:, subspace.dimension :]
    eigenvalues = subspace.eigenvalues[subspace.dimension :]
    if len(eigenvalues) == 0:
        return eigenvalues
    rng = np.random.default_rng(0)
    pulls, width = [], _NEIGHBOURS if len(eigenvalues) < _MANY else _NEIGHBOURS_IF_MANY
    for _ in range(_SQUARES // width):
        error = moments._draw_errors(stderr, rng)._anti_hermitian_commutators(coefficients)
        pulls.append(2 * moments._commutator_traces(error) @ vectors)
    per_eigenvalue = np.mean(np.square(pulls), axis=0) / eigenvalues
    padded = np.pad(per_eigenvalue, width // 2, mode="symmetric")
    smoothed = np.convolve(padded, np.ones(width) / width, mode="valid")
    return np.asarray(smoothed * eigenvalues / (eigenvalues - subspace.floor) ** 2)
