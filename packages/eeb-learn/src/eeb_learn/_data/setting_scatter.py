"""How much the settings scatter beyond shot noise, as imperfect rotations and drift make them.

The measure is χ² of the complete model of each site and of each pair of neighbours. Every state
fits that model, so no missing coupling can pass for scatter.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from eeb_learn._data.parities import Parities, Regression, axis_products
from eeb_learn._data.rotated.shots import RotatedShots, distinct_rows
from eeb_learn._data.shots import Shots
from eeb_learn._data.sites import Pairs
from eeb_learn._vocabulary.findings import Caveat, Finding, Note
from eeb_learn._vocabulary.types import Indices, Mask, Reals

# Scatter is allowed for below the first p-value, and is worth a warning below the second.
_LIKELY, _CERTAIN = 0.02, 1e-4
# The excess grows with the shots per setting, less one. With fewer, it is a few per cent at most.
_LEAST_SHOTS = 4
# So many settings give one site's χ² per degree of freedom to 3 %; so many shots are probed.
_MOST_SETTINGS, _PROBES = 2000, 4000
# A few sites' own χ² is pooled with this many degrees of freedom of the whole system's.
_POOLED_FREEDOM = 30
# A score's own scatter is pooled with this many of the sites': enough for it to have a variance.
_PRIOR_FREEDOM = 5
# Axes that are off by a typical angle ε put about ε² of the signal into scatter, for each site of
# a support. This share is that of about 25°, which is no longer an imperfection.
_GROSS_SHARE = 0.25


class SlightScatter(Note):
    """Scatter that chance might have caused."""

    ratio: float
    p_value: float
    text = (
        "The settings may scatter more than shot noise allows: χ² per degree of freedom is "
        "{ratio:.2f} (p = {p_value:.1g}). The errors and the test of fit allow for that."
    )


class ExcessScatter(Caveat):
    """Scatter of the size that imperfect rotations cause."""

    ratio: float
    share: float
    text = (
        "The settings scatter more than shot noise allows, as imperfect rotations, drift or "
        "unstated readout errors make them: χ² per degree of freedom is {ratio:.2f} for the "
        "complete model of one and two sites, so no missing term explains it. The errors and the "
        "test of fit allow for that. The coefficients are those of the state averaged over such "
        "faults, which looks warmer than the true one."
    )


class GrossScatter(Caveat):
    """Scatter that rivals the signal."""

    ratio: float
    share: float
    doubt = "the settings contradict each other"
    text = (
        "The settings contradict each other: χ² per degree of freedom is {ratio:.3g} for the "
        "complete model of one and two sites, and {share:.0%} of the signal fits no single state. "
        "The coefficients are probably wrong. Check that the settings and the outcomes are in the "
        "same order, also of the qubits, that each unitary is the one applied before reading Z and "
        "not its inverse or transpose, that readout errors are stated, and that all settings "
        "measured the same state."
    )


class _Residual(NamedTuple):
    """One support's misfit. The last two are variances of its parity's mean over the settings."""

    chi_square: float
    freedom: float
    excess: float
    signal: float


@dataclass(frozen=True)
class SettingScatter:
    """Significant scatter between settings.

    Attributes:
        supports: The sites and the pairs on which it was measured.
        chi_square: One for each of those.
        freedom: Its degrees of freedom.
        share: The excess, as a share of all that the parities vary with the setting.
        p_value: The chance that shot noise gives as much.
    """

    supports: tuple[tuple[int, ...], ...]
    chi_square: Reals
    freedom: Reals
    share: float
    p_value: float

    @property
    def factor(self) -> float:
        """The variance over that of shot noise, for sites or for pairs, whichever is more."""
        return self.factor_on(range(1 + max(map(max, self.supports))))

    def factor_on(self, sites: Iterable[int]) -> float:
        """The `factor` of some sites."""
        inside = np.array([*map(set(sites).issuperset, self.supports)])
        factors = [1.0]
        for kind in _kinds(self.supports, self.freedom):
            overall = self.chi_square[kind].sum() / self.freedom[kind].sum()
            pooled = self.chi_square[kind & inside].sum() + _POOLED_FREEDOM * overall
            factors.append(pooled / (self.freedom[kind & inside].sum() + _POOLED_FREEDOM))
        return float(max(factors))

    @property
    def finding(self) -> Finding:
        """What to tell the user."""
        ratio = float(self.chi_square.sum() / self.freedom.sum())
        if self.p_value > _CERTAIN:
            return SlightScatter(ratio, self.p_value)
        return (GrossScatter if self.share > _GROSS_SHARE else ExcessScatter)(ratio, self.share)


def measure_scatter(
    data: Shots | RotatedShots,
    pairs: Pairs,
    readout_error: Reals | None,
    inflation: float = 1.0,
) -> SettingScatter | None:
    """The scatter on all sites and on the ``pairs``; None if shot noise explains it.

    In Pauli bases, only settings that share a basis on a site or a pair can be compared. Serial
    correlation has raised shot noise by the factor ``inflation``.
    """
    generator = np.random.default_rng(0)
    if isinstance(data, RotatedShots):
        settings = data.settings
    elif _repeats_settings(data, generator):
        first, settings = distinct_rows(data.recipes)
    else:
        return None
    chosen = np.flatnonzero(np.bincount(settings, data.counts) >= _LEAST_SHOTS)
    if len(chosen) < 2:
        return None
    chosen = np.sort(generator.permutation(chosen)[:_MOST_SETTINGS])
    rows = np.flatnonzero(np.isin(settings, chosen))
    rows = rows[np.argsort(settings[rows], kind="stable")]
    axes = (
        data.axes[chosen]
        if isinstance(data, RotatedShots)
        else np.eye(3)[data.recipes[first[chosen]]]
    )
    counts = None if data.counts is None else data.counts[rows]
    parities = Parities(
        data.bits.take(rows, axis=0), np.searchsorted(chosen, settings[rows]), counts, readout_error
    )
    supports = (*((site,) for site in range(data.qubits)), *(tuple(map(int, p)) for p in pairs))
    probes = _pairs_of_shots(parities, generator)
    residuals, overlaps = [], np.zeros((2, _PROBES))
    for support in supports:
        residual, overlap = _residual(parities, axes, list(support), probes, inflation)
        residuals.append(residual)
        overlaps[len(support) - 1] += overlap
    chi_square, freedom, excess, signal = np.array(residuals).T
    if not freedom.any():
        return None

    tested = freedom > 0
    p_values = [tested.sum() * chdtrc(freedom[tested], chi_square[tested]).min()]
    for kind in _kinds(supports, freedom):
        # Parities of the same shots are correlated, which widens the law of their summed χ².
        overlap = overlaps[len(supports[kind.argmax()]) - 1]
        width = max(1.0, len(chosen) * np.mean(overlap**2) / freedom[kind].sum())
        p_values.append(chdtrc(freedom[kind].sum() / width, chi_square[kind].sum() / width))
    if (p_value := len(p_values) * float(min(p_values))) > _LIKELY:
        return None
    scatter = max(excess.sum(), np.finfo(float).tiny)
    share = scatter / (scatter + max(signal[tested].sum(), 0))
    return SettingScatter(supports, chi_square, freedom, float(share), p_value)


def clustered_variance(scores: Reals, settings: Indices, counts: Reals, factor: float) -> float:
    """The variance of a sum of scores, one for each row, with the settings as clusters.

    It is never below shot noise. Where few settings carry the sum, they say little of their own
    scatter, so it is drawn towards the ``factor`` of the complete model.
    """
    sums, noise = np.bincount(settings, counts * scores), np.bincount(settings, counts * scores**2)
    if not (shot_noise := noise.sum()):
        return 0.0
    shares = noise / shot_noise
    concentration = shares @ shares
    # A missing term shifts every setting by its share, which is no scatter.
    squares = ((sums - shares * sums.sum()) ** 2).sum() / shot_noise
    freedom = 1 / concentration - 1
    ratio = (squares / concentration + _PRIOR_FREEDOM * factor) / (freedom + _PRIOR_FREEDOM)
    return float(shot_noise * max(ratio, 1))


def _kinds(supports: Sequence[Sequence[int]], freedom: Reals) -> list[Mask]:
    """Which supports are sites, and which pairs, among those that can be tested."""
    sizes = np.array([*map(len, supports)]) * (freedom > 0)
    return [sizes == size for size in (1, 2) if size in sizes]


def _repeats_settings(shots: Shots, generator: np.random.Generator) -> bool:
    """Whether there are several settings of several shots, judged quickly from a sample of rows."""
    rows = len(shots.bits)
    sample = generator.choice(rows, min(rows, _PROBES), replace=False)
    sizes = np.bincount(distinct_rows(shots.recipes[sample])[1])
    companions = (sizes @ (sizes - 1)) / max(len(sample) * (len(sample) - 1), 1) * (rows - 1)
    return len(sizes) > 1 and (1 + companions) * shots.total / rows >= _LEAST_SHOTS


def _pairs_of_shots(parities: Parities, generator: np.random.Generator) -> Indices:
    """Two different shots of one setting, as 2 × probes of the rows, which are sorted."""
    shots = parities.shots.astype(np.int64)
    settings = generator.integers(len(shots), size=_PROBES)
    first = generator.integers(shots[settings])
    second = (first + generator.integers(1, shots[settings])) % shots[settings]
    numbers: Indices = (np.cumsum(shots) - shots)[settings] + np.array([first, second])
    if parities.counts is None:
        return numbers
    return np.searchsorted(np.cumsum(parities.counts), numbers, side="right")


def _residual(
    parities: Parities, axes: Reals, sites: list[int], probes: Indices, inflation: float
) -> tuple[_Residual, Reals]:
    """One support's misfit, and the product of the standardised residuals of each probed pair."""
    shots, products = parities.shots, axis_products(axes[:, sites])
    means, squares = parities.by_setting(sites)
    fit = Regression.on(products, shots)
    fitted, leverage = fit.predict(means), fit.leverage()
    # Pearson's statistic has a long tail unless the rarer parity is expected about once.
    variance = np.maximum(squares - fitted**2, 4 / shots) / (1 - leverage / shots)
    weighted = Regression.on(products, shots / variance)
    free = 1 - weighted.leverage()
    if (freedom := round(free.sum())) == 0:
        return _Residual(0, 0, 0, 0), np.zeros(probes.shape[1])
    chi_square = weighted.weights @ (means - weighted.predict(means)) ** 2 / inflation
    noise = inflation * variance / shots
    excess = (shots @ ((means - fitted) ** 2 - noise * (1 - leverage))) / (shots @ (1 - leverage))
    signal = shots @ (fitted**2 - (noise + excess) * leverage) / shots.sum()
    setting = parities.settings[probes[0]]
    probed = parities.by_row(sites, probes) - fitted[setting]
    overlap = probed.prod(axis=0) * (free**0.5 / variance)[setting]
    return _Residual(float(chi_square), freedom, float(excess), signal), overlap
