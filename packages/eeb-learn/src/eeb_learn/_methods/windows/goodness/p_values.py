"""The test of fit over all windows, allowing for window bias and for their number."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtr, chdtrc, ndtr, stdtr

from eeb_learn._methods.windows.diagnostics import WindowFit
from eeb_learn._methods.windows.errors.misfit import WindowMisfit
from eeb_learn._methods.windows.fitted import FittedWindows
from eeb_learn._result.record import SuggestedTerm
from eeb_learn._vocabulary.types import Mask, Reals

# The test forgives this many times the estimated bias. The tested state already has the larger
# environment, so on a chain its true bias is a fraction of the estimate; on a grid it is near it.
_BIAS_ALLOWANCE = 3.0
_MOST_SUGGESTIONS = 20


@dataclass(frozen=True)
class WindowTests:
    """The outcome of the test.

    Attributes:
        windows: How well each window fits.
        failed: For each fit, whether it rejects the model.
        suggestions: The terms that would mend the failed windows, best first.
        tested: The number of windows that could be tested.
        p_value: The chance of so poor a fit anywhere; None if no window could be tested.
        split_terms: Which terms their window puts far from the value that their group gives.
    """

    windows: tuple[WindowFit, ...]
    failed: Mask
    suggestions: tuple[SuggestedTerm, ...]
    tested: int
    p_value: float | None
    split_terms: Mask


class _Scored(NamedTuple):
    term: SuggestedTerm
    p_value: float
    merit: float  # About −log p, which does not underflow.


def goodness_of_fit(
    fitted: FittedWindows, significance: float, *, noise_stated: bool
) -> WindowTests:
    """Combine each window's tests, and then the windows, by Bonferroni's rule."""
    by_term = _agreement(fitted)
    compared = np.zeros(len(by_term))
    p_values: list[float | None] = []
    found: list[_Scored] = []
    for fit, check in zip(fitted.fits, fitted.checks, strict=True):
        parts = []
        owned = fit.model.terms[0, fit.model.owned]
        agreement = by_term[owned]
        if (shared := agreement[np.isfinite(agreement)]).size:
            parts.append(float(shared.min() * shared.size))
            compared[owned] = shared.size
        if (misfit := check.misfit) is not None:
            scored = _score_tests(misfit, fit.freedom, noise_stated)
            found += scored
            if scored:
                parts.append(scored[0].p_value)
            if misfit.pearson.dense and noise_stated:
                parts.append(_chi_square_test(misfit, fit.freedom))
        p_values.append(min(1.0, len(parts) * min(parts)) if parts else None)

    # A pool counts as all its windows, since any of them might have been taken out of it.
    tested = [
        p_value
        for fit, p_value in zip(fitted.fits, p_values, strict=True)
        if p_value is not None
        for _ in fit.model.copies
    ]
    level = significance / max(len(tested), 1)
    # Without a stated noise, χ² is shown in units of the noise that the residuals suggest.
    unit = 1.0 if noise_stated else max(fitted.noise or 1.0, 1.0) ** 2
    windows = tuple(
        WindowFit(
            sites=window.sites,
            chi_square=(check.misfit.pearson.statistic if check.misfit else fit.chi_square) / unit,
            degrees_of_freedom=max(fit.freedom, 0),
            p_value=p_value,
            failed=p_value is not None and p_value < level,
        )
        for fit, check, p_value in zip(fitted.fits, fitted.checks, p_values, strict=True)
        for window in fit.model.copies
    )
    failed = np.array([p_value is not None and p_value < level for p_value in p_values])
    best: dict[str, SuggestedTerm] = {}
    if failed.any():
        for term, p_value, _ in sorted(found, key=lambda entry: -entry.merit):
            if p_value < level:
                best.setdefault(term.pauli, term)
    return WindowTests(
        tuple(sorted(windows, key=lambda window: window.sites)),
        failed,
        tuple(best.values())[:_MOST_SUGGESTIONS],
        len(tested),
        min(1.0, len(tested) * min(tested)) if tested else None,
        by_term * compared < level,
    )


def _score_tests(misfit: WindowMisfit, freedom: int, noise_stated: bool) -> list[_Scored]:
    """The ranked terms, with p-values that allow for the number of candidates.

    Where no noise is stated, each score is compared with the residual that the term leaves.
    """
    tests = []
    residual = misfit.pearson.statistic
    for candidate in misfit.ranking:
        score = candidate.score
        beyond_bias = max(0.0, abs(score) - _BIAS_ALLOWANCE * misfit.bias)
        residual, freedom = residual - score**2, freedom - 1
        if noise_stated:
            tail = ndtr(-beyond_bias)
        elif freedom > 0:
            noise = max(residual / freedom, 1.0) ** 0.5
            score, tail = score / noise, stdtr(freedom, -beyond_bias / noise)
        else:
            break
        term = SuggestedTerm(pauli=candidate.pauli, coefficient=candidate.coefficient, score=score)
        merit = score**2 / 2 - np.log(candidate.multiplicity)
        tests.append(_Scored(term, 2 * candidate.multiplicity * float(tail), float(merit)))
    return tests


def _chi_square_test(misfit: WindowMisfit, freedom: int) -> float:
    """The tail of the χ² that bias makes noncentral, as a scaled χ² of that mean and variance."""
    shift = (_BIAS_ALLOWANCE * misfit.bias) ** 2
    scale = (freedom + 2 * shift) / (freedom + shift)
    return float(chdtrc((freedom + shift) / scale, misfit.pearson.statistic / scale))


def _agreement(fitted: FittedWindows) -> Reals:
    """For a term of a group, the p-value of its window's distance from the group; else NaN."""
    averaging, fits, checks = fitted.averaging, fitted.fits, fitted.checks
    p_values = np.full(len(averaging.window), np.nan)
    shared = averaging.used & averaging.terms_of(averaging.shared) & ~np.isnan(fitted.coefficients)
    if fitted.noise is None:
        return p_values
    distance = np.abs(averaging.by_term(fitted.own_parameters) - fitted.coefficients)
    own_bias = averaging.largest_in_window([check.bias for check in checks])
    distance -= _BIAS_ALLOWANCE * (own_bias + fitted.on_terms(fitted.systematic))
    dispersion = np.array([check.misfit.dispersion if check.misfit else 1.0 for check in checks])
    own_errors = averaging.separate_errors(fits) * np.sqrt(dispersion[averaging.window])
    # The sum of the two errors bounds that of the difference, however they are correlated.
    error = max(fitted.noise, 1.0) * (own_errors + fitted.on_terms(fitted.unit_errors))
    p_values[shared] = 2 * ndtr(-distance[shared].clip(0) / error[shared])
    return p_values


def chance_of_so_good_a_fit(fitted: FittedWindows) -> tuple[float, float]:
    """The lower tail of Pearson's statistic over all windows, and its value per degree of freedom.

    Windows share data. If at most m of them hold one site, the variance of their sum is at most
    m times the sum of their variances.
    """
    parts = [
        (fit, check.misfit.pearson)
        for fit, check in zip(fitted.fits, fitted.checks, strict=True)
        if check.misfit is not None and np.isfinite(check.misfit.pearson.variance)
    ]
    if not parts or not fitted.noise:
        return 1.0, 1.0
    overlap = np.bincount(np.concatenate([fit.model.window.sites for fit, _ in parts])).max()
    mean = sum(fit.freedom for fit, _ in parts)
    ratio = sum(pearson.statistic for _, pearson in parts) / fitted.noise**2 / mean
    freedom = 2 * mean**2 / (overlap * sum(pearson.variance for _, pearson in parts))
    return float(chdtr(freedom, freedom * ratio)), ratio
