"""The method ``eeb`` from end to end, with what its result says of itself."""

from dataclasses import replace

import numpy as np

from eeb_learn._result.eeb_details import EebDetails
from eeb_learn._result.result import Result
from eeb_learn._stopwatch import Stopwatch
from eeb_learn._types import Mask
from eeb_learn.eeb._filtered import Filtered
from eeb_learn.eeb._noise import TRUSTED_ACCURACY
from eeb_learn.eeb._settings import EebSettings
from eeb_learn.eeb._verdict import Finding, Judge
from eeb_learn.eeb._well_measured import WellMeasured, well_measured

# Leeway beyond this share of the largest coefficient is worth a warning.
_LOOSE_SHARE = 0.1
# A coefficient of βh this large stands for probabilities near e^−100, which no data resolve.
_UNBOUNDED_LEEWAY = 50.0


def learn_eeb(filtered: Filtered, settings: EebSettings, stopwatch: Stopwatch) -> Result:
    """Finish the method on a problem whose W-filter has run."""
    problem = filtered.problem
    with stopwatch.stage("modular matrix"):
        measured = well_measured(filtered.moments, past_threshold=settings.past_threshold)
    if measured.singular or len(measured.frame.spectrum) == 0:
        finding = _nothing_to_learn(measured, len(problem.terms))
    else:
        finding = Judge(filtered, measured.frame, settings, stopwatch).decide()
        finding = _allow_for_noise(finding, filtered, measured)
        finding = _mark_undetermined(finding, filtered)
    details = _details(finding, filtered, measured)
    return Result(
        method="eeb",
        lattice=problem.lattice,
        terms=problem.terms,
        coefficients=finding.coefficients,
        verdict=finding.verdict,
        significance=problem.significance,
        evidence=finding.evidence,
        warnings=finding.warnings,
        eeb=replace(details, solver=settings.solver) if finding.optimum else details,
        certificate=finding.certificate
        if settings.certify and finding.verdict == "ruled_out"
        else None,
    )


def _nothing_to_learn(measured: WellMeasured, count: int) -> Finding:
    warning = (
        "The data lie at the edge of the physical range (a pure state, or a correlation of exactly "
        "±1), so they have no finite Hamiltonian. Measure a warmer state or a smaller subsystem."
        if measured.singular
        else "The noise hides every direction of C: take more data, or use the method 'windows'."
    )
    return Finding(
        verdict="inconclusive",
        coefficients=np.full(count, np.nan),
        evidence=(f"The smallest eigenvalue of C is {measured.smallest_covariance:.2g}.",),
        warnings=(warning,),
    )


def _allow_for_noise(finding: Finding, filtered: Filtered, measured: WellMeasured) -> Finding:
    """Withhold the verdict where the noise is unknown, misstated, or past the threshold."""
    doubts = []
    assumed = float(filtered.subspace.stderr.max())
    stated = filtered.moments.table.stderr is not None
    if not stated and (finding.verdict != "consistent" or assumed > TRUSTED_ACCURACY):
        doubts.append(
            f"No noise level was given, so nothing can be ruled out; {assumed:.1g} was assumed, "
            "from W's spectrum. Give sigma (0 for exact data) or a stderr column."
        )
    if measured.unphysical:
        doubts.append(
            f"No state has these values within the stated noise: C has the eigenvalue "
            f"{measured.smallest_covariance:.2g}. Check the noise level, the signs and the labels."
        )
    verdict = "inconclusive" if doubts else finding.verdict
    if dropped := measured.frame.dropped:
        verdict = "inconclusive" if verdict == "consistent" else verdict
        doubts.append(
            f"The noise is past the method's threshold: {dropped:,} of "
            f"{len(measured.frame.covariance):,} directions were lost in it and left out, so the "
            "coefficients are rough. Data this close to the edge of the physical range may even "
            "have no finite Hamiltonian. The method 'windows' tolerates far more noise."
        )
    if 0 < finding.searched < filtered.subspace.dimension:
        doubts.append(
            f"W's kernel has {filtered.subspace.dimension:,} directions. To bound the cost, the "
            f"program ran over {finding.searched}: least-squares estimates within it, and "
            "the best conserved others. The method 'windows' is likely to be more accurate."
        )
    return replace(finding, verdict=verdict, warnings=(*finding.warnings, *doubts))


def _mark_undetermined(finding: Finding, filtered: Filtered) -> Finding:
    """Make NaN of what the inequality does not see, and warn of what it holds only loosely."""

    def named(which: Mask) -> str:
        labels = filtered.problem.terms[which].labels()
        return ", ".join(labels[:3]) + (f" and {len(labels) - 3:,} more" if len(labels) > 3 else "")

    leeway = np.zeros(len(finding.coefficients)) if finding.leeway is None else finding.leeway
    undetermined = ~filtered.subspace.eigenvectors.any(axis=1) | (leeway > _UNBOUNDED_LEEWAY)
    largest = np.abs(finding.coefficients[~undetermined]).max(initial=0)
    # The second bound spares a Hamiltonian that is zero to within the data's accuracy.
    loose = ~undetermined & (leeway > max(_LOOSE_SHARE * largest, 100 * TRUSTED_ACCURACY))
    advice = "Use more perturbing strings, or the method 'windows'."
    warnings = list(finding.warnings)
    if undetermined.any():
        warnings.append(f"The method 'eeb' leaves {named(undetermined)} undetermined. {advice}")
    if loose.any():
        warnings.append(
            f"The method 'eeb' does not determine {named(loose)} well: values up to "
            f"{leeway[loose].max():.2g} away fit its inequality about as well. {advice}"
        )
    coefficients = np.where(undetermined, np.nan, finding.coefficients)
    return replace(finding, coefficients=coefficients, warnings=tuple(warnings))


def _details(finding: Finding, filtered: Filtered, measured: WellMeasured) -> EebDetails:
    details = replace(
        filtered.details(),
        dropped_directions=measured.frame.dropped,
        searched_directions=finding.searched,
        smallest_covariance=measured.smallest_covariance,
    )
    if finding.optimum is None:
        return details
    solution = finding.optimum.solution
    energy = float(np.nansum(finding.coefficients * filtered.moments.term_values))
    return replace(
        details,
        temperature=-1 / energy if finding.optimum.normalised and energy < 0 else None,
        mu=solution.mu,
        solver_gap=solution.gap,
        leeway=None if finding.leeway is None else float(finding.leeway.max()),
    )
