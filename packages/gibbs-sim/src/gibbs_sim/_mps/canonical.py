"""Canonical forms of matrix product tensors: truncation, and distances."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from gibbs_sim._pauli_basis import PAULI_MATRICES
from gibbs_sim._types import Reals, Tensor


@dataclass(frozen=True)
class Truncated:
    """A normalised operator in right-canonical form, and what its truncation cost.

    Attributes:
        tensors: One (χ, 4, χ′) array per site.
        discarded: The largest norm that was dropped at one bond.
        capped: Whether the cap on the bond dimension forced more than the cutoff to be dropped.
        log_norm: The logarithm of the norm that was divided out. The identity has the norm 1.
    """

    tensors: list[Reals]
    discarded: float
    capped: bool
    log_norm: float


def in_pauli_basis(tensor: Tensor) -> Tensor:
    """(l, row, column, r) becomes (l, a, r), scaled so that the identity is 1."""
    return np.asarray(np.einsum("lijr,aji->lar", tensor, PAULI_MATRICES) / 2)


def bond_dimensions(tensors: Sequence[np.ndarray]) -> list[int]:
    """χ for each of the n + 1 bonds, the two trivial ones at the ends included."""
    return [tensor.shape[0] for tensor in tensors] + [1]


def stable_svd(matrix: Tensor) -> tuple[Tensor, Reals, Tensor]:
    """The thin SVD, by the slower LAPACK driver where the fast one does not converge."""
    try:
        u, s, vt = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        u, s, vt = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return u, s, vt


def triangular_factor(matrix: Reals) -> Reals:
    """R of the thin QR factorisation."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def to_left_canonical(tensors: Sequence[Reals]) -> list[Reals]:
    """The same operator, up to its sign, after a rightward QR sweep."""
    swept, carried = [], np.ones((1, 1))
    for tensor in tensors:
        isometry, carried = np.linalg.qr(
            np.tensordot(carried, tensor, 1).reshape(-1, tensor.shape[2])
        )
        swept.append(isometry.reshape(-1, 4, len(carried)))
    return swept


def truncate(left_canonical: Sequence[Reals], *, cutoff: float, max_bond: int) -> Truncated:
    """Sweep leftwards, dropping at each bond the Schmidt values of total norm below `cutoff`."""
    tensors: list[Reals] = []
    carried = np.ones((1, 1))
    discarded, capped, log_norm = 0.0, False, 0.0
    for tensor in reversed(left_canonical[1:]):
        u, s, vt = stable_svd((tensor @ carried).reshape(len(tensor), -1))
        log_norm += math.log(norm := np.linalg.norm(s))
        s = s / norm
        tails = np.sqrt(np.append(np.cumsum(s[::-1] ** 2)[::-1], 0.0))
        wanted = max(1, int(np.count_nonzero(tails > cutoff)))
        kept = min(wanted, max_bond)
        discarded, capped = max(discarded, float(tails[kept])), capped or kept < wanted
        tensors.append(vt[:kept].reshape(kept, 4, -1).copy())
        carried = u[:, :kept] * s[:kept]
    first = left_canonical[0] @ carried
    tensors.append(first / (norm := np.linalg.norm(first)))
    return Truncated(tensors[::-1], discarded, capped, log_norm + math.log(norm))


def distance(first: Sequence[Reals], second: Sequence[Reals]) -> float:
    """‖R₁ − R₂‖, by QR sweeps: the expansion in overlaps would lose everything below 1e-8."""
    left, right = np.ones((1, 1)), np.ones((1, 1))
    for a, b in zip(first, second, strict=True):
        halves = [np.tensordot(c, t, 1).reshape(-1, t.shape[2]) for c, t in ((left, a), (right, b))]
        triangle = triangular_factor(np.hstack(halves))
        left, right = triangle[:, : a.shape[2]], triangle[:, a.shape[2] :]
    return float(np.linalg.norm(left - right))
