"""Where the sites are, in lattice spacings."""

from itertools import combinations
from typing import Any

import numpy as np

from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Caveat, Finding
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import Lattice, PauliBatch

# Between the side of a square and its diagonal, so that displaced atoms keep their neighbours.
_NEIGHBOURLY = 2**0.25
# Likewise between √3 and 2, the second and third distances of a triangular lattice.
_NEXT_NEAREST = (4 / 3) ** 0.25
# Traps are micrometres apart, so a spacing in metres is far below this.
_METRES = 1e-3


class OddSpacing(Caveat):
    spacing: float
    text = (
        "Neighbours are {spacing:.3g} apart, but the coupling is stated at a distance of 1. "
        "Divide the positions by the lattice spacing to get the neighbours' coupling."
    )


def read_positions(source: Any, *, qubits: int) -> Reals:
    """Sites × dimensions, from a number or a row of coordinates for each site."""
    try:
        points = np.array(source, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"Expected the positions to be numbers: {error}.") from None
    if points.ndim not in (1, 2) or len(points) != qubits or not np.isfinite(points).all():
        raise InputError(
            f"Expected finite coordinates for each of {qubits} sites, got shape {points.shape}."
        )
    if len(np.unique(points, axis=0)) < qubits:
        raise InputError("Two sites have the same position.")
    return points.reshape(qubits, -1)


def checked_spacing(positions: Reals) -> tuple[Finding, ...]:
    """A warning, or a refusal, if the positions seem not to be in lattice spacings."""
    from scipy.spatial import KDTree

    spacing = float(np.median(KDTree(positions).query(positions, k=2)[0][:, 1]))
    if spacing < _METRES:
        raise InputError(
            f"Neighbours are {spacing:.3g} apart, as if the positions were in metres. Give them "
            "in lattice spacings, so that neighbours are about 1 apart."
        )
    return () if 0.5 <= spacing <= 2 else (OddSpacing(spacing),)


def places_of(lattice: Lattice) -> Reals:
    """Sites × 2: where a lattice that is not just a list of edges puts its sites."""
    rows, columns = np.indices(lattice.shape or (1, lattice.qubits), dtype=float).reshape(2, -1)
    if lattice.kind == "triangular":
        rows, columns = rows * np.sqrt(3) / 2, columns - rows / 2
    return np.column_stack([rows, columns])


def periods_of(lattice: Lattice) -> tuple[int, int] | None:
    """The rows and columns after which a ring or a torus closes."""
    closed = lattice.kind in ("ring", "torus")
    return (lattice.shape or (1, lattice.qubits)) if closed else None


def pairs_within(lattice: Lattice, positions: Reals | None, reach: float) -> tuple[Indices, Reals]:
    """The pairs of sites at most ``reach`` apart, in order, and their distances.

    On a ring or a torus the distance is taken the short way round.
    """
    from scipy.spatial import KDTree

    periods = None
    if positions is None:
        if lattice.kind == "edges":
            raise InputError(
                "This needs distances, which a list of edges does not give. Use a chain, ring, "
                "grid, torus or triangular lattice, or pass positions in Python."
            )
        positions, periods = places_of(lattice), periods_of(lattice)
    # The margin keeps a pair that rounding puts just beyond the reach.
    found = KDTree(positions, boxsize=periods).query_pairs(reach + 1e-9, output_type="ndarray")
    pairs = found[np.lexsort(found.T[::-1])]
    steps = np.abs(positions[pairs[:, 0]] - positions[pairs[:, 1]])
    if periods is not None:
        steps = np.minimum(steps, np.array(periods) - steps)
    return pairs, np.linalg.norm(steps, axis=1)


def next_nearest_pairs(lattice: Lattice, positions: Reals | None) -> Indices:
    """The nearest pairs that are no edges; on a bare graph, all those that are two edges apart."""
    edges = set(lattice.edges)
    across = {pair for near in lattice.neighbours for pair in combinations(near, 2)} - edges
    pairs = np.array(sorted(across), dtype=np.intp).reshape(-1, 2)
    if not len(pairs) or (positions is None and lattice.kind == "edges"):
        return pairs
    points = places_of(lattice) if positions is None else positions
    reach = 2 * np.median([np.linalg.norm(points[i] - points[j]) for i, j in edges])
    pairs, distances = pairs_within(lattice, positions, _NEXT_NEAREST * float(reach))
    others = np.array([(i, j) not in edges for i, j in pairs.tolist()])
    second = distances[others].min(initial=np.inf)
    return np.asarray(pairs[others & (distances <= _NEXT_NEAREST * second)])


def nearest_neighbours(positions: Reals) -> Lattice:
    """The graph that joins each site to those about as near as its nearest."""
    from scipy.spatial import KDTree

    tree = KDTree(positions)
    near = tree.query_ball_point(positions, _NEIGHBOURLY * tree.query(positions, k=2)[0][:, 1])
    edges = [(site, other) for site, others in enumerate(near) for other in others if other != site]
    return Lattice.from_edges(edges, qubits=len(positions))


def graph_of(terms: PauliBatch, coefficients: Reals) -> Lattice:
    """A chain if its bonds are the strongest; else the pairs that are not weak beside others."""
    rows = np.flatnonzero(terms.weights() == 2)
    ends = terms[rows].factors()[1].reshape(-1, 2)
    pairs, owner = np.unique(ends, axis=0, return_inverse=True)
    sizes = np.sqrt(np.bincount(owner.ravel(), coefficients[rows] ** 2, len(pairs)))
    in_row = pairs[:, 1] - pairs[:, 0] == 1
    whole_row = in_row.sum() == terms.qubits - 1
    if in_row.all() or (whole_row and sizes[in_row].min() > sizes[~in_row].max()):
        return Lattice.chain(terms.qubits)
    strongest = np.zeros(terms.qubits)
    np.maximum.at(strongest, pairs, sizes[:, None])
    # The same line as for distances, were the couplings to fall as 1/r⁶.
    strong = sizes >= _NEIGHBOURLY**-6 * strongest[pairs].min(axis=1)
    return Lattice.from_edges(pairs[strong].tolist(), qubits=terms.qubits)
