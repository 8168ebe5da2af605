"""Values of Pauli strings from shots along any axes, with settings as clusters.

Every estimate is a weighted sum of the settings' mean parities. Least squares gives weights that
are unbiased for any axes, so that the luck of the draw of the axes adds no error. A support with
more strings than there are settings takes each site's dual frame instead, which for isotropic
axes is the classical shadow Π 3 n·e s. That needs axes drawn independently from site to site.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from eeb_learn._data.parities import Parities, Regression, axis_products
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import PauliBatch

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Least squares gives way to the dual frame past this many multiplications for one support. That
# takes thousands of settings, and then the draw of the axes matters little.
_MOST_WORK = 1e8
# Where there is no dual frame, it is tried up to this many strings, and this many numbers.
_MOST_STRINGS, _MOST_ENTRIES = 3**6, 1e8
# A string with more than this share in unseen directions is not determined.
_UNSEEN_SHARE = 1e-6
# Two sites' axes are dependent past this many standard errors, which chance gives once in 10⁶.
_DEPENDENT = 5.5
# With fewer settings, even equal axes on all sites could stay below that.
_LEAST_SETTINGS = 40


@dataclass(frozen=True)
class _Estimates:
    """The strings of one support that the settings determine.

    Attributes:
        members: Their numbers.
        weights: Settings × strings; a value is the sum of these times the mean parities.
        values: The values.
        deviations: Settings × strings; each setting's share in the errors.
        residuals: Each row's parity minus its setting's fitted one.
        hidden: For each setting, the variance per shot that fitting may have taken out of those.
        is_unbiased: Whether the values are so for these very axes, and not only on average.
    """

    members: Indices
    weights: Reals
    values: Reals
    deviations: Reals
    residuals: Reals
    hidden: Reals
    is_unbiased: bool = False


class RotatedEstimator:
    """Estimates strings, and sums of them, from the parities measured along ``axes``."""

    def __init__(self, axes: Reals, parities: Parities) -> None:
        self._axes, self._parities = axes, parities
        self._independent: dict[tuple[int, int], bool] = {}

    def strings(self, strings: PauliBatch) -> tuple[Mask, Reals, Reals]:
        """Which strings are determined, and the value and standard error of those."""
        parities = self._parities
        values, variances = np.where(strings.weights() == 0, 1.0, np.nan), np.zeros(len(strings))
        for found in self._by_support(strings):
            per_shot = parities.mean(found.residuals**2) + found.hidden
            shot_noise = (per_shot / parities.shots) @ found.weights**2
            values[found.members] = found.values
            variances[found.members] = np.maximum(shot_noise, (found.deviations**2).sum(axis=0))
        covered = ~np.isnan(values)
        return covered, values[covered], np.sqrt(variances[covered])

    def sums(
        self, strings: PauliBatch, weights: "csr_array", *, factor: float = 1.0, seen: bool = True
    ) -> tuple[Reals, Reals]:
        """The values of sums of strings, or NaN, and their covariance.

        That is at least ``factor`` times shot noise. With ``seen`` it is also at least the scatter
        of the settings, which takes far more settings than sums. A dual frame always needs that.
        """
        parities, count = self._parities, weights.shape[1]
        values = np.where(strings.weights() == 0, 1.0, np.nan)
        by_setting = np.zeros((count, len(parities.shots)))
        by_row = np.zeros((count, len(parities.settings)))
        hidden = np.zeros((count, count))
        for found in self._by_support(strings):
            values[found.members] = found.values
            part = weights[found.members].toarray()
            sums = np.flatnonzero(part.any(axis=0))
            per_shot = (found.weights @ part[:, sums]).T / parities.shots
            if seen or not found.is_unbiased:
                by_setting[sums] += (found.deviations @ part[:, sums]).T
            by_row[sums] += per_shot[:, parities.settings] * found.residuals
            hidden[np.ix_(sums, sums)] += (per_shot * found.hidden * parities.shots) @ per_shot.T
        if parities.counts is not None:
            by_row *= np.sqrt(parities.counts)
        totals = weights.T @ values
        known = np.ix_(~np.isnan(totals), ~np.isnan(totals))
        covariance = np.zeros((count, count))
        covariance[known] = _at_least(
            (by_setting @ by_setting.T)[known], factor * (by_row @ by_row.T + hidden)[known]
        )
        return totals, covariance

    def _by_support(self, strings: PauliBatch) -> Iterator[_Estimates]:
        settings = len(self._axes)
        for sites, members, letters in _supports(strings):
            size = 3 ** len(sites)
            spare_the_fit = size > settings or settings * size**2 > _MOST_WORK
            if spare_the_fit and all(map(self._are_independent, combinations(sites, 2))):
                yield self._by_dual_frame(sites, members, letters)
            elif size <= _MOST_STRINGS and settings * size <= _MOST_ENTRIES:
                yield self._by_least_squares(sites, members, letters)

    def _by_least_squares(self, sites: list[int], members: Indices, letters: Indices) -> _Estimates:
        parities, shots = self._parities, self._parities.shots
        fit = Regression.on(axis_products(self._axes[:, sites]), shots)
        shares = fit.directions[letters @ 3 ** np.arange(len(sites))[::-1]]
        seen = (shares**2).sum(axis=1) > 1 - _UNSEEN_SHARE
        weights = shots[:, None] * (fit.basis @ (shares[seen] * fit.scales).T)
        by_row = parities.by_row(sites)
        means, leverage = parities.mean(by_row), fit.leverage()
        fitted = fit.predict(means)
        misses = (means - fitted) / np.sqrt(np.maximum(1 - leverage, _UNSEEN_SHARE))
        return _Estimates(
            members[seen],
            weights,
            means @ weights,
            weights * misses[:, None],
            by_row - fitted[parities.settings],
            parities.mean(by_row**2) * leverage / shots,
            is_unbiased=True,
        )

    def _by_dual_frame(self, sites: list[int], members: Indices, letters: Indices) -> _Estimates:
        parities, (duals, determined) = self._parities, self._dual_frames
        weights = np.repeat(parities.shots[None], len(members), axis=0)
        products, seen = np.ones_like(weights), np.ones(len(members), dtype=bool)
        for site, letter in zip(sites, letters.T, strict=True):
            weights *= duals[site, letter]
            products *= self._axes[:, site].T[letter]
            seen &= determined[site, letter]
        # Each string's own share is made exactly 1, which the draw of the axes makes it on average.
        own = (weights * products).sum(axis=1)
        seen &= own > _UNSEEN_SHARE * parities.shots.sum()
        weights, products = (weights[seen] / own[seen, None]).T, products[seen].T
        by_row = parities.by_row(sites)
        means = parities.mean(by_row)
        values = means @ weights
        deviations = weights * (means[:, None] - products * values)
        return _Estimates(members[seen], weights, values, deviations, by_row, np.zeros(len(means)))

    @cached_property
    def _dual_frames(self) -> tuple[Reals, Mask]:
        """⟨n nᵀ⟩⁻¹ n as sites × 3 × settings, and which letters each site's axes span."""
        axes, shots = self._axes.transpose(1, 2, 0), self._parities.shots
        frames = (axes * shots / shots.sum()) @ axes.transpose(0, 2, 1)
        inverses = np.linalg.pinv(frames, _UNSEEN_SHARE, hermitian=True)
        spanned = np.diagonal(inverses @ frames, axis1=1, axis2=2) > 1 - _UNSEEN_SHARE
        return inverses @ axes, spanned

    def _are_independent(self, pair: tuple[int, int]) -> bool:
        """Whether n nᵀ is uncorrelated between two sites; the sign of an axis does not matter."""
        if pair not in self._independent:
            first, second = (axis_products(self._axes[:, [site, site]]) for site in pair)
            first, second = first - first.mean(axis=0), second - second.mean(axis=0)
            errors = np.outer(first.std(axis=0), second.std(axis=0)) * len(first) ** 0.5
            plausible = np.abs(first.T @ second) <= _DEPENDENT * errors + _UNSEEN_SHARE
            self._independent[pair] = len(first) >= _LEAST_SETTINGS and bool(plausible.all())
        return self._independent[pair]


