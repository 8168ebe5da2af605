"""From W's kernel to an estimate, with what the noise and the leeway make doubtful."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eeb_learn._methods.eeb import findings as found
from eeb_learn._methods.eeb.diagnostics import EebDetails
from eeb_learn._methods.eeb.kernel_search import KernelFit, KernelSearch, SearchOptions
from eeb_learn._methods.eeb.stages import Filtered
from eeb_learn._methods.estimate import Estimate
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.phrases import listed
from eeb_learn._vocabulary.types import Mask, Reals
from eeb_learn.eeb._filter.projection import stationarity_variances
from eeb_learn.eeb._filter.weights import parameters_of, redundant_parameters, visible_parameters
from eeb_learn.eeb._moments.noise import TRUSTED_ACCURACY
from eeb_learn.eeb._moments.well_measured import WellMeasured, well_measured

# Leeway beyond this share of the largest coefficient is worth a warning.
_LOOSE_SHARE = 0.1
# A coefficient of βh this large stands for probabilities near e^−100, which no data resolve.
_UNBOUNDED_LEEWAY = 50.0


def conclude(filtered: Filtered, options: SearchOptions) -> Estimate:
    """Finish the method on a problem whose W-filter has run."""
    model = filtered.problem.model
    with filtered.problem.stopwatch.stage("modular matrix"):
        measured = well_measured(filtered.moments, past_threshold=options.past_threshold)
    if measured.singular or len(measured.frame.spectrum) == 0:
        cause = found.SingularState() if measured.singular else found.AllHidden()
        findings: tuple[Finding, ...] = (
            found.SmallestCovariance(measured.smallest_covariance),
            cause,
        )
        fit = KernelFit(np.full(len(model.terms), np.nan), findings)
        parameters = np.full(len(model.names), np.nan)
    else:
        fit = KernelSearch(filtered, measured, options).run()
        parameters, on_parameters = _parameters(fit, filtered)
        findings = (*fit.findings, *_on_noise(fit, filtered, measured), *on_parameters)
    tests = [] if fit.test is None else [fit.test]
    if tests and not tests[0].failed:
        tests = [_qualified(tests[0], filtered, measured, np.isnan(parameters))]
        findings += () if tests[0].could_fail else (found.Saturated(),)
    covariance = _covariance(fit, filtered, np.isnan(parameters))
    # The directions that noise hides are the coldest. Without them, βh comes out too small by
    # roughly their share.
    lost = measured.frame.dropped / len(measured.frame.covariance)
    return Estimate(
        method="eeb",
        model=model,
        parameters=parameters,
        stderr=None if covariance is None else np.sqrt(covariance.diagonal()) + 0 * parameters,
        bias=-lost * parameters if lost and covariance is not None else None,
        covariance=covariance,
        tests=tuple(tests),
        diagnostics={"eeb": _details(fit, filtered, measured, options.solver)},
        certificate=fit.certificate,
    ).noting(*findings)


def _covariance(fit: KernelFit, filtered: Filtered, undetermined: Mask) -> Reals | None:
    """Noise tilts W's kernel, and the leeway is the doubt within it. None for a rough answer."""
    subspace = filtered.subspace
    if fit.spread is None:
        return None
    tilts = np.sqrt(stationarity_variances(filtered.moments, subspace, fit.coefficients))
    outside = subspace.eigenvectors[:, subspace.dimension :] * tilts
    spread = np.hstack([outside, fit.spread])
    spread = parameters_of(filtered.problem.model.weights, spread) * ~undetermined[:, None]
    return np.asarray(spread @ spread.T)


def _qualified(
    test: HypothesisTest, filtered: Filtered, measured: WellMeasured, undetermined: Mask
) -> HypothesisTest:
    """A test that passed, with what it left untested. None of that would excuse a failure."""
    doubts = ["some directions were lost in the noise"] * bool(measured.frame.dropped)
    doubts += ["some terms are undetermined"] * bool(undetermined.any())
    # Any values of a free model's own terms are those of one of its Gibbs states.
    strings = np.count_nonzero(filtered.moments._used_rows)
    return replace(test, could_fail=bool(strings > len(undetermined)), doubts=tuple(doubts))


def _on_noise(fit: KernelFit, filtered: Filtered, measured: WellMeasured) -> Iterator[Finding]:
    """Where the noise is unknown, misstated, or past the threshold."""
    assumed = float(filtered.subspace.stderr.max())
    drifting = any(isinstance(finding, found.Drifting) for finding in fit.findings)
    passed = fit.test is not None and not fit.test.failed and not drifting
    if filtered.moments.table.stderr is None and (not passed or assumed > TRUSTED_ACCURACY):
        yield found.AssumedNoise(assumed)
    if measured.unphysical:
        yield found.Unphysical(measured.smallest_covariance)
    if measured.frame.dropped:
        yield found.PastThreshold(measured.frame.dropped, len(measured.frame.covariance))
    if 0 < fit.searched < filtered.subspace.dimension:
        yield found.PartlySearched(filtered.subspace.dimension, fit.searched)


def _parameters(fit: KernelFit, filtered: Filtered) -> tuple[Reals, list[Finding]]:
    """NaN for what the inequality does not see, and a warning of what it holds only loosely."""
    model, weights = filtered.problem.model, filtered.problem.model.weights
    parameters = parameters_of(weights, fit.coefficients)
    # Both are measured by the largest coefficient that the parameter gives.
    reach = abs(weights).max(axis=0).toarray().ravel()
    leeway = np.zeros(len(parameters))
    if fit.half_chords is not None:
        leeway = reach * np.abs(parameters_of(weights, fit.half_chords)).max(axis=1)
    undetermined = ~visible_parameters(filtered.moments.index, weights)
    undetermined |= redundant_parameters(weights) | (leeway > _UNBOUNDED_LEEWAY)
    largest = np.abs(reach * parameters)[~undetermined].max(initial=0)
    # The second bound spares a Hamiltonian that is zero to within the data's accuracy.
    loose = ~undetermined & (leeway > max(_LOOSE_SHARE * largest, 100 * TRUSTED_ACCURACY))

    def terms_of(chosen: Mask) -> str:
        return listed(model.terms[abs(weights) @ chosen > 0].labels())

    findings: list[Finding] = []
    if undetermined.any():
        findings.append(found.InvisibleTerms(terms_of(undetermined)))
    if loose.any():
        findings.append(found.LooselyHeld(terms_of(loose), leeway[loose].max()))
    return np.where(undetermined, np.nan, parameters), findings


def _details(fit: KernelFit, filtered: Filtered, measured: WellMeasured, solver: str) -> EebDetails:
    details = replace(
        filtered.details(),
        dropped_directions=measured.frame.dropped,
        searched_directions=fit.searched,
        smallest_covariance=measured.smallest_covariance,
    )
    if fit.optimum is None:
        return details
    solution = fit.optimum.solution
    energy = float(np.nansum(fit.coefficients * filtered.moments.term_values))
    return replace(
        details,
        temperature=-1 / energy if fit.optimum.normalised and energy < 0 else None,
        mu=solution.mu,
        solver=solver,
        solver_gap=solution.gap,
        leeway=None if fit.half_chords is None else float(np.abs(fit.half_chords).max()),
    )
