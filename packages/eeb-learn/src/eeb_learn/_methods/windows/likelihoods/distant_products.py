"""Sharpening a noisy table's search terms with its products of distant terms.

Far apart, ⟨P Q⟩ = ⟨P⟩⟨Q⟩. A table made for the method ``eeb`` holds that product for every pair of
terms, so each ⟨P⟩ has been measured hundreds of times over in rows that lie in no window. This
helps only if correlations have died out and the rows' errors are independent. Both are tested,
and the table is left as it is unless they hold.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.special import chdtr, ndtr

from eeb_learn._data.limits import MAX_WINDOW
from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.windows.geometry.supports import TermLayout
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import PauliBatch

# Terms this far apart share no window, so no row is used twice.
_GAP = MAX_WINDOW
# Below this noise the windows are precise enough, and faint correlations would begin to matter.
_LEAST_NOISE = 3e-3
# The partners Q are the terms of the largest values, up to this many products in all.
_MOST_PRODUCTS = 400_000
# A partner's value is at least this many standard errors from 0.
_CLEAR_VALUE = 5.0
# The variance must fall at least this many times, which also gives the tests their power.
_LEAST_GAIN = 4.0
# The level of each test. A false alarm costs only precision.
_TEST_LEVEL = 1e-3
# Each damped sweep cuts the distance to the optimum threefold.
_SWEEPS = 15


@dataclass(frozen=True)
class Sharpened:
    """Better values for some rows of a table.

    Attributes:
        rows: The rows.
        values: Their new values.
        shrinkage: Their new standard errors over their old ones.
        products: The number of products that went into them.
    """

    rows: Indices
    values: Reals
    shrinkage: Reals
    products: int


@dataclass(frozen=True)
class _Products:
    """Measured values of ⟨first · second⟩, with their inverse variances."""

    first: Indices
    second: Indices
    values: Reals
    weights: Reals

    def pull(self, means: Reals, chosen: Mask | bool = True) -> tuple[Reals, Reals]:
        """For each term, the chosen products' score and information."""
        weights = self.weights * chosen
        residuals = weights * (self.values - means[self.first] * means[self.second])
        score, information = np.zeros((2, len(means)))
        for term, partner in ((self.first, self.second), (self.second, self.first)):
            score += np.bincount(term, residuals * means[partner], len(means))
            information += np.bincount(term, weights * means[partner] ** 2, len(means))
        return score, information


def sharpen(table: ExpectationTable, terms: PauliBatch, geometry: TermLayout) -> Sharpened | None:
    """The least-squares values of the terms, from their own rows and their distant products."""
    rows = table.strings.find(terms)
    terms, rows = terms[rows >= 0], rows[rows >= 0]
    too_exact = table.stderr is not None and table.stderr[rows].min(initial=1) < _LEAST_NOISE
    if too_exact or not len(rows) or len(table.strings) < _LEAST_GAIN * len(rows):
        return None
    singles = table.values[rows]
    first, second, near, found = _find_products(table, terms, singles, geometry)
    if not len(found):
        return None
    if table.stderr is not None:
        errors, product_errors = table.stderr[rows], table.stderr[found]
    else:
        a, b = singles[first], singles[second]
        noise = np.sqrt(np.mean((table.values[found] - a * b) ** 2 / (1 + a**2 + b**2)))
        errors, product_errors = np.full(len(rows), noise), np.full(len(found), noise)
    usable = (np.abs(singles) > _CLEAR_VALUE * errors)[second] & (product_errors >= _LEAST_NOISE)
    if not usable.any():
        return None
    products = _Products(
        first[usable], second[usable], table.values[found[usable]], product_errors[usable] ** -2.0
    )

    means, own = singles.copy(), errors**-2.0
    for _ in range(_SWEEPS):
        score, information = products.pull(means)
        information += own
        # Scaling all means at once has twice the curvature of scaling one, hence the damping.
        means += 2 / 3 * (score + own * (singles - means)) / information
    if np.median(information / own) < _LEAST_GAIN:
        return None
    # Rows that were estimated from the same shots agree too well, and add nothing.
    if not _agrees(own * (singles - means), own, information, means, too_well=True):
        return None
    if not _agrees(*products.pull(means, near[usable]), information, means, too_well=False):
        return None
    return Sharpened(rows, means, np.sqrt(own / information), len(products.values))


def _find_products(
    table: ExpectationTable, terms: PauliBatch, singles: Reals, geometry: TermLayout
) -> tuple[Indices, Indices, Mask, Indices]:
    """Pairs of distant terms, whether they are among the nearer ones, and their products' rows."""
    term_of, sites, _ = terms.factors()
    starts = np.searchsorted(term_of, np.arange(len(terms)))
    available = np.ones(len(terms), dtype=bool)
    pairs = []
    for partner in np.argsort(-np.abs(singles))[: max(1, _MOST_PRODUCTS // len(terms))].tolist():
        support = list(terms[partner].support)
        distance = np.full(terms.qubits, 2 * _GAP)
        distance[support] = 0
        for steps, shell in enumerate(islice(geometry.shells(support), 2 * _GAP - 1), start=1):
            distance[shell] = steps
        gaps = np.minimum.reduceat(distance[sites], starts)
        far = np.flatnonzero(available & (gaps >= _GAP))
        found = table.strings.find(terms[far].product(terms[partner : partner + 1])[0])
        far, found = far[found >= 0], found[found >= 0]
        pairs.append((far, np.full(len(far), partner), gaps[far] < 2 * _GAP, found))
        available[partner] = False
    first, second, near, found = map(np.concatenate, zip(*pairs, strict=True))
    # Two different pairs of terms can make the same string.
    _, once = np.unique(found, return_index=True)
    return first[once], second[once], near[once], found[once]


def _agrees(score: Reals, part: Reals, whole: Reals, means: Reals, *, too_well: bool) -> bool:
    """Whether a part of the information agrees with the whole, term by term and in scale."""
    variance = part * (1 - part / whole)
    tested = variance > 0
    if not tested.any():
        return True
    below = chdtr(tested.sum(), (score[tested] ** 2 / variance[tested]).sum())
    # A product pulls on both its terms, which can double the variance of the sum.
    scale = abs(score @ means) / np.sqrt(2 * variance @ means**2)
    chances = [1 - below, 2 * ndtr(-scale), below if too_well else 1]
    return bool(min(chances) > _TEST_LEVEL)
