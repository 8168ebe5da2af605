"""The method ``simulation``, from a problem to an estimate."""

from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._execution.pool import local_cores, open_pool, require_workers
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Assessment, Problem, Suitability, Wanted
from eeb_learn._methods.simulation.conclusion import conclude
from eeb_learn._methods.simulation.diagnostics import SimulationDetails
from eeb_learn._methods.simulation.fitting.predictor import Predictor, expected_seconds
from eeb_learn._methods.simulation.fitting.start import starting_points
from eeb_learn._methods.simulation.forecast import errors_of_one_shot
from eeb_learn._methods.simulation.likelihood.sharpening import likelihood_of
from eeb_learn._methods.simulation.moments.measuring import (
    measure_moments,
    measured_values,
    useful_strings,
)
from eeb_learn._methods.simulation.stages import fit_and_test
from eeb_learn._methods.simulation.symmetry import HiddenSigns, vanishing
from eeb_learn._model.model import Model
from eeb_learn._simulators.choice import choose_simulator, require_simulator
from eeb_learn._simulators.protocol import Simulator
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Progress, Reals
from pauli_algebra import PauliBatch

# Each parameter costs a derivative, and each pair of sites a distance held in memory.
_MOST_PARAMETERS, _MOST_QUBITS = 100, 4096
# Up to this many parameters, ``auto`` prefers this method to one whose cost grows more slowly.
_FEW_PARAMETERS = 20
# One basis seldom separates more plain groups than this.
_FEW_GROUPS = 5
# Monte Carlo does not reach errors below this in the time that a fit has.
_PRECISE = 1e-4


@dataclass(frozen=True)
class MomentMatching:
    """Finds the parameters at which a simulation of the whole system gives the measured moments."""

    name: ClassVar[str] = "simulation"
    diagnostics: ClassVar[type] = SimulationDetails

    simulator: str | Simulator = "auto"
    seed: int = 0
    executor: Executor | None = None
    workers: int | None = None

    def __post_init__(self) -> None:
        require_simulator(self.simulator)
        require_workers(self.executor, self.workers)
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"Expected the seed to be a whole number from 0, got {self.seed!r}.")

    def assess(self, problem: Problem) -> Assessment:
        suitability, reason = self._suitability(problem)
        try:
            _require_size(problem.model)
            simulator = self._simulator_for(problem)
        except InputError as error:
            return Assessment(refusal=error, suitability=suitability)
        seconds = expected_seconds(simulator, problem.model, self.workers or local_cores())
        return Assessment(suitability=suitability, reason=reason, seconds=seconds)

    def fit(self, problem: Problem) -> Estimate:
        data, model, stopwatch = problem.run.data, problem.model, problem.stopwatch
        simulator = self._simulator_for(problem)
        with stopwatch.stage("measuring moments"):
            moments = measure_moments(data, problem.run.readout_error, model, simulator)
            moments, zeros = moments.split(vanishing(model.terms, moments.strings))
            if not len(moments):
                raise InputError("There are too few shots to estimate any value of the model.")
            signs = HiddenSigns.of(model, moments.strings)
            starts = starting_points(model, moments.singles, signs.unsigned)
        workers = self.workers or local_cores()
        with (
            stopwatch.stage("simulating"),
            open_pool(self.executor, workers, stopwatch.progress) as pool,
        ):
            predictor = Predictor(simulator, model, moments, pool, seed=int(self.seed))
            likelihood = likelihood_of(
                data, problem.run.readout_error, predictor, signs.unsigned, pool
            )
            solution, goodness = fit_and_test(
                predictor, likelihood, starts, zeros, signs.unsigned, level=problem.significance
            )
        return conclude(predictor, solution, goodness, zeros, signs)

    def wanted(self, model: Model) -> Wanted | None:
        try:
            _require_size(model)
            simulator = choose_simulator(
                self.simulator, model.terms, lambda: model.terms[:0], precise=False
            )
        except InputError:
            return None
        return Wanted(lambda: useful_strings(model, simulator))

    def forecast(
        self, model: Model, parameters: Reals, recipes: NDArray[np.uint8], progress: Progress
    ) -> Reals:
        """For `eeb_learn.plan`: each parameter's error times √shots, in such bases."""
        _require_size(model)
        return errors_of_one_shot(
            model, parameters, recipes, simulator=self.simulator, seed=self.seed, progress=progress
        )

    def _suitability(self, problem: Problem) -> tuple[Suitability, str]:
        model, data = problem.model, problem.run.data
        if self.simulator != "auto":
            return Suitability.BEST, "since a simulator was given"
        if model.physical:
            few = len(model.names) <= _FEW_PARAMETERS
            reason = "which fits a model of few parameters at any temperature"
            return Suitability.BEST if few else Suitability.LAST_RESORT, reason
        if isinstance(data, Shots) and len(model.names) <= _FEW_GROUPS and all(model.names):
            _, sites, codes = model.terms.factors()
            if (data.recipes[0, sites] != codes - 1).any() and (
                data.recipes == data.recipes[0]
            ).all():
                return (
                    Suitability.BEST,
                    "which also finds terms that the one basis does not measure",
                )
        return Suitability.ONLY_BY_NAME, ""

    def _simulator_for(self, problem: Problem) -> Simulator:
        data, terms = problem.run.data, problem.model.terms

        def measured() -> PauliBatch:
            return measured_values(data, terms).strings

        errors = data.stderr if isinstance(data, ExpectationTable) else [data.total**-0.5]
        precise = errors is None or bool(np.median(errors) < _PRECISE)
        return choose_simulator(self.simulator, terms, measured, precise=precise)


def _require_size(model: Model) -> None:
    if len(model.names) > _MOST_PARAMETERS:
        raise InputError(
            f"A simulation fits at most {_MOST_PARAMETERS} parameters, and there are "
            f"{len(model.names):,}. Name a model (--model), or tie terms (--uniform, or groups)."
        )
    if model.lattice.qubits > _MOST_QUBITS:
        raise InputError(
            f"A simulation takes at most {_MOST_QUBITS:,} qubits, and there are "
            f"{model.lattice.qubits:,}."
        )
