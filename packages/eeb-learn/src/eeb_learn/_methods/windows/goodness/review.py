"""The grounds of the test of fit, and what puts it or the estimate in doubt."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from eeb_learn._data.limits import MAX_WINDOW
from eeb_learn._methods.protocol import Problem
from eeb_learn._methods.windows.fitted import FittedWindows
from eeb_learn._methods.windows.geometry.cover import cramped_terms
from eeb_learn._methods.windows.geometry.supports import TermLayout
from eeb_learn._methods.windows.goodness import findings as found
from eeb_learn._methods.windows.goodness.p_values import WindowTests, chance_of_so_good_a_fit
from eeb_learn._methods.windows.likelihoods.table import NOISE_FLOOR
from eeb_learn._model.model import Model
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._vocabulary.findings import Caveat, Finding
from eeb_learn._vocabulary.phrases import SiteSet, TermSet
from eeb_learn._vocabulary.types import Mask
from pauli_algebra import PauliBatch

TEST_NAME = "the windows' fit"

# Past this share of the largest coefficient, the estimate of the bias is itself in doubt.
_COLD_BIAS = 0.01
# An environment that moves its window's coefficients by more than this share is no longer a small
# correction: larger ones approach the truth too slowly for the estimate of the bias to hold.
_COLD_CORRECTION = 0.1
# Windows in doubt that own no more than this share of the terms leave the verdict to the rest: 95 %
# intervals may miss as many, and on a large lattice chance alone puts a few in doubt.
_ISOLATED = 0.05
# Residuals that are large beside the couplings cannot be told from a state that is not thermal.
_LOUD_RESIDUAL = 0.05
# A large coefficient with an error past this has its correlation within two errors of ±1.
_LARGE, _LOPSIDED_ERROR = 2.0, 0.25
# A coefficient past this stands for a correlation within 1e-4 of ±1.
_FROZEN_SCALE = 5.0


def review(
    problem: Problem,
    geometry: TermLayout,
    fitted: FittedWindows,
    test: WindowTests,
    *,
    noise_stated: bool,
) -> tuple[list[Finding], HypothesisTest]:
    """The findings, and the test with the doubts that fall on it."""
    model, terms = problem.model, problem.model.terms
    averaging, failed = fitted.averaging, test.failed
    stuck = np.array([not fit.converged and not fit.runaway.any() for fit in fitted.fits])
    held = np.array([fit.held_by_prior for fit in fitted.fits])
    cold = _too_cold(fitted)
    lost = averaging.unbounded | stuck[averaging.window]
    unmeasured = averaging.terms_of(~averaging.known & (abs(model.weights).T @ lost == 0))

    findings = [
        *_missing_coefficients(terms, fitted, stuck, unmeasured),
        *_bias(terms, geometry, fitted, cold),
    ]
    shaky = held | cold
    isolated = shaky[averaging.window].mean() <= _ISOLATED and (
        not failed.any() or (failed & ~shaky).any()
    )
    doubts = [
        item.doubt
        for item in findings
        if isinstance(item, Caveat) and item.doubt
        if not (isolated and isinstance(item, found.HeldByPrior | found.TooCold))
    ]
    findings += _noise(fitted.noise, noise_stated)
    chance, ratio = chance_of_so_good_a_fit(fitted)
    # A warning on sound data should be far rarer than a false verdict.
    discounted = problem.run.dependence(model.lattice.edges).blocks.length > 1
    if noise_stated and chance < problem.significance**2 and not discounted:
        findings.append(found.WindowsTooGood(ratio))
    noise = fitted.noise or 0
    if unexplained := not noise_stated and noise > 1:
        doubts += ["the residuals are large, and may be noise or misfit"] * (
            noise * NOISE_FLOOR > _LOUD_RESIDUAL * fitted.scale
        )
    # A cold state looks singular too, so this counts only where the model leaves a residual.
    if singular := _sites(
        fitted,
        (failed | unexplained) & [bool(c.misfit and c.misfit.singular) for c in fitted.checks],
    ):
        findings.append(found.SingularData(singular))
        doubts += [found.AT_THE_EDGE] * unexplained

    where = [window.sites for window in test.windows if window.failed]
    doubts += _undetermined_terms(terms, unmeasured, where)
    complete = len(model.names) + 1 == 4 ** min(terms.qubits, MAX_WINDOW + 1)
    # All that a model of every string leaves to test is whether the bases agree with each other.
    tested = test.p_value is not None and (bool(where) or not complete)
    if test.p_value is not None and tested:
        findings.append(found.WindowsTested(test.p_value, len(test.windows), test.tested, where))
    elif not doubts:
        findings.append(found.CompleteModel() if complete else found.SaturatedModel())
    if where:
        findings += _causes(model, test)
        if not noise_stated:
            doubts.append(
                "the data state no noise level, and uneven noise could explain the misfit "
                "(give sigma, or 0 for exact data)"
            )
    if faint := tested and not where and _is_too_faint(fitted, problem.significance):
        doubts.append("the data are so few or so noisy that no test could have failed")
    could_fail = tested and not faint
    return findings, HypothesisTest(TEST_NAME, bool(where), test.p_value, could_fail, tuple(doubts))


def _is_too_faint(fitted: FittedWindows, significance: float) -> bool:
    """Whether even the best measured value could be off by 1 without failing its own test."""
    precision = max(fit.model.precision.max(initial=0) for fit in fitted.fits)
    return bool(precision < ndtri(significance / 2) ** 2)


def _sites(fitted: FittedWindows, chosen: Mask) -> SiteSet:
    """The sites of the chosen fits."""
    windows = (window for k in np.flatnonzero(chosen) for window in fitted.fits[k].model.copies)
    return SiteSet(site for window in windows for site in window.sites)


def _undetermined_terms(
    terms: PauliBatch, unmeasured: Mask, failed: list[tuple[int, ...]]
) -> Iterator[str]:
    """The doubt that terms which were taken as 0, for want of data, cast on the outcome."""
    if not unmeasured.any():
        return
    rows, sites, _ = terms.factors()
    if unmeasured.all():
        yield "the data determine no coefficient"
    elif failed:
        if all(map(set(sites[unmeasured[rows]].tolist()).intersection, failed)):
            yield "the undetermined terms could explain the misfit"
    else:
        # Parts of the system that no term joins are independent.
        acts_on = csr_array((np.ones(len(rows)), (rows, sites)))
        part = connected_components(acts_on.T @ acts_on)[1][sites]
        if np.intersect1d(part[unmeasured[rows]], part[~unmeasured[rows]]).size:
            yield "the undetermined terms could change the others"


def _causes(model: Model, test: WindowTests) -> Iterator[Finding]:
    best = PauliBatch.from_labels(
        [t.pauli for t in test.suggestions[:1]], qubits=model.terms.qubits
    )
    suspects = [k for k in (*np.flatnonzero(test.split_terms), *model.terms.find(best)) if k >= 0]
    names = dict.fromkeys(model.names[k] for k in model.weights[np.array(suspects, int)].indices)
    if split := [name for name in names if name is not None]:
        yield found.SplitTies(split)
    elif not test.suggestions:
        yield found.NoSingleRemedy()


def _missing_coefficients(
    terms: PauliBatch, fitted: FittedWindows, stuck: Mask, unmeasured: Mask
) -> Iterator[Finding]:
    """Why each coefficient that is NaN, or has no ordinary error, is so."""
    averaging, fits = fitted.averaging, fitted.fits
    if (unbounded := averaging.unbounded).any():
        sites = SiteSet(
            s for k in np.unique(averaging.window[unbounded]) for s in fits[k].runaway_sites()
        )
        yield found.Unbounded(sites, TermSet(terms, unbounded & np.isnan(fitted.coefficients)))
    if sites := _sites(fitted, np.array([fit.held_by_prior for fit in fits])):
        yield found.HeldByPrior(sites)
    errors = fitted.on_terms(fitted.stderr)
    if (lopsided := (errors > _LOPSIDED_ERROR) & (np.abs(fitted.coefficients) > _LARGE)).any():
        yield found.LopsidedErrors(TermSet(terms, lopsided))
    if sites := _sites(fitted, stuck):
        yield found.WindowsUnconverged(sites)
    if unmeasured.any():
        yield found.Unmeasured(TermSet(terms, unmeasured))


def _too_cold(fitted: FittedWindows) -> Mask:
    """For which fits even the size of the bias is in doubt."""
    biased = fitted.averaging.owners(fitted.excess_bias(_COLD_BIAS) > 1, len(fitted.fits))
    return biased | (fitted.coldness() > _COLD_CORRECTION)


def _bias(
    terms: PauliBatch, geometry: TermLayout, fitted: FittedWindows, cold: Mask
) -> Iterator[Finding]:
    models = [fit.model for fit in fitted.fits]
    if not any(model.window.edge for model in models):
        yield found.NoWindowBias()
        return
    size = max(len(model.window.sites) for model in models)
    worst = float(fitted.on_terms(np.abs(fitted.bias)).max())
    if cold.any():
        correction = float(np.abs(fitted.correction).max())
        yield found.TooCold(size, correction, worst, fitted.scale > _FROZEN_SCALE)
    elif (dominated := fitted.excess_bias() > 1).any():
        yield found.BiasDominates(size, worst, TermSet(terms, dominated))
    if (cramped := cramped_terms([w for m in models for w in m.copies], geometry)).any():
        yield found.Cramped(size, TermSet(terms, cramped))


def _noise(noise: float | None, stated: bool) -> Iterator[Finding]:
    if noise is None:
        yield found.UnknownNoise()
    elif not stated:
        yield (
            found.EstimatedNoise(noise * NOISE_FLOOR) if noise > 1 else found.ExactFit(NOISE_FLOOR)
        )
    elif noise < 1:
        yield found.ForgivenErrors(NOISE_FLOOR)
