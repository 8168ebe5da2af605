"""Which lattice a model lies on, and how long a string the expansion can hold there."""

import itertools

import numpy as np

from gibbs_sim._clusters.patterns import Patterns
from gibbs_sim._clusters.plane import Plane
from gibbs_sim._types import Flags
from pauli_algebra import Lattice, PauliBatch

# Rectangles up to this size take a few hundredths of a second. The next square has 16 sites.
_QUICK_SITES = 12
# Eight sites of a chain. Models without symmetry afford only one or two more.
_LONGEST_STRING = 9


def plane_for(terms: PauliBatch, lattice: Lattice | None) -> Plane:
    """That of the lattice. For a mere graph, the chain or grid on which the terms are shortest."""
    if lattice is not None and lattice.kind not in ("edges", "complete"):
        return Plane.of(lattice)
    sites = terms.qubits
    shapes = [(rows, sites // rows) for rows in range(1, sites // 2 + 1) if sites % rows == 0]
    lattices = [build(*shape) for build in (Lattice.grid, Lattice.torus) for shape in shapes]
    planes = map(Plane.of, lattices or [Lattice.chain(sites)])
    return min(planes, key=lambda plane: Patterns.of(terms, plane).orders.max(initial=0))


def usual_order(plane: Plane) -> int:
    """The highest whose rectangles are all quick: 7 in two dimensions, and 13 on a chain."""
    for order in itertools.count(3):
        sizes = (height.length * width.length for height, width in plane.rectangles(order))
        if order - 1 == plane.last_order or max(sizes) > _QUICK_SITES:
            break
    return order - 1


def longest_order(plane: Plane) -> int:
    """The most rows plus columns that a string may span. Two more orders then show its error."""
    return min(usual_order(plane) - 2, _LONGEST_STRING)


def within_reach(strings: PauliBatch, plane: Plane) -> Flags:
    """Which strings the expansion holds."""
    return np.asarray(Patterns.of(strings, plane).orders <= longest_order(plane))
