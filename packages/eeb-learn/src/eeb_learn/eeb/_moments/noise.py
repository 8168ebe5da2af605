"""How large a violation of the inequality the noise in the data can explain.

Every allowance is z times the root mean square of a norm of the noise. A norm bounds the effect on
all Lindbladians at once, so it also covers one that was chosen after looking at the data. And a
norm of Gaussian noise exceeds z times its root mean square no more often than one normal variable
exceeds z, however the entries are correlated.
"""

from statistics import NormalDist
from typing import Any

import numpy as np

from eeb_learn._vocabulary.option_checks import DEFAULT_SIGNIFICANCE
from eeb_learn._vocabulary.types import Complexes, Reals
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.eeb._moments.modular import (
    ModularFrame,
    hermitian_part,
    log_modular_slopes,
    pair_in_basis,
)
from eeb_learn.solvers._low_spectrum import SMALL_SPECTRUM

#: No value is trusted beyond this, the accuracy of a good tensor-network simulation.
TRUSTED_ACCURACY = 1e-6

# The norm of a large random matrix hardly varies, so draws × r may stay constant.
_DRAWS_TIMES_SIZE = 600
_MAX_DRAWS = 64


def noise_multiple(significance: float = DEFAULT_SIGNIFICANCE) -> float:
    """Return z, with half the significance for each of the two tests, of W and of μ."""
    return NormalDist().inv_cdf(1 - significance / 4)


def draw_count(size: int) -> int:
    """Return how many draws of the errors give the norm of a size × size matrix well."""
    return int(np.clip(_DRAWS_TIMES_SIZE // size, 1, _MAX_DRAWS))


def misfit(moments: Moments, coefficients: Reals, noise: Reals) -> float:
    """Return the size of the ⟨[h, b_i b_j]⟩ as a multiple of what the noise N gives."""
    expected = np.sqrt(noise @ coefficients**2 / 2)
    size = np.linalg.norm(moments._anti_hermitian_commutators(coefficients))
    return float(size / expected) if expected else 0.0


def inequality_noise(
    moments: Moments, frame: ModularFrame, coefficients: Reals, stderr: Reals
) -> float:
    """Return the typical spectral norm of the error in log Δ + H₊, to first order in the noise.

    Args:
        moments: The data.
        frame: Their orthonormal operators.
        coefficients: βh, at least roughly.
        stderr: The standard error of each row of the table.
    """
    # Single precision is ample for a noise level, and twice as fast.
    basis: Any = frame.basis.astype(np.complex64)
    by_covariance, by_transpose = np.array(log_modular_slopes(frame.spectrum), np.float32)
    rng = np.random.default_rng(0)
    squares = []
    for _ in range(draw_count(len(frame.spectrum))):
        errors = moments._draw_errors(stderr, rng)
        shift = np.outer(moments.means, errors.means)
        covariance = errors._pairs() - shift - shift.T
        raw = errors._raw_commutators(coefficients)
        energy = (raw[1:] - np.outer(moments.means, raw[0])).astype(basis.dtype)
        direct, transposed = pair_in_basis(basis, covariance, covariance.T)
        error = basis.conj().T @ energy @ basis + by_covariance * direct + by_transpose * transposed
        squares.append(spectral_norm(hermitian_part(error)) ** 2)
    # Where the b_i commute, log Δ is 0 whatever the noise, and only rounding is left.
    return max(float(np.sqrt(np.mean(squares))), TRUSTED_ACCURACY)


def spectral_norm(matrix: Complexes) -> float:
    """Return the largest size of a Hermitian matrix's eigenvalues, to a per cent."""
    if len(matrix) <= SMALL_SPECTRUM or not matrix.any():
        return float(np.abs(np.linalg.eigvalsh(matrix)).max())
    from scipy.sparse.linalg import eigsh

    start = np.random.default_rng(0).normal(size=len(matrix)).astype(matrix.dtype)
    return float(abs(eigsh(matrix, 1, v0=start, tol=1e-2, return_eigenvectors=False)[0]))
