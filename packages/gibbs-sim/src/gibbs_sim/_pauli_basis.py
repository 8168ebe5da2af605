"""The one-site Pauli matrices, by letter code: 0 = I, 1 = X, 2 = Y, 3 = Z."""

import numpy as np

PAULI_MATRICES = np.array(
    [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]],
    dtype=np.complex128,
)

#: ``BASES[b, s]`` is the eigenvector of X, Y or Z (b = 0, 1, 2) with eigenvalue (−1)^s.
BASES = np.array([[[1, 1], [1, -1]], [[1, 1j], [1, -1j]], [[2**0.5, 0], [0, 2**0.5]]]) / 2**0.5
