"""Programs with known properties, and QICS as an independent solver."""

import numpy as np
import pytest

from eeb_learn.solvers import Program


def random_hermitian(rng, size):
    """Traceless, which keeps every program made of them bounded."""
    matrix = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    matrix = (matrix + matrix.conj().T) / size**0.5
    return matrix - np.trace(matrix) / size * np.eye(size)


def random_program(size, count, seed, nonnegative=()):
    rng = np.random.default_rng(seed)
    constant, *matrices = (random_hermitian(rng, size) for _ in range(count + 1))
    return Program(constant, matrices, nonnegative)


def solve_with_qics(program):
    """Return x, μ and Λ."""
    qics = pytest.importorskip("qics")
    size, count = len(program.constant), len(program.matrices)
    signs = np.eye(count + 1)[list(program.nonnegative)]

    def column(matrix):
        return np.ascontiguousarray(matrix, dtype=complex).view(float).reshape(-1, 1)

    cones = [qics.cones.PosSemidefinite(size, iscomplex=True)]
    cones += [qics.cones.NonNegOrthant(len(signs))] if len(signs) else []
    model = qics.Model(
        c=np.eye(count + 1)[:, -1:],
        G=-np.vstack([np.hstack([column(m) for m in [*program.matrices, np.eye(size)]]), signs]),
        h=np.vstack([column(program.constant), np.zeros((len(signs), 1))]),
        cones=cones,
    )
    answer = qics.Solver(model, verbose=0, tol_gap=1e-9, tol_feas=1e-9).solve()
    assert answer["sol_status"] in ("optimal", "near_optimal")
    variables = answer["x_opt"].ravel()
    return variables[:-1], variables[-1], answer["z_opt"][0][0]


def assert_optimal_pair(program, solution, tolerance=1e-7):
    """Feasible primal and dual points with equal objectives prove each other optimal."""
    assert solution.status == "optimal"
    held = list(program.nonnegative)
    assert (solution.x[held] >= 0).all()
    assert np.linalg.eigvalsh(program.matrix_at(solution.x))[0] >= -solution.mu - 1e-12
    assert np.linalg.eigvalsh(solution.dual)[0] >= -1e-12
    assert np.trace(solution.dual) == pytest.approx(1)
    slopes = np.array([np.vdot(solution.dual, matrix).real for matrix in program.matrices])
    slopes[held] = np.maximum(slopes[held], 0)
    np.testing.assert_allclose(slopes, 0, atol=1e-9)
    gap = solution.mu + np.vdot(solution.dual, program.constant).real
    assert abs(gap) <= tolerance
    assert gap <= solution.gap + 1e-9
