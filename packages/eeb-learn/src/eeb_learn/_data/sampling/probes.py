"""Quantities with a value for every shot, whose course in time needs no model.

Each is the outcome on a site, or the product of those on a pair, less its mean in that basis.
"""

from collections.abc import Iterator

import numpy as np

from eeb_learn._data.measurements import AnyShots
from eeb_learn._data.parities import Regression, axis_products
from eeb_learn._data.shots import Shots
from eeb_learn._data.sites import Pairs
from eeb_learn._data.z_strings import Singles, pieces
from eeb_learn._vocabulary.types import Indices, Reals

# The supports are spread over the system. With many shots, a few of them tell as much.
_MOST_NUMBERS, _FEWEST_SUPPORTS, _MOST_SUPPORTS = 2**22, 4, 256
# So many are also followed one by one.
_MOST_SINGLE = 32
_ROWS_AT_ONCE = 2**12


def probe_series(shots: AnyShots, pairs: Pairs) -> Singles:
    """Probes × rows: some single supports, and then sums over the sites and over the pairs.

    One sum is plain. The other weighs by the mean, and so follows the temperature.
    """
    rows = len(shots.bits)
    half = int(np.clip(_MOST_NUMBERS // rows, _FEWEST_SUPPORTS, _MOST_SUPPORTS)) // 2
    bonds = [[int(site) for site in pairs[k]] for k in _spread(len(pairs), half)]
    # The pairs' own sites cost nothing more to read.
    sites = [site for bond in bonds for site in bond] or range(shots.qubits)
    sites = range(shots.qubits) if shots.qubits <= half else sorted(set(sites))
    supports = [*([sites[k]] for k in _spread(len(sites), half)), *bonds]
    single = {number: row for row, number in enumerate(_spread(len(supports), _MOST_SINGLE))}
    series = np.zeros((len(single) + 4, rows), np.float32)
    for number, (residuals, weighted) in enumerate(_residuals(shots, supports)):
        if number in single:
            series[single[number]] = residuals
        series[-len(supports[number])] += residuals
        series[-2 - len(supports[number])] += weighted
    return series


def _spread(count: int, most: int) -> list[int]:
    return list(map(int, np.linspace(0, count - 1, min(count, most)).round()))


def _residuals(shots: AnyShots, supports: list[list[int]]) -> Iterator[tuple[Singles, Singles]]:
    """For each support, each row's parity less its mean; and that times the mean."""
    sites = sorted({site for support in supports for site in support})
    digits = np.empty((len(sites), len(shots.bits)), np.uint8)
    for part in pieces(len(shots.bits), _ROWS_AT_ONCE):
        chosen = shots.bits[part][:, sites]
        digits[:, part] = (
            chosen + 2 * shots.recipes[part][:, sites] if isinstance(shots, Shots) else chosen
        ).T
    for support in supports:
        own = digits[np.searchsorted(sites, support)]
        if isinstance(shots, Shots):
            bases = own[0] >> 1 if len(own) == 1 else 3 * (own[0] >> 1) + (own[1] >> 1)
            cells = (2 * bases + (np.bitwise_xor.reduce(own) & 1)).astype(np.intp)
            means = _means(cells, 9)[0]
        else:
            cells = 2 * shots.settings + np.bitwise_xor.reduce(own)
            means, sizes = _means(cells, len(shots.axes))
            means = Regression.on(axis_products(shots.axes[:, support]), sizes).predict(means)
        residuals = np.array([1, -1]) - means[:, None]
        by_cell = np.array([residuals, residuals * means[:, None]], np.float32).reshape(2, -1)
        yield by_cell[0].take(cells), by_cell[1].take(cells)


def _means(cells: Indices, groups: int) -> tuple[Reals, Reals]:
    """Each group's mean parity and its size, from cells 2 · group + (the parity is −1)."""
    even, odd = np.bincount(cells, minlength=2 * groups).reshape(-1, 2).T.astype(float)
    return (even - odd) / np.maximum(even + odd, 1), even + odd
