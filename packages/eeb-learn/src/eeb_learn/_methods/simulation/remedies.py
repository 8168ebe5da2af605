"""Where a failed fit points: at a distance at which the model has no coupling."""

import numpy as np

from eeb_learn._methods.simulation.findings import UncoupledDistance
from eeb_learn._methods.simulation.fitting.minimum import Minimum
from eeb_learn._methods.simulation.simulating.moment_predictor import MomentPredictor
from eeb_learn._vocabulary.findings import Finding

# A correlation disagrees beyond this many errors.
_DISAGREES = 3.0
# The distance of the next-nearest neighbours, which the model j1j2 couples.
_NEXT_NEAREST = {"chain": 2, "ring": 2, "grid": 2**0.5, "torus": 2**0.5, "triangular": 3**0.5}


def uncoupled_distance(predictor: MomentPredictor, minimum: Minimum) -> list[Finding]:
    """The correlation that fits worst, if no term of the model joins its sites."""
    observed = predictor.observed
    misses = np.abs(observed.values - minimum.fitted) / observed.errors
    worst = int((misses * [pair is not None for pair in observed.pairs]).argmax())
    if (pair := observed.pairs[worst]) is None or misses[worst] < _DISAGREES:
        return []
    each, first = next(
        (each, rows.start)
        for each, rows in zip(predictor.comparisons, observed.covariance.rows, strict=True)
        if worst < rows.stop
    )
    terms, lattice = each.model.terms, each.model.lattice
    strings = each.moments.strings[each.moments.weights[[worst - first]].indices]
    coupled, compared = (
        batch[batch.weights() == 2].factors()[1].reshape(-1, 2) @ [lattice.qubits, 1]
        for batch in (terms, strings)
    )
    if np.isin(compared, coupled).any():
        return []
    advice = ""
    if abs(pair[1] - _NEXT_NEAREST.get(lattice.kind, 0)) < 0.01:
        advice = " On a grid that is the diagonal." * (lattice.kind in ("grid", "torus"))
        advice += " Try --model j1j2." * (each.model.names == ("J",) and bool(terms.x.any()))
    return [UncoupledDistance(pair[1], advice)]
