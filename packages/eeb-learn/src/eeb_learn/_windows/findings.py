"""The verdict on a survey, and its grounds and doubts in plain words."""

from dataclasses import dataclass, field

import numpy as np

from eeb_learn._data.limits import MAX_WINDOW
from eeb_learn._problem import Problem
from eeb_learn._result.result import Verdict
from eeb_learn._types import Mask
from eeb_learn._windows.fit_test import FitTest
from eeb_learn._windows.growth import Survey
from eeb_learn._windows.phrases import counted_terms, named, site_ranges
from eeb_learn._windows.table_likelihood import NOISE_FLOOR

# Past this share of the largest coefficient, the estimate of the bias is itself in doubt.
_COLD_BIAS = 0.01
# An environment that moves its window's coefficients by more than this share is no longer a small
# correction: larger ones approach the truth too slowly for the estimate of the bias to hold.
_COLD_CORRECTION = 0.1
# Residuals that are large beside the couplings cannot be told from a state that is not thermal.
_LOUD_RESIDUAL = 0.05
# A large coefficient with an error past this has its correlation within two errors of ±1.
_LARGE, _LOPSIDED_ERROR = 2.0, 0.25
# A coefficient past this stands for a correlation within 1e-4 of ±1.
_FROZEN_SCALE = 5.0
_AT_THE_EDGE = "some data lie at the edge of the physical range"


@dataclass
class Findings:
    """What a result says in words.

    Attributes:
        obstacles: Why the test of fit cannot be trusted either way.
    """

    verdict: Verdict = "inconclusive"
    evidence: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)


def judge(problem: Problem, survey: Survey, test: FitTest, *, noise_stated: bool) -> Findings:
    """Give the verdict."""
    findings = Findings()
    unmeasured = _report_missing_coefficients(findings, problem, survey)
    _report_bias(findings, problem, survey)
    _report_noise(findings, survey, noise_stated)
    _report_singular_data(findings, survey, test, noise_stated)
    failed = [window.sites for window in test.windows if window.failed]
    if unmeasured.all():
        findings.obstacles.append("the data determine no coefficient")
    if test.p_value is not None:
        findings.evidence += _describe_test(problem, test, test.p_value, failed)
    elif not findings.obstacles:
        findings.evidence.append(_describe_untested(problem))
    if failed and not noise_stated:
        findings.obstacles.append(
            "the data state no noise level, and uneven noise could explain the misfit "
            "(give sigma, or 0 for exact data)"
        )
    _, doubtful_sites, _ = problem.terms[unmeasured].factors()
    if failed and all(map(set(doubtful_sites.tolist()).intersection, failed)):
        findings.obstacles.append("the undetermined terms could explain the misfit")
    if findings.obstacles:
        findings.evidence.insert(
            0, f"No verdict, since {', and '.join(dict.fromkeys(findings.obstacles))}."
        )
    else:
        findings.verdict = "ruled_out" if failed else "consistent"
    return findings


def _describe_untested(problem: Problem) -> str:
    if len(problem.terms) + 1 == 4 ** min(problem.lattice.qubits, MAX_WINDOW + 1):
        return "The search space holds every string, so every state of full rank fits it."
    return (
        "The model reproduces the data, but it has a coefficient for every measured string, so "
        "that tests little. To test it, measure what `plan` lists."
    )


