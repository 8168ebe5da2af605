"""The density matrix of a few sites, from the values of all the strings on them."""

import math
from collections.abc import Sequence

import numpy as np

from gibbs_sim._mps.transfer import ALL_LETTERS, transfer
from gibbs_sim._pauli_basis import PAULI_MATRICES
from gibbs_sim._types import Reals, Tensor

# The environments of one half take at most half a gigabyte.
_MOST_NUMBERS = 2**26


def widest_bond(sites: int) -> int:
    """The largest χ at which the state of so many sites fits in memory."""
    return math.isqrt(_MOST_NUMBERS // 4 ** ((sites + 1) // 2))


def reduced_state(tensors: Sequence[Reals], sites: Sequence[int]) -> Tensor:
    """ρ = Σ ⟨P⟩ P / 2ᵏ on k ascending sites, given right-canonical tensors.

    Each string is a left half times a right half, so 2 · 4^(k/2) environments give all 4ᵏ values.
    """
    middle = sites[(len(sites) - 1) // 2]
    start = np.ones((1, 1, 1))
    for tensor in tensors[: sites[0]]:
        start = transfer(start, tensor, [0])[:, 0]
    end = np.eye(tensors[sites[-1]].shape[2])[None]
    lefts = _environments(start, tensors, range(sites[0], middle + 1), sites)
    rights = _environments(end, tensors, range(sites[-1], middle, -1), sites)
    values = lefts @ rights.T
    on_left = (len(sites) + 1) // 2
    # The right half's letters came in from the last site inwards.
    order = [*range(on_left), *reversed(range(on_left, len(sites)))]
    return _matrix_of(values.reshape((4,) * len(sites)).transpose(order))


def _environments(
    environments: Reals, tensors: Sequence[Reals], path: range, sites: Sequence[int]
) -> Reals:
    """A row for each choice of letters on those of the `sites` that lie on the path."""
    for site in path:
        letters = ALL_LETTERS if site in sites else (0,)
        moved = transfer(environments, tensors[site], letters, leftwards=path.step < 0)
        environments = moved.reshape(-1, *moved.shape[2:])
    return environments.reshape(len(environments), -1)


def _matrix_of(values: Reals) -> Tensor:
    """Σ values[P] P / 2ᵏ."""
    sites = values.ndim
    entries: Tensor = values
    for done in range(0, sites, 3):  # transforms the first three sites, and moves them to the end
        letters: Tensor = np.ones((1, 1))
        for _ in range(min(3, sites - done)):
            letters = np.kron(letters, PAULI_MATRICES.reshape(4, 4) / 2)
        entries = entries.reshape(len(letters), -1).T @ letters
    rows_first = [*range(0, 2 * sites, 2), *range(1, 2 * sites, 2)]
    return entries.reshape((2,) * (2 * sites)).transpose(rows_first).reshape(2**sites, -1)
