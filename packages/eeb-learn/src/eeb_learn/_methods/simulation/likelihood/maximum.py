"""The parameters at which the shots are likeliest.

The steps are those of Berndt, Hall, Hall and Hausman: least squares of 1 on the shots' scores.
So the comparison has the form of one of moments, with −2 log L, plus a constant, as its χ².
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from eeb_learn._execution.pool import Pool
from eeb_learn._methods.simulation.comparison import Comparison
from eeb_learn._methods.simulation.covariance import whitener
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.minimum import Minimum, Stop
from eeb_learn._methods.simulation.fitting.prediction import Predicted
from eeb_learn._methods.simulation.fitting.predictor import with_estimate
from eeb_learn._methods.simulation.fitting.profile import ValleyFloor
from eeb_learn._methods.simulation.fitting.search import MOST_STEPS
from eeb_learn._methods.simulation.fitting.space import ParameterSpace
from eeb_learn._methods.simulation.fitting.trust_region import LONGEST_STEP, TrustRegion, length_of
from eeb_learn._methods.simulation.likelihood.chances import Chances
from eeb_learn._simulators.dense import state_and_derivatives
from eeb_learn._vocabulary.types import Reals

# Chances below this are rounding.
_SMALLEST_CHANCE = 1e-15
# A last step that gains less than this, or a third of a standard error, is taken unchecked.
# Along a flat valley it could land anywhere, so it is cut to a share of the parameters' size.
_LAST_GAIN, _LAST_LENGTH = 0.1, 0.01


@dataclass(frozen=True, eq=False)
class Likelihood:
    """That of all runs, as a function of the parameters. It is a `Valley` too.

    A run without `chances` counts by its moments, as Gaussian values.
    """

    comparisons: Sequence[Comparison]
    chances: Sequence[Chances | None]
    space: ParameterSpace
    pool: Pool

    @property
    def cheap(self) -> bool:
        """Whether the states are."""
        return all(each.is_cheap for each in self.comparisons)

    def fit(self, guess: Reals, held: int | None = None) -> Minimum:
        """The maximum that is reached from `guess`, perhaps with one parameter kept as it is."""
        local, stop = self.linearised(guess, held), Stop.OUT_OF_STEPS
        region = TrustRegion(LONGEST_STEP * local.size, poor=1 / 2)
        for _ in range(MOST_STEPS):
            hope = Minimum(local, local.best_step(region.radius))
            if (promised := local.chi_squared() - hope.chi_squared) < _LAST_GAIN:
                stop = Stop.SETTLED
                break
            there = self.linearised(hope.parameters, held)
            # A step along a curved valley climbs its side. Judge it after a short step back down.
            reached = there.chi_squared(there.best_step(length_of(hope.step) / 10))
            progress = (local.chi_squared() - reached) / promised
            local = there if progress > 0 else local
            region.learn(hope.step, progress, local.size)
        return Minimum(local, local.best_step(min(region.radius, _LAST_LENGTH * local.size)), stop)

    def scored(self, parameter: int, fits: list[Minimum]) -> ValleyFloor:
        """A fit's score is the root of its loss in 2 log L, negative on the inner side."""
        losses = np.array([fit.chi_squared for fit in fits])
        sides = np.sign(np.arange(len(fits)) - losses.argmin())
        return ValleyFloor.of(parameter, fits, sides * np.sqrt(losses - losses.min()), 0.0)

    def linearised(self, parameters: Reals, held: int | None = None) -> Linearised:
        """The comparison near a point."""
        position, count = self.space.at(parameters), len(parameters)
        tasks = [
            partial(_least_squares, *run)
            for run in zip(
                self.comparisons,
                self.chances,
                position.coefficients,
                position.directions,
                strict=True,
            )
        ]
        parts = self.pool.run(with_estimate("likelihood", self.space, parameters), tasks)
        rows = np.zeros((sum(map(len, parts)), count + 1))
        ends = np.cumsum([len(part) for part in parts])
        for part, end, places in zip(parts, ends, self.space.places, strict=True):
            rows[end - len(part) : end, [*places, count]] = part
        slopes, residual = rows[:, :-1], rows[:, -1]
        point = Predicted.exact(position, residual, slopes)
        local = Linearised(point, residual, slopes, np.zeros((count, count)), 0.0)
        return local if held is None else local.holding(held)


def _least_squares(
    run: Comparison, chances: Chances | None, coefficients: Reals, directions: Reals
) -> Reals:
    """A few rows [slopes, residual], with the same χ²(step) as one row for each distinct shot."""
    matrices = state_and_derivatives(run.model.terms, coefficients, directions, run.total)
    if chances is None:
        moments = run.moments
        values, *slopes = (moments.weights @ moments.strings.expectations(m) for m in matrices)
        return whitener(moments.covariance)(np.column_stack([*slopes, moments.values - values]))
    values, *slopes = map(chances, matrices)
    values, counts = np.maximum(values, _SMALLEST_CHANCE), chances.counts
    rows = np.linalg.qr((np.array([*slopes, values]) * (np.sqrt(counts) / values)).T, mode="r")
    deviance = max(float(-2 * counts @ np.log(values)), 0.0)
    return np.vstack([rows, [*np.zeros(len(slopes)), np.sqrt(deviance)]])
