"""One estimate of θ from all runs: by a method that stacks them, or by fusing each run's own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._io.preparation import naming_doubts
from eeb_learn._methods.choice import estimate_with, whole_fitter
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._model.model import Model
from eeb_learn._model.posing import asks_to_discover
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._runs import findings as found
from eeb_learn._runs.agreement import Agreement, agreement_of, along_parameters
from eeb_learn._runs.fusion import RunProducts, fuse
from eeb_learn._runs.judgement import judged
from eeb_learn._runs.options import Options
from eeb_learn._runs.series import Series
from eeb_learn._runs.stated_beta import at_stated_beta
from eeb_learn._vocabulary.errors import ComputationError, InputError
from eeb_learn._vocabulary.findings import Evidence, Finding

# Fusing holds a dense matrix of this side for each run: 130 MB, and seconds to factorise.
_MOST_FUSED = 4000
# The evidence of this many runs is quoted; a scan gives all.
_MOST_QUOTED = 3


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
        estimate = _fused(series, problem, linear or (), options)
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


def _fused(series: Series, problem: Problem, linear: Sequence[Model], options: Options) -> Estimate:
    """Each run is fitted alone, in the products of beta and an energy."""
    count = len(problem.runs)
    if len(series.names) > _MOST_FUSED:
        raise InputError(
            f"A joint fit takes at most {_MOST_FUSED:,} parameters, and there are "
            f"{len(series.names):,}. Tie them (--uniform), give --hamiltonian, or use scan."
        )
    spare = sum(len(model.names) for model in linear) > len(series.names)
    share = replace(problem, significance=problem.significance / count / (1 + spare))
    estimates = [
        _alone(series, share.alone(number, model), number, options)
        for number, model in enumerate(linear)
    ]
    with problem.stopwatch.stage("joining the runs"):
        has_errors = any(estimate.stderr is not None for estimate in estimates)
        unweighed = [has_errors and estimate.stderr is None for estimate in estimates]
        fused = fuse(
            series,
            [
                RunProducts.unweighted(np.zeros(0)) if left_out else RunProducts.of(estimate)
                for estimate, left_out in zip(estimates, unweighed, strict=True)
            ],
        )
    unknown, alone = fused.undetermined, count == 1
    stderr = np.sqrt(fused.covariance.diagonal().clip(0))
    biased = any(estimate.bias is not None for estimate in estimates)
    first = estimates[0]
    joint = Estimate(
        method=first.method,
        model=problem.models[0],
        parameters=np.where(unknown, np.nan, fused.anchor),
        stderr=np.where(unknown, np.nan, stderr) if has_errors else None,
        bias=np.where(unknown, np.nan, fused.bias) if biased else None,
        systematic=fused.systematic if has_errors else None,
        covariance=fused.covariance if has_errors else None,
        tests=first.tests if alone else tuple(_tests(estimates)),
        findings=first.findings if alone else tuple(_findings(series, estimates)),
        diagnostics=first.diagnostics if alone else {},
        certificate=first.certificate if alone else None,
        reason=first.reason,
        anchor=fused.anchor,
        unbounded=fused.unbounded,
        magnetisations=tuple((*estimate.magnetisations, None)[0] for estimate in estimates),
        misfits=fused.misfits if has_errors else (),
        took_part=frozenset(name for estimate in estimates for name in estimate.diagnostics),
    )
    if any(unweighed):
        joint = joint.noting(found.NotWeighed(found.RunSet(np.flatnonzero(unweighed).tolist())))
    if spare and not has_errors:
        joint = joint.noting(found.AgreementUntested())
    return joint


def _alone(series: Series, problem: Problem, number: int, options: Options) -> Estimate:
    if several := len(series.entries) > 1:
        outer, seconds = problem.stopwatch.progress, problem.stopwatch.seconds
        problem = replace(
            problem,
            stopwatch=Stopwatch(lambda *_: outer("fitting the runs", number, len(series.entries))),
        )
        problem.stopwatch.seconds = seconds
    try:
        with naming_doubts(problem.run.data):
            return estimate_with(options.method, options.methods, problem)
    except (InputError, ComputationError) as error:
        if not several:
            raise
        kind = InputError if isinstance(error, InputError) else ComputationError
        raise kind(f"In {series.run_name(number)}: {error}") from error


def _tests(estimates: Sequence[Estimate]) -> Iterator[HypothesisTest]:
    for number, estimate in enumerate(estimates):
        for test in estimate.tests:
            doubts = tuple(f"in run {number} {doubt}" for doubt in test.doubts)
            yield replace(test, name=f"run {number}: {test.name}", doubts=doubts)


def _findings(series: Series, estimates: Sequence[Estimate]) -> Iterator[Finding]:
    """The runs' warnings and common notes, and the evidence of those that do not fit alone."""
    methods = [estimate.method for estimate in estimates]
    yield found.FittedAlone(len(estimates), " or ".join(dict.fromkeys(methods)))
    for verdict in ("ruled_out", "inconclusive", "consistent"):
        numbers = [k for k, estimate in enumerate(estimates) if estimate.verdict == verdict]
        if numbers:
            yield found.OwnVerdicts(verdict.replace("_", " "), found.RunSet(numbers))
        for number in numbers[:_MOST_QUOTED] if verdict == "ruled_out" else ():
            record = estimates[number].record((), (), significance=0.0)
            remedies = [
                s for part in record.diagnostics.values() for s in part.remedies(record, False)
            ]
            yield found.EvidenceOfRun(
                series.run_name(number), " ".join([*record.evidence, *remedies])
            )
    yield from found.by_runs(
        [[f for f in estimate.findings if not isinstance(f, Evidence)] for estimate in estimates]
    )
