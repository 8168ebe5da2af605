"""Lattices by name, or from their edges."""

import math
import os
import re
from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from eeb_learn._data.limits import MAX_QUBITS, require_qubits
from eeb_learn._io.model_files.edges import read_edge_list
from eeb_learn._io.model_files.own_labels import by_sites_or_labels
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Finding, Note
from pauli_algebra import Lattice

_ROWS = {"chain": Lattice.chain, "ring": Lattice.ring, "complete": Lattice.complete}
_PLANES = {
    "grid": Lattice.grid,
    "square": Lattice.grid,
    "torus": Lattice.torus,
    "triangular": Lattice.triangular,
}
_NAME = re.compile(
    r"(?P<bulk>infinite\s*[:=]\s*)?(?P<kind>[a-z]+)"
    r"(?:\s*[:=]?\s*(?P<first>[0-9]{1,9})(?:\s*[x×*,]\s*(?P<second>[0-9]{1,9}))?)?"
)


class SquarePatch(Note):
    side: int
    text = (
        "The sites were taken as a patch of {side}×{side}, numbered row by row. For another "
        "shape, add it to the lattice's name, as in infinite:square:2x8."
    )


class LatticeName(NamedTuple):
    """What a name such as ``infinite:square:4x4`` says. ``sides`` is empty if it gives no size."""

    kind: str
    sides: tuple[int, ...]
    infinite: bool

    @property
    def planar(self) -> bool:
        """Whether the sites have rows and columns."""
        return self.kind in _PLANES

    def build(self, sides: tuple[int, ...]) -> Lattice:
        """The lattice of this kind and that size."""
        require_qubits(math.prod(sides), "The lattice")
        try:
            lattice = _PLANES[self.kind](*sides) if self.planar else _ROWS[self.kind](*sides)
        except ValueError as error:
            raise InputError(f"The lattice is too large: {error}. List its edges.") from None
        return lattice.in_bulk() if self.infinite else lattice


def lattice_name(spec: object) -> LatticeName | None:
    """The parts of a lattice's name; None for anything else, such as a file's name."""
    if not isinstance(spec, str) or not (found := _NAME.fullmatch(spec.strip().lower())):
        return None
    sides = tuple(int(side) for side in found.group("first", "second") if side)
    name = LatticeName(found["kind"], sides, bool(found["bulk"]))
    if name.infinite and name.kind not in ("chain", "square", "grid", "triangular"):
        return None
    if name.planar:
        return name if len(sides) == 2 or (name.infinite and not sides) else None
    return name if name.kind in _ROWS and len(sides) < 2 else None


def stated_qubits(spec: object) -> int:
    """The number of sites that the lattice states, so that a table need not name them all; or 0."""
    if isinstance(spec, Lattice):
        return spec.qubits if spec.kind == "torus" else 0
    name = lattice_name(spec)
    # A table that stops short of an open array's last site more likely belongs to another array.
    sized = name and name.sides and (name.infinite or name.kind in ("chain", "ring", "torus"))
    return math.prod(name.sides) if name and sized else 0


def read_lattice(
    spec: object,
    *,
    qubits: int | None,
    grid: tuple[int, int] | None = None,
    labels: Sequence[Hashable] | None = None,
    findings: list[Finding] | None = None,
) -> Lattice:
    """Return the lattice on ``qubits`` sites that ``spec`` describes.

    Args:
        spec: A name such as "ring" or "grid:3x4", a `Lattice`, or edges: a file with two sites on
            each row, a list of pairs, or a graph of NetworkX or Qiskit.
        qubits: The number of qubits of the data, or None if the lattice must tell.
        grid: The data's own rows and columns.
        labels: The data's own names for the qubits.
        findings: Gains what was assumed, and a warning of any column that was not used.

    >>> read_lattice("grid:2x3", qubits=6).shape
    (2, 3)
    >>> read_lattice("ring:5", qubits=None).qubits
    5
    """
    findings = [] if findings is None else findings
    if qubits is not None:
        require_qubits(qubits, "The lattice")
    if isinstance(spec, Lattice):
        if qubits not in (None, spec.qubits):
            raise InputError(f"The lattice has {spec.qubits} sites, and the data {qubits} qubits.")
        return spec
    if (name := lattice_name(spec)) is not None:
        return name.build(_sides(name, qubits, grid, findings))
    if isinstance(spec, str) and not os.path.exists(os.path.expanduser(spec)):
        raise InputError(
            "The lattice must be chain, ring, chain:N, ring:N, grid:RxC (such as grid:3x4), "
            "torus:RxC, triangular:RxC, infinite:chain, infinite:square, infinite:triangular, "
            f"complete or a file of edges; got {spec!r}, and there is no such file."
        )
    read = partial(read_edge_list, spec, findings)
    if qubits is None:
        return Lattice.from_edges(read(MAX_QUBITS).tolist())
    edges = by_sites_or_labels(read, np.ravel, lambda ends, sites: sites[ends], qubits, labels)
    return Lattice.from_edges(edges.tolist(), qubits=qubits)


def _sides(
    name: LatticeName, qubits: int | None, grid: tuple[int, int] | None, findings: list[Finding]
) -> tuple[int, ...]:
    """The size that the name states, which the data must then have; or else the data's."""
    if name.sides:
        if qubits not in (None, size := math.prod(name.sides)):
            kind = f"{name.kind} lattice" if name.kind in ("triangular", "complete") else name.kind
            shape = f" of {'×'.join(map(str, name.sides))}" * name.planar
            raise InputError(f"A {kind}{shape} has {size} sites, but there are {qubits} qubits.")
        return name.sides
    if qubits is None:
        raise InputError(
            "The data do not show the number of sites, so the lattice must: give "
            f"{name.kind}:N, or infinite:chain for the bulk."
        )
    if not name.planar:
        return (qubits,)
    if grid is not None:
        return grid
    if (side := math.isqrt(qubits)) ** 2 != qubits:
        raise InputError(
            f"The data do not show the shape of their patch of {qubits} sites. Give it, as in "
            f"infinite:{name.kind}:RxC."
        )
    findings.append(SquarePatch(side))
    return side, side
