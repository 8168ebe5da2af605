"""A start for a free profile of beta: the best parabola.

Where the chain is cold, only the ratios of neighbouring terms show. They fix the profile's
curvature, so a profile with two humps, or three, is a minimum of χ² as well. A search that is free
from the outset often ends in one of those.
"""

from dataclasses import replace

import numpy as np

from eeb_learn._methods.simulation.fitting.prediction import Predicted
from eeb_learn._methods.simulation.fitting.predictor import Predictor, RefusedPoint
from eeb_learn._methods.simulation.fitting.search import Search
from eeb_learn._methods.simulation.simulating.moment_predictor import MomentPredictor
from eeb_learn._methods.simulation.starts.guesses import Guesses, is_convex
from eeb_learn._model.profiles import bond_names, parabola, profile_of
from eeb_learn._vocabulary.types import Reals


class _Confined:
    """A predictor whose slopes are projected, so that a search stays within a subspace."""

    def __init__(self, whole: Predictor, projector: Reals) -> None:
        self._whole, self._projector = whole, projector
        self.name, self.space, self.observed = whole.name, whole.space, whole.observed
        self.stochastic, self.level, self.rounds = whole.stochastic, whole.level, whole.rounds
        self.cheap = whole.cheap
        self.affordable, self.profile_level = whole.affordable, whole.profile_level

    def predict(
        self, parameters: Reals, coarseness: float, stage: str, *, fine: bool = False
    ) -> Predicted:
        point = self._whole.predict(parameters, coarseness, stage, fine=fine)
        self.rounds, projector = self._whole.rounds, self._projector
        return replace(
            point, jacobian=point.jacobian @ projector, scatter=point.scatter @ projector
        )


def with_parabola_first(predictor: MomentPredictor, guesses: Guesses) -> Guesses:
    """The same guesses, unless some run has a free profile for which the user gave no start."""
    start, projector = guesses.best.copy(), np.eye(len(guesses.best))
    shaped = False
    for each in predictor.comparisons:
        model, sites = each.model, each.model.lattice.qubits
        if profile_of(model) != "free" or not set(names := bond_names(sites)) <= set(model.names):
            continue
        places = each.places[[model.names.index(name) for name in names]]
        if not np.isnan(predictor.space.start[places]).all():
            continue
        # The ends are the warmest, and so the best guessed.
        shape, shaped = parabola(np.arange(1.0, sites), sites), True
        start[places] = guesses.best[places[[0, -1]]].mean() * shape / shape[0]
        # Betas step in their logarithms, so equal steps keep the shape.
        projector[np.ix_(places, places)] = 1 / len(places)
    if not shaped:
        return guesses
    try:
        best = Search(_Confined(predictor, projector)).descend(start).parameters
    except RefusedPoint:
        return guesses
    # The shape may be far from a parabola, and only a convex fit is sure to find out.
    one_minimum = is_convex(predictor.comparisons, predictor.space) and all(
        each.model.is_linear for each in predictor.comparisons
    )
    return replace(guesses, best=best, others=[] if one_minimum else [guesses.best])
