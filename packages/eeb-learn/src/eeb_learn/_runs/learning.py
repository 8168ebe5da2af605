"""The steps of `learn`: gather the runs, pose their parameters, fit, bound and record."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._io.preparation import naming_doubts
from eeb_learn._methods.estimate import Estimate, NoCertificate
from eeb_learn._methods.protocol import Problem
from eeb_learn._result.record import Record
from eeb_learn._runs.gathering import ListedRun, gather, repeats
from eeb_learn._runs.joint import estimate_jointly, problem_of
from eeb_learn._runs.judgement import on_undetermined
from eeb_learn._runs.options import Options
from eeb_learn._runs.recording import record_of
from eeb_learn._runs.series import Series, pose_series
from eeb_learn._runs.states import fitted_states
from eeb_learn._runs.unused import unused_options
from eeb_learn._vocabulary.types import Indices, no_progress
from eeb_learn.eeb._proofs.certificate import Certificate

#: What was learned, and any proof that nothing fits.
Learned = tuple[Record, Certificate | None]


def learned(source: Any, options: Options) -> Learned:
    """Fit all runs of the source at once."""
    stopwatch = Stopwatch(options.progress or no_progress)
    with stopwatch.stage("reading the data"):
        entries = gather(source, options, stopwatch.progress)
    return fitted(entries, options, stopwatch)


def fitted(
    entries: Sequence[ListedRun],
    options: Options,
    stopwatch: Stopwatch,
    *,
    of_several: bool = False,
) -> Learned:
    """The same for runs that have been read. ``of_several`` is as for `pose_series`."""
    series = pose_series(entries, options, of_several=of_several)
    problem = problem_of(series, options, stopwatch)
    chosen = _to_bound(series, problem, options)
    estimate, agreement = estimate_jointly(series, problem, options)
    if problem.discover:
        problem = replace(problem, models=(estimate.model,))
    if options.form == "hamiltonian" and estimate.verdict == "ruled_out" and not series.curves:
        from eeb_learn._runs.distance_from_model import with_distance

        estimate = with_distance(problem, estimate, options)
    if options.wants_bounds:
        from eeb_learn._methods.bounds import add_bounds

        how: dict[str, Any] = {
            n: getattr(options, n) for n in ("cap", "solver", "executor", "workers")
        }
        with naming_doubts(problem.runs[0].data):
            estimate = add_bounds(problem, estimate, chosen=chosen, **how)
    estimate, certificate = _certified(estimate, entries[0], options)
    estimate = estimate.noting(
        *repeats(entries),
        *on_undetermined(series, estimate),
        *unused_options(series, estimate, options),
    )
    record = record_of(
        series,
        estimate,
        agreement,
        significance=options.significance,
        sites=entries[0].sites,
        labels=getattr(problem.runs[0].data, "labels", None),
        cap=None if estimate.lower is None else float(options.cap),
        known_temperature=_known_temperature(series, options),
        timings=stopwatch.seconds,
        model=options.form,
        states=fitted_states(problem, estimate, series),
    )
    return record, certificate


def _to_bound(series: Series, problem: Problem, options: Options) -> Indices | None:
    """The places in θ of the parameters and terms that ``bounds_of`` names."""
    if options.bounds_of is None:
        return None
    own = zip(problem.models, series.places, strict=True)
    return np.unique(np.concatenate([at[model.numbers_of(options.bounds_of)] for model, at in own]))


def _certified(
    estimate: Estimate, entry: ListedRun, options: Options
) -> tuple[Estimate, Certificate | None]:
    if (certificate := estimate.certificate) is not None:
        rates = entry.loaded.readout_error
        return estimate, replace(
            certificate, sigma=options.sigma, sites=entry.sites, readout_error=rates
        )
    excused = any(isinstance(finding, NoCertificate) for finding in estimate.findings)
    if options.certify and estimate.verdict == "ruled_out" and not excused:
        return estimate.noting(NoCertificate()), None
    return estimate, None


def _known_temperature(series: Series, options: Options) -> float | None:
    """What turns a record's βh into h. Energies need no such factor."""
    stated = options.temperature
    if stated is None and isinstance(own := series.entries[0].conditions.get("temperature"), float):
        stated = own or None
    return None if stated is None or series.energies else float(stated)