def _supports(strings: PauliBatch) -> Iterator[tuple[list[int], Indices, Indices]]:
    """Yield each support, its strings' numbers, and their letters (0 = X) as strings × sites."""
    rows, sites, codes = strings.factors()
    weights = np.bincount(rows, minlength=len(strings))
    starts = np.cumsum(weights) - weights
    for weight in np.unique(weights[weights > 0]):
        members = np.flatnonzero(weights == weight)
        factors = starts[members, None] + np.arange(weight)
        supports, which = np.unique(sites[factors], axis=0, return_inverse=True)
        groups = np.split(np.argsort(which.ravel()), np.cumsum(np.bincount(which.ravel()))[:-1])
        for support, group in zip(supports.tolist(), groups, strict=True):
            yield support, members[group], codes[factors[group]].astype(np.intp) - 1


def _at_least(covariance: Reals, floor: Reals) -> Reals:
    """The covariance, raised to ``floor`` in each direction where it is below."""
    variances, directions = np.linalg.eigh(floor)
    kept = variances > np.finfo(float).eps * len(floor) * variances.max(initial=0)
    directions, errors = directions[:, kept], np.sqrt(variances[kept])
    ratios, axes = np.linalg.eigh((directions / errors).T @ covariance @ (directions / errors))
    root: Reals = (directions * errors) @ (axes * np.sqrt(np.maximum(ratios, 1)))
    return root @ root.T
