"""The builtin solver and QICS on the same matrices."""

import time
from pathlib import Path

import numpy as np

from eeb_experiments._bench.inputs import noisy_table
from eeb_experiments._paper_method import paper_program
from eeb_experiments._types import Complexes, Reals, Row
from eeb_learn import ComputationError, eeb
from eeb_learn.solvers import Program, get_solver
from pauli_algebra import Lattice, local_strings

# The benchmark's kernel has two directions: the Hamiltonian and the total Z.
_MOST_DIRECTIONS = 12


def race(cache: Path, qubits: int, sigma: float, solver: str) -> Row:
    """The time of one solver, and μ at its answer, recomputed the same way for both."""
    terms = local_strings(Lattice.chain(qubits), 2)
    table = noisy_table(cache, qubits, sigma, eeb_only=True)
    moments = eeb.Moments(eeb.MomentIndex(terms, terms), table)
    if (stages := paper_program(moments, most_directions=_MOST_DIRECTIONS)) is None:
        raise ComputationError("W's kernel is too large for the comparison.")
    del table, moments
    program = eeb.temperature_program(stages.log_modular, stages.matrices, stages.energies)
    solve = _solve_with_builtin
    if solver == "qics":
        solve = _solve_with_qics
        # QICS compiles its kernels on first use, which is no part of solving.
        solve(Program(np.diag([1.0 + 0j, 2.0]), [np.diag([1.0 + 0j, -1.0])], nonnegative=(0,)))
    start = time.perf_counter()
    x, status = solve(program)
    seconds = time.perf_counter() - start
    mu = -float(np.linalg.eigvalsh(program.matrix_at(x))[0])
    return {"seconds": seconds, "mu": mu, "status": status, "variables": len(x)}


def _solve_with_builtin(program: Program) -> tuple[Reals, str]:
    solution = get_solver("builtin")(program)
    return solution.x, solution.status


def _solve_with_qics(program: Program) -> tuple[Reals, str]:
    """Minimise the last variable μ with h − Gx in the cones, at QICS's default tolerances."""
    import qics

    def column(matrix: Complexes | Reals) -> Reals:
        return np.ascontiguousarray(matrix, dtype=complex).view(np.float64).reshape(-1, 1)

    size, variables = len(program.constant), np.eye(len(program.matrices) + 1)
    signs = variables[list(program.nonnegative)]
    slopes = np.hstack([*map(column, program.matrices), column(np.eye(size))])
    model = qics.Model(
        c=variables[:, -1:],
        G=-np.vstack([slopes, signs]),
        h=np.vstack([column(program.constant), np.zeros((len(signs), 1))]),
        cones=[
            qics.cones.PosSemidefinite(size, iscomplex=True),
            qics.cones.NonNegOrthant(len(signs)),
        ],
    )
    answer = qics.Solver(model, verbose=0).solve()
    return answer["x_opt"].ravel()[:-1], answer["sol_status"]
