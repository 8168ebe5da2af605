"""Groups that tie each search term to its translates."""

import itertools
import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._data.limits import MAX_LOCALITY
from pauli_algebra import Lattice, PauliBatch

_LONG_GAP = re.compile("I{6,}")


def uniform_groups(terms: PauliBatch, lattice: Lattice) -> tuple[str, ...]:
    """Name each term so that its translates, and only they, share the name.

    On a chain or a ring the name is the pattern of letters, such as ``ZIZ``. On a grid or a
    torus it also has a direction, or rows divided by ``/``. Other graphs have no direction, so
    there terms are tied that have the same letters at the same distances: ``XY`` includes ``YX``.

    >>> uniform_groups(PauliBatch.from_labels(["X0 Y1", "X2 Y3", "Z1 Z3"]), Lattice.chain(4))
    ('XY', 'XY', 'ZIZ')
    """
    rows, sites, codes = terms.factors()
    ends = np.cumsum(np.bincount(rows, minlength=len(terms))).tolist()
    factors = list(zip(sites.tolist(), ("IXYZ"[code] for code in codes.tolist()), strict=True))
    name = _namer(lattice)
    return tuple(
        name(dict(factors[start:end])) if end > start else "I"
        for start, end in itertools.pairwise([0, *ends])
    )


def _namer(lattice: Lattice) -> Callable[[dict[int, str]], str]:
    if lattice.kind == "ring" or (lattice.kind == "torus" and 1 in (lattice.shape or ())):
        return lambda letters: _ring_name(letters, lattice.qubits)
    if lattice.shape is not None and min(lattice.shape) > 1:
        shape = lattice.shape
        if lattice.kind == "torus":
            return lambda letters: _torus_name(letters, *shape)
        return lambda letters: _grid_name(letters, shape[1])
    if lattice.kind in ("chain", "grid", "triangular"):
        return _pattern
    from scipy.sparse.csgraph import dijkstra

    ends = np.array(lattice.edges, dtype=np.int32).reshape(-1, 2).T
    graph = csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(lattice.qubits,) * 2)
    steps_from = lru_cache(MAX_LOCALITY)(lambda site: dijkstra(graph, False, site))
    return lambda letters: _graph_name(
        letters, lambda i, j: 1 if j in lattice.neighbours[i] else steps_from(i)[j]
    )


def _pattern(letters: dict[int, str]) -> str:
    dense = "".join(letters.get(site, "I") for site in range(min(letters), max(letters) + 1))
    return _LONG_GAP.sub(lambda gap: f"(I×{len(gap[0])})", dense)


def _ring_name(letters: dict[int, str], qubits: int) -> str:
    """The pattern read from the end of the widest gap; among equal gaps, the first by name."""
    turns = [{(site - first) % qubits: p for site, p in letters.items()} for first in letters]
    shortest = min(max(turn) for turn in turns)
    return min(_pattern(turn) for turn in turns if max(turn) == shortest)


def _grid_name(letters: dict[int, str], width: int) -> str:
    rows, columns = {site // width for site in letters}, {site % width for site in letters}
    if len(letters) == 1:
        return _pattern(letters)
    if len(rows) == 1:
        return f"{_pattern(letters)} horizontal"
    if len(columns) == 1:
        return f"{_pattern({site // width: p for site, p in letters.items()})} vertical"
    return "/".join(
        "".join(letters.get(row * width + c, "I") for c in range(min(columns), max(columns) + 1))
        for row in range(min(rows), max(rows) + 1)
    )


def _torus_name(letters: dict[int, str], height: int, width: int) -> str:
    """The name of the translate that spans the fewest rows and columns."""
    places = {divmod(site, width): letter for site, letter in letters.items()}
    turns = [
        {(r - top) % height * width + (c - left) % width: p for (r, c), p in places.items()}
        for top, left in itertools.product(*map(set, zip(*places, strict=True)))
    ]
    spans = [(max(turn) // width, max(site % width for site in turn)) for turn in turns]
    return min(
        _grid_name(t, width) for t, span in zip(turns, spans, strict=True) if span == min(spans)
    )


def _graph_name(letters: dict[int, str], distance: Callable[[int, int], float]) -> str:
    name = "".join(sorted(letters.values()))
    pairs = sorted(
        ("".join(sorted(letters[first] + letters[second])), distance(first, second))
        for first, second in itertools.combinations(letters, 2)
    )
    if all(steps == 1 for _, steps in pairs):
        return name
    if len(pairs) == 1:
        return f"{name} at distance {pairs[0][1]:g}"
    return f"{name} at distances {', '.join(f'{pair} {steps:g}' for pair, steps in pairs)}"
