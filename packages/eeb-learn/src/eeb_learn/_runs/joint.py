"""One estimate of θ from all runs: by a method that stacks them, or by fusing each run's own."""

from dataclasses import replace

from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._io.preparation import naming_doubts
from eeb_learn._methods.choice import estimate_with, whole_fitter
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._model.posing import asks_to_discover
from eeb_learn._runs.agreement import Agreement, agreement_of, along_parameters
from eeb_learn._runs.judgement import judged
from eeb_learn._runs.one_by_one import fused_estimate
from eeb_learn._runs.options import Options
from eeb_learn._runs.series import Series
from eeb_learn._runs.stated_beta import at_stated_beta


def problem_of(series: Series, options: Options, stopwatch: Stopwatch) -> Problem:
    """What the methods are given."""
    models = tuple(form.model for form in series.forms)
    return Problem(
        tuple(
            replace(entry.loaded, conditions={**entry.conditions, **known})
            for entry, known in zip(series.entries, series.known, strict=True)
        ),
        models,
        options.significance,
        stopwatch,
        asks_to_discover(options.lattice),
        series.places,
        series.labels,
    )


def estimate_jointly(
    series: Series, problem: Problem, options: Options
) -> tuple[Estimate, Agreement | None]:
    """The estimate, and the test of the runs' agreement, which has half of the significance."""
    name, methods, level = options.method, options.methods, problem.significance
    halved = replace(problem, significance=level / 2)
    if series.stated_beta is not None:
        return at_stated_beta(halved, series.stated_beta, options), None
    affine = all(form.offset is not None for form in series.forms)
    linear = [form.linear[0] for form in series.forms] if affine else None
    if (whole := whole_fitter(name, methods, problem, linear)) is None:
        estimate = fused_estimate(series, problem, linear or (), options)
        misfits = estimate.misfits
    elif len(problem.runs) == 1:
        with naming_doubts(problem.run.data):
            return estimate_with(name, whole, problem), None
    else:
        estimate = estimate_with(name, whole, problem if series.curves else halved)
        misfits = tuple(map(along_parameters, estimate.misfits))
    if not misfits:
        return estimate, None
    agreement = agreement_of(misfits, series.places, len(series.names))
    return judged(series, estimate, agreement, level / 2), agreement
