"""Whether a state is more nearly stationary than its stated noise allows."""

import numpy as np
import scipy.special

from eeb_learn._vocabulary.types import Reals
from eeb_learn.eeb._filter.subspace import StationarySubspace
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.eeb._moments.noise import draw_count

# The scatter of the residual comes from the overlaps of pairs of draws.
_FEWEST_DRAWS = 3
# A fit that leaves less than this share of the noise has a parameter for every equation.
_SATURATED = 1e-2


def residual_against_noise(
    moments: Moments, subspace: StationarySubspace, coefficients: Reals
) -> tuple[float, float]:
    """Return ‖⟨[h, b_i b_j]⟩‖ over what noise leaves after a fit, and the chance of so little.

    The square of that norm is taken as a multiple of χ², with the mean and variance that draws of
    the table's stated errors give it. Where a fit leaves nothing, both numbers are 1.
    """
    assert moments.table.stderr is not None
    outside = slice(subspace.dimension, None)
    fitted = subspace.eigenvectors[:, outside] / np.sqrt(subspace.eigenvalues[outside] / 2)
    rng = np.random.default_rng(0)
    errors = [
        moments._draw_errors(moments.table.stderr, rng)._anti_hermitian_commutators(coefficients)
        for _ in range(max(_FEWEST_DRAWS, draw_count(len(moments.means))))
    ]
    absorbed = np.array([moments._commutator_traces(error) @ fitted for error in errors])
    rows = np.array(errors).reshape(len(errors), -1).view(np.float64)
    overlaps = rows @ rows.T - absorbed @ absorbed.T
    mean = overlaps.diagonal().mean()
    if mean <= _SATURATED * np.vdot(rows, rows) / len(rows):
        return 1.0, 1.0
    freedom = mean**2 / np.mean(overlaps[np.triu_indices(len(rows), 1)] ** 2)
    share = np.linalg.norm(moments._anti_hermitian_commutators(coefficients)) ** 2 / mean
    return float(share**0.5), float(scipy.special.chdtr(freedom, freedom * share))
