"""Tests of what is shared or known, and what to say where the runs leave parameters open."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eeb_learn._methods.estimate import Estimate
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._runs.agreement import Agreement, ChiSquare, inverse_and_null_space
from eeb_learn._runs.series import Series
from eeb_learn._vocabulary.findings import Caveat, Evidence, Finding
from eeb_learn._vocabulary.phrases import counted, listed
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
    p_value: float
    rest: str
    text = "The one that disagrees most is {run}, with p = {p_value:.2g}. {rest}"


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
    return StrayRun(series.run_name(worst), own.p_value or 0.0, said)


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
