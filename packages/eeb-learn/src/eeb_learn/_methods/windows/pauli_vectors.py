"""Hermitian operators on a few sites, as real vectors with one entry for each Pauli string.

On ℓ sites, with d = 2^ℓ, the string i^|x∧z| X^x Z^z has the index x·d + z. The window's first site
is the highest bit of the masks x and z, and the first Kronecker factor of a matrix.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._vocabulary.types import Complexes, Indices, Mask, Reals

_LETTERS = "IZXY"  # by 2·(x bit) + (z bit)


def side(vector: NDArray[Any]) -> int:
    """d, for an array whose last axis runs over the d² strings."""
    return math.isqrt(vector.shape[-1])


@cache
def hadamard(dimension: int) -> Reals:
    """The matrix (−1)^|j∧k|."""
    masks = np.arange(dimension)
    return np.where(np.bitwise_count(masks[:, None] & masks) & 1, -1.0, 1.0)


@cache
def _diagonals(dimension: int) -> Indices:
    """At [x, j], the flat position of the matrix entry [j, j⊕x]."""
    masks = np.arange(dimension)
    return masks * dimension + (masks[:, None] ^ masks)


@cache
def _entries(dimension: int) -> Indices:
    """At [j, k], the flat position of that matrix entry among the `_diagonals`."""
    masks = np.arange(dimension)
    return (masks[:, None] ^ masks) * dimension + masks[:, None]


@cache
def _phases(dimension: int) -> Complexes:
    """At [x, z], i^|x∧z|."""
    masks = np.arange(dimension)
    phases: Complexes = np.array([1, 1j, -1, -1j])[np.bitwise_count(masks[:, None] & masks) & 3]
    return phases


@cache
def _signs(dimension: int) -> NDArray[np.float32]:
    phases = _phases(dimension)
    return (phases.real - phases.imag).astype(np.float32).ravel()


@cache
def _real_strings(dimension: int) -> Mask:
    return np.asarray(_phases(dimension).imag.ravel() == 0)


def is_diagonal(coefficients: Reals) -> bool:
    """Whether an operator is made of I and Z alone."""
    return not coefficients[side(coefficients) :].any()


def traces(matrix: NDArray[Any]) -> Reals:
    """tr(A P) for every string P, from the Hermitian matrix A."""
    values: Reals
    if np.iscomplexobj(matrix):
        values = folded_traces((matrix.real + matrix.imag)[None])[0]
    else:  # Rounding must not make a real operator complex.
        values = folded_traces(matrix[None])[0] * _real_strings(len(matrix))
    return np.asarray(values)


def folded_traces(folded: NDArray[Any]) -> NDArray[Any]:
    """`traces` of a stack of Hermitian matrices, each given as Re A + Im A.

    The symmetric and antisymmetric parts meet different strings, so one real Walsh–Hadamard
    transform of each generalised diagonal serves for both.
    """
    count, dimension, _ = folded.shape
    diagonals = folded.reshape(count, -1).take(_diagonals(dimension), axis=1)
    transform = hadamard(dimension).astype(folded.dtype, copy=False)
    values: NDArray[Any] = (diagonals.reshape(-1, dimension) @ transform).reshape(count, -1)
    values *= _signs(dimension)
    return values


def to_folded(coefficients: Reals) -> Reals:
    """Re A + Im A for A = Σ c_P P, from a coefficient for every string."""
    dimension = side(coefficients)
    signed = (coefficients * _signs(dimension)).reshape(dimension, dimension)
    return (signed @ hadamard(dimension)).take(_entries(dimension))


def to_matrix(coefficients: Reals) -> NDArray[Any]:
    """Σ c_P P, from a coefficient for every string; a real matrix if all those strings are."""
    folded = to_folded(coefficients)
    if not coefficients[~_real_strings(len(folded))].any():
        return folded
    matrix = np.empty(folded.shape, dtype=complex)
    np.add(folded, folded.T, out=matrix.real)
    np.subtract(folded, folded.T, out=matrix.imag)
    matrix *= 0.5
    return matrix


def folded_products(strings: Indices, matrix: NDArray[Any]) -> NDArray[Any]:
    """The stack of products (Re P + Im P)·A, one for each of the strings P, with A real."""
    phases = _phases(len(matrix)).ravel()[strings]
    return _permuted(strings, matrix, phases.real + phases.imag)


def apply_strings(strings: Indices, matrix: NDArray[Any]) -> NDArray[Any]:
    """The stack of products P·A, one for each of the strings P, with A complex."""
    return _permuted(strings, matrix, _phases(len(matrix)).ravel()[strings])


def _permuted(strings: Indices, matrix: NDArray[Any], phases: NDArray[Any]) -> NDArray[Any]:
    dimension = len(matrix)
    x, z = np.divmod(strings, dimension)
    rows = x[:, None] ^ np.arange(dimension)
    factors = phases[:, None] * hadamard(dimension)[z[:, None], rows]
    products: NDArray[Any] = matrix[rows]
    products *= factors.astype(matrix.dtype)[:, :, None]
    return products


def supports(strings: Indices, size: int) -> Indices:
    """The mask of the sites on which each string acts."""
    return (strings >> size | strings) & ((1 << size) - 1)


def site_mask(chosen: Sequence[int], sites: Sequence[int]) -> int:
    """The mask of the chosen ones among a window's sites."""
    return sum(1 << (len(sites) - 1 - sites.index(site)) for site in chosen)


def strings_on(chosen: Sequence[int], sites: Sequence[int]) -> Indices:
    """The indices, in the window ``sites``, of all strings on ``chosen``, in their own order."""
    return _strings_at(tuple(map(sites.index, chosen)), len(sites))


@lru_cache(maxsize=1024)
def _strings_at(positions: tuple[int, ...], size: int) -> Indices:
    masks = np.zeros(1, dtype=np.intp)
    for position in positions:
        masks = (masks[:, None] | np.array([0, 1 << (size - 1 - position)])).ravel()
    return (masks[:, None] << size | masks).ravel()


def factor_bits(codes: NDArray[Any], positions: NDArray[Any], size: Any) -> Indices:
    """What each factor (1 = X, 2 = Y, 3 = Z, at a position in the window) adds to an index."""
    x, z = (codes < 3).astype(np.intp), (codes > 1).astype(np.intp)
    bits: Indices = (x << size | z) << (size - 1 - positions)
    return bits


def label(string: int, sites: Sequence[int]) -> str:
    """The sparse label of a window's string."""
    size = len(sites)
    letters = (
        _LETTERS[2 * (string >> (size + bit) & 1) + (string >> bit & 1)]
        for bit in reversed(range(size))
    )
    return " ".join(f"{p}{site}" for p, site in zip(letters, sites, strict=True) if p != "I")
