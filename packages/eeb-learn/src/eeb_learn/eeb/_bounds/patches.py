"""Small sets of sites whose inequalities, together, see every wanted parameter."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import Indices, Mask
from pauli_algebra import Lattice, PauliBatch, local_strings

_STRINGS_PER_SITE, _STRINGS_PER_EDGE = 3, 9


@dataclass(frozen=True, eq=False)
class Patch:
    """Perturbing strings on a few sites, and the part of a model that does not commute with them.

    Attributes:
        sites: The patch's own sites, and then the others that its terms reach. The strings below
            are numbered in this order.
        perturbing: All strings on one of its own sites, or on two neighbours among them.
        terms: The terms that touch its own sites.
        parameters: The numbers of the parameters of those terms.
        weights: Those terms × those parameters.
    """

    sites: Indices
    perturbing: PauliBatch
    terms: PauliBatch
    parameters: Indices
    weights: scipy.sparse.csr_array


class PatchCover:
    """Chooses patches for a model's parameters."""

    def __init__(self, model: Model) -> None:
        self.model, self.neighbours = model, model.lattice.neighbours
        rows, sites, _ = model.terms.factors()
        shape = (model.lattice.qubits, len(model.terms))
        self.touching = scipy.sparse.csr_array((np.ones(len(rows)), (sites, rows)), shape)

    def sites(self, wanted: Mask, strings: int) -> Iterator[list[int]]:
        """Yield patches of at most so many strings, until each wanted parameter is well inside one.

        One that has many terms is seen at its first, since an edge of the lattice leaves fewer
        unknown neighbours, and at its middle one.
        """
        members = [self.model.members[parameter] for parameter in np.flatnonzero(wanted)]
        seen = [terms[k] for terms in members if len(terms) for k in (0, len(terms) // 2)]
        waiting = np.asarray(self.touching[:, np.unique(seen).astype(np.intp)].sum(axis=1) > 0)
        for seed in np.flatnonzero(waiting).tolist():
            if waiting[seed]:
                own = self._grown(seed, strings, waiting)
                inner = [site for site in own if set(self.neighbours[site]) <= set(own)]
                waiting[[seed, *inner]] = False
                yield sorted(own)

    def patch(self, own: list[int]) -> Patch:
        """Cut the model down to what the sites ``own`` see."""
        touched = np.unique(self.touching[own].indices)
        terms, weights = self.model.terms[touched], self.model.weights[touched]
        sites = np.concatenate([own, np.setdiff1d(terms.factors()[1], own)]).astype(np.intp)
        parameters = np.unique(weights.indices).astype(np.intp)
        edges = [
            (number, own.index(other))
            for number, site in enumerate(own)
            for other in self.neighbours[site]
            if other > site and other in own
        ]
        perturbing = local_strings(Lattice.from_edges(edges, qubits=len(own)), 2)
        return Patch(
            sites,
            perturbing.with_qubits(len(sites)),
            terms.restrict(sites),
            parameters,
            weights[:, parameters],
        )

    def _grown(self, seed: int, strings: int, waiting: Mask) -> list[int]:
        """Add the seed's neighbours, then waiting sites, then the nearest, while strings last."""
        distance = {seed: 0}
        own: list[int] = []
        while frontier := [site for site in distance if site not in own]:
            site = min(frontier, key=lambda s: (distance[s] > 1, not waiting[s], distance[s]))
            edges = sum(other in own for other in self.neighbours[site])
            strings -= _STRINGS_PER_SITE + _STRINGS_PER_EDGE * edges
            if strings < 0:
                break
            own.append(site)
            for other in self.neighbours[site]:
                distance.setdefault(int(other), distance[site] + 1)
        return own
