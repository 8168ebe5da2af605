"""The point of a flat optimal face at which an interior-point method on the whole matrix ends.

A subspace sees only the nearest walls of the face, so its optimum lies anywhere inside. The
analytic centre is unique, and shares every symmetry of the program.
"""

import numpy as np
import scipy.linalg

from eeb_learn._vocabulary.types import Complexes, Reals
from eeb_learn.solvers._interior_point import as_real_rows
from eeb_learn.solvers._low_spectrum import relative_to, shifted_cholesky
from eeb_learn.solvers._program import Program

# Newton's method squares the decrement, so the step that follows one this small ends near 1e-8.
_LAST_DECREMENT = 1e-4
# From this decrement down, the full step is safe and a line search gains nothing.
_FULL_STEP_DECREMENT = 0.25
# Steps with a line search take about five.
_MAX_STEPS = 20
# Combinations of the matrices that are this much smaller than the rest, squared, count as zero.
_DEPENDENT = 1e-14
_BISECTIONS = 40


def analytic_centre(program: Program, start: Reals, level: float) -> Reals:
    """Maximise det(A₀ + Σ x_k A_k + level·I), times the x_k that are held to x_k ≥ 0.

    Returns ``start`` where that is not strictly inside the set, or the set has no centre.
    """
    held = list(program.nonnegative)
    inside = x = start
    decrement = np.inf
    for _ in range(_MAX_STEPS):
        factor = shifted_cholesky(program.matrix_at(x), level)
        if factor is None or (x[held] <= 0).any():
            break
        inside = x
        if decrement < _LAST_DECREMENT:
            break
        relative = relative_to(factor, program.matrices)
        step, decrement = _newton_step(relative, np.eye(len(x))[:, held] / x[held])
        if decrement > _FULL_STEP_DECREMENT:
            slopes = scipy.linalg.eigvalsh(np.tensordot(step, relative, 1), check_finite=False)
            slopes = np.append(slopes, step[held] / x[held])
            # Beyond rounding, no wall lies ahead.
            if slopes.min() > -1e-12 * slopes.max():
                return start
            step *= _best_length(slopes)
        x = x + step
    return inside


def _newton_step(relative: Complexes, signs: Reals) -> tuple[Reals, float]:
    """Return the step and its decrement, from each variable's slopes relative to the slack."""
    rows = as_real_rows(relative)
    gradient = np.trace(relative, axis1=1, axis2=2).real + signs.sum(axis=1)
    hessian = rows @ rows.T + signs @ signs.T
    sizes = np.sqrt(hessian.diagonal())
    sizes[sizes == 0] = 1.0
    cosines = hessian / np.outer(sizes, sizes)
    step = np.linalg.lstsq(cosines, gradient / sizes, rcond=_DEPENDENT)[0] / sizes
    return step, float(abs(gradient @ step)) ** 0.5


def _best_length(slopes: Reals) -> float:
    """Return the t that maximises Σ log(1 + t·slope)."""
    short, long = 0.0, -1 / float(slopes.min())
    for _ in range(_BISECTIONS):
        middle = (short + long) / 2
        if (slopes / (1 + middle * slopes)).sum() > 0:
            short = middle
        else:
            long = middle
    return short
