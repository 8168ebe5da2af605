"""Multiplying vectors by exp(−βh/2), as a Chebyshev series in a sparse matrix."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array, eye_array, kron
from scipy.special import ive

from gibbs_sim._clusters import kernels
from gibbs_sim._types import Reals, Tensor

# The ends of the spectrum of βh are found to within this. A looser bound costs e^(slack/2) in
# precision, and a level beyond a bound spoils the series.
_SLACK = 0.5
_LANCZOS_ROUND, _MOST_ROUNDS = 6, 50
# The series ends at terms this many times the machine's epsilon.
_LAST_TERM = 10.0
_CACHE_LINE = 64


def spectral_range(matrix: csr_array) -> tuple[float, float]:
    """Just beyond the lowest and the highest level, by Lanczos' method."""
    vector = np.random.default_rng(0).standard_normal(matrix.shape[0]).astype(matrix.dtype)
    vector /= np.linalg.norm(vector)
    before, diagonal, beside = 0 * vector, [], [0.0]
    for step in range(1, _LANCZOS_ROUND * _MOST_ROUNDS + 1):
        following = matrix @ vector - beside[-1] * before
        diagonal.append(float(np.vdot(vector, following).real))
        following -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(following)))
        exhausted = beside[-1] < _SLACK / 1e3
        if exhausted or step % _LANCZOS_ROUND == 0:
            levels, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
            residual = beside[-1] * np.abs(vectors[-1, [0, -1]]).max()
            if residual < _SLACK:
                break
        before, vector = vector, following / beside[-1]
    margin = residual + _SLACK / 5
    return float(levels[0] - margin), float(levels[-1] + margin)


@dataclass(frozen=True, eq=False)
class Cooling:
    """exp(−(βh − lowest)/2) = Σ_k factors[k] T_k(doubled/2).

    A complex matrix is held as a real one of twice the size, with the rows (real, imaginary).
    """

    doubled: csr_array
    factors: Reals
    is_real: bool

    @classmethod
    def of(cls, matrix: csr_array, lowest: float, highest: float) -> Self:
        """Takes over a matrix of `Cluster.matrix`."""
        middle, half = (highest + lowest) / 2, (highest - lowest) / 2
        if is_real := not np.iscomplexobj(matrix.data):
            matrix.data[matrix.indptr[:-1]] -= middle
        else:
            shifted = matrix - middle * eye_array(matrix.shape[0])
            doubled = kron(shifted.real, np.eye(2)) + kron(shifted.imag, [[0, -1], [1, 0]])
            matrix = csr_array(doubled, dtype=matrix.real.dtype)
            matrix.eliminate_zeros()
        matrix.data *= 2 / half
        degrees = np.arange(int(40 + 8 * np.sqrt(half)))
        factors = ive(degrees, half / 2) * (-1.0) ** degrees * np.where(degrees, 2, 1)
        needed = np.abs(factors) > _LAST_TERM * np.finfo(matrix.dtype).eps
        return cls(matrix, factors[needed].astype(matrix.dtype), is_real)

    def __call__(self, panel: Tensor, first: int) -> Tensor:
        """The cooled panel, from a real one in the sector that begins at row `first`."""
        spacing, matrix = 1 if self.is_real else 2, self.doubled
        current, other, total = _aligned_zeros((3, spacing * len(panel), kernels.LANES), matrix)
        current[::spacing] = panel
        arrays = matrix.indptr, matrix.indices, matrix.data, spacing * first
        total += self.factors[0] * current
        # T₁ is half of what the recurrence gives.
        kernels.chebyshev_step(*arrays, self.factors[1] / 2, (current, other, total))
        other /= 2
        for factor in self.factors[2:]:
            current, other = other, current
            kernels.chebyshev_step(*arrays, factor, (current, other, total))
        return np.asarray(total if self.is_real else total[::2] + 1j * total[1::2])


def _aligned_zeros(shape: tuple[int, ...], like: csr_array) -> Tensor:
    size = int(np.prod(shape)) * like.dtype.itemsize
    memory = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    skipped = -memory.ctypes.data % _CACHE_LINE
    return np.ndarray(shape, like.dtype, memory, skipped)