def _describe_test(
    problem: Problem, test: FitTest, p_value: float, failed: list[tuple[int, ...]]
) -> list[str]:
    # Bonferroni's rule gives an upper bound, which says nothing once it is large.
    chance = (
        "p > 0.5" if p_value > 0.5 else "p < 1e-15" if p_value < 1e-15 else f"p = {p_value:.2g}"
    )
    if len(test.windows) > 1:
        chance += ", allowing for window bias and for the number of windows"
    if not failed:
        where = "the whole system" if len(test.windows) == 1 else f"{len(test.windows):,} windows"
        if untested := len(test.windows) - test.tested:
            where += f", of which {untested:,} could not be tested"
        return [f"The fit shows no significant misfit ({chance}) on {where}."]
    sites = site_ranges(site for window in failed for site in window)
    count = f" in {len(failed):,} of {test.tested:,} windows," if len(test.windows) > 1 else ""
    lines = [f"The fit fails{count} on sites {sites} ({chance})."]
    if problem.groups is not None:
        group_of = dict(zip(problem.terms.labels(), problem.groups, strict=True))
        names = [problem.groups[tie] for tie in test.split_ties]
        names += [group_of.get(term.pauli) for term in test.suggestions[:1]]
        if split := [name for name in dict.fromkeys(names) if name is not None]:
            lines.append(f"Tied terms differ within {named(split)}: try without tying them.")
    if not test.suggestions and len(lines) == 1:
        lines.append("No single added term mends it. Check that the noise is not understated.")
    return lines


def _report_missing_coefficients(findings: Findings, problem: Problem, survey: Survey) -> Mask:
    """Say why each coefficient that is NaN is so. Return those for want of measurements."""
    votes = survey.votes
    stuck = np.array([not fit.converged and not fit.runaway.any() for fit in survey.fits])
    unbounded = votes.by_term(votes.unbounded) > 0
    missing = np.isnan(survey.coefficients)
    unmeasured: Mask = missing & ~unbounded & (votes.by_term(stuck[votes.window]) == 0)
    if unbounded.any():
        windows = [survey.fits[number] for number in np.unique(votes.window[votes.unbounded])]
        sites = site_ranges(site for fit in windows for site in fit.runaway_sites())
        lost = counted_terms(problem.terms, unbounded & missing)
        findings.obstacles.append(_AT_THE_EDGE)
        findings.warnings.append(
            f"On sites {sites} the data lie at or beyond the edge of the physical range, as for a "
            "pure state or a correlation of exactly ±1, so they have no finite Hamiltonian. "
            f"That leaves {lost} undetermined, and their neighbours less certain than stated. If "
            "the state is only cold, more shots or less noise will resolve it."
        )
    if held := [site for f in survey.fits if f.held_by_prior for site in f.model.window.sites]:
        findings.obstacles.append(_AT_THE_EDGE)
        findings.warnings.append(
            f"On sites {site_ranges(held)} the data reach the edge of the physical range, so their "
            "best fit is no finite Hamiltonian, but finite ones fit within the noise. The "
            "coefficients and errors there assume a prior of 0 ± 1, and are too small if the state "
            "is pure or very cold. More shots or less noise will tell."
        )
    errors = (survey.noise or 0) * survey.unit_errors
    if (lopsided := (errors > _LOPSIDED_ERROR) & (np.abs(survey.coefficients) > _LARGE)).any():
        findings.warnings.append(
            "The data come within their noise of the edge of the physical range, where there is no "
            f"finite Hamiltonian, so {counted_terms(problem.terms, lopsided)} may be far larger "
            "than their standard errors suggest. More shots or less noise will bound them."
        )
    if stuck.any():
        windows = [survey.fits[number] for number in np.flatnonzero(stuck)]
        sites = site_ranges(site for fit in windows for site in fit.model.window.sites)
        findings.obstacles.append("a fit did not converge")
        findings.warnings.append(
            f"The fit did not converge on sites {sites}, so the coefficients taken from there are "
            "left undetermined. The state may be nearly pure, or far from every Gibbs state of the "
            "search space: try smaller windows, more terms or the method eeb."
        )
    if unmeasured.any():
        which = counted_terms(problem.terms, unmeasured)
        findings.warnings.append(
            f"The data leave {which} undetermined, since they do not measure those strings. The "
            "other coefficients and their errors assume that these terms are absent; if they are "
            "present, the others describe only an effective Hamiltonian. Measure what `plan` "
            "lists, or drop the terms that are known to be 0."
        )
    return unmeasured


