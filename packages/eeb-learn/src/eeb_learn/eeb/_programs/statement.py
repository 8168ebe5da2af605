"""The paper's two semidefinite programs, over a few directions in the search space."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Complexes, Reals
from eeb_learn.solvers import Program, Solution, get_solver


@dataclass(frozen=True, eq=False)
class ProgramOptimum:
    """The answer of either program.

    Attributes:
        weights: y, with h = Σ y_k h_k.
        temperature: T, so that βh = h/T.
        solution: The solver's status, μ (positive means violated), Λ and gap.
        normalised: Whether ⟨h⟩ = −1 fixed the scale, rather than T = 1.
    """

    weights: Reals
    temperature: float
    solution: Solution
    normalised: bool


def solve_ideal_program(
    log_modular: Complexes, energy_matrices: Sequence[Complexes], *, solver: str = "builtin"
) -> ProgramOptimum:
    """Minimise μ subject to log Δ + Σ y_k (H_k)₊ + μI ⪰ 0: the program at T = 1.

    Its dual Λ maximises the entropy rate −tr(Λ log Δ) at constant energies tr(Λ(H_k)₊) = 0.

    Args:
        log_modular: log Δ.
        energy_matrices: (H_k)₊ for each stationary operator h_k.
        solver: ``builtin`` or ``mosek``.
    """
    solution = get_solver(solver)(Program(log_modular, energy_matrices))
    return ProgramOptimum(solution.x, 1.0, solution, normalised=False)


def temperature_program(
    log_modular: Complexes, energy_matrices: Sequence[Complexes], energies: Reals
) -> Program:
    """Return the temperature-augmented program, with ⟨h⟩ = −1 eliminated.

    Its variables are T and then the y_k, all but the one whose h_k has the largest energy.

    Args:
        log_modular: log Δ.
        energy_matrices: (H_k)₊ for each stationary operator h_k.
        energies: ⟨h_k⟩.
    """
    pivot = int(np.argmax(np.abs(energies)))
    if energies[pivot] == 0:
        raise InputError("⟨h⟩ = −1 has no solution, since every operator has zero energy.")
    constant = energy_matrices[pivot] / -energies[pivot]
    others = [
        matrix + energy * constant
        for k, (matrix, energy) in enumerate(zip(energy_matrices, energies, strict=True))
        if k != pivot
    ]
    return Program(constant, [log_modular, *others], nonnegative=(0,))


def solve_temperature_program(
    log_modular: Complexes,
    energy_matrices: Sequence[Complexes],
    energies: Reals,
    *,
    solver: str = "builtin",
    tolerance: float = 0.0,
) -> ProgramOptimum:
    """Minimise μ subject to T log Δ + Σ y_k (H_k)₊ + μI ⪰ 0, ⟨h⟩ = −1 and T ≥ 0.

    The arguments are those of `temperature_program`, the solver's name, and a relative gap that
    is small enough.
    """
    program = temperature_program(log_modular, energy_matrices, energies)
    solution = get_solver(solver)(replace(program, tolerance=tolerance))
    pivot = int(np.argmax(np.abs(energies)))
    weights = np.insert(solution.x[1:], pivot, 0.0)
    weights[pivot] = -(1 + weights @ energies) / energies[pivot]
    return ProgramOptimum(weights, float(solution.x[0]), solution, normalised=True)
