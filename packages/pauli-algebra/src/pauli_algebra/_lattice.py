"""Which sites are neighbours."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from pauli_algebra._checks import checked_count, checked_qubits

# Edges are Python tuples: this many (a complete graph on 2,000 sites) take about 200 MB.
_MAX_COMPLETE_EDGES = 2_000_000


@dataclass(frozen=True, repr=False)
class Lattice:
    """An undirected graph on the sites ``0 .. qubits - 1``. Build one with a named constructor.

    Attributes:
        qubits: The number of sites.
        edges: The distinct pairs (i, j) with i < j, sorted.
        kind: The constructor that made it.
        shape: (rows, columns) for a grid, a torus or a triangular lattice, otherwise None.
        infinite: Whether the sites are a patch of a lattice that goes on for ever.

    >>> Lattice.grid(2, 2).edges
    ((0, 1), (0, 2), (1, 3), (2, 3))
    """

    qubits: int
    edges: tuple[tuple[int, int], ...]
    kind: Literal["chain", "ring", "grid", "torus", "triangular", "complete", "edges"] = "edges"
    shape: tuple[int, int] | None = None
    infinite: bool = False

    def __post_init__(self) -> None:
        if self.infinite and self.kind not in ("chain", "grid", "triangular"):
            raise ValueError(
                f"expected an infinite lattice to be a chain, grid or triangular, got {self.kind}"
            )
        object.__setattr__(self, "qubits", checked_qubits(self.qubits, least=1))
        object.__setattr__(self, "edges", _sorted_edges(self.edges))
        for edge in self.edges:
            if edge[1] >= self.qubits:
                raise ValueError(f"expected sites below {self.qubits}, got the edge {edge}")

    @staticmethod
    def chain(qubits: int) -> Lattice:
        """An open chain."""
        return Lattice(qubits, tuple(itertools.pairwise(range(checked_qubits(qubits)))), "chain")

    @staticmethod
    def ring(qubits: int) -> Lattice:
        """A chain whose ends are joined."""
        edges = Lattice.chain(qubits).edges
        return Lattice(qubits, (*edges, (0, qubits - 1)) if qubits > 2 else edges, "ring")

    @staticmethod
    def grid(rows: int, columns: int) -> Lattice:
        """An open rectangular grid, where site ``row * columns + column`` is at (row, column)."""
        rows = checked_count(rows, "rows", least=1)
        columns = checked_count(columns, "columns", least=1)
        qubits = checked_qubits(rows * columns)
        across = [(site, site + 1) for site in range(qubits) if (site + 1) % columns]
        down = [(site, site + columns) for site in range(qubits - columns)]
        return Lattice(qubits, (*across, *down), "grid", (rows, columns))

    @staticmethod
    def torus(rows: int, columns: int) -> Lattice:
        """A grid whose opposite sides are joined. A side of 1 or 2 gains no edge, as in a ring."""
        grid = Lattice.grid(rows, columns)
        rows, columns, qubits = int(rows), int(columns), grid.qubits
        across = [(first, first + columns - 1) for first in range(0, qubits, columns)]
        down = [(top, top + qubits - columns) for top in range(columns)]
        seams = [(low, high) for low, high in (*across, *down) if low != high]
        return Lattice(qubits, (*grid.edges, *seams), "torus", (rows, columns))

    @staticmethod
    def triangular(rows: int, columns: int) -> Lattice:
        """An open grid in which each site is also joined to the one below and to its right."""
        grid = Lattice.grid(rows, columns)
        rows, columns, qubits = int(rows), int(columns), grid.qubits
        tops = [site for site in range(qubits - columns) if (site + 1) % columns]
        diagonals = [(site, site + columns + 1) for site in tops]
        return Lattice(qubits, (*grid.edges, *diagonals), "triangular", (rows, columns))

    @staticmethod
    def complete(qubits: int) -> Lattice:
        """Every pair of sites is an edge."""
        qubits = checked_qubits(qubits)
        if (edges := qubits * (qubits - 1) // 2) > _MAX_COMPLETE_EDGES:
            raise ValueError(
                f"expected at most {_MAX_COMPLETE_EDGES} edges, "
                f"but a complete graph on {qubits} sites has {edges}"
            )
        return Lattice(qubits, tuple(itertools.combinations(range(qubits), 2)), "complete")

    @staticmethod
    def from_edges(edges: Iterable[Iterable[int]], *, qubits: int | None = None) -> Lattice:
        """Any graph, by default on the fewest sites that hold its edges."""
        pairs = _sorted_edges(edges)
        if qubits is None:
            qubits = max((high for _, high in pairs), default=-1) + 1
        return Lattice(qubits, pairs)

    def in_bulk(self) -> Lattice:
        """The same sites, as a patch of the infinite chain, square or triangular lattice."""
        return replace(self, infinite=True)

    @functools.cached_property
    def neighbours(self) -> tuple[tuple[int, ...], ...]:
        """For each site, its neighbours in increasing order."""
        adjacent: list[list[int]] = [[] for _ in range(self.qubits)]
        for low, high in self.edges:
            adjacent[low].append(high)
            adjacent[high].append(low)
        return tuple(map(tuple, adjacent))

    def __repr__(self) -> str:
        if self.kind == "edges":
            return f"Lattice.from_edges({list(self.edges)!r}, qubits={self.qubits})"
        bulk = ".in_bulk()" if self.infinite else ""
        return f"Lattice.{self.kind}{self.shape or f'({self.qubits})'}{bulk}"


def _sorted_edges(edges: Iterable[Iterable[int]]) -> tuple[tuple[int, int], ...]:
    pairs = set()
    for edge in edges:
        sites = sorted(checked_count(site, "a site") for site in edge)
        if len(sites) != 2 or sites[0] == sites[1]:
            raise ValueError(f"expected an edge to join two different sites, got {tuple(sites)}")
        pairs.add((sites[0], sites[1]))
    return tuple(sorted(pairs))
