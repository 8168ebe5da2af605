"""Lattices by name, or from their edges."""

import os
import re
from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np

from eeb_learn._data.limits import require_qubits
from eeb_learn._io.model_files.edges import read_edge_list
from eeb_learn._io.model_files.own_labels import by_sites_or_labels
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Finding
from pauli_algebra import Lattice

_NAMED = {"chain": Lattice.chain, "ring": Lattice.ring, "complete": Lattice.complete}
_GRID = re.compile(r"(grid|torus)\s*[:=]?\s*([0-9]{1,9})\s*[x×*,]\s*([0-9]{1,9})")


def stated_qubits(spec: object) -> int:
    """The number of sites of a torus, on which a table need not name them all; otherwise 0."""
    if isinstance(spec, Lattice):
        return spec.qubits if spec.kind == "torus" else 0
    found = _GRID.fullmatch(spec.strip().lower()) if isinstance(spec, str) else None
    return int(found[2]) * int(found[3]) if found and found[1] == "torus" else 0


def read_lattice(
    spec: object,
    *,
    qubits: int,
    labels: Sequence[Hashable] | None = None,
    findings: list[Finding] | None = None,
) -> Lattice:
    """Return the lattice on ``qubits`` sites that ``spec`` describes.

    Args:
        spec: "chain", "ring", "grid:RxC", "torus:RxC", "complete", a `Lattice`, or edges: a file
            with two sites on each row, a list of pairs, or a graph of NetworkX or Qiskit.
        qubits: The number of qubits of the data.
        labels: The data's own names for the qubits.
        findings: Gains a warning of any column that was not used.

    >>> read_lattice("grid:2x3", qubits=6).shape
    (2, 3)
    """
    require_qubits(qubits, "The lattice")
    if isinstance(spec, Lattice):
        if spec.qubits != qubits:
            raise InputError(f"The lattice has {spec.qubits} sites, and the data {qubits} qubits.")
        return spec
    if isinstance(spec, str):
        if (lattice := _by_name(spec.strip().lower(), qubits)) is not None:
            return lattice
        if not os.path.exists(os.path.expanduser(spec)):
            raise InputError(
                "The lattice must be chain, ring, grid:RxC (such as grid:3x4), torus:RxC, "
                f"complete or a file of edges; got {spec!r}, and there is no such file."
            )
    read = partial(read_edge_list, spec, [] if findings is None else findings)
    edges = by_sites_or_labels(read, np.ravel, lambda ends, sites: sites[ends], qubits, labels)
    return Lattice.from_edges(edges.tolist(), qubits=qubits)


def _by_name(name: str, qubits: int) -> Lattice | None:
    if name in _NAMED:
        try:
            return _NAMED[name](qubits)
        except ValueError as error:
            raise InputError(f"The lattice is too large: {error}. List its edges.") from None
    if not (grid := _GRID.fullmatch(name)):
        return None
    rows, columns = int(grid[2]), int(grid[3])
    if rows * columns != qubits:
        raise InputError(
            f"A {grid[1]} of {rows}×{columns} has {rows * columns} sites, but there are {qubits} "
            "qubits."
        )
    return (Lattice.grid if grid[1] == "grid" else Lattice.torus)(rows, columns)
