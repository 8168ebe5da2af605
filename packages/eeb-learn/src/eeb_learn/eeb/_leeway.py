"""How far the inequality lets the Hamiltonian move from the solver's answer."""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from eeb_learn._types import Complexes, Reals
from eeb_learn.eeb._noise import extreme_eigenvalues
from eeb_learn.solvers import Program
from eeb_learn.solvers._low_spectrum import shifted_cholesky


def leeway(
    log_modular: Complexes, energy_matrices: Sequence[Complexes], weights: Reals, slack: float
) -> Reals:
    """Return moves of y, as columns, that keep log Δ + Σ y_k (H_k)₊ + slack·I ⪰ 0.

    There is one along each principal axis of that set as seen from ``weights``, and each goes
    as far as the set allows.
    """
    inside = Program(log_modular, energy_matrices).matrix_at(weights)
    # A solver's answer may lie outside by its own tolerance.
    while (factor := shifted_cholesky(inside, slack)) is None:
        slack *= 2
    relative = np.empty((len(weights), *inside.shape), dtype=complex)
    for k, matrix in enumerate(energy_matrices):
        lower = np.tril(scipy.linalg.lapack.zhegst(matrix, factor, lower=True)[0])
        relative[k] = lower + np.tril(lower, -1).conj().T
    rows = relative.reshape(len(weights), -1).view(np.float64)
    axes = np.linalg.eigh(rows @ rows.T)[1]
    lengths = []
    for axis in axes.T:
        lowest, highest = extreme_eigenvalues(np.tensordot(axis, relative, 1))
        lengths.append(1 / max(min(-lowest, highest), np.finfo(float).eps))
    return np.asarray(axes * lengths)