def _report_singular_data(
    findings: Findings, survey: Survey, test: FitTest, noise_stated: bool
) -> None:
    """A cold state looks singular too, so this counts only where the model leaves a residual."""
    unexplained = not noise_stated and (survey.noise or 0) > 1
    sites = [
        site
        for window, audit in zip(test.windows, survey.audits, strict=True)
        if audit.misfit is not None and audit.misfit.singular and (window.failed or unexplained)
        for site in window.sites
    ]
    if sites:
        findings.warnings.append(
            f"On sites {site_ranges(sites)} the data are those of a pure state, a state of low "
            "rank or a correlation of exactly ±1, so they have no finite Hamiltonian. The "
            "coefficients are only those of the nearest Gibbs state of the search space."
        )
        if unexplained:
            findings.obstacles.append(_AT_THE_EDGE)


def _report_bias(findings: Findings, problem: Problem, survey: Survey) -> None:
    windows = [fit.model.window for fit in survey.fits]
    if not any(window.edge for window in windows):
        findings.notes.append("The whole system was fitted at once, so there is no window bias.")
        return
    size = max(len(window.sites) for window in windows)
    larger = f"larger windows (up to {MAX_WINDOW} sites), " if size < MAX_WINDOW else ""
    advice = f"Try {larger}the method eeb, or a warmer state."
    worst = float(np.nanmax(np.abs(survey.bias), initial=0))
    correction = float(np.nanmax(np.abs(survey.correction), initial=0))
    dominated = survey.excess_bias() > 1
    if survey.coldness() > _COLD_CORRECTION or (survey.excess_bias(_COLD_BIAS) > 1).any():
        frozen = survey.scale > _FROZEN_SCALE
        findings.obstacles.append("the state is too cold for the method")
        findings.warnings.append(
            f"The state is too cold for the method windows: with {size} sites, the surroundings of "
            f"a window shift a coefficient by up to {correction:.2g}, and the window bias left "
            f"after correcting for that is estimated at up to {worst:.2g}. The true errors may be "
            f"larger than the stated ones. {advice}"
            + (" If it is pure, it has no finite Hamiltonian." if frozen else "")
        )
    elif dominated.any():
        which = counted_terms(problem.terms, dominated)
        findings.warnings.append(
            f"With windows of {size} sites, the window bias (up to {worst:.2g}) exceeds the "
            f"standard error of {which}: the state is too cold for the method to use the full "
            f"precision of these data. Count the bias as an error too. {advice}"
        )
    elif (np.abs(survey.bias) > (survey.noise or 0) * survey.unit_errors).any():
        findings.notes.append(
            f"The window bias, at most {worst:.2g}, limits the precision more than the noise does."
        )
    cramped = np.zeros(len(problem.terms), dtype=bool)
    for fit in survey.fits:
        model = fit.model
        cramped[model.terms[model.owned & model.touching(model.window.edge)]] = True
    if cramped.any():
        which = counted_terms(problem.terms, cramped)
        findings.warnings.append(
            f"No window of {size} sites holds all the neighbours of {which}. "
            "These lean on the estimates around them, so their errors are less certain."
            + (f" Try windows of up to {MAX_WINDOW} sites." if larger else "")
        )


def _report_noise(findings: Findings, survey: Survey, noise_stated: bool) -> None:
    if noise_stated:
        if survey.noise is not None and survey.noise < 1:
            findings.notes.append(f"The test of fit forgives errors of {NOISE_FLOOR:g} per value.")
    elif survey.noise is None:
        findings.warnings.append(
            "The data state no noise level, and hold too few strings to estimate one, so there are "
            "no error bars. Give sigma or a stderr column."
        )
    elif survey.noise <= 1:
        findings.notes.append(
            f"The data state no noise level; the model fits them to better than {NOISE_FLOOR:g}."
        )
    else:
        findings.warnings.append(
            "The data state no noise level. The errors and the verdict assume independent noise of "
            f"{survey.noise * NOISE_FLOOR:.2g} on every value, estimated from the residuals. If "
            "the data are more precise than that, the model may not fit: give sigma or a stderr "
            "column."
        )
        if survey.noise * NOISE_FLOOR > _LOUD_RESIDUAL * survey.scale:
            findings.obstacles.append("the residuals are large, and may be noise or misfit")
