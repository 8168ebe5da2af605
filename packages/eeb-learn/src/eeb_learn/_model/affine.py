"""Models that are linear but for a constant, as they are once a parameter is known."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack

from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import Reals

# Far above the error of the differences behind a function's weights, and far below any data's.
_TOLERANCE = 1e-8
#: The parameter that `lifted` adds.
KNOWN_PART = "the known part"


def offset_of(model: Model) -> Reals | None:
    """The c₀ with c = weights · parameters + c₀, or None if the model is not of that form."""
    if model.is_linear:
        return np.zeros(len(model.terms))
    point = model.typical
    here = model.coefficients(point)
    offset = here - model.weights @ point
    allowed = _TOLERANCE * (np.abs(here) + abs(model.weights) @ np.abs(point))
    # A function is asked about negative parameters only once it has looked affine.
    for at in (point * np.linspace(1.3, 1.7, len(point)), -point):
        if (np.abs(model.coefficients(at) - model.weights @ at - offset) > allowed).any():
            return None
    return np.where(np.abs(offset) > allowed, offset, 0.0)


def lifted(model: Model, offset: Reals) -> tuple[Model, float]:
    """A linear model with one more parameter, and the value at which that gives the offset.

    Without an offset there is no new parameter, and the value is 0.
    """
    linear = replace(model, function=None)
    if not (size := float(np.abs(offset).max(initial=0))):
        return linear, 0.0
    weights = csr_array(hstack([model.weights, csr_array(offset[:, None] / size)]))
    start = None if model.start is None else np.append(model.start, np.nan)
    return replace(linear, weights=weights, names=(*model.names, KNOWN_PART), start=start), size
