"""The solver ``mosek``: the dual program goes to MOSEK, as in the paper's appendix C.

MOSEK minimises ⟨Â₀, X⟩ over real X ⪰ 0 with ⟨Â_k, X⟩ = 0 (≤ 0 where x_k ≥ 0) and tr X = 1, where
Â = [[Re A, −Im A], [Im A, Re A]]. Its multipliers of those constraints are −x and −μ.
"""

from typing import Any

import numpy as np

from eeb_learn._vocabulary.errors import ComputationError, InputError
from eeb_learn._vocabulary.types import Complexes, Reals
from eeb_learn.solvers._program import Program, Solution, Status

# MOSEK calls a solution optimal at up to 1,000 times its tolerance of 1e-8, and a run that stalls
# may end near the optimum with no status. So the gap is measured here, and held to this share of
# the matrices' scale.
_ACCEPTED_GAP = 1e-5


def require_mosek() -> None:
    """Fail at once, and say what to do, unless MOSEK is installed and licensed."""
    way_out = "or use the solver 'builtin', which needs no licence"
    try:
        import mosek
    except ImportError:
        raise InputError(
            f"The solver 'mosek' needs the package mosek: run `pip install mosek`, {way_out}."
        ) from None
    try:
        with mosek.Env() as environment:
            # PTS is the base system. Semidefinite programs need its extension PTON too.
            for feature in (mosek.feature.pts, mosek.feature.pton):
                environment.checkoutlicense(feature)
    except mosek.Error as error:
        raise InputError(
            f"MOSEK has no usable licence for PTS and PTON ({error.errno}): put one at "
            f"~/mosek/mosek.lic or name it in MOSEKLM_LICENSE_FILE, {way_out}."
        ) from None


def solve_with_mosek(program: Program) -> Solution:
    """Build the task, optimise it and decode the answer."""
    import mosek

    try:
        with build_task(program) as task:
            return read_solution(task, program, termination=task.optimize())
    except mosek.Error as error:
        raise ComputationError(f"MOSEK failed ({error}); try the solver 'builtin'.") from error


def build_task(program: Program) -> Any:
    """Return a ``mosek.Task`` that holds the dual program."""
    import mosek

    size, count = len(program.constant), len(program.matrices)
    task = mosek.Task()
    task.appendbarvars([2 * size])
    task.appendcons(count + 1)
    task.putobjsense(mosek.objsense.minimize)
    task.putbarcj(0, [_append_embedded(task, program.constant)], [1.0])
    for k, matrix in enumerate(program.matrices):
        task.putbaraij(k, 0, [_append_embedded(task, matrix)], [1.0])
        kind = mosek.boundkey.up if k in program.nonnegative else mosek.boundkey.fx
        task.putconbound(k, kind, 0.0, 0.0)
    task.putbaraij(count, 0, [_append_embedded(task, np.eye(size, dtype=complex))], [1.0])
    task.putconbound(count, mosek.boundkey.fx, 1.0, 1.0)
    return task


def read_solution(task: Any, program: Program, *, termination: Any = None) -> Solution:
    """Read x from the task's multipliers and Λ from its matrix variable, and measure their gap."""
    import mosek

    which, size = mosek.soltype.itr, len(program.constant)
    early = "" if termination in (None, mosek.rescode.ok) else str(termination)
    if not task.solutiondef(which):
        raise ComputationError(f"MOSEK gave no solution ({termination}); try the solver 'builtin'.")
    multipliers = np.asarray(task.gety(which))
    embedded = np.zeros((2 * size, 2 * size))
    # MOSEK lists the lower triangle by columns, which is the upper triangle by rows.
    embedded[np.triu_indices(2 * size)] = task.getbarxj(which, 0)
    embedded += np.triu(embedded, 1).T
    top, bottom = embedded[:size], embedded[size:]
    dual = top[:, :size] + bottom[:, size:] + 1j * (bottom[:, :size] - top[:, size:])
    x = -multipliers[:-1]
    # MOSEK's primal is our dual, and has no feasible point where μ is unbounded below.
    if task.getsolsta(which) == mosek.solsta.prim_infeas_cer:
        return Solution(status="unbounded", x=x, mu=-np.inf, dual=dual, gap=np.inf)
    mu, gap, scale = _measured(program, x, dual)
    converged = gap <= max(_ACCEPTED_GAP, program.tolerance) * scale
    status: Status = "optimal" if converged else "not_converged"
    return Solution(status=status, x=x, mu=mu, dual=dual, gap=gap, stopped_early=early)


def _measured(program: Program, x: Reals, dual: Complexes) -> tuple[float, float, float]:
    """Return μ at x, the gap with what both points lack in feasibility, and the matrices' scale."""
    mu = -float(np.linalg.eigvalsh(program.matrix_at(x))[0])
    norms = np.linalg.norm([program.constant, *program.matrices], axis=(1, 2))
    scale = float(norms[0] or 1.0) / len(dual) ** 0.5
    slopes = np.array([np.vdot(dual, matrix).real for matrix in program.matrices])
    held = list(program.nonnegative)
    slopes[held] = slopes[held].clip(0)
    # What Λ misses of a constraint counts for an x_k whose term is as large as A₀, at least.
    reach = np.maximum(np.abs(x), norms[0] / np.where(norms[1:] > 0, norms[1:], np.inf))
    lacking = abs(np.trace(dual).real - 1) + max(0.0, -np.linalg.eigvalsh(dual)[0])
    gap = abs(mu + np.vdot(dual, program.constant).real) + np.abs(slopes) @ reach + lacking * scale
    return mu, float(gap), scale


def _append_embedded(task: Any, matrix: Complexes) -> int:
    lower = np.tril(np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]))
    rows, columns = (indices.astype(np.int32) for indices in np.nonzero(lower))
    return int(task.appendsparsesymmat(len(lower), rows, columns, lower[rows, columns]))
