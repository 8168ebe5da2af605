"""The paper's algorithm as printed, from eeb-learn's public stages.

`learn` with `PAPER_OPTIONS` finds the same Hamiltonian, and spends half as long again on a verdict
that the paper does not have.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eeb_experiments._types import Complexes, Reals
from eeb_learn import ComputationError, eeb

PAPER_OPTIONS: dict[str, Any] = {
    "method": "eeb",
    "threshold": "paper",
    "past_threshold": False,
    "centre": False,
}


@dataclass(frozen=True, eq=False)
class PaperProgram:
    """The inputs of the temperature-augmented program.

    Attributes:
        kernel: s × q orthonormal coefficients of the stationary operators h_k.
        log_modular: log Δ.
        matrices: (H_k)₊.
        energies: ⟨h_k⟩.
    """

    kernel: Reals
    log_modular: Complexes
    matrices: list[Complexes]
    energies: Reals

    def solve(self) -> tuple[Reals, float]:
        """βh and μ."""
        optimum = eeb.solve_temperature_program(self.log_modular, self.matrices, self.energies)
        if optimum.solution.status != "optimal" or optimum.temperature <= 0:
            raise ComputationError(
                f"The program ended as {optimum.solution.status}, at T = {optimum.temperature:.2g}."
            )
        return self.kernel @ optimum.weights / optimum.temperature, optimum.solution.mu


def paper_program(moments: eeb.Moments, *, most_directions: int) -> PaperProgram | None:
    """Run every stage before the solver. None where q exceeds `most_directions`."""
    covariance = moments.covariance()
    basis = eeb.orthonormal_basis(covariance)
    if lost := len(covariance) - basis.shape[1]:
        raise ComputationError(
            f"The noise is past the threshold: C is not positive in {lost} of {len(covariance)} "
            "directions."
        )
    subspace = eeb.stationary_subspace(moments, threshold="paper")
    if subspace.dimension == 0:
        raise ComputationError("W has no eigenvalue below the paper's threshold.")
    if subspace.dimension > most_directions:
        return None
    kernel = np.linalg.qr(subspace.kernel).Q
    return PaperProgram(
        kernel,
        eeb.log_modular_matrix(covariance, basis),
        [eeb.hermitian_part(eeb.energy_matrix(moments, basis, column)) for column in kernel.T],
        moments.term_values @ kernel,
    )
