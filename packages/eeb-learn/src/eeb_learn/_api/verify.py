"""Rechecking a certificate against data, without any solver."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eeb_learn._data.measurements import site_resolved
from eeb_learn._data.run import Run
from eeb_learn._data.table import ExpectationTable
from eeb_learn._io.fields.selection import Where
from eeb_learn._io.preparation import naming_doubts, prepare_data
from eeb_learn._vocabulary.option_checks import DEFAULT_SIGNIFICANCE, require_significance
from eeb_learn._vocabulary.phrases import counted
from eeb_learn.eeb._filter.weights import weights_of
from eeb_learn.eeb._moments.index import MomentIndex
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.eeb._moments.well_measured import well_measured
from eeb_learn.eeb._proofs.certificate import Certificate
from eeb_learn.eeb._proofs.entropy_balance import CertificateTest, Verification


def verify(
    certificate: Certificate | str | os.PathLike[str],
    data: Any,
    *,
    format: str | None = None,
    sigma: float | None = None,
    readout_error: Any = None,
    sites: str | Iterable[int] | None = None,
    where: Where = None,
    array: str | None = None,
    axes: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    significance: float = DEFAULT_SIGNIFICANCE,
) -> Verification:
    """Recompute a certificate's claim from the data, and compare it with the noise.

    The data may be a fresh measurement of the same state.

    Args:
        certificate: The certificate, or its file.
        data: Anything that `read_data` takes.
        format: The data's format, where it cannot be detected.
        sigma: The standard error of every value. By default the larger of the data's own and
            the one that the certificate records.
        readout_error: As for `learn`. By default the one that the certificate records.
        sites: As for `learn`. By default those that the certificate records.
        where: As for `learn`.
        array: As for `learn`.
        axes: As for `learn`.
        columns: As for `learn`.
        significance: The chance that a certificate holds on data from a Gibbs state, at most.
    """
    require_significance(significance)
    if not isinstance(certificate, Certificate):
        certificate = Certificate.load(certificate)
    read, rates, _ = prepare_data(
        data,
        format=format,
        sigma=sigma,
        sites=certificate.sites if sites is None else sites,
        readout_error=readout_error,
        where=where,
        array=array,
        axes=axes,
        columns=columns,
    )
    measurements = site_resolved(read)
    recorded = certificate.sigma if sigma is None else None
    if recorded is not None and isinstance(measurements, ExpectationTable):
        measurements = _with_recorded_noise(measurements, recorded)

    terms = certificate.terms
    weights = weights_of(len(terms), certificate.ties, certificate.weights)
    if measurements.qubits == terms.qubits:
        index = MomentIndex(certificate.perturbing, terms)
        rates = certificate.readout_error if rates is None else rates
        with naming_doubts(measurements):
            moments = Moments(index, Run(measurements, rates).table(index.strings[1:], ()))
        test = CertificateTest(moments, well_measured(moments), weights)
        verification = test.run(certificate, significance)
    else:
        reason = f"it is for {terms.qubits} qubits, and the data have {measurements.qubits}"
        verification = Verification(holds=False, reason=reason, significance=significance)
    scope = f"The search space has {len(terms):,} terms on {terms.qubits} qubits"
    if weights.shape[1] < len(terms):
        scope += f", tied into {counted(weights.shape[1], 'group')}"
    notes = (f"{scope}.", *measurements.notes)
    return replace(verification, notes=notes, warnings=measurements.warnings)


def _with_recorded_noise(table: ExpectationTable, sigma: float) -> ExpectationTable:
    """Use the certificate's noise level, but never one below what the data state."""
    stated = 0.0 if table.stderr is None else table.stderr
    note = f"The certificate records a noise level of {sigma:g}, used unless the data state more."
    stderr = np.maximum(np.full(len(table), sigma), stated)
    return replace(table, stderr=stderr, notes=(*table.notes, note))
