"""Signs that data lie at the edge of the physical range, in a direction that the model lacks.

Along a search term, the edge shows itself as a coefficient that runs away. Along any other string
the fit stays finite, and is merely poor.
"""

import numpy as np

from eeb_learn._methods.windows.likelihoods.protocol import WindowLikelihood
from eeb_learn._methods.windows.pauli_vectors import side, to_matrix
from eeb_learn._vocabulary.types import Reals

#: What rounding leaves of an exact 0 or 1, in values saved with six digits or more.
ROUNDING = 1e-6
# The least precision of a value of ±1 that is not chance: a hundred shots that all agree.
_CONVINCING_PRECISION = 100.0
# With a larger standard error, a purity of 0.9 would pass for 1.
_PURITY_ERROR = 0.03


def looks_singular(likelihood: WindowLikelihood, fitted: Reals) -> bool:
    """Whether a window's data show a correlation of ±1, a state of low rank or a pure state."""
    means, precision = likelihood.means(), likelihood.precision
    certain = (np.abs(means) >= 1 - ROUNDING) & (precision >= _CONVINCING_PRECISION)
    if (certain & (np.abs(fitted) < 0.5)).any():
        return True
    if not precision[1:].all():
        return False
    means[0], dimension = 1, side(means)
    if abs(np.linalg.eigvalsh(to_matrix(means))[0]) < ROUNDING * dimension**0.5:
        return True
    squares, variances = means[1:] ** 2, 1 / precision[1:]
    purity = (1 + (squares - variances).sum()) / dimension
    error = np.sqrt((4 * squares + 2 * variances) @ variances) / dimension
    return bool(error < _PURITY_ERROR and abs(purity - 1) < 3 * error)
