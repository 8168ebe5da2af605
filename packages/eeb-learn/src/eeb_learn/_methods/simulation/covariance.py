"""Covariances that are either matrices or, for independent errors, only their diagonals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg.lapack import dtrtri

from eeb_learn._vocabulary.types import Indices, Mask, Reals

Whitener = Callable[[Reals], Reals]


def variances(covariance: Reals) -> Reals:
    """The diagonal."""
    return covariance if covariance.ndim == 1 else np.diag(covariance)


def added(first: Reals, second: Reals) -> Reals:
    """The covariance of the sum of two independent errors."""
    if first.ndim == second.ndim:
        return first + second
    return np.diag(first) + second if first.ndim == 1 else first + np.diag(second)


def part(covariance: Reals, kept: Mask | Indices) -> Reals:
    """The covariance of some of the entries."""
    return covariance[kept] if covariance.ndim == 1 else covariance[kept][:, kept]


def whitener(covariance: Reals) -> Whitener:
    """The map x → L⁻¹x, with LLᵀ the covariance, for a vector or the columns of a matrix."""
    return Weights(BlockCovariance((covariance,)))


@dataclass(frozen=True, eq=False)
class BlockCovariance:
    """The covariance of consecutive groups of values that are independent of each other."""

    blocks: tuple[Reals, ...]

    def __add__(self, other: Self) -> Self:
        return type(self)(tuple(added(*two) for two in zip(self.blocks, other.blocks, strict=True)))

    def __mul__(self, factor: float) -> Self:
        return type(self)(tuple(factor * block for block in self.blocks))

    @cached_property
    def rows(self) -> list[slice]:
        """Where each group stands among all the values."""
        ends = np.cumsum([len(block) for block in self.blocks]).tolist()
        return [slice(end - len(block), end) for end, block in zip(ends, self.blocks, strict=True)]

    @cached_property
    def variances(self) -> Reals:
        """The diagonal."""
        return np.concatenate([variances(block) for block in self.blocks])

    def independent(self, diagonal: Reals) -> Self:
        """Independent errors of these variances, in the same groups."""
        return type(self)(tuple(diagonal[rows] for rows in self.rows))


class Weights:
    """The map x → Wx with WᵀW = Σ⁻¹, where Σ = blocks + sharedᵀ·shared.

    Each row of `shared` is an error that all the values make together.
    """

    def __init__(self, covariance: BlockCovariance, shared: Reals | None = None) -> None:
        self._rows = covariance.rows
        self._inverses = [_inverse_root(block) for block in covariance.blocks]
        self._axes, sizes = np.zeros((len(covariance.variances), 0)), np.zeros(0)
        if shared is not None and len(shared):
            self._axes, sizes, _ = np.linalg.svd(self._by_blocks(shared.T), full_matrices=False)
        self._removed = 1 - 1 / np.hypot(1, sizes)
        diagonal = np.concatenate([variances(inverse) for inverse in self._inverses])
        self.log_determinant = float(np.log1p(sizes**2).sum() - 2 * np.log(diagonal).sum())

    def __call__(self, values: Reals) -> Reals:
        white = self._by_blocks(values)
        if not len(self._removed):
            return white
        return np.asarray(white - (self._axes * self._removed) @ (self._axes.T @ white))

    def expected_chi_squared(self, errors: BlockCovariance) -> float:
        """What errors of this covariance add to χ², at most."""
        total = 0.0
        for inverse, block in zip(self._inverses, errors.blocks, strict=True):
            if inverse.ndim == 1:
                total += float(inverse**2 @ variances(block))
            else:
                total += np.sum(inverse * (inverse * block if block.ndim == 1 else inverse @ block))
        return float(total)

    def _by_blocks(self, values: Reals) -> Reals:
        return np.concatenate(
            [
                (values[rows].T * inverse).T if inverse.ndim == 1 else inverse @ values[rows]
                for rows, inverse in zip(self._rows, self._inverses, strict=True)
            ]
        )


def _inverse_root(covariance: Reals) -> Reals:
    if covariance.ndim == 1 or not covariance.size:
        return np.asarray(variances(covariance) ** -0.5)
    return np.asarray(dtrtri(np.linalg.cholesky(covariance), lower=True)[0])
