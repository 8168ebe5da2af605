"""The solver ``mosek``: the dual program goes to MOSEK, as in the paper's appendix C.

MOSEK minimises ⟨Â₀, X⟩ over real X ⪰ 0 with ⟨Â_k, X⟩ = 0 (≤ 0 where x_k ≥ 0) and tr X = 1, where
Â = [[Re A, −Im A], [Im A, Re A]]. Its multipliers of those constraints are −x and −μ.
"""

from typing import Any, Literal

import numpy as np

from eeb_learn._errors import ComputationError, InputError
from eeb_learn._types import Complexes
from eeb_learn.solvers._program import Program, Solution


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
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error as error:
        raise InputError(
            f"MOSEK has no usable licence ({error.errno}): put one at ~/mosek/mosek.lic or name "
            f"it in MOSEKLM_LICENSE_FILE, {way_out}."
        ) from None


def solve_with_mosek(program: Program) -> Solution:
    """Build the task, optimise it and decode the answer."""
    import mosek

    try:
        with build_task(program) as task:
            task.optimize()
            return read_solution(task, program)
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


def read_solution(task: Any, program: Program) -> Solution:
    """Read x and μ from the task's multipliers, and Λ from its matrix variable."""
    import mosek

    which, size = mosek.soltype.itr, len(program.constant)
    statuses: dict[Any, Literal["optimal", "unbounded"]] = {
        mosek.solsta.optimal: "optimal",
        # MOSEK's primal is our dual, and has no feasible point where μ is unbounded below.
        mosek.solsta.prim_infeas_cer: "unbounded",
    }
    multipliers = np.asarray(task.gety(which))
    embedded = np.zeros((2 * size, 2 * size))
    # MOSEK lists the lower triangle by columns, which is the upper triangle by rows.
    embedded[np.triu_indices(2 * size)] = task.getbarxj(which, 0)
    embedded += np.triu(embedded, 1).T
    top, bottom = embedded[:size], embedded[size:]
    dual = top[:, :size] + bottom[:, size:] + 1j * (bottom[:, :size] - top[:, size:])
    mu = -float(multipliers[-1])
    return Solution(
        status=statuses.get(task.getsolsta(which), "not_converged"),
        x=-multipliers[:-1],
        mu=mu,
        dual=dual,
        gap=abs(mu + float(np.vdot(dual, program.constant).real)),
    )


def _append_embedded(task: Any, matrix: Complexes) -> int:
    lower = np.tril(np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]))
    rows, columns = (indices.astype(np.int32) for indices in np.nonzero(lower))
    return int(task.appendsparsesymmat(len(lower), rows, columns, lower[rows, columns]))
