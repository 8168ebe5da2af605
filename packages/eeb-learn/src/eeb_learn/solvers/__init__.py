"""Solvers for the one kind of program that the method ``eeb`` needs.

A solver knows matrices and nothing of Paulis: it is a function from `Program` to `Solution`.
"""

from eeb_learn.solvers._choice import get_solver
from eeb_learn.solvers._program import Program, Solution

__all__ = ["Program", "Solution", "get_solver"]
