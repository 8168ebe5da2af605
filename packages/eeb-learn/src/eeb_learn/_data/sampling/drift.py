"""Drift: a stretch of the run whose mean differs from the rest by more than its shots allow.

The run is cut into about a hundred blocks. The steps from one block to the next give the noise,
serial correlation included, and hardly feel a drift. Every stretch of blocks is held against that.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from eeb_learn._data.sampling.serial import FEWEST_EFFECTIVE
from eeb_learn._data.z_strings import Singles
from eeb_learn._vocabulary.findings import Caveat
from eeb_learn._vocabulary.types import Indices, Reals

#: A steady run is said to drift less often than this.
FALSE_ALARM = 1e-3
_MOST_BLOCKS, _FEWEST_BLOCKS = 128, 16
# A block holds at least this many shots' worth, so that its neighbours are independent of it.
_EFFECTIVE_SHOTS = 5
# The largest steps may be the drift. Leaving out this share leaves the second of a mean square.
_LARGEST_STEPS, _MEAN_OF_THE_REST = 0.05, 0.759


class Stretch(NamedTuple):
    """The rows from ``start`` up to ``stop``, which differ from the other ``rows``.

    Attributes:
        pull: By how many standard errors.
        inflation: The factor on a typical variance from serial correlation alone.
    """

    start: int
    stop: int
    rows: int
    pull: float
    inflation: float

    def __str__(self) -> str:
        changes = [f"{row:,}" for row in (self.start, self.stop) if 0 < row < self.rows]
        if len(changes) == 1:
            return f"those before {changes[0]} differ from those after it"
        return f"those from {' to '.join(changes)} differ from the others"


class Drift(Caveat):
    what: str
    stretch: Stretch
    doubt = "the state drifts during the run"
    text = (
        "The state drifts: of {what}, counted from 0, {stretch} by {stretch.pull:.0f} standard "
        "errors. The estimate is an average over different states, and its errors do not hold the "
        "drift. Fit the parts separately, or drop the first if it is a warm-up. If the rows were "
        "sorted, shuffle them."
    )


class ChainsDisagree(Caveat):
    first: int
    last: int
    pull: float
    doubt = "the Markov chains disagree"
    text = (
        "The Markov chains have not mixed: chains {first} to {last} differ from the others by "
        "{pull:.0f} standard errors. Run them for longer."
    )


def find_drift(series: Singles, cuts: Indices | None = None, least: float = 1.0) -> Stretch | None:
    """The stretch that differs most, if chance does not explain it.

    Args:
        series: Quantities × rows, each of mean 0.
        cuts: The rows at which a block may start, and then their number; by default all.
        least: The noise is taken to be at least this many times that of independent rows.
    """
    rows = series.shape[1]
    # Where the rows themselves hardly change, a slow chain explains more than a drift would.
    power, lagged = _products(series, series), _products(series[:, 1:], series[:, :-1])
    memory = (power + lagged) / (np.maximum(power - lagged, 0) + 1e-30)
    if not len(series) or np.median(memory) > (longest := max(rows / FEWEST_EFFECTIVE, 2)):
        return None
    if (blocks := _blocks(series, np.arange(rows + 1) if cuts is None else cuts)) is None:
        return None
    edges, sums, inflations = blocks
    squares = np.array([_products(part, part) for part in np.split(series, edges[1:-1], axis=1)]).T
    sums, squares = (np.pad(array.cumsum(axis=1), ((0, 0), (1, 0))) for array in (sums, squares))
    # A stretch that reaches the end is the complement of one from the start.
    start, stop = np.triu_indices(len(edges) - 1, 1)
    share, whole = (edges[stop] - edges[start]) / rows, squares[:, -1:]
    inside = squares[:, stop] - squares[:, start]
    gaps = np.abs(sums[:, stop] - sums[:, start] - share * sums[:, -1:])
    # Rare events and changing bases make a stretch's own variance, or the common one, too small.
    # Its own is taken about its mean, unless rows linger, so that one event may fill it.
    own = inside - gaps**2 / (share * rows) * np.clip(2 - np.median(memory), 0, 1)
    variance = (1 - share) ** 2 * np.maximum(own, share * whole)
    variance += share**2 * np.maximum(whole - inside, (1 - share) * whole)
    variance *= np.maximum(inflations, memory.clip(None, longest)).clip(least)[:, None]
    pulls = gaps / np.sqrt(variance + 1e-30)
    # Steps and bursts share the level. Overlapping stretches make about one test in four.
    for kind in (start == 0, start > 0):
        tail = 2 * stdtr(len(edges) / 2, -pulls[:, kind].max())
        if tail * len(series) * kind.sum() / 4 < FALSE_ALARM / 2:
            quantity = pulls.max(axis=1).argmax()
            best = np.argmax(gaps[quantity] ** 2 / (share * (1 - share)))
            first, last = sorted(
                _sharpened(series[quantity], edges, int(e[best])) for e in (start, stop)
            )
            return Stretch(first, last, rows, float(pulls.max()), float(np.median(inflations)))
    return None


def _products(left: Singles, right: Singles) -> Reals:
    return np.asarray(np.vecdot(left, right), dtype=float)


def _blocks(series: Singles, cuts: Indices) -> tuple[Indices, Reals, Reals] | None:
    """The edges of the shortest blocks that will do, their sums, and the factors on the noise."""
    rows, variances = series.shape[1], _products(series, series) / series.shape[1]
    count = min(_MOST_BLOCKS, len(cuts) - 1)
    while count >= _FEWEST_BLOCKS:
        edges = cuts[np.linspace(0, len(cuts) - 1, count + 1).round().astype(np.intp)]
        sums, sizes = np.add.reduceat(series, edges[:-1], axis=1).astype(float), np.diff(edges)
        steps = np.sort(np.diff(sums / sizes) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1]))
        usual = steps[:, : round((1 - _LARGEST_STEPS) * (count - 1))].mean(axis=1)
        inflations = usual / _MEAN_OF_THE_REST / (variances + 1e-30)
        if rows / count >= _EFFECTIVE_SHOTS * max(inflations.max(), 1):
            return edges, sums, inflations
        count //= 2
    return None


def _sharpened(values: Singles, edges: Indices, edge: int) -> int:
    """The row near an edge at which the mean changes most."""
    if edge == 0:
        return 0
    low, high = edges[max(edge - 2, 0)], edges[min(edge + 2, len(edges) - 1)]
    near, before = values[low:high].astype(float), np.arange(1, high - low)
    gaps = np.abs(np.cumsum(near - near.mean())[:-1]) / np.sqrt(before * (len(near) - before))
    return int(low + before[gaps.argmax()])
