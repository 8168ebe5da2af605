"""The partial sums of the expansion: the distinct clusters of some orders, solved and added up."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from gibbs_sim._clusters.cluster import Cluster, permuted, turned
from gibbs_sim._clusters.patterns import Patterns
from gibbs_sim._clusters.plane import MOST_SITES, Plane, Shape
from gibbs_sim._types import Indices, Reals

# With more kinds of a rectangle than a cell of 4 × 4 has, the time of one stands for that of all.
_MANY_KINDS = 16


@dataclass(frozen=True, eq=False)
class Copies:
    """Rectangles of one shape that hold the same Hamiltonian.

    Attributes:
        shape: Theirs.
        corners: 2 × copies: the row and the column at which each begins.
        cluster: The Hamiltonian.
        sites: Where each site of the rectangle is in the cluster.
    """

    shape: Shape
    corners: Indices
    cluster: Cluster
    sites: Indices


@dataclass(frozen=True, eq=False)
class Expansion:
    """A Hamiltonian on the plane, cut into rectangles.

    Attributes:
        terms: Its strings.
        coefficients: Those of the Hamiltonian, and then a row for each direction.
        down: The number of spins with Z = −1, for a whole array in one sector.
    """

    terms: Patterns
    coefficients: Reals
    down: int | None = None
    _kinds: dict[Shape, list[Indices]] = field(default_factory=dict, init=False)
    _copies: dict[Shape, list[Copies]] = field(default_factory=dict, init=False)

    @property
    def plane(self) -> Plane:
        """The lattice."""
        return self.terms.plane

    def seconds(self, orders: Iterable[int], cost: Callable[[Cluster], float]) -> float:
        """What solving these orders takes, where one cluster takes `cost`."""
        shapes = {shape for order in orders for shape in self.plane.rectangles(order)}
        if any(height.length * width.length > MOST_SITES for height, width in shapes):
            return np.inf
        clusters: dict[bytes, Cluster] = {}
        disordered = 0.0
        for shape in shapes:
            if (kinds := len(self._kinds_of(shape))) > _MANY_KINDS:
                disordered += kinds * cost(self._copies_at(shape, self._kinds_of(shape)[0]).cluster)
            else:
                clusters |= {c.cluster.key: c.cluster for c in self._copies_of(shape)}
        return disordered + sum(map(cost, clusters.values()))

    def extensive(self, orders: Sequence[int], solve: Callable[[Cluster], Reals]) -> Reals:
        """For each order, the sum for each site of a quantity that adds up, such as the energy."""
        total = np.zeros(())
        for cluster, uses in self.uses(orders):
            total = total + np.multiply.outer(self._shares(uses), solve(cluster))
        return total

    def values(
        self,
        orders: Sequence[int],
        strings: Patterns,
        solve: Callable[[Cluster, Indices, Indices], Reals],
    ) -> Reals:
        """Orders × (strings + 1) × columns: the sums of what ``solve(cluster, x, z)`` gives.

        That has a row for each string. Its last row is extensive, and is summed for each site.
        """
        count = len(strings.pattern_of)
        total: Reals = np.zeros(())
        extensive: Reals = np.zeros(())
        for cluster, uses in self.uses(orders):
            parts = [strings_in(copies, strings) for copies, _ in uses]
            keys = np.concatenate([x << cluster.sites | z for x, z, _ in parts])
            keys, rows = np.unique(keys, return_inverse=True)
            solved = solve(cluster, keys >> cluster.sites, keys & (1 << cluster.sites) - 1)
            extensive = extensive + np.multiply.outer(self._shares(uses), solved[-1:])
            for (_, multiples), (x, _, numbers) in zip(uses, parts, strict=True):
                copy, fitting = np.nonzero(numbers >= 0)
                targets = numbers[copy, fitting] + count * np.arange(len(orders))[:, None]
                sources = np.tile(rows[fitting], len(orders))
                shares = csr_array(
                    (multiples[:, copy].ravel(), (targets.ravel(), sources)),
                    shape=(len(orders) * count, len(solved)),
                )
                total, rows = total + shares @ solved, rows[len(x) :]
        total = total.reshape(len(orders), count, extensive.shape[2])
        return np.concatenate([total[:, strings.representatives], extensive], axis=1)

    def without_directions(self) -> "Expansion":
        """The Hamiltonian alone, which may have more symmetries."""
        return Expansion(self.terms, self.coefficients[:1], self.down)

    def whole(self) -> Copies:
        """The array itself, as one cluster."""
        ((shape, _),) = self.plane.rectangles(self.plane.last_order or 0).items()
        return self._copies_of(shape)[0]

    def _shares(self, uses: list[tuple[Copies, Reals]]) -> Reals:
        """For each order, how often a cluster counts for each site."""
        return np.asarray(sum(multiples.sum(axis=1) for _, multiples in uses) / self.plane.sites)

    def uses(self, orders: Sequence[int]) -> list[tuple[Cluster, list[tuple[Copies, Reals]]]]:
        """Each distinct cluster, with its copies and their multiples, as orders × copies."""
        rectangles = [self.plane.rectangles(order) for order in orders]
        absent = np.zeros([axis.length for axis in self.plane.axes])
        uses = defaultdict(list)
        for shape in sorted({shape for of_order in rectangles for shape in of_order}):
            grids = np.array([of_order.get(shape, absent) for of_order in rectangles])
            for copies in self._copies_of(shape):
                if (multiples := grids[:, copies.corners[0], copies.corners[1]]).any():
                    uses[copies.cluster.key].append((copies, multiples))
        return [(alike[0][0].cluster, alike) for alike in uses.values()]

    def _copies_of(self, shape: Shape) -> list[Copies]:
        if shape not in self._copies:
            self._copies[shape] = [self._copies_at(shape, kind) for kind in self._kinds_of(shape)]
        return self._copies[shape]

    def _copies_at(self, shape: Shape, corners: Indices) -> Copies:
        fitting = self.terms.fitting(shape)
        (numbers,) = self.terms.numbers(fitting, corners[:, :1])
        coefficients = self._padded[:, numbers]
        return Copies(shape, corners, *turned(shape, fitting.x, fitting.z, coefficients, self.down))

    def _kinds_of(self, shape: Shape) -> list[Indices]:
        """The corners at which the rectangle fits, grouped by the coefficients inside it."""
        if shape not in self._kinds:
            starts = [
                1 if side.closed else axis.length - (side.length - 1) * (axis.ends == "open")
                for side, axis in zip(shape, self.plane.axes, strict=True)
            ]
            corners, alike = np.indices(starts).reshape(2, -1), defaultdict(list)
            numbers = self.terms.numbers(self.terms.fitting(shape), corners)
            for corner, contents in enumerate(self._ranks[numbers]):
                alike[contents.tobytes()].append(corner)
            self._kinds[shape] = [corners[:, members] for members in alike.values()]
        return self._kinds[shape]

    @cached_property
    def _padded(self) -> Reals:
        """With a last column of zeros, for places that hold no term."""
        return np.pad(self.coefficients, [(0, 0), (0, 1)])

    @cached_property
    def _ranks(self) -> Indices:
        """Equal for terms whose coefficients are."""
        return np.unique(self._padded.T, axis=0, return_inverse=True)[1].ravel()


def strings_in(copies: Copies, strings: Patterns) -> tuple[Indices, Indices, Indices]:
    """The masks x and z on the cluster that some copy needs, and each copy's string there or −1."""
    fitting = strings.fitting(copies.shape)
    numbers = strings.numbers(fitting, copies.corners)
    needed = (numbers >= 0).any(axis=0)
    x, z = (permuted(masks[needed], copies.sites[None])[0] for masks in (fitting.x, fitting.z))
    return x, z, numbers[:, needed]
