"""The paper's measure of error."""

import numpy as np
from numpy.typing import ArrayLike

from eeb_learn._vocabulary.errors import InputError


def recovery_angle(estimate: ArrayLike, truth: ArrayLike) -> float:
    """Return θ = arccos(|⟨y|z⟩| / (‖y‖‖z‖)), the angle between two lines of coefficients.

    It is computed from differences, since arccos cannot resolve angles below 1e-8. It is NaN where
    a vector is zero or holds NaN.

    >>> recovery_angle([2.0, 2e-12], [1.0, 0.0])
    1e-12
    """
    y, z = np.asarray(estimate), np.asarray(truth)
    if y.ndim != 1 or y.shape != z.shape:
        raise InputError(f"Expected two vectors of one length, got shapes {y.shape} and {z.shape}.")
    if not (np.linalg.norm(y) > 0 and np.linalg.norm(z) > 0):
        return float("nan")
    y, z = y / np.linalg.norm(y), z / np.linalg.norm(z)
    shorter, longer = sorted([float(np.linalg.norm(y - z)), float(np.linalg.norm(y + z))])
    return float(2 * np.arctan2(shorter, longer))
