"""Small thermal states and their shots, by plain matrices. No fit shares any of this code."""

from collections.abc import Mapping
from functools import reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from eeb_experiments._types import Complexes, Reals

#: Coefficients by sparse label, such as ``{"Z0 Z1": 0.5}``.
Terms: TypeAlias = Mapping[str, float]
#: Shots × sites. Bases are 0 = X, 1 = Y and 2 = Z, and a bit is 0 for the eigenvalue +1.
Codes: TypeAlias = NDArray[np.uint8]

_PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
# One site's projectors, in the order X+, X−, Y+, Y−, Z+, Z−.
_PROJECTORS = np.array([(np.eye(2) + s * _PAULIS[p]) / 2 for p in "XYZ" for s in (1, -1)])


def matrix(terms: Terms, sites: int) -> Complexes:
    """Σ c_P P, with site 0 as the first factor."""
    total = np.zeros((2**sites, 2**sites), dtype=complex)
    for label, coefficient in terms.items():
        letters = {int(factor[1:]): factor[0] for factor in label.split()}
        factors = [_PAULIS[letters.get(site, "I")] for site in range(sites)]
        total += coefficient * reduce(np.kron, factors)
    return total


def gibbs_matrix(terms: Terms, sites: int) -> Complexes:
    """ρ ∝ exp(−Σ c_P P)."""
    energies, vectors = np.linalg.eigh(matrix(terms, sites))
    weights = np.exp(energies[0] - energies)
    rho: Complexes = (vectors * weights / weights.sum()) @ vectors.conj().T
    return rho


def outcome_chances(rho: Complexes) -> Reals:
    """The chance of each outcome in each setting, of shape (3, 2) × sites. It has 6ⁿ entries."""
    sites = len(rho).bit_length() - 1
    block = rho[None]
    for _ in range(sites):
        half = block.shape[-1] // 2
        split = block.reshape(-1, 2, half, 2, half)
        block = np.einsum("pba,narbc->nprc", _PROJECTORS, split).reshape(-1, half, half)
    return np.maximum(block.real, 0).reshape((3, 2) * sites)


def draw_bits(chances: Reals, bases: Codes, rng: np.random.Generator) -> Codes:
    """One independent shot in each row's bases."""
    shots, sites = bases.shape
    bits = np.empty((shots, sites), dtype=np.uint8)
    by_setting = chances.transpose(*range(0, 2 * sites, 2), *range(1, 2 * sites, 2))
    totals = by_setting.reshape(3**sites, 2**sites).cumsum(axis=1)
    rows = totals[np.ravel_multi_index(tuple(bases.T), (3,) * sites)]
    outcomes = (rows < rng.random((shots, 1)) * rows[:, -1:]).sum(axis=1)
    bits[:] = outcomes[:, None] >> np.arange(sites)[::-1] & 1
    return bits


def log_likelihood(chances: Reals, bases: Codes, bits: Codes) -> float:
    """The logarithm of the chance of those shots, given their bases."""
    places = np.stack([bases.T, bits.T], axis=1).reshape(-1, len(bases))
    return float(np.log(np.maximum(chances[tuple(places)], np.finfo(float).tiny)).sum())
