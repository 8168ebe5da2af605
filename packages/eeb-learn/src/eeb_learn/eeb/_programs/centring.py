"""The middle of the set of Hamiltonians that satisfy the inequality about equally well.

With few perturbing strings that set is wide and μ is almost constant on it, so the slightest noise
sends the optimum to one of its edges. Its middle has the smallest error in the worst case.
"""

from dataclasses import dataclass

import numpy as np

from eeb_learn._vocabulary.types import Progress, Reals, no_progress
from eeb_learn.solvers import Program
from eeb_learn.solvers._interior_point import as_real_rows
from eeb_learn.solvers._low_spectrum import extreme_eigenvalues, relative_to, shifted_cholesky

# A chord that is open on one side counts as this long.
_ENDLESS = 1e15


@dataclass(frozen=True, eq=False)
class Middle:
    """A central point, and as columns the half of each chord through the set."""

    point: Reals
    half_chords: Reals


def find_middle(
    program: Program, start: Reals, slack: float, *, chords: int, progress: Progress = no_progress
) -> Middle:
    """Move to the midpoint of each principal chord of {x: A₀ + Σ x_k A_k + slack·I ⪰ 0} in turn.

    Args:
        program: The matrices.
        start: A point inside the set.
        slack: A positive number.
        chords: How many chords to take at most, the longest first.
        progress: Told of each chord.
    """
    inside = program.matrix_at(start)
    # A solver's answer may lie outside by its own tolerance.
    while (factor := shifted_cholesky(inside, slack)) is None:
        slack *= 2
    relative = relative_to(factor, program.matrices)
    rows = as_real_rows(relative)
    axes = np.linalg.eigh(rows @ rows.T)[1]

    point, half_chords = start, []
    position = None
    for axis in axes.T[:chords]:
        slope = np.tensordot(axis, relative, 1)
        lowest, highest = extreme_eigenvalues(slope, position)
        forwards, backwards = 1 / np.maximum([-lowest, highest], 1 / _ENDLESS)
        half_chords.append(axis * (forwards + backwards) / 2)
        if max(forwards, backwards) < _ENDLESS / 2:
            step = (forwards - backwards) / 2
            point = point + step * axis
            position = step * slope + (np.eye(len(slope)) if position is None else position)
        progress("centring", len(half_chords), min(chords, len(start)))
    return Middle(point, np.column_stack(half_chords))
