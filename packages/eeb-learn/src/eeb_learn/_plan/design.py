"""Balanced settings for local strings, as many on a long lattice as on a short one.

Give each site i a vector v_i of d digits modulo 3. Each of the 3^d vectors x is then a setting,
which measures the letter x·v_i on site i. Where the vectors of some sites are linearly
independent, every pattern of letters occurs on those sites equally often. Only nearby sites
constrain one another, so d does not grow with the lattice.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

from eeb_learn._plan.cover import Settings, covering_settings, distinct_supports
from eeb_learn._vocabulary.types import Indices, Mask
from pauli_algebra import Lattice, PauliBatch

# Three digits give 27 settings and 13 directions: enough to measure every pair of letters on a
# site and each of its 12 nearest, so that the verdict can see couplings outside the search space.
_FEWEST_DIGITS = 3
_NEARBY_SITES = 12


def balanced_settings(strings: PauliBatch, lattice: Lattice) -> Settings:
    """Settings that cover the strings, and measure all letters on nearby sites equally often."""
    supports, support_of = distinct_supports(strings)
    weights = supports.weights()
    # A few long strings do not warrant all the patterns on their sites; they are added singly.
    designed = (weights <= _FEWEST_DIGITS) | (np.bincount(support_of) == 3.0**weights)
    site_sets = [tuple(support.support) for support in supports[designed]]
    fewest = min(max([_FEWEST_DIGITS, *map(len, site_sets)]), lattice.qubits)
    for digits in (fewest, fewest + 1):
        vectors = _site_vectors(site_sets, lattice, digits)
        if vectors is not None:
            design = (_all_vectors(digits) @ vectors.T % 3).astype(np.uint8)
            rest = _uncovered(strings[~designed[support_of]], design)
            return np.concatenate([design, covering_settings(rest)])
    # Each site is tied to too many others, as on a large complete graph.
    return covering_settings(strings)


def _site_vectors(
    site_sets: Sequence[tuple[int, ...]], lattice: Lattice, digits: int
) -> Indices | None:
    """Vectors that are independent on every set of sites; None if the greedy search is stuck."""
    partners: dict[int, set[tuple[int, ...]]] = defaultdict(set)
    for sites in site_sets:
        for place, site in enumerate(sites):
            partners[site].add(sites[:place])

    @cache
    def span(numbers: tuple[int, ...]) -> Mask:
        combinations = _all_vectors(len(numbers)) @ _all_vectors(digits)[list(numbers)] % 3
        spanned = np.zeros(3**digits, dtype=bool)
        spanned[combinations @ 3 ** np.arange(digits)] = True
        return spanned

    chosen: list[int] = []
    for site in range(lattice.qubits):
        nearby = [chosen[other] for other in _nearest_earlier(site, lattice)]
        # Beyond what is required, avoid the nearest sites' vectors and the plane of the first two.
        cost = span(tuple(nearby[:2])) / (2 * _NEARBY_SITES)
        for rank, number in enumerate(nearby, start=1):
            cost += span((number,)) / rank
        for others in partners[site] | {()}:
            cost[span(tuple(chosen[other] for other in others))] = np.inf
        if np.isinf(cost).all():
            return None
        chosen.append(int(cost.argmin()))
    return _all_vectors(digits)[chosen]


def _nearest_earlier(site: int, lattice: Lattice) -> list[int]:
    """The lower-numbered sites that are nearest to this one, nearest first."""
    # This ends within a few steps; a search by csgraph costs as much as the whole lattice.
    queue, seen, earlier = [site], {site}, []
    for current in queue:
        for neighbour in lattice.neighbours[current]:
            if neighbour not in seen:
                seen.add(neighbour)
                queue.append(neighbour)
                if neighbour < site:
                    earlier.append(neighbour)
        if len(earlier) >= min(site, _NEARBY_SITES) or len(queue) > 4 * _NEARBY_SITES:
            break
    return earlier[:_NEARBY_SITES]


@cache
def _all_vectors(digits: int) -> Indices:
    """Row k holds the digits of k in base 3, lowest first."""
    return np.arange(3**digits)[:, None] // 3 ** np.arange(digits) % 3


def _uncovered(strings: PauliBatch, settings: Settings) -> PauliBatch:
    rows, sites, codes = strings.factors()
    missed = np.ones(len(strings), dtype=bool)
    for setting in settings:
        missed &= np.bincount(rows[setting[sites] != codes - 1], minlength=len(strings)) > 0
    return strings[missed]
