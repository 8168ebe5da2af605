"""Tests of what is shared or known, and what to say where the runs leave parameters open."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eeb_learn._methods.estimate import Estimate
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._runs.agreement import Agreement, ChiSquare, inverse_and_null_space
from eeb_learn._runs.series import Series
from eeb_learn._vocabulary.findings import Caveat, Evidence, Finding
from eeb_learn._vocabulary.phrases import counted, listed, measured
from eeb_learn._vocabulary.types import Mask

# As in fusion: a parameter with more than this share in an undetermined direction is in it.
_INVOLVED = 1e-4


class Compared(Evidence):
    claim: str
    misfit: ChiSquare

    def __str__(self) -> str:
        freedom = counted(self.misfit.freedom, "degree")
        return (
            f"{self.claim}: χ² = {self.misfit.value:.1f} for {freedom} of freedom, "
            f"p = {self.misfit.p_value:.2g}."
        )


class StrayRun(Evidence):
    run: str
    rest: str
    text = "The one that disagrees most is {run}. {rest}"


class StatedBeta(Evidence):
    stated: float
    fitted: str
    outcome: str
    text = (
        "The stated temperature means beta = {stated:.6g}, and the data give {fitted}: {outcome}."
    )


class StatedBetaUntested(Caveat):
    stated: float
    text = (
        "The stated temperature means beta = {stated:.6g}. It was not tested, since the fitted "
        "beta has no finite error."
    )
    doubt = "the stated temperature could not be tested"


class OnlyProducts(Caveat):
    names: str
    text = (
        "No data could separate {names}: with what is known, only combinations such as beta times "
        "an energy are determined. It takes a known temperature or energy in each such run, or "
        "fewer parameters in --per-run."
    )


class NotMeasured(Caveat):
    names: str
    text = (
        "These runs do not determine {names}. A run measured in other bases or at another "
        "temperature could, and so could a known value (--fix)."
    )


def judged(series: Series, estimate: Estimate, agreement: Agreement, level: float) -> Estimate:
    """With the test that one Hamiltonian serves all runs, if they leave anything to test."""
    if (p_value := agreement.p_value) is None:
        return estimate
    # A doubt of the runs' own errors is a doubt of their comparison.
    doubts = tuple(dict.fromkeys(doubt for test in estimate.tests for doubt in test.doubts))
    failed, several = p_value < level, len(series.entries) > 1
    name = "one Hamiltonian serves all runs" if several else "the known values"
    test = HypothesisTest(name, failed, p_value, doubts=doubts if failed else ())
    claims = (
        ("One Hamiltonian serves all runs", "No one Hamiltonian serves all runs")
        if several
        else ("The known values fit", "The known values do not fit")
    )
    findings: list[Finding] = [Compared(claims[failed], agreement.overall)]
    if failed and several:
        findings.append(_stray_run(series, agreement, level))
    return replace(
        estimate, tests=(*estimate.tests, test), findings=(*findings, *estimate.findings)
    )


def _stray_run(series: Series, agreement: Agreement, level: float) -> Finding:
    worst, overall = agreement.worst[0], agreement.overall
    own = agreement.runs[worst]
    rest = ChiSquare(max(overall.value - own.value, 0), overall.freedom - own.freedom)
    if rest.p_value is None:
        others = listed([series.run_name(number) for number in agreement.worst[1:]] or ["none"])
        said = f"Another run would tell whether it is at fault, or {others}."
        said = said if agreement.worst[1:] else "Check its conditions."
    elif rest.p_value < level:
        said = "The others disagree too, so a parameter may differ between runs (--per-run)."
    else:
        said = f"Without it the others agree (p = {rest.p_value:.2g}). Check its conditions."
    if series.scaled and "beta" not in series.known[0] and not any(series.owners):
        said += " All runs were taken to have one temperature: --per-run beta fits each its own."
    return StrayRun(series.run_name(worst), said)


def with_stated_beta(estimate: Estimate, stated: float, level: float) -> Estimate:
    """The estimate of beta alone, with a test of the value that the user stated."""
    (fitted,), errors, stderr = estimate.parameters, estimate.uncertainty, estimate.stderr
    if errors is None or stderr is None or not np.isfinite([fitted, stderr[0]]).all():
        return estimate.noting(StatedBetaUntested(stated))
    # Where only a limit is known, the error there is larger than at any warmer beta.
    is_limit = bool(np.isinf(errors[0]))
    # No solver is more accurate than this, even on exact data.
    error = float(np.hypot((stderr if is_limit else errors)[0], 1e-6 * fitted)) or 1e-100
    score = 0.0 if is_limit and stated / fitted >= 1 else (fitted - stated) / error
    p_value = ChiSquare(min(abs(score), 1e100) ** 2, 1).p_value or 0.0
    doubts = tuple(dict.fromkeys(doubt for test in estimate.tests for doubt in test.doubts))
    test = HypothesisTest("the stated temperature", p_value < level, p_value, doubts=doubts)
    outcome = f"they differ by {abs(score):.1f} errors" if test.failed else "they agree"
    given = f"{fitted:.3g} or colder" if is_limit else measured(fitted, error)
    said = StatedBeta(stated, given, outcome)
    return replace(estimate, tests=(*estimate.tests, test), findings=(said, *estimate.findings))


def on_undetermined(series: Series, estimate: Estimate) -> Iterator[Finding]:
    """Whether it is the data or the design that leaves energies open, and what would close them."""
    named = np.array([name is not None for name in series.names], bool)
    if not series.scaled or not (unknown := np.isnan(estimate.parameters) & named).any():
        return

    def names(chosen: Mask) -> str:
        return listed([str(series.labels[number]) for number in np.flatnonzero(chosen)])

    information = np.zeros((len(named), len(named)))
    for form, places in zip(series.forms, series.places, strict=True):
        slopes = form.model.jacobian(1 + 0.1 * np.sin(1 + places))
        information[np.ix_(places, places)] += (slopes.T @ slopes).toarray()
    by_design = unknown & (inverse_and_null_space(information)[2] > _INVOLVED)
    if by_design.any():
        yield OnlyProducts(names(by_design))
    if (unknown & ~by_design).any():
        yield NotMeasured(names(unknown & ~by_design))
