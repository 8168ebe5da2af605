"""The moments of all runs and their derivatives, from simulations that run in parallel."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from eeb_learn._execution.pool import Pool
from eeb_learn._methods.simulation.comparison import Comparison, space_of, stacked
from eeb_learn._methods.simulation.fitting.prediction import Predicted
from eeb_learn._methods.simulation.fitting.predictor import (
    DETERMINISTIC_COARSENESS,
    RefusedPoint,
    with_estimate,
)
from eeb_learn._methods.simulation.fitting.space import ParameterSpace, Position
from eeb_learn._methods.simulation.simulating.budget import MOST_SECONDS, Budget
from eeb_learn._methods.simulation.simulating.differences import Differences
from eeb_learn._model.model import Model
from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._simulators.protocol import (
    Simulation,
    SimulationRequest,
    Simulator,
    is_stochastic,
    name_of,
    refusal_of,
    simulate,
)
from eeb_learn._vocabulary.types import Reals

# No single simulation, of any kind, is given more seconds than this.
_LONGEST_SIMULATION = 30.0
_USUAL_STEPS = 8


def expected_seconds(simulator: Simulator, model: Model, workers: int) -> float:
    """Roughly how long one run's fit takes, by rules that are right to a factor of a few."""
    qubits, simulations = model.lattice.qubits, _USUAL_STEPS * (1 + len(model.names))
    if hasattr(simulator, "seconds"):
        return float(_USUAL_STEPS * simulator.seconds(model.terms))
    if isinstance(simulator, DenseSimulator):
        return 0.2 * simulations * 8.0 ** (qubits - 10)
    if is_stochastic(simulator):
        return min(MOST_SECONDS, 2 + qubits / 15) / min(workers, 2)
    return 0.2 * simulations * qubits / min(workers, 1 + len(model.names))


@dataclass
class _History:
    """What one run's simulations leave for the next."""

    budget: Budget = field(default_factory=Budget)
    states: Sequence[Any] = (None,)
    gave_derivatives: bool = True


