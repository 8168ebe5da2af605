"""Score tests: would the loss fall if a missing string were added, or a tied term set free?

A score is divided by the larger of two errors: its scatter in the samples, and the scatter that the
model expects. With rare flips either one alone can be far too small.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import eye_array

from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._data.z_strings import Supports, pieces, string_values
from eeb_learn._methods.pseudolikelihood.curvature import regularised
from eeb_learn._methods.pseudolikelihood.errors import column_pieces, gradient_spread
from eeb_learn._methods.pseudolikelihood.newton import LossMinimum
from eeb_learn._methods.pseudolikelihood.readout import CorrectedLoss
from eeb_learn._vocabulary.types import Mask, Reals

# One flip adds about 4 to a variance. Adding this much keeps rounding from passing for a score.
_LEAST_VARIANCE = 1e-2
# A term whose score keeps less than this share of its variance is free already.
_LEAST_SHARE = 1e-6
_NUMBERS_AT_ONCE = 2**19
_TINY = 1e-100


@dataclass(frozen=True, eq=False)
class StringScores:
    """Strings, and how hard the data pull at each.

    Attributes:
        pulls: The score in standard errors, with the sign of the change that the data ask for.
        information: Roughly, one over the variance of that change.
    """

    supports: Supports
    pulls: Reals
    information: Reals


def missing_scores(fit: LossMinimum, supports: Supports, blocks: ShotBlocks) -> StringScores:
    """The scores of strings that the model lacks, each summed over the string's spins."""
    samples = fit.loss.samples
    pulls, information = np.zeros((2, len(supports)))
    for part in pieces(len(supports), _NUMBERS_AT_ONCE // samples.rows):
        scores, expected, seen, overfit = _scores_by_row(fit, supports[part])
        variances = np.array([samples.variance(blocks, score) for score in scores])
        variances = overfit * _guarded(variances, expected, seen)
        pulls[part] = -(scores @ samples.counts) / np.sqrt(variances)
        information[part] = expected**2 / variances
    return StringScores(supports, pulls, information)


def _scores_by_row(fit: LossMinimum, supports: Supports) -> tuple[Reals, Reals, Reals, Reals]:
    """Strings × rows of scores; the spins' variances, as expected and seen; a factor for them."""
    if isinstance(fit.loss, CorrectedLoss):
        return _corrected_scores_by_row(fit, fit.loss, supports)
    samples = fit.loss.samples
    values = string_values(samples.spins, supports)
    scores = np.zeros(values.shape)
    expected, seen, overfit = np.zeros((3, len(supports)))
    for site in np.unique(supports[supports < samples.sites]):
        conditional = fit.loss.conditionals[site]
        held = np.flatnonzero((supports == site).any(axis=1))
        residuals = conditional.residuals(fit.coefficients_at(site))
        residuals = conditional.by_row(residuals)
        variances = samples.counts * residuals * (2 - residuals)
        weights = np.array([conditional.by_pattern(variances * values[index]) for index in held])
        curvature = regularised(fit.expansion.site_curvatures[site])
        slopes = np.linalg.solve(curvature, conditional.moments(weights).T).T
        overfit[held] = np.maximum(
            overfit[held], _overfit(len(curvature), variances, samples.counts)
        )
        for index, mimicked in zip(held, conditional.combination(slopes), strict=True):
            novel = values[index] - conditional.by_row(mimicked)
            expected[index] += variances @ novel**2
            novel *= residuals
            seen[index] += samples.counts @ novel**2
            scores[index] += novel
    return scores, expected, seen, overfit


def _corrected_scores_by_row(
    fit: LossMinimum, loss: CorrectedLoss, supports: Supports
) -> tuple[Reals, Reals, Reals, Reals]:
    """The same, with the stand-in of each score."""
    counts, padding = loss.samples.counts, loss.samples.sites
    scores = np.zeros((len(supports), len(counts)))
    expected, seen, overfit = np.zeros((3, len(supports)))
    for site in np.unique(supports[supports < padding]):
        conditional = loss.corrected[site]
        held = np.flatnonzero((supports == site).any(axis=1))
        residuals = conditional.residuals(fit.coefficients_at(site))
        variances = residuals * (2 - residuals)
        curvature = regularised(fit.expansion.site_curvatures[site])
        by_row = counts * conditional.times_spin(variances, padding)
        overfit[held] = np.maximum(overfit[held], _overfit(len(curvature), by_row, counts))
        for index in held:
            overlaps = conditional.overlaps(variances, supports[index])
            slopes = np.linalg.solve(curvature, overlaps).astype(float)
            novel = conditional.times_string(residuals, supports[index])
            novel -= conditional.times_spin(residuals * conditional.combination(slopes), padding)
            expected[index] += max(by_row.sum() - slopes @ overlaps, 0)
            seen[index] += counts @ novel**2
            scores[index] += novel
    return scores, expected, seen, overfit


def _overfit(terms: int, variances: Reals, counts: Reals) -> float:
    """A fit of d terms to n samples hides about d/n of the scatter, and adds as much to a score."""
    effective = variances.sum() ** 2 / (variances**2 @ (1 / counts) + _TINY)
    return float((1 + terms / (effective + _TINY)) ** 2)


def tie_scores(fit: LossMinimum, blocks: ShotBlocks, seed: int) -> StringScores:
    """The scores of the model's own terms, for those that the parameters do not leave free."""
    loss, expansion = fit.loss, fit.expansion
    if (free := _is_free(fit)).all():
        return StringScores(loss.supports[:0], np.zeros(0), np.zeros(0))
    curvature = fit.curvature()

    def unabsorbed(columns: Reals) -> Reals:
        absorbed = fit.weights @ curvature.solve(fit.weights.T @ columns)
        return np.asarray(columns - expansion.curvature @ absorbed)

    spread = gradient_spread(fit, blocks, seed, eye_array(len(free), format="csr"))
    before, variances = np.zeros((2, len(free)))
    for part in column_pieces(spread):
        columns = spread[:, part].astype(float)
        before += np.sum(columns**2, axis=1)
        variances += np.sum(unabsorbed(columns) ** 2, axis=1)
    expected = expansion.curvature.diagonal()
    seen = loss.incidence.T @ [
        conditional.surprise(fit.coefficients_at(site))
        for site, conditional in enumerate(loss.conditionals)
    ]
    tied = (variances > _LEAST_SHARE * before) & ~free
    variances = _guarded(variances, expected, seen)
    information = expected**2 / _guarded(before, expected, seen)
    pulls = -unabsorbed(expansion.gradient[:, None])[:, 0] / np.sqrt(variances)
    return StringScores(loss.supports[tied], pulls[tied], information[tied])


def _is_free(fit: LossMinimum) -> Mask:
    """For each term, whether some parameter moves it alone."""
    moved = fit.weights != 0
    free: Mask = moved @ (moved.sum(axis=0) == 1)
    return free


def _guarded(variances: Reals, expected: Reals, seen: Reals) -> Reals:
    """Scale up the variances where the samples hold fewer surprises than the model expects."""
    scaled = variances / (seen + _TINY) * np.maximum(expected, seen)
    guarded: Reals = np.maximum(scaled, expected - seen) + _LEAST_VARIANCE
    return guarded
