"""The part of the operator space that stands above the noise."""

from dataclasses import dataclass

import numpy as np

from eeb_learn._vocabulary.errors import ComputationError
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.eeb._moments.modular import ModularFrame, modular_frame
from eeb_learn.eeb._moments.noise import TRUSTED_ACCURACY, noise_multiple
from eeb_learn.solvers._low_spectrum import extreme_eigenvalues

# The rounding error of C's eigenvalues.
_ROUNDING = 1e-13
# C counts as exactly singular below this, which values printed to nine decimals still reach.
_SINGULAR = 1e-7


@dataclass(frozen=True, eq=False)
class WellMeasured:
    """A frame on the well-measured directions, and what C says of the rest.

    Attributes:
        frame: The orthonormal operators.
        smallest_covariance: The smallest eigenvalue of C.
        singular: Whether the data are exact and some operator annihilates the state.
        unphysical: Whether C is more negative than the stated noise explains.
    """

    frame: ModularFrame
    smallest_covariance: float
    singular: bool
    unphysical: bool


def well_measured(moments: Moments, *, past_threshold: bool = True) -> WellMeasured:
    """Keep the directions in which C, and then Δ, exceed the noise scale σ√r.

    Without ``past_threshold`` all directions are kept, and an indefinite C is an error.
    """
    covariance = moments.covariance()
    size = len(covariance)
    smallest = extreme_eigenvalues(covariance)[0]
    stderr = moments.table.stderr
    variances = np.append(0.0 * moments.table.values if stderr is None else stderr**2, 0.0)
    scale = float(np.sqrt(size * variances[moments._positions[: size + 1]].mean()))
    if not past_threshold and smallest <= _ROUNDING:
        raise ComputationError(
            f"C and Δ are not positive definite (C has the eigenvalue {smallest:.2g}), so the "
            "noise is past the paper's threshold: allow the method to continue past it, or use "
            "the method 'windows'."
        )
    # A negative eigenvalue shows noise of at least its size, whatever was stated.
    floor = max(scale, -smallest / 2, _ROUNDING) if past_threshold else 0.0
    frame = modular_frame(covariance, floor=floor)
    # The norm of the noise in C, and so the most that it moves an eigenvalue, is about 2σ√r.
    explained = noise_multiple() * 2 * max(scale, TRUSTED_ACCURACY * size**0.5)
    return WellMeasured(
        frame=frame,
        smallest_covariance=smallest,
        singular=frame.dropped > 0 and floor < _SINGULAR,
        unphysical=stderr is not None and smallest < -explained,
    )
