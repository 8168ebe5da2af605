"""What ``eeb`` can add to another method's estimate: less bias, a verdict, or a certificate."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.eeb import findings as found
from eeb_learn._methods.eeb.conclusion import conclude
from eeb_learn._methods.eeb.kernel_search import SearchOptions
from eeb_learn._methods.eeb.stages import Filtered
from eeb_learn._methods.estimate import Estimate, NoCertificate
from eeb_learn._methods.protocol import Problem
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import BiasCaveat, Evidence, Finding
from eeb_learn.eeb._filter.projection import Parameters, project_on_kernel
from eeb_learn.eeb._moments.index import MissingStringsError

# Bias below this share of the statistical error adds under 5 % to the total, and is left alone.
_NEGLIGIBLE_BIAS = 0.3
# ``eeb`` misjudges the scale by about this much, so an estimate that is worse gives way to it.
_HOPELESS_BIAS = 0.1


def refined(
    problem: Problem,
    first: Estimate,
    filtered: Callable[[], Filtered | InputError],
    options: SearchOptions,
) -> Estimate:
    """``filtered`` runs the W-filter, or says why it cannot."""
    filtered = cache(filtered)
    if isinstance(problem.run.data, ExpectationTable):
        first = _against_bias(first, filtered, options)
    if not options.certify or first.verdict != "ruled_out" or "eeb" in first.diagnostics:
        return first
    if isinstance(stages := filtered(), InputError):
        return first.noting(found.CannotCertify(str(stages)))
    return _with_proof(first, conclude(stages, options))


def _with_proof(first: Estimate, second: Estimate) -> Estimate:
    """The first estimate with the second's certificate, or with why it has none."""
    excuses = [finding for finding in second.findings if isinstance(finding, NoCertificate)]
    if second.verdict != "ruled_out":
        excuses = [found.NothingToCertify()]
    diagnostics = {**first.diagnostics, **second.diagnostics}
    return replace(first, certificate=second.certificate, diagnostics=diagnostics).noting(*excuses)


def _against_bias(
    first: Estimate, filtered: Callable[[], Filtered | InputError], options: SearchOptions
) -> Estimate:
    """Use stationarity against the bias of a fit to a table."""
    if first.stderr is None or first.bias is None:
        return first
    systematic = np.abs(first.bias) if first.systematic is None else first.systematic
    columns = np.column_stack([first.parameters, first.stderr, first.bias, systematic])
    if not np.isfinite(columns).all():
        return first
    size, noise, bias, bias_with_margin = np.linalg.norm(first.model.weights @ columns, axis=0)
    if bias_with_margin <= _NEGLIGIBLE_BIAS * noise:
        return replace(first, reason="whose bias is small beside the noise")
    if first.verdict == "ruled_out":
        return replace(first, reason="which show where the fit fails")
    if isinstance(stages := filtered(), MissingStringsError):
        return replace(first, reason="since the table lacks strings that eeb needs")
    if isinstance(stages, InputError):
        return replace(first, reason=f"and eeb cannot cut its bias. {stages}")

    if not (too_cold := bias > _HOPELESS_BIAS * size):
        given = np.diag(first.stderr**2) if first.covariance is None else first.covariance
        rough = Parameters(first.parameters, csr_array(given).toarray(), first.bias, systematic)
        with stages.problem.stopwatch.stage("projection"):
            sharp = project_on_kernel(stages.moments, stages.subspace, first.model.weights, rough)
        if sharp is not None:
            return _sharpened(first, sharp, stages)
    second = conclude(stages, options)
    if second.verdict == "ruled_out":
        kept = [finding for finding in first.findings if not isinstance(finding, Evidence)]
        grounds = [finding for finding in second.findings if isinstance(finding, Evidence)]
        reason = "and the verdict of eeb, which no bias blunts"
        overruled = replace(first, tests=second.tests, findings=(*kept, *grounds), reason=reason)
        return _with_proof(overruled, second)
    if too_cold and second.verdict == "consistent":
        second = second.noting(found.RoughScale(first.method))
        return replace(second, reason="since the window bias is large")
    return replace(first.noting(found.NeitherSure()), reason="for their error bars")


def _sharpened(first: Estimate, sharp: Parameters, stages: Filtered) -> Estimate:
    """The estimate after the projection, which outdates what was said of its bias."""
    stderr = np.sqrt(sharp.covariance.diagonal())
    findings: list[Finding] = [f for f in first.findings if not isinstance(f, BiasCaveat)]
    if any(isinstance(finding, BiasCaveat) and finding.doubt for finding in first.findings):
        findings.append(found.ColdScale(first.method))
    elif (sharp.systematic > stderr).any():
        findings.append(found.BiasRemains(float(sharp.systematic.max())))
    return replace(
        first,
        parameters=sharp.values,
        stderr=stderr,
        covariance=sharp.covariance,
        bias=sharp.bias,
        systematic=sharp.systematic,
        findings=tuple(findings),
        diagnostics={**first.diagnostics, "eeb": stages.details()},
        reason="for the scale, and projected on W's kernel to cut its bias, since the noise is low",
    )
