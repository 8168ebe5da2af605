"""Functions of a density matrix. Each gives its value, and the operator G with δf = tr(G δρ)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy.special import entr

from eeb_learn._predict.exact_state import ExactState, Local
from eeb_learn._predict.hermitian import Matrix, diagonalised, times_adjoint

_EPSILON = float(np.finfo(float).eps)
# More of ρ than this, outside the target's range, is no rounding.
_LEAK = 1e-9


class Reducible(Protocol):
    """A state that has the density matrices of subsystems."""

    def reduced(self, sites: Sequence[int]) -> Matrix:
        """That of these ascending sites."""


class MatrixFunction(Protocol):
    """A real function f of the state."""

    def value(self, state: Any) -> float:
        """f."""

    def linearised(self, state: Any) -> tuple[float, list[Local]]:
        """f, and the parts of G."""


@dataclass(frozen=True)
class EntropySum:
    """Σ sign · S(sites), where S = −tr ρ log ρ."""

    parts: tuple[tuple[int, tuple[int, ...]], ...]

    def value(self, state: Reducible) -> float:
        """The sum."""
        spectra = ((sign, np.linalg.eigvalsh(state.reduced(sites))) for sign, sites in self.parts)
        return sum(sign * _entropy(weights) for sign, weights in spectra)

    def linearised(self, state: Reducible) -> tuple[float, list[Local]]:
        """G = −Σ sign · log ρ."""
        value, parts = 0.0, []
        for sign, sites in self.parts:
            weights, vectors = diagonalised(state.reduced(sites))
            value += sign * _entropy(weights)
            parts.append(Local(sites, _composed(vectors, -sign * _logarithms(weights))))
        return value, parts


class Target:
    """A state σ = B B†, whose factor B has orthogonal columns."""

    def __init__(self, root: Matrix) -> None:
        self.root = root
        self.sites = tuple(range(len(root).bit_length() - 1))

    @classmethod
    def of(cls, array: Matrix) -> "Target":
        """From a state vector or a density matrix."""
        if array.ndim == 1:
            return cls(array[:, None])
        weights, vectors = diagonalised(array)
        kept = weights > _noise_of(weights)
        return cls(vectors[:, kept] * np.sqrt(weights[kept] / weights[kept].sum()))

    @cached_property
    def matrix(self) -> Matrix:
        """σ."""
        return times_adjoint(self.root)


@dataclass(frozen=True)
class Fidelity:
    """F = (tr √N)², where N = B† ρ B has the eigenvalues of √σ ρ √σ."""

    target: Target

    def value(self, state: ExactState) -> float:
        """F."""
        squares = np.linalg.eigvalsh(self._product(state))
        return float(np.sqrt(squares[squares > _noise_of(squares)]).sum() ** 2)

    def linearised(self, state: ExactState) -> tuple[float, list[Local]]:
        """G = √F · B N^(−1/2) B†."""
        squares, vectors = diagonalised(self._product(state))
        kept = squares > _noise_of(squares)
        roots = np.sqrt(squares[kept])
        gradient = times_adjoint(self.target.root @ vectors[:, kept] * np.sqrt(roots.sum() / roots))
        return float(roots.sum() ** 2), [Local(self.target.sites, gradient)]

    def _product(self, state: ExactState) -> Matrix:
        return times_adjoint(self.target.root.conj().T @ state.root)


@dataclass(frozen=True)
class SquaredTraceDistance:
    """T², where T = ½ tr |ρ − σ|."""

    target: Target

    def value(self, state: ExactState) -> float:
        """T²."""
        return float(np.abs(np.linalg.eigvalsh(state.matrix - self.target.matrix)).sum() / 2) ** 2

    def linearised(self, state: ExactState) -> tuple[float, list[Local]]:
        """G = T · sign(ρ − σ)."""
        differences, vectors = diagonalised(state.matrix - self.target.matrix)
        distance = float(np.abs(differences).sum() / 2)
        gradient = _composed(vectors, distance * np.sign(differences))
        return distance**2, [Local(self.target.sites, gradient)]


@dataclass(frozen=True)
class RelativeEntropy:
    """tr ρ (log ρ − log σ), which is infinite if ρ reaches beyond σ's range."""

    target: Target

    def value(self, state: ExactState) -> float:
        """S(ρ ‖ σ)."""
        weights = np.square(np.abs(self.target.root)).sum(axis=0)
        overlaps = np.square(np.abs(self.target.root.conj().T @ state.root))
        shares = overlaps.sum(axis=1) / weights
        if shares.sum() < 1 - _LEAK:
            return math.inf
        return float(-shares @ np.log(weights) - np.exp(-state.levels) @ state.levels)

    def linearised(self, state: ExactState) -> tuple[float, list[Local]]:
        """G = log ρ − log σ."""
        weights = np.square(np.abs(self.target.root)).sum(axis=0)
        theirs = _composed(self.target.root, np.log(weights) / weights)
        gradient = _composed(state.vectors, -state.levels) - theirs
        return self.value(state), [Local(self.target.sites, gradient)]


def _composed(vectors: Matrix, values: Matrix) -> Matrix:
    return np.asarray((vectors * values) @ vectors.conj().T)


def _noise_of(eigenvalues: Matrix) -> float:
    """The size below which they are rounding."""
    return _EPSILON * math.sqrt(len(eigenvalues)) * float(eigenvalues.max())


def _entropy(weights: Matrix) -> float:
    return float(entr(np.maximum(weights, 0)).sum())


def _logarithms(weights: Matrix) -> Matrix:
    return np.asarray(np.log(np.maximum(weights, _noise_of(weights))))
