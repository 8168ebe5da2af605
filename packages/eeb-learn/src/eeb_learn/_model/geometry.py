"""Where the sites are, in lattice spacings."""

from typing import Any

import numpy as np

from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import Lattice, PauliBatch

# Between the side of a square and its diagonal, so that displaced atoms keep their neighbours.
_NEIGHBOURLY = 2**0.25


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


def pairs_within(lattice: Lattice, positions: Reals | None, reach: float) -> tuple[Indices, Reals]:
    """The pairs of sites at most ``reach`` apart, in order, and their distances.

    On a ring or a torus the distance is taken the short way round.
    """
    from scipy.spatial import KDTree

    periods = None
    if positions is None:
        if lattice.kind == "edges":
            raise InputError(
                "This model needs distances, which a list of edges does not give. Use a chain, "
                "ring, grid or torus, or pass positions in Python."
            )
        shape = lattice.shape or (lattice.qubits,)
        positions = np.indices(shape, dtype=np.float64).reshape(len(shape), -1).T
        periods = np.array(shape) if lattice.kind in ("ring", "torus") else None
    # The margin keeps a pair that rounding puts just beyond the reach.
    found = KDTree(positions, boxsize=periods).query_pairs(reach + 1e-9, output_type="ndarray")
    pairs = found[np.lexsort(found.T[::-1])]
    steps = np.abs(positions[pairs[:, 0]] - positions[pairs[:, 1]])
    if periods is not None:
        steps = np.minimum(steps, periods - steps)
    return pairs, np.linalg.norm(steps, axis=1)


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
