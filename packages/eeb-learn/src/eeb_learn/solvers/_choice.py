"""Solvers by name."""

from eeb_learn._vocabulary.errors import InputError
from eeb_learn.solvers._mosek import require_mosek, solve_with_mosek
from eeb_learn.solvers._program import Solver
from eeb_learn.solvers._subspace import solve_on_subspaces


def get_solver(name: str = "builtin") -> Solver:
    """Return the solver ``builtin`` or ``mosek``, having checked that it can run here."""
    if name == "builtin":
        return solve_on_subspaces
    if name == "mosek":
        require_mosek()
        return solve_with_mosek
    raise InputError(f"Expected the solver 'builtin' or 'mosek', got {name!r}.")
