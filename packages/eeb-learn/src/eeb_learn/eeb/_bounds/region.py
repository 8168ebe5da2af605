"""Dual points for many linear objectives over one region, from a few semidefinite programs."""

import numpy as np
import scipy.linalg
import scipy.optimize

from eeb_learn._vocabulary.types import Complexes, Reals
from eeb_learn.solvers._analytic_centre import analytic_centre
from eeb_learn.solvers._interior_point import as_real_rows
from eeb_learn.solvers._low_spectrum import shifted_cholesky
from eeb_learn.solvers._program import Program, Solver

# An end gets a program of its own where the pooled dual points may miss it by this share.
_SHORTFALL = 0.2
_SOLVER_TOLERANCE = 1e-2
# An eigenvector is a dual point too, and a program costs as much as about this many.
_CHEAP_CUTS = 20
# The longest directions come first. Past this many dual points, the rest make do with the pool.
_DUALS_PER_AXIS = 15


class Region:
    """The u in the unit ball with constant + Σ u_k matrices_k ⪰ 0.

    Where there is none, the constant is raised until there is.

    Attributes:
        duals: The Λ found so far. The first is that of the largest margin, and shows an empty
            region to be empty.
    """

    def __init__(self, constant: Complexes, matrices: Complexes, solver: Solver) -> None:
        self.solver, self.size, count = solver, len(constant), len(matrices)
        # The ball is the second block, [[1, uᵀ], [u, I]] ⪰ 0.
        blocks = np.zeros((count, *(self.size + 1 + count,) * 2), complex)
        blocks[:, : self.size, : self.size] = matrices
        for k, block in enumerate(blocks):
            block[self.size, self.size + 1 + k] = block[self.size + 1 + k, self.size] = 1
        whole = scipy.linalg.block_diag(constant, np.eye(count + 1))
        rough = _SHORTFALL * np.sqrt(len(whole)) / np.linalg.norm(whole)
        program = Program(whole, list(blocks), tolerance=float(rough))
        widest = solver(program)
        self.duals = [widest.dual[: self.size, : self.size]]

        level = max(0.0, 2 * widest.mu + _SHORTFALL)
        self.inside = analytic_centre(program, widest.x, level)
        while (factor := shifted_cholesky(program.matrix_at(self.inside), level)) is None:
            level = 2 * level + _SHORTFALL
        # Seen from that point, the region is I + Σ y_k relative_k ⪰ 0, with u = inside + axes·y.
        self.whitening = np.linalg.inv(factor).conj().T
        relative = self.whitening.conj().T @ blocks @ self.whitening
        rows = as_real_rows(relative)
        values, vectors = np.linalg.eigh(rows @ rows.T)
        self.axes = vectors / np.sqrt(np.maximum(values, np.finfo(float).eps * values[-1]))
        self.relative = np.tensordot(self.axes.T, relative, 1)
        # The region lies within the polytope normals·y ≤ 1, and holds the unit ball and these.
        self.normals, self.reached = np.zeros((0, count)), np.zeros((1, count))

    def shares(self, objectives: Reals, slacks: Reals, known: Reals) -> Reals:
        """Return, as objectives × duals, the sums of Λ that bound each objective·u from above.

        Args:
            objectives: One a row.
            slacks: For each, an error that it has anyway, and that is not worth a program.
            known: For each, a bound that is not worth reproducing.
        """
        directions = objectives @ self.axes
        lengths = np.linalg.norm(directions, axis=1)
        matter = np.flatnonzero(lengths > 0)
        known = known - objectives @ self.inside
        for k in matter[np.argsort(lengths[matter] - known[matter])]:
            if len(self.duals) > _DUALS_PER_AXIS * len(self.axes):
                break
            goal = directions[k], slacks[k], known[k]
            if not any(self._is_settled(*goal) for _ in range(_CHEAP_CUTS)):
                self._solve(directions[k] / lengths[k])
        shares = np.zeros((len(objectives), len(self.duals)))
        for k in matter:
            shares[k, 1:] = self._pooled(directions[k])[0]
        return shares

    def _is_settled(self, direction: Reals, slack: float, known: float) -> bool:
        """Tell whether direction·y is bounded about as well as it can be. If not, add a cut."""
        inner = max(np.linalg.norm(direction), (self.reached @ direction).max())
        if inner >= known:
            return True
        _, corner = self._pooled(direction)
        matrix = np.tensordot(corner, self.relative, 1)
        (lowest,), vector = scipy.linalg.eigh(matrix, subset_by_index=(0, 0), check_finite=False)
        outer = direction @ corner
        self.reached = np.vstack([self.reached, corner / -lowest])
        inner = max(inner, outer / -lowest)
        if outer - inner <= _SHORTFALL * (inner + slack):
            return True
        self._add(vector @ vector.conj().T)
        return False

    def _solve(self, direction: Reals) -> None:
        """Maximise direction·y. With direction·y = 1 and the least μ, the maximum is 1/μ."""
        basis = np.column_stack([direction, scipy.linalg.null_space(direction[None])])
        first, *others = np.tensordot(basis.T, self.relative, 1)
        solution = self.solver(Program(first, others, tolerance=_SOLVER_TOLERANCE))
        self._add(solution.dual)
        if solution.mu > 0:
            self.reached = np.vstack([self.reached, basis @ np.append(1, solution.x) / solution.mu])

    def _add(self, dual: Complexes) -> None:
        normal = -as_real_rows(self.relative) @ as_real_rows(dual[None])[0]
        self.normals = np.vstack([self.normals, normal])
        whole = self.whitening @ dual @ self.whitening.conj().T
        self.duals.append(whole[: self.size, : self.size])

    def _pooled(self, direction: Reals) -> tuple[Reals, Reals]:
        """Maximise direction·y over the polytope normals·y ≤ 1, and return multipliers and y.

        The point of a polytope that is nearest to a very distant one is the furthest in that
        direction, and finding it is a least-squares problem with non-negative multipliers.
        """
        length = np.linalg.norm(direction)
        # Seen from its analytic centre, the region lies within a ball of this radius.
        distance = len(self.whitening) / _SHORTFALL
        far = direction * (distance / length)
        if len(self.normals) == 0:
            return np.zeros(0), far
        system = np.vstack([self.normals.T, (self.normals @ far - 1) / distance])
        target = np.eye(len(system))[-1]
        weights = scipy.optimize.nnls(system, target, maxiter=100 * system.shape[1])[0]
        multipliers = weights * distance / (1 - system[-1] @ weights)
        return multipliers * (length / distance), far - multipliers @ self.normals