class MomentPredictor:
    """The `Predictor` of the runs' moments. It keeps account of seeds, states and work."""

    def __init__(
        self, comparisons: Sequence[Comparison], space: ParameterSpace, pool: Pool, *, seed: int
    ) -> None:
        self.comparisons, self.space, self.pool, self.seed = comparisons, space, pool, seed
        self.observed = stacked([each.moments for each in comparisons])
        self.name = ", ".join(dict.fromkeys(name_of(each.simulator) for each in comparisons))
        self.stochastic = any(is_stochastic(each.simulator) for each in comparisons)
        self.cheap = all(each.is_cheap for each in comparisons)
        self.level = 1.0 if self.stochastic else DETERMINISTIC_COARSENESS
        self.rounds = 0
        self._histories = [_History() for _ in comparisons]

    def with_comparisons(self, comparisons: Sequence[Comparison]) -> "MomentPredictor":
        """The predictor of other moments of the same runs. It goes on counting the rounds."""
        space = space_of(comparisons, self.space.names)
        successor = MomentPredictor(comparisons, space, self.pool, seed=self.seed)
        successor.rounds = self.rounds
        return successor

    def affordable(self) -> float:
        return max(history.budget.affordable() for history in self._histories)

    def profile_level(self) -> float:
        if not self.stochastic:
            return self.level
        return max(history.budget.profile_level() for history in self._histories)

    def predict(
        self, parameters: Reals, coarseness: float, stage: str, *, fine: bool = False
    ) -> Predicted:
        if (position := self.space.within_domain(parameters)) is None:
            raise RefusedPoint("the model's function gives no real, finite coefficients there")
        stage = with_estimate(stage, self.space, parameters)
        for each, coefficients in zip(self.comparisons, position.coefficients, strict=True):
            if (reason := refusal_of(each.simulator, each.model.terms, coefficients)) is not None:
                raise RefusedPoint(reason)
        numbers = range(len(self.comparisons))
        requests = [self._requests(run, position, coarseness, fine=fine) for run in numbers]
        answers = self._with_derivatives(stage, requests, position.size)
        point = Predicted.mean_of(position, answers, list(self.space.places), self.observed.errors)
        reached = np.sqrt(point.covariance.variances) / self.observed.errors
        for history, replicas, rows in zip(
            self._histories, answers, point.covariance.rows, strict=True
        ):
            history.budget.charge(sum(one.work for one in replicas), reached[rows].max())
            history.states = [one.state for one in replicas]
        self.rounds += 1
        return point

    def changes_of_strings(self, run: int, point: Predicted, steps: Reals) -> Reals:
        """Steps × strings: how steps in a run's parameters, in units, change its single strings."""
        coarseness = max(point.coarseness if self.stochastic else self.level, 1e-6)
        requests = self._requests(run, point.position, coarseness, fine=True)
        beside = [
            replace(request, coefficients=request.coefficients + shift)
            for shift in steps @ point.position.directions[run]
            for request in requests
        ]
        (answers,) = self._simulate("single strings", {run: beside}).values()
        singles = np.array([answer.expectations for answer in answers])
        means = singles.reshape(len(steps), len(requests), -1).mean(axis=1)
        return np.asarray(means - point.expectations[run])

    def _with_derivatives(
        self, stage: str, requests: list[list[SimulationRequest]], size: float
    ) -> list[list[Simulation]]:
        """Each run's replicas. Derivatives that a simulator does not give come from differences."""

        def differences(run: int) -> Differences:
            noisy = is_stochastic(self.comparisons[run].simulator)
            return Differences.along(requests[run][0].directions, size, noisy=noisy)

        def beside(run: int) -> list[SimulationRequest]:
            return [*chain(*map(differences(run).beside, requests[run]))]

        # Where differences were needed last time, they run alongside the point itself.
        histories = dict(enumerate(self._histories))
        first = {
            r: requests[r] + ([] if h.gave_derivatives else beside(r)) for r, h in histories.items()
        }
        answers = self._simulate(stage, first)
        lacking = [r for r in histories if any(a.derivatives is None for a in answers[r])]
        late = self._simulate(
            stage, {r: beside(r) for r in lacking if histories[r].gave_derivatives}
        )
        results = []
        for run, history in histories.items():
            count, history.gave_derivatives = len(requests[run]), run not in lacking
            own, others = answers[run][:count], late.get(run, answers[run][count:])
            if run in lacking:
                rest, each = iter(others), len(others) // count
                own = [differences(run).combined(one, [*islice(rest, each)]) for one in own]
            results.append(own)
        return results

    def _simulate(
        self, stage: str, requests: dict[int, list[SimulationRequest]]
    ) -> dict[int, list[Simulation]]:
        tasks = [
            partial(simulate, self.comparisons[run].simulator, request)
            for run, own in requests.items()
            for request in own
        ]
        answers = iter(self.pool.run(stage, tasks) if tasks else ())
        return {run: [*islice(answers, len(own))] for run, own in requests.items()}

    def _requests(
        self, run: int, position: Position, coarseness: float, *, fine: bool
    ) -> list[SimulationRequest]:
        """One for each independent replica."""
        each, history = self.comparisons[run], self._histories[run]
        replicas, share = 1, np.inf
        if is_stochastic(each.simulator):
            replicas = history.budget.replicas(coarseness, len(each.moments), fine=fine)
            share = history.budget.allowance(fine=fine) / replicas
        seeds = np.random.SeedSequence([self.seed, self.rounds, run]).generate_state(replicas)
        return [
            SimulationRequest(
                terms=each.model.terms,
                coefficients=position.coefficients[run],
                strings=each.moments.strings,
                weights=each.moments.weights,
                directions=position.directions[run],
                tolerance=coarseness * np.sqrt(replicas) * each.moments.errors,
                budget=min(share, _LONGEST_SIMULATION),
                seed=int(seed) >> 1,
                start=history.states[replica % len(history.states)],
            )
            for replica, seed in enumerate(seeds)
        ]
