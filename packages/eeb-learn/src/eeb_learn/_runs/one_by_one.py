"""Several runs, or known values, for methods that take one run and a linear model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._io.preparation import naming_doubts
from eeb_learn._methods.choice import estimate_with
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._model.model import Model
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._runs import findings as found
from eeb_learn._runs.fusion import Fused, RunProducts, fuse
from eeb_learn._runs.options import Options
from eeb_learn._runs.series import Series
from eeb_learn._vocabulary.errors import ComputationError, InputError
from eeb_learn._vocabulary.findings import Caveat, Evidence, Finding

# Fusing holds a dense matrix of this side for each run: 130 MB, and seconds to factorise.
_MOST_FUSED = 4000
# The evidence of this many runs is quoted; a scan gives all.
_MOST_QUOTED = 3


def fused_estimate(
    series: Series, problem: Problem, linear: Sequence[Model], options: Options
) -> Estimate:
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
        nothing = RunProducts.unweighted(np.zeros(0))
        runs = [
            nothing if out else RunProducts.of(estimate, getattr(run.data, "total", np.inf))
            for estimate, run, out in zip(estimates, problem.runs, unweighed, strict=True)
        ]
        fused = fuse(series, runs)
        if blind := _blind_runs(series, estimates, fused, problem.significance):
            fused = fuse(series, [nothing if k in blind else run for k, run in enumerate(runs)])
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
        joint = found.untested(
            joint, found.NotWeighed(found.RunSet(np.flatnonzero(unweighed).tolist()))
        )
    if blind:
        joint = found.untested(joint, found.BlindRuns(found.RunSet(blind)))
    if spare and not has_errors:
        joint = found.untested(joint, found.AgreementUntested())
    return joint


def _blind_runs(
    series: Series, estimates: Sequence[Estimate], fused: Fused, level: float
) -> set[int]:
    """The runs that took terms to be absent, for want of bases, which a complete run shows are not.

    In a quantum model that changes what they found of the other terms.
    """
    missing = [np.isnan(estimate.parameters) for estimate in estimates]
    if all(lacks.any() for lacks in missing) or not estimates[0].model.terms.x.any():
        return set()
    errors = np.sqrt(fused.covariance.diagonal().clip(0))
    present = np.abs(fused.anchor) > -ndtri(level / 2 / max(len(errors), 1)) * errors
    blind = set()
    for number, (form, places, lacks) in enumerate(
        zip(series.forms, series.places, missing, strict=True)
    ):
        count = len(form.energy.names)  # A product past these is the known part, which is not 0.
        if (lacks[:count] & present[places[:count]]).any() or lacks[count:].any():
            blind.add(number)
    return blind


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
    """A run too short to be tested alone casts no doubt on the others, unless it is suspect."""
    powerful = [any(test.could_fail for test in estimate.tests) for estimate in estimates]
    for number, estimate in enumerate(estimates):
        short = any(powerful) and not powerful[number] and np.isfinite(estimate.parameters).all()
        suspicions = {finding.doubt for finding in estimate.findings if isinstance(finding, Caveat)}
        for test in estimate.tests:
            kept = (doubt for doubt in test.doubts if doubt in suspicions or not short)
            doubts = tuple(f"in run {number} {doubt}" for doubt in kept)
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
