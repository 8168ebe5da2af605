"""The solver ``builtin``: a few variables and one large block, solved on growing subspaces.

Restricting the matrices to a subspace relaxes the program, so the small optimum bounds μ from
below and its Λ lifts to a feasible Λ of the full program. A Cholesky factor of the full matrix
bounds μ from above. Until the bounds meet, the lowest eigenvectors join the subspace.
"""

import numpy as np

from eeb_learn._execution.serial_blas import SERIAL_BLAS
from eeb_learn._vocabulary.types import Complexes, Reals
from eeb_learn.solvers._analytic_centre import analytic_centre
from eeb_learn.solvers._interior_point import BoxedOptimum, minimise_in_box
from eeb_learn.solvers._low_spectrum import lowest_eigenvectors, shifted_cholesky
from eeb_learn.solvers._program import Program, Solution
from eeb_learn.solvers._restriction import Restriction

# The gaps to aim for and to accept, relative to the typical eigenvalue of the largest term. The
# first is about what double precision allows on a flat optimal face.
_TARGET_GAP = 1e-9
_ACCEPTED_GAP = 1e-7
# Exact data give μ = 0 on a whole face. With |μ| below this, noise tilts it too little to resolve.
_FLAT_MU = 1e-7
# A variable may make its term this much larger than the others before it counts as unbounded.
_BOX_RADIUS = 1e3
_NEW_VECTORS = 16
# The subspace keeps this many rounds' worth of vectors, since a round costs the cube of its size.
_KEPT_BLOCKS = 8
_MAX_ROUNDS = 100
# Up to this size one interior-point run on the whole matrix is quicker than several small ones.
_SMALL_MATRIX = 64


def solve_on_subspaces(program: Program) -> Solution:
    """Solve the program, deterministically, and at the centre of a flat optimal face."""
    scaled = _ScaledProgram(program)
    size = len(program.constant)
    new_vectors = max(_NEW_VECTORS, len(program.matrices))
    if size <= max(_SMALL_MATRIX, 6 * new_vectors if new_vectors > _NEW_VECTORS else 0):
        whole = Restriction(np.eye(size, dtype=complex), np.array(scaled.terms, dtype=complex))
        optimum = scaled.minimise_on(whole, scaled.start, scaled.target_gap)
        return scaled.solution(optimum, whole.basis, optimum.mu)
    # NumPy's and SciPy's thread pools, called in quick turns, slow each other down.
    with SERIAL_BLAS:
        found = _grow_subspace(scaled, new_vectors)
    return scaled.solution(*found)


def _grow_subspace(
    scaled: "_ScaledProgram", new_vectors: int
) -> tuple[BoxedOptimum, Complexes, float]:
    """Return the last small optimum, its subspace, and the bound on μ from above."""
    size, target = len(scaled.program.constant), scaled.target_gap
    # Random columns reach eigenvectors that a symmetry would hide from the subspace so far.
    rng = np.random.default_rng(0)
    subspace = Restriction.empty(scaled.terms)
    x, guess = scaled.start, rng.normal(size=(size, new_vectors)).astype(complex)
    matrix = scaled.matrix_at(x)
    upper_bound, factor = _bound_from_above(matrix, 0.0, 1e-2)
    gap = upper_bound
    for _ in range(_MAX_ROUNDS):
        wanted = new_vectors if subspace.basis.size else 2 * new_vectors
        _, lowest = lowest_eigenvectors(matrix, factor, guess, wanted)
        kept = subspace.tightest(np.append(1.0, x * scaled.units), _KEPT_BLOCKS * new_vectors)
        subspace = kept.extended(lowest, scaled.terms)
        tolerance = max(target / 2, 1e-4 * min(gap, 1.0))
        optimum = scaled.minimise_on(subspace, x, tolerance)
        x = optimum.x
        matrix = scaled.matrix_at(x)
        slack = max(optimum.mu - optimum.lower_bound, target / 2)
        # The gap falls about a hundredfold each round. One from the box's wall says nothing.
        likely = 1e-2 * min(gap, 10.0)
        upper_bound, factor = _bound_from_above(matrix, optimum.mu, slack, likely=likely)
        gap = upper_bound - optimum.lower_bound
        stalled = slack > target / 2 >= tolerance
        if gap <= (scaled.accepted_gap if stalled else target):
            break
        guess = lowest[:, :new_vectors] + rng.normal(size=(size, new_vectors)) / size**0.5
    return optimum, subspace.basis, upper_bound


def _bound_from_above(
    matrix: Complexes, mu: float, excess: float, *, likely: float = 0.0
) -> tuple[float, Complexes]:
    """Find t ≥ μ + excess, not much larger than need be, with a Cholesky factor of A + tI."""
    while (factor := shifted_cholesky(matrix, mu + excess)) is None:
        # An x at the wall of its box violates the full program by far more than 1.
        excess = max(excess * (10 if excess < 0.1 else 100), likely)
    return mu + excess, factor


class _ScaledProgram:
    """The program in units that give each term eigenvalues of order 1, boxed around its start."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.target_gap = max(_TARGET_GAP, program.tolerance)
        self.accepted_gap = max(_ACCEPTED_GAP, program.tolerance)
        self.terms = terms = [program.constant, *program.matrices]
        gram = np.array([[np.vdot(a, b).real for b in terms] for a in terms]) / len(terms[0])
        if not np.isfinite(gram).all():
            raise ValueError("expected finite matrices, got NaN or infinity")
        sizes = np.sqrt(np.diag(gram))
        sizes[sizes == 0] = 1.0
        cosines = gram / np.outer(sizes, sizes)
        self.scale = float(sizes[0])
        self.units = self.scale / sizes[1:]
        # The x that makes A₀ + Σ x_k A_k smallest is close to the optimum for thermal data.
        self.start = np.linalg.lstsq(cosines[1:, 1:], -cosines[1:, 0], rcond=1e-8)[0]
        held = list(program.nonnegative)
        self.start[held] = np.maximum(self.start[held], 1e-2)
        self.radius = _BOX_RADIUS * max(1.0, np.abs(self.start).max(initial=0))
        self.lower, self.upper = self.start - self.radius, self.start + self.radius
        self.lower[held] = 0.0

    def matrix_at(self, x: Reals) -> Complexes:
        return self.program.matrix_at(x * self.units) / self.scale

    def minimise_on(self, subspace: Restriction, x: Reals, tolerance: float) -> BoxedOptimum:
        return minimise_in_box(
            subspace.matrices[0] / self.scale,
            subspace.matrices[1:] * (self.units / self.scale)[:, None, None],
            start=(x + self.start) / 2,
            lower=self.lower,
            upper=self.upper,
            tolerance=tolerance,
        )

    def solution(self, optimum: BoxedOptimum, basis: Complexes, mu: float) -> Solution:
        gap = mu - optimum.lower_bound
        at_the_wall = np.abs(optimum.x - self.start).max(initial=0) > 0.99 * self.radius
        converged = gap <= self.accepted_gap
        x = optimum.x * self.units
        if converged and not at_the_wall and abs(mu) < _FLAT_MU and len(x):
            x = analytic_centre(self.program, x, mu * self.scale)
        return Solution(
            status="unbounded" if at_the_wall else "optimal" if converged else "not_converged",
            x=x,
            mu=float(mu * self.scale),
            dual=basis @ optimum.dual @ basis.conj().T,
            gap=float(gap * self.scale),
        )
