"""Which windows are fitted as one.

Where the model is the same at every site, windows far from the lattice's boundary are in the same
state. Their data are then added, so that the cost of the fit does not grow with the lattice.
"""

from collections.abc import Hashable, Sequence
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from eeb_learn._methods.windows.fitting.mean_force import EXTENT
from eeb_learn._methods.windows.geometry.cover import Window
from eeb_learn._methods.windows.geometry.supports import TermLayout
from eeb_learn._methods.windows.likelihoods.protocol import DataSource
from eeb_learn._methods.windows.pauli_vectors import supports
from eeb_learn._vocabulary.types import Reals


def pools(
    windows: Sequence[Window], geometry: TermLayout, weights: csr_array, source: DataSource
) -> list[list[Window]]:
    """Gather the windows that are `alike`, and whose data can be added and agree."""
    kinds: dict[Hashable, list[Window]] = {}
    for number, copies in enumerate(alike(windows, geometry, weights)):
        for window in copies:
            kinds.setdefault((number, source.kind(window.sites)), []).append(window)
    return [pool for copies in kinds.values() for pool in _without_outliers(copies, source)]


def alike(
    windows: Sequence[Window], geometry: TermLayout, weights: csr_array
) -> list[list[Window]]:
    """Gather the windows that the model makes the same, together with their environments."""
    if weights.shape[0] == weights.shape[1]:
        return [[window] for window in windows]
    # Two terms have the same coefficient for random parameters only if they have it for all.
    coefficients = weights @ np.random.default_rng(0).random(weights.shape[1])
    found: dict[Hashable, list[Window]] = {}
    for window in windows:
        found.setdefault(_pattern(window, geometry, coefficients), []).append(window)
    return list(found.values())


def _pattern(window: Window, geometry: TermLayout, coefficients: Reals) -> Hashable:
    """The window and the terms around it, with sites counted from its first."""

    def shifted(sites: Sequence[int]) -> tuple[int, ...]:
        return tuple(site - window.sites[0] for site in sites)

    patch = [*window.sites, *chain.from_iterable(geometry.surroundings(window.sites, EXTENT))]
    terms = frozenset(
        (shifted(support), geometry.own_strings[found].tobytes(), coefficients[found].tobytes())
        for support in geometry.supports_within(patch)
        for found in [geometry.terms_on[support]]
    )
    return shifted(window.sites), shifted(window.edge), tuple(map(shifted, window.owned)), terms


def _without_outliers(copies: list[Window], source: DataSource) -> list[list[Window]]:
    """Take out the windows whose one- and two-site values differ from the others'.

    A sum would hide a single faulty bond. The bar is so low that chance takes out about one
    window, which costs only its own fit.
    """
    if len(copies) == 1:
        return [copies]
    size = len(copies[0].sites)
    short = np.flatnonzero(np.bitwise_count(supports(np.arange(4**size), size)) <= 2)
    likelihoods = (source.window(copy.sites)() for copy in copies)
    measured = np.array([(part.means()[short], part.precision[short]) for part in likelihoods])
    means, precision = measured[:, 0], measured[:, 1]
    total = np.maximum(precision.sum(axis=0), 1)
    common = (means * precision).sum(axis=0) / total
    scores = np.abs(means - common) * np.sqrt(precision / np.maximum(1 - common**2, 1 / total))
    unusual = 2 * ndtr(-scores.max(axis=1)) * np.count_nonzero(precision) < 1
    usual = [copy for copy, out in zip(copies, unusual, strict=True) if not out]
    return [usual] * bool(usual) + [[copies[k]] for k in np.flatnonzero(unusual)]
