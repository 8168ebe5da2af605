"""Fitting all windows until they agree on their environments, and growing the biased ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtri

from eeb_learn._execution.pool import Pool
from eeb_learn._methods.windows.errors.averaging import Averaging
from eeb_learn._methods.windows.errors.bias import WindowCheck, check_window
from eeb_learn._methods.windows.errors.covariance import is_whole, parameter_errors
from eeb_learn._methods.windows.errors.propagation import Feedback
from eeb_learn._methods.windows.fitted import LEAST_SIZE, FittedWindows
from eeb_learn._methods.windows.fitting.fit import Fit, fit_window, has_finite_optimum
from eeb_learn._methods.windows.fitting.mean_force import EXTENT, Environment
from eeb_learn._methods.windows.fitting.parameters import WindowModel
from eeb_learn._methods.windows.geometry.cover import Window, cover
from eeb_learn._methods.windows.geometry.supports import TermLayout
from eeb_learn._methods.windows.likelihoods.protocol import DataSource, WindowData
from eeb_learn._methods.windows.pooling import pools
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import Reals

#: Windows do not grow for a bias below this share of the largest coefficient. On exact data any
#: bias dominates, and each further site costs five times as much.
NEGLIGIBLE_BIAS = 2e-4
# A further site divides the bias by less than this, so a larger excess skips a size.
_GAIN_PER_SITE = 10.0
# An environment's reach is the size of the windows, within these bounds.
_LEAST_REACH, _MOST_REACH = 6, 8
# The check's environment has this many sites, which is a further shell of a grid.
_WIDER_EXTENT = 26
# So many windows are fitted first, to see whether the rest are worth their time.
_PROBES = 3
# Each round of refits shrinks the disagreement about tenfold unless the state is too cold. What is
# left after this many shows up in the check as bias.
_MOST_ROUNDS = 8
# Environments that move no coefficient by this share of the largest add a few per cent at most to
# the standard errors.
_NEGLIGIBLE_CORRECTION = 0.03
# Tied terms all err alike, so their errors add up in an environment, and count this much more.
_COHERENCE = 10.0
# With fewer degrees of freedom, the residuals do not tell the noise to within a third.
_LEAST_FREEDOM = 5


@dataclass
class _Job:
    """One window's progress."""

    data: WindowData
    fit: Fit
    check: WindowCheck | None = None

    @property
    def model(self) -> WindowModel:
        return self.fit.model


