"""The method ``windows``, from a problem to an estimate."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from eeb_learn._data.limits import MAX_WINDOW
from eeb_learn._data.measurements import AnyShots, site_resolved
from eeb_learn._execution.pool import local_cores, open_pool, require_workers
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Assessment, Problem, Wanted
from eeb_learn._methods.windows.diagnostics import WindowDetails
from eeb_learn._methods.windows.geometry.cover import Window, all_supports, cover
from eeb_learn._methods.windows.geometry.supports import TermLayout
from eeb_learn._methods.windows.goodness import findings as found
from eeb_learn._methods.windows.goodness.p_values import goodness_of_fit
from eeb_learn._methods.windows.goodness.review import TEST_NAME, review
from eeb_learn._methods.windows.growth import WindowFitter
from eeb_learn._methods.windows.outlook import (
    affordable_workers,
    expected_seconds,
    require_sparse,
    troubles,
)
from eeb_learn._methods.windows.sources import data_source
from eeb_learn._model.model import Model
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._vocabulary.errors import ComputationError, InputError
from pauli_algebra import PauliBatch, count_local_strings, local_strings

# The first size holds three bonds of a chain with their neighbours; the cap holds one of a grid.
_FIRST_WINDOW, _DEFAULT_CAP = 6, 8
# Where sites have very many neighbours, the strings on three of them outnumber the search terms by
# far. Past this ratio, which a square grid stays below, only those on two are listed.
_MOST_STRINGS_PER_TERM = 20
# Seconds. A longer job runs in processes, and is given up if its first windows are hopeless.
_LONG_JOB = 10.0
_NONLINEAR = (
    "The coefficients must be linear in the model's parameters. Fix those in which they are not "
    "(--fix), or use the method simulation."
)
# The assessment and the fit share one layout, for as long as the model lives.
_LAYOUTS: WeakKeyDictionary[Model, dict[tuple[int, int], tuple[TermLayout, list[Window]]]]
_LAYOUTS = WeakKeyDictionary()


@dataclass(frozen=True)
class Windows:
    """Fits a Gibbs model to each window. ``window`` is fixed unless ``max_window`` is given too."""

    name: ClassVar[str] = "windows"
    diagnostics: ClassVar[type] = WindowDetails

    window: int | None = None
    max_window: int | None = None
    executor: Executor | None = None
    workers: int | None = None

    def __post_init__(self) -> None:
        for name, value in (("window", self.window), ("max_window", self.max_window)):
            if value is not None and not (isinstance(value, Integral) and 2 <= value <= MAX_WINDOW):
                raise InputError(
                    f"Expected {name} to be a whole number of sites from 2 to {MAX_WINDOW}, got "
                    f"{value!r}. Each further site takes about eight times as long."
                )
        if self.window and self.max_window and self.window > self.max_window:
            raise InputError(
                f"Expected window to be at most max_window ({self.max_window}), got {self.window}."
            )
        require_workers(self.executor, self.workers)

    def assess(self, problem: Problem) -> Assessment:
        if not problem.model.is_linear:
            return Assessment(refusal=InputError(_NONLINEAR))
        try:
            site_resolved(problem.run.data)
            require_sparse(problem.model)
            geometry, windows = self._layout(problem)
        except InputError as error:
            return Assessment(refusal=error)
        shots = isinstance(problem.run.data, AnyShots)
        return Assessment(
            reason="which makes the best use of shots"
            if shots
            else "which takes whichever strings there are",
            seconds=expected_seconds(problem, geometry, windows),
            troubles=tuple(troubles(problem, geometry, windows)),
        )

    def fit(self, problem: Problem) -> Estimate:
        stopwatch, (size, largest) = problem.stopwatch, self._sizes(problem)
        with stopwatch.stage("windows"):
            geometry, windows = self._layout(problem)
            source, assumed = data_source(problem, geometry)
            grown = cover(geometry, all_supports(geometry), largest, largest)
            workers = min(
                self.workers or local_cores(), affordable_workers(source, geometry, grown)
            )
            long = len(windows) > 1 and expected_seconds(problem, geometry, windows) > _LONG_JOB
            with open_pool(self.executor, workers, stopwatch.progress, long=long) as pool:
                fitter = WindowFitter(source, geometry, problem.model, pool)
                if long and self.window is None and fitter.is_hopeless(windows):
                    return self._given_up(problem.model, windows).noting(*assumed)
                fitted = fitter.fit_all(windows, size, largest)
        if not any(fit.converged or fit.runaway.any() for fit in fitted.fits):
            raise ComputationError(
                f"The fit did not converge in any window. {found.IF_UNCONVERGED}"
            )

        stated = source.noise is not None
        goodness = goodness_of_fit(fitted, problem.significance, noise_stated=stated)
        findings, test = review(problem, geometry, fitted, goodness, noise_stated=stated)
        size = max(len(fit.sites) for fit in goodness.windows)
        details = WindowDetails(
            size=size, fits=goodness.windows, suggested_terms=goodness.suggestions
        )
        return Estimate(
            method=self.name,
            model=problem.model,
            parameters=fitted.parameters,
            stderr=None if fitted.noise is None else fitted.stderr,
            bias=fitted.bias,
            systematic=fitted.systematic,
            covariance=fitted.covariance,
            tests=(test,),
            findings=tuple(findings),
            diagnostics={self.name: details},
        ).noting(*assumed)

    def wanted(self, model: Model) -> Wanted:
        return Wanted(partial(_window_strings, model))

    def _given_up(self, model: Model, windows: list[Window]) -> Estimate:
        """The estimate of a job whose first windows showed that it is hopeless."""
        size = max(len(window.sites) for window in windows)
        unknown = np.full(len(model.names), np.nan)
        return Estimate(
            method=self.name,
            model=model,
            parameters=unknown,
            stderr=unknown,
            bias=unknown,
            tests=(HypothesisTest(TEST_NAME, failed=False, could_fail=False),),
            diagnostics={self.name: WindowDetails(size=size, fits=())},
        ).noting(found.StoppedEarly(size))

    def _layout(self, problem: Problem) -> tuple[TermLayout, list[Window]]:
        """Where the terms lie, and the first windows."""
        size, largest = self._sizes(problem)
        known = _LAYOUTS.setdefault(problem.model, {})
        if (size, largest) not in known:
            geometry = TermLayout(problem.model.lattice, problem.model.terms, largest)
            known[size, largest] = geometry, cover(geometry, all_supports(geometry), size, largest)
        return known[size, largest]

    def _sizes(self, problem: Problem) -> tuple[int, int]:
        """The first and the largest number of sites in a window."""
        qubits, largest = (
            problem.run.data.qubits,
            int(self.max_window or self.window or _DEFAULT_CAP),
        )
        # One exact fit of a table is cheap enough to be the first choice.
        whole = qubits <= _DEFAULT_CAP and not isinstance(problem.run.data, AnyShots)
        size = int(self.window or (qubits if whole else _FIRST_WINDOW))
        return min(size, largest, qubits), min(largest, qubits)


def _window_strings(model: Model) -> PauliBatch:
    """The strings that a table should hold: the terms, and all strings on three connected sites.

    The terms' own values determine the coefficients. The others shrink the errors, and let the
    test of fit find couplings that the search space lacks.
    """
    lattice, locality = model.lattice, min(3, model.lattice.qubits)
    pairs = max(len(model.terms), count_local_strings(lattice, min(2, lattice.qubits)))
    if count_local_strings(lattice, locality) > _MOST_STRINGS_PER_TERM * pairs:
        locality = 2
    return PauliBatch.concatenate([model.terms, local_strings(lattice, locality)]).unique()[0]
