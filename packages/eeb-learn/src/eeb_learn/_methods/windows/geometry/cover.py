"""Choosing windows, so that every term lies in one together with all its neighbours."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from eeb_learn._methods.windows.geometry.supports import Sites, TermLayout
from eeb_learn._vocabulary.types import Mask


@dataclass(frozen=True)
class Window:
    """A few sites that are fitted together.

    Attributes:
        sites: The sites, ascending.
        edge: Those that are coupled to a site outside.
        owned: The supports whose coefficients are taken from this window.
    """

    sites: Sites
    edge: Sites
    owned: tuple[Sites, ...]


def all_supports(geometry: TermLayout) -> set[Sites]:
    """What windows must cover: the terms, and the rest of the lattice for the test of fit."""
    lattice = geometry.lattice
    return {*geometry.terms_on, *lattice.edges, *((site,) for site in range(lattice.qubits))}


def cover(geometry: TermLayout, supports: Iterable[Sites], size: int, largest: int) -> list[Window]:
    """Cover the supports with few windows, and give each support to the one where it is deepest.

    A window has ``size`` sites, or up to ``largest`` where one support's neighbours need more.
    """
    supports = sorted(supports)
    if geometry.lattice.qubits <= size:
        return [Window(tuple(range(geometry.lattice.qubits)), (), tuple(supports))]
    wanted = {support: _with_neighbours(geometry, support) for support in supports}
    needed = {support: set(sites[:largest]) for support, sites in wanted.items()}
    touching: dict[int, list[Sites]] = {}
    for support in supports:
        touching.setdefault(support[0], []).append(support)

    def serves(sites: set[int], support: Sites) -> bool:
        held = len(sites.intersection(wanted[support]))
        return sites.issuperset(support) and held >= len(needed[support])

    chosen: list[set[int]] = []
    best: dict[Sites, tuple[int, int]] = {}  # support → (its depth, its window)
    for seed in sorted(supports, key=lambda support: -max(size, len(needed[support]))):
        if seed in best:
            continue
        sites = set(needed[seed])
        while additions := [
            (len(more), support)
            for site in sites
            for support in touching.get(site, ())
            if support not in best and 0 < len(more := needed[support] - sites) <= size - len(sites)
        ]:
            sites |= needed[min(additions)[1]]
        nearest = chain.from_iterable(geometry.shells(tuple(sites)))
        sites.update(list(islice(nearest, max(0, size - len(sites)))))
        for site in sites:
            for support in touching.get(site, ()):
                if serves(sites, support):
                    depth = _depth(geometry, support, sites)
                    if support not in best or depth > best[support][0]:
                        best[support] = (depth, len(chosen))
        chosen.append(sites)

    owned: dict[int, list[Sites]] = {}
    for support in supports:
        owned.setdefault(best[support][1], []).append(support)
    windows = [_window(geometry, chosen[number], held) for number, held in owned.items()]
    return sorted(windows, key=lambda window: window.sites)


def cramped_terms(windows: Iterable[Window], geometry: TermLayout) -> Mask:
    """Which terms touch the edge of the window that owns them."""
    cramped = np.zeros(len(geometry.own_strings), dtype=bool)
    for window in windows:
        for support in window.owned:
            if support in geometry.terms_on and set(support).intersection(window.edge):
                cramped[geometry.terms_on[support]] = True
    return cramped


def _with_neighbours(geometry: TermLayout, support: Sites) -> list[int]:
    """The support, what connects it, and its neighbours, the most needed first."""
    adjacent = next(geometry.shells(support), [])
    return list(dict.fromkeys([*support, *geometry.hulls.get(support, ()), *adjacent]))


def _depth(geometry: TermLayout, support: Sites, sites: set[int]) -> int:
    """The number of whole shells around the support that lie in the window."""
    for depth, shell in enumerate(geometry.shells(support)):
        if not sites.issuperset(shell):
            return depth
    return len(sites)


def _window(geometry: TermLayout, sites: set[int], owned: list[Sites]) -> Window:
    edge = [site for site in sorted(sites) if not sites.issuperset(geometry.neighbours[site])]
    return Window(tuple(sorted(sites)), tuple(edge), tuple(owned))
