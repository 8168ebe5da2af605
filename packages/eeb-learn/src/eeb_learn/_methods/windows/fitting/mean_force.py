"""The mean force: what the sites outside a window add to its Hamiltonian.

The reduced state of a Gibbs state is exp(−H_inside − E)/Z, where E decays away from the window's
edge. Given an estimate of the Hamiltonian, E follows by tracing out the outside sites one at a
time, from the farthest inwards. Each step is exact on the site and its nearest remaining
neighbours, and hands a message on to the later steps. A step beside the window takes ``reach``
sites. What a farther one misses fades on its way in, so it takes fewer::

    0 1 2 [3 4 5 6 7 8]     the window is 3..8, and the reach is 6
    x . .  . .              trace out 0
      x .  . . .            trace out 1
        x  . . . . .        trace out 2: the messages that lie inside the window sum to E
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np

from eeb_learn._methods.windows.geometry.supports import Sites, TermLayout
from eeb_learn._methods.windows.pauli_vectors import (
    hadamard,
    is_diagonal,
    side,
    strings_on,
    to_matrix,
    traces,
)
from eeb_learn._vocabulary.types import Indices, Reals

#: Sites in an environment: six shells of a chain, or two of a grid.
EXTENT = 12
# A step takes one site fewer for this many in the shells before it: two shells of a chain.
_SITES_PER_REACH = 4
# The farthest steps take a site of a grid and its remaining neighbours.
_LEAST_REACH = 3
# Eigenvalues of a density matrix below this share of the largest have under six good digits.
_FAINT_EIGENVALUE = 1e-10


@dataclass(frozen=True)
class Environment:
    """All that is needed to compute one window's mean force.

    Attributes:
        sites: The window's sites.
        steps: The sites of each step, with the one to trace out first.
        terms: The estimated Hamiltonian nearby: a support, strings on it, and their coefficients.
    """

    sites: Sites
    steps: tuple[Sites, ...] = ()
    terms: tuple[tuple[Sites, Indices, Reals], ...] = ()

    @classmethod
    def around(
        cls, sites: Sites, geometry: TermLayout, coefficients: Reals, *, reach: int, extent: int
    ) -> Self:
        """The environment made of whole shells around a window, with ``extent`` sites or more."""
        shells = geometry.surroundings(sites, extent)
        remaining = {*sites, *(site for shell in shells for site in shell)}
        patch, steps = set(remaining), []
        for shell in reversed(shells):
            nearer = len(remaining) - len(shell) - len(sites)
            size = max(reach - nearer // _SITES_PER_REACH, _LEAST_REACH)
            for site in reversed(shell):
                remaining.remove(site)
                nearest = _nearest(site, geometry, patch, remaining, sites)
                steps.append((site, *islice(nearest, size - 1)))
        terms = tuple(
            (
                support,
                geometry.own_strings[found := geometry.terms_on[support]],
                coefficients[found],
            )
            for support in geometry.supports_within(patch)
        )
        return cls(sites, tuple(steps), terms)

    def mean_force(self) -> Reals:
        """E, as a coefficient for every string of the window."""
        messages: list[tuple[Sites, Reals]] = []
        for sites in self.steps:
            hamiltonian, inside = _gather(messages, sites), set(sites)
            for support, strings, coefficients in self.terms:
                if inside.issuperset(support):
                    hamiltonian[strings_on(support, sites)[strings]] += coefficients
            untouched = hamiltonian[strings_on(sites[1:], sites)]
            messages.append((sites[1:], _trace_out_first(hamiltonian) - untouched))
        force = _gather(messages, self.sites)
        force[0] = 0
        return force


def _nearest(
    start: int, geometry: TermLayout, patch: set[int], remaining: set[int], window: Collection[int]
) -> Iterator[int]:
    """The remaining sites in order of distance, where a site that is traced out counts half.

    A path through such sites is a direct coupling by now. Among equals, the window's sites come
    first, and then those that most paths lead to.
    """
    # The number of paths to each site at the present distance, and at the next two.
    paths: list[dict[int, int]] = [{start: 1}, {}, {}]
    seen: set[int] = set()
    while any(paths):
        reached = {site: n for site, n in paths.pop(0).items() if site not in seen}
        paths.append({})
        seen.update(reached)
        ranks = [(site not in window, -n, site) for site, n in reached.items() if site in remaining]
        yield from (site for _, _, site in sorted(ranks))
        for site, n in reached.items():
            for other in geometry.neighbours[site]:
                if other in patch and other not in seen:
                    further = paths[other in remaining]
                    further[other] = further.get(other, 0) + n


def _gather(messages: list[tuple[Sites, Reals]], sites: Sites) -> Reals:
    """The sum of the messages' strings that lie within ``sites``."""
    total, inside = np.zeros(4 ** len(sites)), set(sites)
    for source, message in messages:
        if shared := sorted(inside.intersection(source), key=source.index):
            total[strings_on(shared, sites)] += message[strings_on(shared, source)]
    return total


def _trace_out_first(hamiltonian: Reals) -> Reals:
    """−log tr₀ exp(−H), up to a constant."""
    half = side(hamiltonian) // 2
    if is_diagonal(hamiltonian):
        exponents = hadamard(2 * half) @ -hamiltonian[: 2 * half]
        message = np.zeros(half**2)
        message[:half] = hadamard(half) @ np.logaddexp(exponents[:half], exponents[half:]) / -half
        return message
    energies, vectors = np.linalg.eigh(to_matrix(hamiltonian))
    root = vectors * np.exp((energies[0] - energies) / 2)
    root = np.hstack([root[:half], root[half:]])
    weights, vectors = np.linalg.eigh(root @ root.conj().T)
    if weights[0] < _FAINT_EIGENVALUE * weights[-1]:
        # The singular values of the square root resolve twice as many orders of magnitude.
        vectors, singular, _ = np.linalg.svd(root, full_matrices=False)
        weights = np.maximum(singular, np.finfo(float).eps) ** 2
    return traces((vectors * -np.log(weights)) @ vectors.conj().T) / half
