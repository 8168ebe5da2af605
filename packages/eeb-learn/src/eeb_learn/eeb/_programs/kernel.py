"""The best Hamiltonian within W's kernel."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.linalg

from eeb_learn._data.limits import require_memory
from eeb_learn._vocabulary.errors import ComputationError
from eeb_learn._vocabulary.types import Complexes, Progress, Reals
from eeb_learn.eeb._filter.subspace import StationarySubspace
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.eeb._moments.modular import ModularFrame, hermitian_part, pair_in_basis
from eeb_learn.eeb._moments.noise import TRUSTED_ACCURACY, noise_multiple
from eeb_learn.eeb._programs.centring import find_middle
from eeb_learn.eeb._programs.least_squares import reweighted_hamiltonians
from eeb_learn.eeb._programs.statement import (
    ProgramOptimum,
    solve_ideal_program,
    solve_temperature_program,
)
from eeb_learn.solvers import Program

# Each direction costs about r³ operations. These bound the work however large q is.
_WORK_LIMIT = 1e9
_ALWAYS_AFFORDABLE = 12
_ALWAYS_CHORDS = 3
# Successive least-squares estimates span the way to their limit.
_ESTIMATES = 6
# A Hamiltonian fits about as well as the best if its violation is at most this many times as large.
_SIMILAR_VIOLATION = 1.25
# Below this ratio of T log Δ to H, the temperature has only run into its bound T ≥ 0.
_ZERO_TEMPERATURE = 1e-4


@dataclass(frozen=True, eq=False)
class KernelPrograms:
    """The matrices of both programs.

    Attributes:
        directions: Orthonormal columns of coefficients, spanning the kernel or part of it.
        complete: Whether they span all of it.
        log_modular: log Δ.
        matrices: (H_k)₊ for each direction.
        energies: ⟨h_k⟩, or None where they cannot be told from 0.
        solver: The solver's name.
    """

    directions: Reals
    complete: bool
    log_modular: Complexes
    matrices: list[Complexes]
    energies: Reals | None
    solver: str

    @classmethod
    def build(
        cls,
        moments: Moments,
        frame: ModularFrame,
        subspace: StationarySubspace,
        *,
        solver: str,
        progress: Progress,
    ) -> Self:
        """Take the whole kernel, or else least-squares estimates and its best conserved part."""
        size, directions = len(frame.spectrum), subspace.kernel
        affordable = max(_ALWAYS_AFFORDABLE, int(_WORK_LIMIT / size**3))
        complete = subspace.dimension <= affordable
        if not complete:
            rough = reweighted_hamiltonians(
                moments, frame, directions, count=_ESTIMATES, progress=progress
            )
            directions = np.column_stack([*rough, directions[:, : affordable - _ESTIMATES]])
        # Estimates that coincide must not leave arbitrary directions outside the kernel.
        directions = scipy.linalg.orth(directions, rcond=1e-10)
        count = directions.shape[1]
        require_memory(
            3 * 16 * count * size**2, "The semidefinite program", "Use the method 'windows'."
        )
        matrices: list[Complexes] = []
        for start in range(0, count, 2):
            pair = [moments.commutator_matrix(y) for y in directions.T[start : start + 2]]
            both = pair_in_basis(frame.basis, hermitian_part(pair[0]), hermitian_part(pair[-1]))
            matrices += both[: len(pair)]
            progress("energy matrices", len(matrices), count)

        rows = moments.table.strings.find(moments.index.terms)
        energies = moments.term_values @ directions
        energy_noise = np.linalg.norm(subspace.stderr[rows, None] * directions)
        resolved = np.linalg.norm(energies) > noise_multiple() * energy_noise
        return cls(
            directions,
            complete,
            frame.log_modular,
            matrices,
            energies if resolved else None,
            solver,
        )

    def solve_ideal(self) -> ProgramOptimum:
        """Solve the program at T = 1."""
        return self._converged(
            solve_ideal_program(self.log_modular, self.matrices, solver=self.solver)
        )

    def solve_with_temperature(self, tolerance: float = 0.0) -> ProgramOptimum | None:
        """Solve the temperature-augmented program, or return None where it gives no T > 0."""
        if self.energies is None:
            return None
        optimum = self._converged(
            solve_temperature_program(
                self.log_modular,
                self.matrices,
                self.energies,
                solver=self.solver,
                tolerance=tolerance,
            )
        )
        entropy_part = optimum.temperature * np.linalg.norm(self.log_modular)
        energy_part = np.abs(optimum.weights) @ [np.linalg.norm(m) for m in self.matrices]
        usable = (
            optimum.solution.status == "optimal" and entropy_part > _ZERO_TEMPERATURE * energy_part
        )
        return optimum if usable else None

    def coefficients(self, optimum: ProgramOptimum) -> Reals:
        """Return βh."""
        return self.directions @ optimum.weights / optimum.temperature

    def middle(self, optimum: ProgramOptimum, progress: Progress) -> tuple[Reals, Reals]:
        """Return the middle of the βh that fit about as well, and half of each chord through it.

        Where only some chords are affordable their midpoint is no middle, and the optimum stays.
        """
        violation = max(optimum.solution.mu, 0.0) / optimum.temperature
        middle = find_middle(
            Program(self.log_modular, self.matrices),
            optimum.weights / optimum.temperature,
            _SIMILAR_VIOLATION * violation + TRUSTED_ACCURACY,
            chords=max(_ALWAYS_CHORDS, int(_WORK_LIMIT / len(self.log_modular) ** 3)),
            progress=progress,
        )
        whole = middle.half_chords.shape[1] == len(self.matrices)
        point = self.directions @ middle.point if whole else self.coefficients(optimum)
        return point, self.directions @ middle.half_chords

    def spread(self, half_chords: Reals, noise: float) -> Reals:
        """Return S, with S Sᵀ the covariance of βh within the directions.

        The truth is taken to lie anywhere on the chords. They shift as a whole by what would change
        the matrix as much as its ``noise`` does, or a draw that leaves μ near 0 would look exact.
        """
        gram = np.array([[np.vdot(a, b).real for b in self.matrices] for a in self.matrices])
        squares, axes = np.linalg.eigh(gram)
        shifts = noise * axes / np.sqrt(squares.clip(TRUSTED_ACCURACY**2))
        return np.hstack([half_chords / 3**0.5, self.directions @ shifts])

    def _converged(self, optimum: ProgramOptimum) -> ProgramOptimum:
        if optimum.solution.status == "not_converged":
            raise ComputationError(
                f"The solver '{self.solver}' did not converge (its gap is "
                f"{optimum.solution.gap:.2g}). This says nothing about the data: try the other "
                "solver, or the method 'windows'."
            )
        return optimum
