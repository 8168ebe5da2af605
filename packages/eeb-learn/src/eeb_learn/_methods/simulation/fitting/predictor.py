"""What a search asks of the thing that it fits."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from eeb_learn._execution.pool import Pool
from eeb_learn._methods.simulation.covariance import part
from eeb_learn._methods.simulation.fitting.observed import Observed
from eeb_learn._methods.simulation.fitting.prediction import Predicted
from eeb_learn._methods.simulation.fitting.space import ParameterSpace
from eeb_learn._simulators.protocol import Simulation
from eeb_learn._vocabulary.types import Reals

#: Simulators without noise are asked for this share of the data's errors.
DETERMINISTIC_COARSENESS = 0.1
# A difference of a smooth function moves the coefficients by this share of their size.
_STEP = 1e-5
_NAMED_IN_PROGRESS = 4


class RefusedPoint(Exception):
    """The simulator cannot treat these parameters, and says why: a sign problem, say."""


class Predictor(Protocol):
    """Predicts the observed values. A *coarseness* is its error over that of the data.

    Attributes:
        name: That of the simulator.
        space: The parameters.
        observed: What is to be matched.
        stochastic: Whether its answers have noise.
        cheap: Whether a few more cost next to nothing.
        level: The coarseness that suffices near a minimum, before it is refined.
        rounds: How many points it has simulated.
    """

    name: str
    space: ParameterSpace
    observed: Observed
    stochastic: bool
    cheap: bool
    level: float
    rounds: int

    def predict(
        self, parameters: Reals, coarseness: float, stage: str, *, fine: bool = False
    ) -> Predicted:
        """The values and their slopes; `fine` frees what is left of the budget.

        Raises:
            RefusedPoint: If it cannot give them here.
        """

    def affordable(self) -> float:
        """The finest coarseness that most of the remaining budget would buy."""

    def profile_level(self) -> float:
        """The coarseness for each of the many fits of a profile."""


class FunctionPredictor:
    """Predicts by a smooth function of θ, whose `derivatives`, if it gives any, are ∂values/∂θ."""

    stochastic, cheap, level = False, False, DETERMINISTIC_COARSENESS

    def __init__(
        self,
        space: ParameterSpace,
        observed: Observed,
        evaluate: Callable[[Reals], Simulation],
        pool: Pool,
        name: str,
    ) -> None:
        self.space, self.observed, self.name, self.rounds = space, observed, name, 0
        self._evaluate, self._pool = evaluate, pool

    def predict(
        self, parameters: Reals, coarseness: float, stage: str, *, fine: bool = False
    ) -> Predicted:
        position, stage = self.space.at(parameters), with_estimate(stage, self.space, parameters)
        self.rounds += 1
        (answer,) = self._pool.run(stage, [partial(self._evaluate, parameters)])
        if answer.derivatives is None:
            step = _STEP * position.size
            beside = parameters + np.diag(step * position.units)
            others = self._pool.run(stage, [partial(self._evaluate, at) for at in beside])
            slopes = np.column_stack([other.values - answer.values for other in others]) / step
        else:
            slopes = answer.derivatives * position.units
        everything, blocks = np.arange(len(self.observed)), self.observed.covariance
        point = Predicted.mean_of(
            position,
            [[replace(answer, derivatives=slopes)]],
            [np.arange(len(parameters))],
            self.observed.errors,
        )
        (own,) = point.covariance.blocks
        grouped = type(blocks)(tuple(part(own, everything[rows]) for rows in blocks.rows))
        return replace(point, covariance=grouped)

    def affordable(self) -> float:
        return 0.0

    def profile_level(self) -> float:
        return self.level


def with_estimate(stage: str, space: ParameterSpace, parameters: Reals) -> str:
    """The stage and the first few parameters, for the progress line."""
    values = zip(space.names[:_NAMED_IN_PROGRESS], parameters, strict=False)
    return stage + "".join(f", {name} = {value:.4g}" for name, value in values)
