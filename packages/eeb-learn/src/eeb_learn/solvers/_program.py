"""The interface between the method and its solvers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from eeb_learn._vocabulary.types import Complexes, Reals

Status: TypeAlias = Literal["optimal", "unbounded", "not_converged"]


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise μ subject to A₀ + Σ x_k A_k + μI ⪰ 0.

    Its dual maximises −tr(ΛA₀) over Λ ⪰ 0 with tr Λ = 1 and tr(ΛA_k) = 0, or ≤ 0 where x_k ≥ 0.

    Attributes:
        constant: The Hermitian r × r matrix A₀.
        matrices: The Hermitian r × r matrices A_k.
        nonnegative: The indices k that are held to x_k ≥ 0.
        tolerance: A gap in μ that is good enough, relative to A₀'s typical eigenvalue. By default
            the solver goes as far as it can.
    """

    constant: Complexes
    matrices: Sequence[Complexes]
    nonnegative: tuple[int, ...] = ()
    tolerance: float = 0.0

    def matrix_at(self, x: Reals) -> Complexes:
        """Return A₀ + Σ x_k A_k."""
        total = self.constant.astype(complex)
        for weight, matrix in zip(x, self.matrices, strict=True):
            total += weight * matrix
        return total


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Where a solver stopped, and why.

    Attributes:
        status: Only ``optimal`` makes the other fields a solution. ``unbounded`` means that μ
            keeps falling as x grows.
        x: The variables.
        mu: μ at x; positive means that A₀ + Σ x_k A_k is not positive semidefinite.
        dual: Λ.
        gap: How far ``mu`` may lie above the optimum.
        stopped_early: The solver's own word for why it stopped, where that was not its tolerance.
    """

    status: Status
    x: Reals
    mu: float
    dual: Complexes
    gap: float
    stopped_early: str = ""


Solver: TypeAlias = Callable[[Program], Solution]
