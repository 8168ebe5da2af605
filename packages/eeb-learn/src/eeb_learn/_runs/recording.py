"""From an estimate of θ to a record: what the runs share, and what each has of its own."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._methods.estimate import Estimate
from eeb_learn._model.model import Model
from eeb_learn._model.named import Formula
from eeb_learn._result.record import GroupEstimate, Record, RunEstimate
from eeb_learn._runs.agreement import Agreement
from eeb_learn._runs.findings import by_runs
from eeb_learn._runs.run_form import DifferentiableMap, RunForm
from eeb_learn._runs.series import Series
from eeb_learn._runs.states import placing
from eeb_learn._vocabulary.findings import Caveat, Finding, Note
from eeb_learn._vocabulary.phrases import listed
from eeb_learn._vocabulary.types import Indices, Reals

# Nearer to 0 than this many errors, the error of 1/beta is far from symmetric.
_CLEAR_OF_ZERO = 3.0
_UNIT_BETA = GroupEstimate(name="beta", terms=(), coefficient=1.0, stderr=0.0)


class ReadersNote(Note):
    said: str
    text = "{said}"


class ReadersCaveat(Caveat):
    said: str
    text = "{said}"


class EnergyFormula(Note):
    formula: str
    text = "The model is h = {formula}."


class TermsLeftOut(Note):
    names: str
    text = "The terms that depend on {names} differ between runs, and are not listed."


class NearlyInfinite(Caveat):
    names: str
    text = (
        "{names} is within three errors of 0, so the temperature may be far higher than its "
        "error says. Quote beta."
    )


@dataclass(frozen=True, eq=False)
class _SharedEnergy(DifferentiableMap):
    """Some rows of one run's h, as a function of all of θ."""

    form: RunForm
    rows: Indices
    picking: csr_array

    def __call__(self, parameters: Reals) -> Reals:
        return self.form(self.picking @ parameters)[self.rows]

    def slopes(self, parameters: Reals) -> csr_array:
        return csr_array(self.form.slopes(self.picking @ parameters)[self.rows] @ self.picking)


def record_of(
    series: Series, estimate: Estimate, agreement: Agreement | None, **rest: Any
) -> Record:
    """``rest`` are the fields of the record that the fit does not decide."""
    read = [_said_in_reading(entry.loaded.data) for entry in series.entries]
    said = [*by_runs(read)]
    notes = tuple(str(finding) for finding in said if isinstance(finding, Note))
    warnings = tuple(str(finding) for finding in said if isinstance(finding, Caveat))
    estimate = replace(estimate, findings=(*series.findings, *estimate.findings))
    alone = len(series.entries) == 1
    rest |= {"energies": series.energies, "units": series.units}
    if alone:
        rest["conditions"] = series.entries[0].conditions
    if alone and not series.energies:
        return estimate.record(notes, warnings, **rest)

    shared, units = _shared_model(series), series.units if series.scaled else None
    labelled = replace(estimate, model=replace(shared, names=series.labels))
    groups = {group.name: group for group in labelled.groups()}
    betas = [
        groups[str(label)]
        for label, name in zip(series.labels, series.names, strict=True)
        if name == "beta"
    ]
    if units and (vague := [beta.name for beta in betas if _is_near_zero(beta)]):
        estimate = estimate.noting(NearlyInfinite(listed(vague)))
    if len(shared.terms) < len(series.forms[0].energy.terms):
        estimate = estimate.noting(TermsLeftOut(listed(sorted(series.varying[1]))))
    record = replace(estimate, model=shared).record(notes, warnings, **rest)
    runs = [*_runs(series, groups, agreement, units)]
    return replace(
        record,
        groups=(
            *_with_temperatures(record.groups, units),
            *[_UNIT_BETA] * (alone and series.anchored),
        ),
        runs=() if alone else tuple(runs),
        alternatives=labelled.rivals(),
    )


def _said_in_reading(data: Any) -> list[Finding]:
    return [*map(ReadersNote, data.notes), *map(ReadersCaveat, data.warnings)]


def _shared_model(series: Series) -> Model:
    """The terms whose energy is the same in all runs. Only shared parameters have names."""
    form, (whole, varying) = replace(series.forms[0], beta=1.0), series.varying
    columns = [number for number, name in enumerate(whole.names) if name in varying]
    touched = whole.terms[np.flatnonzero(np.diff(whole.weights[:, columns].indptr))]
    rows = (
        np.flatnonzero(touched.find(form.energy.terms) < 0)
        if columns
        else np.arange(len(form.energy.terms))
    )
    places = series.places[0][: len(form.energy.names)]
    start = np.full(len(series.names), np.nan)
    start[places] = np.nan if form.energy.start is None else form.energy.start
    owners = zip(series.names, series.owners, strict=True)
    names = tuple(name if run is None else None for name, run in owners)
    findings = tuple(
        EnergyFormula(f.formula) if isinstance(f, Formula) and series.energies else f
        for f in form.energy.findings
    )
    like = replace(
        form.energy, findings=findings, terms=form.energy.terms[rows], names=names, start=start
    )
    return _SharedEnergy(form, rows, placing(places, len(names))).as_model(like)


def _runs(
    series: Series, groups: dict[str, GroupEstimate], agreement: Agreement | None, units: str | None
) -> Iterator[RunEstimate]:
    labels = series.labels
    for number, (entry, places) in enumerate(zip(series.entries, series.places, strict=True)):
        own = [
            replace(groups[str(labels[place])], name=str(series.names[place]), terms=())
            for place in places
            if series.owners[place] is not None
        ]
        if series.anchored and number == 0 and "beta" in series.names:
            own.append(_UNIT_BETA)
        yield RunEstimate(
            conditions=entry.conditions,
            groups=tuple(_with_temperatures(own, units)),
            source=entry.source,
            agreement=None if agreement is None else agreement.runs[number].p_value,
        )


def _with_temperatures(
    groups: Iterable[GroupEstimate], units: str | None
) -> Iterator[GroupEstimate]:
    for group in groups:
        yield group
        if units and group.name == "beta":
            yield _reciprocal(group)


def _reciprocal(beta: GroupEstimate) -> GroupEstimate:
    """T = 1/beta, with its errors to first order and its bounds exactly."""
    if not (value := beta.coefficient):
        return GroupEstimate(name="temperature", terms=(), coefficient=None, stderr=None)
    stderr, bias, uncertainty = (
        None if error is None else error / value**2
        for error in (beta.stderr, beta.bias, beta.uncertainty)
    )
    positive = beta.lower is not None and beta.lower > 0
    lower, upper = (1 / end if end and positive else None for end in (beta.upper, beta.lower))
    return GroupEstimate(
        name="temperature",
        terms=(),
        coefficient=1 / value,
        stderr=stderr,
        bias=None if bias is None else -bias,
        uncertainty=uncertainty,
        lower=lower,
        upper=upper,
    )


def _is_near_zero(beta: GroupEstimate) -> bool:
    if beta.coefficient is None or beta.uncertainty is None:
        return False
    return abs(beta.coefficient) < _CLEAR_OF_ZERO * beta.uncertainty
