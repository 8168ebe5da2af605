"""Snapshots as spins, and strings as lists of sites."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch

Signs: TypeAlias = NDArray[np.int8]
Singles: TypeAlias = NDArray[np.float32]
#: Strings × sites: each string's sites, rising, padded at the end with the number of sites.
Supports: TypeAlias = Indices

# Rows are transposed, and strings multiplied out, in pieces that fit the processor's cache.
_ROWS_AT_ONCE, _NUMBERS_AT_ONCE = 256, 2**18


class Energy(NamedTuple):
    """Σ coefficient × the product of the spins on its support."""

    supports: Supports
    coefficients: Reals

    def of(self, bits: NDArray[np.uint8]) -> Reals:
        """Its value for each row."""
        coefficients = self.coefficients.astype(np.float32)
        parts = pieces(len(bits), max(_NUMBERS_AT_ONCE // len(coefficients), _ROWS_AT_ONCE))
        values = (string_values(spins_of(bits[part]), self.supports) for part in parts)
        return np.concatenate([coefficients @ part for part in values], dtype=float)


def spins_of(bits: NDArray[np.uint8]) -> Signs:
    """(sites + 1) × rows of ±1. The extra site is +1, so padding drops out of a product."""
    spins = np.ones((bits.shape[1] + 1, len(bits)), np.int8)
    for part in pieces(len(bits), max(_ROWS_AT_ONCE, _NUMBERS_AT_ONCE // len(spins))):
        spins[:-1, part] -= 2 * bits[part].view(np.int8).T
    return spins


def pieces(length: int, size: int) -> list[slice]:
    """Consecutive slices of at most ``size`` that cover ``length``."""
    size = max(size, 1)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def string_values(spins: Signs, supports: Supports) -> Signs:
    """The product of the spins of each string, as strings × rows."""
    values = spins[supports[:, 0]]
    for sites in supports.T[1:]:
        values *= spins[sites]
    return values


def supports_of(strings: PauliBatch) -> Supports:
    """The sites of each string."""
    rows, sites, _ = strings.factors()
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    supports = np.full((len(strings), places.max(initial=0) + 1), strings.qubits)
    supports[rows, places] = sites
    return supports


def z_strings(supports: Supports, qubits: int) -> PauliBatch:
    """The strings with a Z on each listed site."""
    rows, places = np.nonzero(supports < qubits)
    letters = np.full(len(rows), 3)
    return PauliBatch.from_factors(
        rows, supports[rows, places], letters, size=len(supports), qubits=qubits
    )
