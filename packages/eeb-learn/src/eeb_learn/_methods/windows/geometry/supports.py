"""Where the search terms lie, and which sites they bring close to each other."""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from typing import TypeAlias

import numpy as np

from eeb_learn._data.limits import MAX_WINDOW
from eeb_learn._methods.windows.pauli_vectors import factor_bits, strings_on
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices
from pauli_algebra import Lattice, PauliBatch

Sites: TypeAlias = tuple[int, ...]


class TermLayout:
    """The search terms by support, on the graph of the lattice's edges and the terms' couplings.

    Attributes:
        terms_on: For each support, the numbers of its terms.
        own_strings: For each term, its index among the strings on its own support.
        hulls: For each support, its sites and those that connect them on the lattice.
        neighbours: For each site, the sites that an edge or a term couples to it.
    """

    def __init__(self, lattice: Lattice, terms: PauliBatch, largest: int) -> None:
        """Index the terms, or refuse one that does not fit in ``largest`` sites."""
        self.lattice = lattice
        rows, sites, codes = terms.factors()
        starts = np.searchsorted(rows, np.arange(len(terms) + 1))
        bounds, flat = starts.tolist(), sites.tolist()
        members: dict[Sites, list[int]] = {}
        for term in range(len(terms)):
            members.setdefault(tuple(flat[bounds[term] : bounds[term + 1]]), []).append(term)
        self.terms_on = {support: np.array(found) for support, found in members.items()}

        self.hulls: dict[Sites, Sites] = {}
        coupled = [set(adjacent) for adjacent in lattice.neighbours]
        self._starting_at: list[list[Sites]] = [[] for _ in range(lattice.qubits)]
        for support, found in members.items():
            hull = support if lattice.qubits <= largest else _hull(lattice, support, largest)
            if hull is None:
                raise InputError(_too_wide(terms[found[0]].label, largest))
            self.hulls[support] = hull
            self._starting_at[support[0]].append(support)
            for first, second in combinations(support, 2):
                coupled[first].add(second)
                coupled[second].add(first)
        self.neighbours = [sorted(adjacent) for adjacent in coupled]

        bits = factor_bits(codes, np.arange(len(rows)) - starts[rows], np.diff(starts)[rows])
        self.own_strings: Indices = np.add.reduceat(bits, starts[:-1])

    def supports_within(self, sites: Collection[int]) -> list[Sites]:
        """The supports that lie wholly inside ``sites``."""
        inside = set(sites)
        return [s for site in sorted(inside) for s in self._starting_at[site] if inside >= set(s)]

    def strings_in(self, support: Sites, sites: Sequence[int]) -> Indices:
        """The indices, in the window ``sites``, of the terms on ``support``."""
        strings: Indices = strings_on(support, sites)[self.own_strings[self.terms_on[support]]]
        return strings

    def terms_within(self, sites: Sequence[int]) -> dict[int, int]:
        """For the terms inside the window ``sites``, each one's number by its index there."""
        found: dict[int, int] = {}
        for support in self.supports_within(sites):
            strings = self.strings_in(support, sites).tolist()
            found.update(zip(strings, self.terms_on[support].tolist(), strict=True))
        return found

    def surroundings(self, sites: Collection[int], extent: int) -> list[list[int]]:
        """The fewest whole `shells` that hold ``extent`` sites, or else all."""
        found = []
        for shell in self.shells(sites):
            found.append(shell)
            if (extent := extent - len(shell)) <= 0:
                break
        return found

    def shells(
        self, centre: Collection[int], within: Collection[int] | None = None
    ) -> Iterator[list[int]]:
        """The sites at distance 1, 2, ... from ``centre``; in each, the best connected first."""
        # These searches end within a few steps; one of csgraph's costs as much as the lattice.
        seen = set(centre)
        paths = dict.fromkeys(centre, 1)
        while True:
            reached: dict[int, int] = {}
            for site, count in paths.items():
                for other in self.neighbours[site]:
                    if other not in seen and (within is None or other in within):
                        reached[other] = reached.get(other, 0) + count
            if not reached:
                return
            yield [site for _, site in sorted((-count, site) for site, count in reached.items())]
            seen.update(reached)
            paths = reached


def _hull(lattice: Lattice, support: Sites, largest: int) -> Sites | None:
    """Join the support's sites by shortest paths; None if that takes more than ``largest``."""
    hull = {support[0]}
    while missing := set(support) - hull:
        routes: dict[int, Sites] = dict.fromkeys(sorted(hull), ())
        frontier = list(routes)
        for _ in range(largest - len(hull)):
            previous, frontier = frontier, []
            for site in previous:
                for other in lattice.neighbours[site]:
                    if other not in routes:
                        routes[other] = (*routes[site], other)
                        frontier.append(other)
            if missing.intersection(frontier):
                hull.update(routes[min(missing.intersection(frontier))])
                break
        else:
            return None
    return tuple(sorted(hull))


def _too_wide(label: str, largest: int) -> str:
    larger = f"allow larger windows (up to {MAX_WINDOW} sites), " if largest < MAX_WINDOW else ""
    return (
        f"The search term {label} does not fit in a window of {largest} connected sites. If its "
        "sites are really neighbours, give a lattice that says so (ring, grid:RxC or a file of "
        f"edges). Otherwise {larger}leave the term out, or use the method eeb."
    )
