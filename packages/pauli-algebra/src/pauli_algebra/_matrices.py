"""Packed strings to matrices and back.

Read a string's x and z bits as binary numbers, with site 0 the highest bit. Then

    P |k⟩ = i^(x·z) (−1)^(k·z) |k ⊕ x⟩,

so all strings with the same x fill the same entries, and differ by a Walsh–Hadamard transform.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pauli_algebra._products import PHASES
from pauli_algebra._types import Complexes, Indices, Words

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A dense complex matrix on 15 qubits takes 16 GiB, and so does a sparse one with 2³⁰ entries.
MAX_DENSE_QUBITS = 15
MAX_SPARSE_ENTRIES = 1 << 30

# Matrix entries transformed together (1 MiB).
_BLOCK_ENTRIES = 1 << 16


def checked_matrix(matrix: ArrayLike) -> tuple[np.ndarray, int]:
    """Return a finite 2ⁿ × 2ⁿ array and its n."""
    array = np.asarray(matrix)
    side = len(array) if array.ndim else 0
    if array.shape != (side, side) or side.bit_count() != 1:
        raise ValueError(f"expected a dense 2ⁿ × 2ⁿ matrix, got shape {array.shape}")
    if array.dtype.kind not in "biufc":
        raise TypeError(f"expected a matrix of numbers, got {array.dtype}")
    if not np.isfinite(array).all():
        raise ValueError("expected a finite matrix, got NaN or infinity")
    return array, side.bit_length() - 1


def traces(bits: Words, qubits: int, matrix: np.ndarray) -> Complexes:
    """tr(M P) = i^(x·z) Σ_k (−1)^(k·z) M[k, k ⊕ x] for each string P."""
    x, z, phases = _masks(bits, qubits)
    basis = np.arange(1 << qubits)
    values = np.empty(len(x), np.complex128)
    for flips, members, slots in _grouped_by_flip(x, qubits):
        entries = matrix[basis[:, None], basis[:, None] ^ flips].astype(np.complex128)
        values[members] = _walsh_hadamard(entries)[z[members], slots]
    return values * phases


def dense_matrix(bits: Words, qubits: int, coefficients: Complexes) -> Complexes:
    if qubits > MAX_DENSE_QUBITS:
        raise ValueError(
            f"expected at most {MAX_DENSE_QUBITS} qubits for a dense matrix, got {qubits}"
        )
    basis = np.arange(1 << qubits)[:, None]
    matrix = np.zeros((len(basis), len(basis)), np.complex128)
    for flips, entries in _entries(bits, qubits, coefficients):
        matrix[basis ^ flips, basis] = entries
    return matrix


def sparse_matrix(bits: Words, qubits: int, coefficients: Complexes) -> "csr_array":
    from scipy.sparse import csc_array  # slow to import, and seldom needed

    side = 1 << qubits
    per_column = len(np.unique(bits[0, 0]))
    if side * max(1, per_column) > MAX_SPARSE_ENTRIES:
        raise ValueError(
            f"expected at most 2^30 entries in a sparse matrix, got 2^{qubits} columns "
            f"of {max(1, per_column)} or more"
        )
    values = np.empty((side, per_column), np.complex128)
    rows = np.empty((side, per_column), np.int32)
    done = 0
    for flips, entries in _entries(bits, qubits, coefficients):
        values[:, done : done + len(flips)] = entries
        rows[:, done : done + len(flips)] = np.arange(side)[:, None] ^ flips
        done += len(flips)
    starts = np.arange(side + 1, dtype=np.int32) * np.int32(per_column)
    matrix = csc_array((values.ravel(), rows.ravel(), starts), shape=(side, side))
    matrix.eliminate_zeros()
    return matrix.tocsr()


def _entries(
    bits: Words, qubits: int, coefficients: Complexes
) -> Iterator[tuple[Indices, Complexes]]:
    """Yield some distinct x, and a sum's entries M[k ⊕ x, k] as an array indexed by k and x."""
    x, z, phases = _masks(bits, qubits)
    amplitudes = coefficients * phases
    for flips, members, slots in _grouped_by_flip(x, qubits):
        spectrum = np.zeros((1 << qubits, len(flips)), np.complex128)
        np.add.at(spectrum, (z[members], slots), amplitudes[members])
        yield flips, _walsh_hadamard(spectrum)


def _masks(bits: Words, qubits: int) -> tuple[Indices, Indices, Complexes]:
    """Each string's x and z with site 0 as the highest bit, and its i^(x·z)."""
    words = bits[:, 0].astype(np.int64)
    masks = np.zeros_like(words)
    for site in range(qubits):
        masks |= (words >> site & 1) << (qubits - 1 - site)
    x, z = masks
    return x, z, PHASES[np.bitwise_count(x & z) & 3]


def _grouped_by_flip(x: Indices, qubits: int) -> Iterator[tuple[Indices, Indices, Indices]]:
    """Yield a few distinct x, the strings that have one of them, and which one each has."""
    order = np.argsort(x)
    flips, starts = np.unique(x[order], return_index=True)
    bounds = np.append(starts, len(x))
    step = max(1, _BLOCK_ENTRIES >> qubits)
    for low in range(0, len(flips), step):
        high = min(low + step, len(flips))
        members = order[bounds[low] : bounds[high]]
        yield flips[low:high], members, np.searchsorted(flips[low:high], x[members])


def _walsh_hadamard(columns: Complexes) -> Complexes:
    """Σ_k (−1)^(k·z) columns[k], for each z. May overwrite its argument."""
    columns = np.ascontiguousarray(columns)
    for level in range(len(columns).bit_length() - 1):
        pairs = columns.reshape(1 << level, 2, -1)
        difference = pairs[:, 0] - pairs[:, 1]
        pairs[:, 0] += pairs[:, 1]
        pairs[:, 1] = difference
    return columns
