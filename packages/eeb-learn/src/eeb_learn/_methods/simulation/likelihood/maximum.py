"""The parameters at which the shots are likeliest.

The steps are those of Berndt, Hall, Hall and Hausman: least squares of 1 on the shots' scores.
So the comparison has the form of one of moments, with −2 log L, plus a constant, as its χ².
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from eeb_learn._execution.pool import Pool
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.prediction import (
    Prediction,
    parameter_units,
    unit_directions,
)
from eeb_learn._methods.simulation.fitting.predictor import with_estimate
from eeb_learn._methods.simulation.fitting.profile import Profile
from eeb_learn._methods.simulation.fitting.search import LONGEST_STEP, MOST_STEPS, Minimum
from eeb_learn._methods.simulation.likelihood.chances import Chances
from eeb_learn._model.model import Model
from eeb_learn._simulators.dense import state_and_derivatives
from eeb_learn._vocabulary.types import Mask, Reals
from pauli_algebra import PauliSum

# Chances below this are rounding.
_SMALLEST_CHANCE = 1e-15
# A last step that gains less than this, or a third of a standard error, is taken unchecked.
# Along a flat valley it could land anywhere, so it is cut to a share of the parameters' size.
_LAST_GAIN, _LAST_LENGTH = 0.1, 0.01


@dataclass(frozen=True, eq=False)
class Likelihood:
    """That of some shots, as a function of a model's parameters. It is a `Valley` too."""

    model: Model
    chances: Chances
    unsigned: Mask
    pool: Pool

    def fit(self, guess: Reals, held: int | None = None) -> Minimum:
        """The maximum that is reached from `guess`, perhaps with one parameter kept as it is."""
        local = self.linearised(guess, held)
        radius = LONGEST_STEP * local.point.size
        for _ in range(MOST_STEPS):
            step = local.best_step(radius, self.unsigned)
            if (promised := local.chi_squared() - local.chi_squared(step)) < _LAST_GAIN:
                break
            there = self.linearised(local.moved(step, self.unsigned), held)
            length = float(np.linalg.norm(step))
            # A step along a curved valley climbs its side. Judge it after a short step back down.
            reached = there.chi_squared(there.best_step(length / 10, self.unsigned))
            progress = (local.chi_squared() - reached) / promised
            local = there if progress > 0 else local
            longest = LONGEST_STEP * local.point.size
            radius = length / 3 if progress < 1 / 2 else min(max(radius, 2 * length), longest)
        step = local.best_step(min(radius, _LAST_LENGTH * local.point.size), self.unsigned)
        return Minimum(local, step, local.moved(step, self.unsigned), promised < _LAST_GAIN, 0.0)

    def scored(self, parameter: int, fits: list[Minimum]) -> Profile:
        """A fit's score is the root of its loss in 2 log L, negative on the inner side."""
        losses = np.array([fit.chi_squared for fit in fits])
        sides = np.sign(np.arange(len(fits)) - losses.argmin())
        return Profile.of(parameter, fits, sides * np.sqrt(losses - losses.min()), 0.0)

    def linearised(self, parameters: Reals, held: int | None = None) -> Linearised:
        """The comparison near a point."""
        model, counts = self.model, self.chances.counts
        units = parameter_units(model, parameters)
        rows = [model.coefficients(parameters), *unit_directions(model, parameters, units)]
        task = partial(_chances_and_slopes, self.chances, [PauliSum(model.terms, r) for r in rows])
        [(chances, slopes)] = self.pool.run(with_estimate("likelihood", model, parameters), [task])
        roots, deviance = np.sqrt(counts), max(float(-2 * counts @ np.log(chances)), 0.0)
        local = Linearised(
            Prediction.exact(parameters, units, chances, slopes),
            residual=np.append(roots, np.sqrt(deviance)),
            slopes=np.pad(slopes * (roots / chances)[:, None], ((0, 1), (0, 0))),
            noise=np.zeros((len(units), len(units))),
            value_noise=0.0,
        )
        return local if held is None else local.holding(held)


def _chances_and_slopes(chances: Chances, operators: list[PauliSum]) -> tuple[Reals, Reals]:
    """For the Hamiltonian, which comes first, and along the other operators."""
    values, *slopes = map(chances, state_and_derivatives(operators[0], operators[1:]))
    return np.maximum(values, _SMALLEST_CHANCE), np.array(slopes).T
