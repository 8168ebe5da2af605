"""The method ``simulation``, from a problem to an estimate."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from numbers import Integral
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.by_distance import DistanceTable
from eeb_learn._data.curves import Curves
from eeb_learn._data.run import Run
from eeb_learn._data.shots import Shots
from eeb_learn._execution.pool import local_cores, open_pool, require_workers
from eeb_learn._methods.estimate import Estimate, Misfit
from eeb_learn._methods.protocol import Assessment, Problem, Suitability, Wanted
from eeb_learn._methods.simulation.comparison import stacked
from eeb_learn._methods.simulation.conclusion import conclude
from eeb_learn._methods.simulation.covariance import BlockCovariance, Weights
from eeb_learn._methods.simulation.curves.fit import fit_curves, response_of
from eeb_learn._methods.simulation.diagnostics import SimulationDetails
from eeb_learn._methods.simulation.engines import Engines
from eeb_learn._methods.simulation.fitting.minimum import Minimum
from eeb_learn._methods.simulation.forecast import errors_of_one_shot
from eeb_learn._methods.simulation.moments.measuring import useful_strings
from eeb_learn._methods.simulation.sectors import MAGNETISATIONS, sector_of
from eeb_learn._methods.simulation.simulating.moment_predictor import (
    MomentPredictor,
    expected_seconds,
)
from eeb_learn._methods.simulation.snapshot_errors import errors_of_snapshots
from eeb_learn._methods.simulation.stages import compare_and_guess, fit_moments, rise_between
from eeb_learn._methods.simulation.starts.guesses import Guesses
from eeb_learn._model.model import Model
from eeb_learn._simulators.choice import choose_simulator, require_simulator
from eeb_learn._simulators.protocol import Simulator
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Progress, Reals

# Each parameter costs a derivative, and each pair of sites a distance held in memory.
_MOST_PARAMETERS, _MOST_QUBITS = 100, 4096
# The largest array of atoms has about this many, and a simulation of it takes minutes.
_MOST_TERMS = 110_000
# Up to this many parameters, ``auto`` prefers this method to one whose cost grows more slowly.
_FEW_PARAMETERS = 20
# One basis seldom separates more plain groups than this.
_FEW_GROUPS = 5


@dataclass(frozen=True)
class MomentMatching:
    """Finds the parameters at which a simulation of the whole system gives the measured moments."""

    name: ClassVar[str] = "simulation"
    diagnostics: ClassVar[type] = SimulationDetails
    stacks: ClassVar[bool] = True

    simulator: str | Simulator = "auto"
    seed: int = 0
    executor: Executor | None = None
    workers: int | None = None
    magnetisation: str = "auto"
    units: str | None = None

    def __post_init__(self) -> None:
        require_simulator(self.simulator)
        require_workers(self.executor, self.workers)
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"Expected the seed to be a whole number from 0, got {self.seed!r}.")
        if self.magnetisation not in MAGNETISATIONS:
            raise InputError(
                f"Expected the magnetisation to be auto, fixed or free, got {self.magnetisation!r}."
            )

    def assess(self, problem: Problem) -> Assessment:
        suitability, reason = self._suitability(problem)
        seconds, workers = 0.0, self.workers or local_cores()
        try:
            if _has_curves(problem):
                response_of(problem, self.simulator, self.units)
                return Assessment(suitability=Suitability.BEST, reason="which can fit curves")
            for run, model in zip(problem.runs, problem.models, strict=True):
                simulator = self._engines(run, model).ranked()[0]
                seconds += expected_seconds(simulator, model, workers)
        except InputError as error:
            return Assessment(refusal=error, suitability=suitability)
        return Assessment(suitability=suitability, reason=reason, seconds=seconds)

    def fit(self, problem: Problem) -> Estimate:
        if _has_curves(problem):
            stopwatch = problem.stopwatch
            response = response_of(problem, self.simulator, self.units)
            with stopwatch.stage("simulating"), open_pool(None, 1, stopwatch.progress) as pool:
                return fit_curves(problem, response, pool, int(self.seed))
        with self._prepared(problem) as (engines, predictor, guesses):
            level = problem.significance
            predictor, minima, solution, goodness = fit_moments(engines, predictor, guesses, level)
        runs = list(predictor.comparisons)
        zeros = stacked([each.zeros for each in runs])
        findings = chain(
            *(each.findings for each in engines), *(each.moments.findings for each in runs)
        )
        return replace(
            conclude(minima, solution, goodness, problem.models[0], zeros),
            magnetisations=tuple(each.total for each in runs),
            misfits=_misfits(predictor, solution.minimum),
        ).noting(*dict.fromkeys(findings))

    def rise_at(self, problem: Problem, estimate: Estimate, parameters: Reals) -> float:
        """How far χ² there is above the estimate's; NaN if it cannot be simulated."""
        if _has_curves(problem) or estimate.anchor is None:
            return np.nan
        with self._prepared(problem) as (_, predictor, _):
            return rise_between(predictor, estimate.anchor, parameters)

    def wanted(self, model: Model) -> Wanted | None:
        try:
            _require_size(model)
            simulator = choose_simulator(
                self.simulator,
                model.terms,
                lambda: model.terms[:0],
                precise=False,
                lattice=model.lattice,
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

    def snapshot_errors(self, model: Model, parameters: Reals) -> Callable[[float], Reals] | None:
        """For `eeb_learn.plan`: the errors by the number of Z snapshots, if none need be drawn."""
        _require_size(model)
        return errors_of_snapshots(self.simulator, model, parameters)

    def _suitability(self, problem: Problem) -> tuple[Suitability, str]:
        model, data = problem.models[0], problem.runs[0].data
        if self.simulator != "auto":
            return Suitability.BEST, "since a simulator was given"
        if self.magnetisation == "fixed":
            return Suitability.BEST, "which can keep the magnetisation fixed"
        if model.lattice.infinite or isinstance(data, DistanceTable):
            return Suitability.BEST, "which can match averages over the lattice"
        if model.physical:
            few = len(model.names) - len(model.positive) <= _FEW_PARAMETERS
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

    @contextmanager
    def _prepared(
        self, problem: Problem
    ) -> Iterator[tuple[list[Engines], MomentPredictor, Guesses]]:
        stopwatch, workers = problem.stopwatch, self.workers or local_cores()
        engines = list(map(self._engines, problem.runs, problem.models))
        with stopwatch.stage("measuring moments"):
            runs, space, guesses = compare_and_guess(problem, engines)
        with (
            stopwatch.stage("simulating"),
            open_pool(self.executor, workers, stopwatch.progress) as pool,
        ):
            yield engines, MomentPredictor(runs, space, pool, seed=int(self.seed)), guesses

    def _engines(self, run: Run, model: Model) -> Engines:
        _require_size(model)
        return Engines(self.simulator, run, model, *sector_of(run, model, self.magnetisation))


def _has_curves(problem: Problem) -> bool:
    return any(isinstance(run.data, Curves) for run in problem.runs)


def _misfits(predictor: MomentPredictor, minimum: Minimum) -> tuple[Misfit, ...]:
    """What the fit leaves of each run's moments, in units of that run's errors."""
    point, observed = minimum.point, predictor.observed
    left, slopes = observed.values - minimum.fitted, point.jacobian / point.position.units
    covariance, misfits = observed.covariance + point.covariance, []
    for block, rows, each in zip(
        covariance.blocks, covariance.rows, predictor.comparisons, strict=True
    ):
        weights = Weights(BlockCovariance((block,)), point.systematic[:, rows])
        misfits.append(Misfit(weights(left[rows]), weights(slopes[rows][:, each.places])))
    return tuple(misfits)


def _require_size(model: Model) -> None:
    if len(model.terms) > _MOST_TERMS:
        raise InputError(
            f"A simulation takes at most {_MOST_TERMS:,} terms, and there are "
            f"{len(model.terms):,}. Name a sparser lattice, or fit a part with --sites."
        )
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
