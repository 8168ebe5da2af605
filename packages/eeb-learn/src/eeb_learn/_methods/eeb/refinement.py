"""Cutting the bias of another method's fit to a table, with the stationarity of the state.

Each step below either settles what to report or passes the estimate on to a dearer one:

1. Is there a bias worth cutting?
2. Can the W-filter run on this table?
3. Project the estimate on W's kernel, unless it is too far off for that.
4. Else run the whole method, and let the two answers decide between them.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import diags_array

from eeb_learn._methods.eeb import findings as found
from eeb_learn._methods.eeb.second_opinion import SecondOpinion, with_proof
from eeb_learn._methods.eeb.stages import Filtered
from eeb_learn._methods.estimate import Estimate
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import BiasCaveat, Evidence, Finding
from eeb_learn.eeb._filter.projection import Parameters, project_on_kernel
from eeb_learn.eeb._moments.index import MissingStringsError

# Bias below this share of the statistical error adds under 5 % to the total, and is left alone.
_NEGLIGIBLE_BIAS = 0.3
# ``eeb`` misjudges the scale by about this much, so an estimate that is worse gives way to it.
_HOPELESS_BIAS = 0.1


def with_less_bias(first: Estimate, second: SecondOpinion) -> Estimate:
    """The better estimate. Its ``reason`` tells the user where the steps ended."""
    if (rough := _with_errors(first)) is None:
        return first
    stderr = np.sqrt(rough.covariance.diagonal())
    columns = np.column_stack([rough.values, stderr, rough.bias, rough.systematic])
    size, noise, bias, bias_with_margin = np.linalg.norm(first.model.weights @ columns, axis=0)
    if bias_with_margin <= _NEGLIGIBLE_BIAS * noise:
        return replace(first, reason="whose bias is small beside the noise")
    if first.verdict == "ruled_out":
        return replace(first, reason="which show where the fit fails")

    if isinstance(stages := second.filtered, MissingStringsError):
        return replace(first, reason="since the table lacks strings that eeb needs")
    if isinstance(stages, InputError):
        return replace(first, reason=f"and eeb cannot cut its bias. {stages}")

    hopeless = bias > _HOPELESS_BIAS * size
    if not hopeless and (projected := _projected(first, rough, stages)) is not None:
        return projected
    return _decided(first, second.estimate, hopeless=hopeless)


def _with_errors(first: Estimate) -> Parameters | None:
    """The parameters with their statistical and systematic errors, if all of these are known."""
    if first.stderr is None or first.bias is None:
        return None
    systematic = np.abs(first.bias) if first.systematic is None else first.systematic
    if not np.isfinite([first.parameters, first.stderr, first.bias, systematic]).all():
        return None
    covariance = diags_array(first.stderr**2) if first.covariance is None else first.covariance
    return Parameters(first.parameters, covariance, first.bias, systematic)


def _projected(first: Estimate, rough: Parameters, stages: Filtered) -> Estimate | None:
    """None where stationarity contradicts the estimate. Else what was said of its bias is void."""
    with stages.problem.stopwatch.stage("projection"):
        sharp = project_on_kernel(stages.moments, stages.subspace, first.model.weights, rough)
    if sharp is None:
        return None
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


def _decided(first: Estimate, second: Estimate, *, hopeless: bool) -> Estimate:
    """``eeb`` gives the verdict if it can rule out, and the values if the first's are hopeless."""
    if second.verdict == "ruled_out":
        kept = [finding for finding in first.findings if not isinstance(finding, Evidence)]
        grounds = [finding for finding in second.findings if isinstance(finding, Evidence)]
        reason = "and the verdict of eeb, which no bias blunts"
        overruled = replace(first, tests=second.tests, findings=(*kept, *grounds), reason=reason)
        return with_proof(overruled, second)
    if hopeless and second.verdict == "consistent":
        second = second.noting(found.RoughScale(first.method))
        return replace(second, reason="since the window bias is large")
    return replace(first.noting(found.NeitherSure()), reason="for their error bars")
