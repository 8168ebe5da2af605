"""Tell whether settings were sampled independently, as every error bar assumes."""

import itertools

import numpy as np

from eeb_learn._data.shots import Shots
from eeb_learn._vocabulary.types import Indices, Reals

#: The chance of warning about independent settings.
_FALSE_ALARM = 1e-4
#: A sampler draws the qubits from one end, so a shared seed shows most in the sites at the ends.
_SITES_AT_EACH_END = 4
#: Bounds the cost on large data.
_MOST_ROWS = 2**20
#: If no setting comes twice in so many rows, each shot has its own, and nothing can be compared.
_FIRST_ROWS = 1000
#: Cochran's rule: Pearson's χ² holds where a cell expects at least this many shots.
_FEWEST_EXPECTED = 5


def settings_agree_too_well(shots: Shots) -> bool:
    """Whether settings that share a basis on a site, or two, differ there less than noise must.

    Such settings draw from one distribution on those sites, whatever the state. Pearson's χ² for
    that is too small if they were sampled with one seed. Drift can only make it larger.
    """
    if len({*map(bytes, shots.recipes[:_FIRST_ROWS])}) == _FIRST_ROWS:
        return False
    sites = [*range(shots.qubits)]
    del sites[_SITES_AT_EACH_END:-_SITES_AT_EACH_END]
    recipes, bits = (
        codes[:_MOST_ROWS].take(sites, axis=1) for codes in (shots.recipes, shots.bits)
    )
    places = np.arange(len(sites), dtype=np.int32)
    counts = None if shots.counts is None else shots.counts[:_MOST_ROWS]
    cells = (recipes @ 3**places << len(sites)) + bits @ 2**places
    table = np.bincount(cells, counts, 6 ** len(sites)).reshape(3 ** len(sites), -1)
    settings = np.flatnonzero(table.sum(axis=1) >= 2 * _FEWEST_EXPECTED)
    if len(settings) < 2:
        return False
    table, outcomes = table[settings].astype(float), np.arange(table.shape[1])
    supports = [*itertools.combinations(places, 1), *itertools.pairwise(places)]
    chances = []
    for support in supports:
        basis = sum(settings // 3**site % 3 * 3**k for k, site in enumerate(support))
        outcome = sum(outcomes // 2**site % 2 * 2**k for k, site in enumerate(support))
        marginals = table @ np.eye(2 ** len(support))[outcome]
        chances.append(_chance_of_less_scatter(marginals, np.asarray(basis)))
    return min(chances) < _FALSE_ALARM / len(supports)


def _chance_of_less_scatter(counts: Reals, bases: Indices) -> float:
    """The lower tail of χ², summed over the bases, for counts of shape settings × outcomes."""
    from scipy.special import chdtr

    parts = [_homogeneity(counts[bases == basis]) for basis in np.unique(bases)]
    chi_squared, freedom = np.sum(parts, axis=0)
    return float(chdtr(freedom, chi_squared)) if freedom else 1.0


def _homogeneity(counts: Reals) -> Reals:
    """Pearson's χ² for rows that share one distribution, and its degrees of freedom."""
    counts = counts[:, counts.mean(axis=0) >= _FEWEST_EXPECTED]
    if counts.shape[1] > 1:
        rarest = counts.sum(axis=0).min() / counts.sum()
        counts = counts[rarest * counts.sum(axis=1) >= _FEWEST_EXPECTED]
    if min(counts.shape) < 2:
        return np.zeros(2)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0) / counts.sum())
    # Whole counts can tie by chance, so each is taken as half a shot further off.
    terms = (abs(counts - expected) + 0.5) ** 2 / expected.clip(min=1)
    return np.array([terms.sum(), (len(counts) - 1) * (counts.shape[1] - 1)])