@dataclass(frozen=True)
class WindowFitter:
    """Runs the fits of one problem."""

    source: DataSource
    geometry: TermLayout
    model: Model
    pool: Pool

    def is_hopeless(self, windows: list[Window]) -> bool:
        """Whether none of a few windows, spread over the lattice, has a finite optimum."""
        tasks = []
        for part in np.array_split(np.arange(len(windows)), min(_PROBES, len(windows))):
            window = windows[part[len(part) // 2]]
            data = self.source.window(window.sites)
            model = WindowModel.build([window], self.geometry, self.model.weights, data())
            tasks.append(partial(has_finite_optimum, data, model))
        return not any(self.pool.stream("trying the first windows", tasks, len(tasks)))

    def fit_all(self, windows: list[Window], size: int, largest: int) -> FittedWindows:
        """Start with these windows of ``size`` sites, and grow them while bias dominates."""
        jobs: list[_Job] = []
        estimate = None
        while True:
            reach = min(max(size, _LEAST_REACH), _MOST_REACH)
            fresh = self._start(windows, estimate, reach)
            jobs = sorted(jobs + fresh, key=lambda job: job.model.window.sites)
            estimate = self._iterate(jobs, fresh, reach)
            fitted = self._check(jobs, estimate, reach)
            excess = fitted.excess_bias(NEGLIGIBLE_BIAS)
            biased = fitted.averaging.owners(excess > 1, len(jobs))
            biased &= [bool(job.model.window.edge) and job.fit.regular for job in jobs]
            if size >= largest or not biased.any():
                return fitted
            size = min(size + (2 if excess.max() > _GAIN_PER_SITE else 1), largest)
            if self.geometry.lattice.qubits <= size:
                biased[:] = True
            windows = [window for k in np.flatnonzero(biased) for window in jobs[k].model.copies]
            supports = [support for window in windows for support in window.owned]
            windows = cover(self.geometry, supports, size, largest)
            jobs = [job for job, replaced in zip(jobs, biased, strict=True) if not replaced]

    def _environment(
        self, model: WindowModel, estimate: Reals | None, reach: int, extent: int
    ) -> Environment:
        sites = model.window.sites
        if estimate is None:
            return Environment(sites)
        return Environment.around(sites, self.geometry, estimate, reach=reach, extent=extent)

    def _start(self, windows: list[Window], estimate: Reals | None, reach: int) -> list[_Job]:
        """Fit new windows, in the environments of the estimate so far if there is one."""
        alike = pools(windows, self.geometry, self.model.weights, self.source)
        data: list[WindowData] = []

        def task(copies: list[Window]) -> Callable[[], Fit]:
            data.append(self.source.window(*(window.sites for window in copies)))
            model = WindowModel.build(copies, self.geometry, self.model.weights, data[-1]())
            environment = self._environment(model, estimate, reach, EXTENT)
            start = None if estimate is None else model.parameters_from(estimate)
            return partial(fit_window, data[-1], model, environment, start, None)

        stage = f"fitting windows of {max(len(window.sites) for window in windows)} sites"
        fits = list(self.pool.stream(stage, map(task, alike), len(alike)))
        return list(map(_Job, data, fits))

    def _iterate(self, jobs: list[_Job], unsettled: list[_Job], reach: int) -> Reals:
        """Refit windows in the environments that the others give, until they hardly move."""
        estimate = self._working_estimate(jobs)
        for _ in range(_MOST_ROUNDS if len(jobs) > 1 else 0):
            before = [job.fit.parameters for job in unsettled]
            self._refit(unsettled, estimate, reach)
            estimate = self._working_estimate(jobs)
            noise, floor = (
                self._noise(jobs) or 0.0,
                NEGLIGIBLE_BIAS * np.abs(estimate).max(initial=LEAST_SIZE),
            )
            unsettled = [
                job
                for job, old in zip(unsettled, before, strict=True)
                if _has_moved(old, job.fit, noise, floor)
            ]
            if not unsettled:
                break
        return estimate

    def _refit(self, jobs: list[_Job], estimate: Reals, reach: int) -> None:
        def task(job: _Job) -> Callable[[], Fit]:
            environment = self._environment(job.model, estimate, reach, EXTENT)
            start = job.model.parameters_from(estimate)
            return partial(fit_window, job.data, job.model, environment, start, job.fit)

        fits = self.pool.stream("refining windows", map(task, jobs), len(jobs))
        for job, fit in zip(jobs, fits, strict=True):
            job.fit = fit

    def _working_estimate(self, jobs: list[_Job]) -> Reals:
        fits = [job.fit for job in jobs]
        return Averaging.of(fits, self.model.weights).working_estimate(fits)

    def _noise(self, jobs: list[_Job]) -> float | None:
        if self.source.noise is not None:
            return self.source.noise
        # The median is not swayed by a few windows that the model does not fit.
        fits = [job.fit for job in jobs if job.fit.regular and job.fit.freedom > 0]
        if sum(fit.freedom for fit in fits) < _LEAST_FREEDOM:
            return None
        return float(np.median([fit.chi_square / chdtri(fit.freedom, 0.5) for fit in fits]) ** 0.5)

    def _check(self, jobs: list[_Job], estimate: Reals, reach: int) -> FittedWindows:
        noise = self._noise(jobs)
        fresh = [job for job in jobs if job.check is None]
        # Off a chain, one more site often closes no further loop, and would show no bias.
        branching = max(map(len, self.geometry.neighbours)) > 2
        further = min(reach + (2 if branching else 1), _MOST_REACH + 1)

        def task(job: _Job) -> Callable[[], WindowCheck]:
            environment = self._environment(job.model, estimate, further, _WIDER_EXTENT)
            latest = job.model.parameters_from(estimate)
            return partial(check_window, job.data, job.fit, environment, latest, noise or 0.0)

        checks = self.pool.stream("testing windows", map(task, fresh), len(fresh))
        for job, check in zip(fresh, checks, strict=True):
            job.check = check
        return self._assemble(jobs, noise)

    def _assemble(self, jobs: list[_Job], noise: float | None) -> FittedWindows:
        fits, data = [job.fit for job in jobs], [job.data for job in jobs]
        checks = [job.check for job in jobs if job.check is not None]
        averaging, whole = Averaging.of(fits, self.model.weights), is_whole(self.model.names)
        errors, covariance = parameter_errors(fits, data, self.source, averaging, whole=whole)
        fitted = FittedWindows(fits, checks, averaging, noise, errors, None)
        factors = averaging.from_owners(fits, [check.error_ratio for check in checks])
        moved = np.abs(fitted.correction) / fitted.scale
        least = _NEGLIGIBLE_CORRECTION / (1 if covariance is None else _COHERENCE)
        cold = averaging.owners(moved > least, len(fits)) & [fit.converged for fit in fits]
        if noise and cold.any():
            feedback = Feedback(fits, data, cold, averaging, self.geometry, self.pool)
            if covariance is None:
                factors *= feedback.growth()[averaging.window]
            else:
                covariance = feedback.covariance(covariance)
                errors = np.where(averaging.known, np.sqrt(covariance.diagonal()), np.nan)
        return replace(fitted, unit_errors=errors * averaging.typical(factors), summed=covariance)


def _has_moved(old: Reals, new: Fit, noise: float, floor: float) -> bool:
    """Whether a refit moved an owned parameter by more than its error and than ``floor``."""
    moves = new.model.design[new.model.owned] @ (new.parameters - old)
    return new.regular and bool((abs(moves) > np.maximum(noise * new.owned_errors(), floor)).any())
