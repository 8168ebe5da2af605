"""How far apart the sites are, and which are neighbours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._model.geometry import periods_of, places_of
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import Indices, Mask, Reals

# Neighbours are at most this much farther than the nearest site; a square's diagonal is not one.
_NEIGHBOUR_RATIO = 1.25


@dataclass(frozen=True, eq=False)
class Geometry:
    """Sites × sites: the distances, infinite between the parts of a graph, and the neighbours."""

    distances: Reals
    adjacent: Mask
    infinite: bool = False

    @cached_property
    def bonds(self) -> Indices:
        """The pairs of neighbours, each in increasing order."""
        return np.argwhere(np.triu(self.adjacent))

    @cached_property
    def spacing(self) -> float:
        """The typical distance between neighbours."""
        return float(np.median(self.distances[self.adjacent])) if len(self.bonds) else 1.0

    @cached_property
    def depth(self) -> Reals:
        """For each site, the steps to the nearest one that has fewer neighbours than some."""
        degrees = self.adjacent.sum(axis=1)
        edge = (degrees < degrees.max()) & (not self.infinite)
        return np.where(edge, 0.0, np.where(self.adjacent[:, edge].any(axis=1), 1.0, np.inf))

    @cached_property
    def sublattice(self) -> Indices:
        """0 or 1 for each site, so that neighbours differ; all 0 if that cannot be done."""
        steps = _steps(self.adjacent, first_only=True)
        colours = np.where(np.isfinite(steps), steps, 0).astype(np.intp) % 2
        return colours * bool((colours[self.bonds].sum(axis=1) == 1).all())

    @cached_property
    def paths(self) -> Indices:
        """The triples (i, j, k), with i < k, in which j is a neighbour of both others."""
        paths = [np.empty((0, 3), dtype=np.intp)]
        for middle, row in enumerate(self.adjacent):
            near = np.flatnonzero(row)
            first, last = near[np.array(np.triu_indices(len(near), 1))]
            paths.append(np.column_stack([first, np.full(len(first), middle), last]))
        return np.concatenate(paths)


def geometry_of(model: Model) -> Geometry:
    """Euclidean where the sites have places, and by steps on any other graph."""
    lattice = model.lattice
    if model.positions is None and lattice.kind == "edges":
        adjacent = np.zeros((lattice.qubits,) * 2, dtype=bool)
        adjacent[tuple(np.array(lattice.edges, dtype=np.intp).reshape(-1, 2).T)] = True
        adjacent |= adjacent.T
        return Geometry(_steps(adjacent), adjacent)

    places = (places_of(lattice) if model.positions is None else model.positions).T
    periods = periods_of(lattice) if model.positions is None else None
    squares = np.zeros((lattice.qubits,) * 2)
    for axis, coordinates in enumerate(places):
        gaps = np.abs(coordinates[:, None] - coordinates)
        squares += (gaps if periods is None else np.minimum(gaps, periods[axis] - gaps)) ** 2
    distances = np.sqrt(squares)
    nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
    reach = _NEIGHBOUR_RATIO * np.maximum(nearest[:, None], nearest)
    return Geometry(distances, (distances > 0) & (distances <= reach), lattice.infinite)


def _steps(adjacent: Mask, *, first_only: bool = False) -> Reals:
    from scipy.sparse.csgraph import shortest_path  # slow to import

    origin = 0 if first_only else None
    return np.asarray(shortest_path(csr_array(adjacent), unweighted=True, indices=origin))
