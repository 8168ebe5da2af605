"""Fits of χ² with one parameter held, and their scores."""

from dataclasses import dataclass

import numpy as np

from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.minimum import Minimum
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.profile import ValleyFloor
from eeb_learn._methods.simulation.fitting.search import Search
from eeb_learn._vocabulary.types import Reals


@dataclass(frozen=True, eq=False)
class ChiSquaredValley:
    """The `Valley` of χ²."""

    predictor: Predictor

    @property
    def cheap(self) -> bool:
        """Whether the predictor is."""
        return self.predictor.cheap

    def fit(self, guess: Reals, held: int) -> Minimum:
        """The best fit with one parameter kept at its guess."""
        fit = Search(self.predictor, held).descend(guess)
        if self.predictor.stochastic and not fit.point.equilibrated:
            # The chains go on from where they stopped, so a second try has a longer warm-up.
            return Search(self.predictor, held).descend(fit.parameters)
        return fit

    def scored(self, parameter: int, fits: list[Minimum]) -> ValleyFloor:
        """A fit's score is its residual along the chord that joins the two outermost."""
        observed = self.predictor.observed
        whiten = fits[len(fits) // 2].point.weights(observed)
        residuals = np.array([whiten(fit.fitted - observed.values) for fit in fits])
        chord = residuals[-1] - residuals[0]
        length = max(float(np.linalg.norm(chord)), 1e-6)
        scores = residuals @ chord / length
        # The two ends' own noise is part of the chord, and would push their scores apart.
        noise = np.array(
            [Linearised.at(fits[e].point, observed, whiten).value_noise for e in (0, -1)]
        )
        noise *= self.predictor.stochastic * min(1, length**2 / max(noise.sum(), 1e-12))
        scores[[0, -1]] += noise * [1, -1] / length
        kept = (1 - noise.sum() / length**2) * (1 - noise.mean() / len(observed))
        return ValleyFloor.of(parameter, fits, scores, float(max(kept, 1e-2) ** -0.5 - 1))
