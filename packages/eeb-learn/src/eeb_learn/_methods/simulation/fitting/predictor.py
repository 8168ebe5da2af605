"""The model's moments and their derivatives, from simulations that run in parallel."""

from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from eeb_learn._execution.pool import Pool
from eeb_learn._methods.simulation.fitting.differences import Differences
from eeb_learn._methods.simulation.fitting.prediction import (
    Prediction,
    parameter_units,
    size_of,
    unit_directions,
)
from eeb_learn._methods.simulation.moments.moments import Moments
from eeb_learn._model.model import Model
from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._simulators.protocol import (
    Simulation,
    SimulationRequest,
    Simulator,
    is_stochastic,
    simulate,
)
from eeb_learn._vocabulary.types import Reals

#: The Monte Carlo of one fit may do this many times the work of matching the data's own errors,
#: within these limits, in seconds of one core. They are counted, so that a seed fixes the result.
REPEATS, LEAST_SECONDS, MOST_SECONDS = 60.0, 28.0, 80.0
# Simulators without noise are asked for this share of the data's errors.
_DETERMINISTIC_COARSENESS = 0.1
# A Monte Carlo round is divided into runs of about this many seconds, from 2 up to 16 of them.
# The number depends on the work alone, so that every executor gives the same result.
_SECONDS_PER_RUN, _MOST_RUNS = 4.0, 16
# The runs' scatter gives the noise of the slopes. With fewer moments than this, two are too few.
_MANY_MOMENTS = 10
# A round of the search, and a fit of a profile, get these shares of the budget. A round of
# refinement gets its share of what is left.
_COARSE_SHARE, _PROFILE_SHARE, _FINE_SHARE = 0.08, 0.055, 0.6
# No single simulation, of any kind, is given more seconds than this.
_LONGEST_RUN = 30.0
# At this coarseness the noise of a profile adds a few per cent to its errors.
_FINEST_PROFILE = 0.16
_USUAL_STEPS, _NAMED_IN_PROGRESS = 8, 4


def expected_seconds(simulator: Simulator, model: Model, workers: int) -> float:
    """Roughly how long a fit takes, by rules that are right to a factor of a few."""
    qubits, simulations = model.lattice.qubits, _USUAL_STEPS * (1 + len(model.names))
    if isinstance(simulator, DenseSimulator):
        return 0.2 * simulations * 8.0 ** (qubits - 10)
    if is_stochastic(simulator):
        return min(MOST_SECONDS, 2 + qubits / 15) / min(workers, 2)
    return 0.2 * simulations * qubits / min(workers, 1 + len(model.names))


def with_estimate(stage: str, model: Model, parameters: Reals) -> str:
    """The stage and the first few parameters, for the progress line."""
    values = zip(model.names[:_NAMED_IN_PROGRESS], parameters, strict=False)
    return stage + "".join(f", {name} = {value:.4g}" for name, value in values if name)


class Predictor:
    """Runs the simulations of one fit, and keeps account of their seeds, states and work."""

    def __init__(
        self,
        simulator: Simulator,
        model: Model,
        moments: Moments,
        pool: Pool,
        *,
        seed: int,
    ) -> None:
        self.simulator, self.model, self.moments = simulator, model, moments
        self.stochastic = is_stochastic(simulator)
        #: The coarseness that suffices near a minimum, before it is refined.
        self.level = 1.0 if self.stochastic else _DETERMINISTIC_COARSENESS
        self.rounds = 0
        self._pool, self._seed, self._spent = pool, seed, 0.0
        self._states: list[Any] = [None]
        self._differentiates = True
        # The work of one round, times the square of its coarseness.
        self._cost = 0.0

    def affordable(self) -> float:
        """The finest coarseness that most of the remaining budget would buy."""
        return float(np.sqrt(self._cost / self._allowance(fine=True)))

    def profile_level(self) -> float:
        """The coarseness for each of the many fits of a profile."""
        if not self.stochastic:
            return self.level
        return max(float(np.sqrt(self._cost / (_PROFILE_SHARE * self._budget()))), _FINEST_PROFILE)

    def predict(
        self, parameters: Reals, coarseness: float, stage: str, *, fine: bool = False
    ) -> Prediction:
        """Simulate with errors of `coarseness` times the data's; `fine` frees the budget."""
        units = parameter_units(self.model, parameters)
        directions = unit_directions(self.model, parameters, units)
        requests = self._requests(parameters, directions, coarseness, self._allowance(fine=fine))
        stage = with_estimate(stage, self.model, parameters)
        runs = self._run(stage, requests) if self._differentiates else []
        if not runs or runs[0].derivatives is None:
            self._differentiates = False
            size = size_of(parameters, units)
            differences = Differences.along(directions, size, noisy=self.stochastic)
            groups = [differences.requests(request) for request in requests]
            answers = iter(self._run(stage, [*chain(*groups)]))
            runs = [differences.combined([*islice(answers, len(group))]) for group in groups]
        prediction = Prediction.mean_of(runs, parameters, units, self.moments.errors)
        work = sum(run.work for run in runs)
        self.rounds, self._spent = self.rounds + 1, self._spent + work
        self._states, self._cost = [run.state for run in runs], work * prediction.coarseness**2
        return prediction

    def changes_of_strings(self, point: Prediction, steps: Reals) -> Reals:
        """Steps × strings: how each step from the point, in units, changes the single strings."""
        directions = unit_directions(self.model, point.parameters, point.units)
        coarseness = point.coarseness if self.stochastic else self.level
        requests = self._requests(
            point.parameters, directions, max(coarseness, 1e-6), self._allowance(fine=True)
        )
        beside = [
            replace(request, coefficients=request.coefficients + shift)
            for shift in steps @ directions
            for request in requests
        ]
        singles = np.array([run.expectations for run in self._run("single strings", beside)])
        means = singles.reshape(len(steps), len(requests), -1).mean(axis=1)
        return np.asarray(means - point.expectations)

    def _run(self, stage: str, requests: list[SimulationRequest]) -> list[Simulation]:
        return self._pool.run(stage, [partial(simulate, self.simulator, r) for r in requests])

    def _budget(self) -> float:
        return float(np.clip(REPEATS * self._cost, LEAST_SECONDS, MOST_SECONDS))

    def _allowance(self, *, fine: bool) -> float:
        budget = self._budget()
        return max(_COARSE_SHARE * budget, fine * _FINE_SHARE * (budget - self._spent))

    def _requests(
        self, parameters: Reals, directions: Reals, coarseness: float, budget: float
    ) -> list[SimulationRequest]:
        """One for each independent run."""
        runs, share = 1, np.inf
        if self.stochastic:
            pairs = int(min(self._cost / coarseness**2, budget) / (2 * _SECONDS_PER_RUN))
            runs = int(
                np.clip(2 * pairs, 2 if len(self.moments) >= _MANY_MOMENTS else 4, _MOST_RUNS)
            )
            share = budget / runs
        request = SimulationRequest(
            terms=self.model.terms,
            coefficients=self.model.coefficients(parameters),
            strings=self.moments.strings,
            weights=self.moments.weights,
            directions=directions,
            tolerance=coarseness * np.sqrt(runs) * self.moments.errors,
            budget=min(share, _LONGEST_RUN),
        )
        seeds = np.random.SeedSequence([self._seed, self.rounds]).generate_state(runs)
        return [
            replace(request, seed=int(seed) >> 1, start=self._states[run % len(self._states)])
            for run, seed in enumerate(seeds)
        ]
