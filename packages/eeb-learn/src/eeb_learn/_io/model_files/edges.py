"""A lattice's edges, from a file, a list of pairs or a graph."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.sites import outside_system
from eeb_learn._io.cells.numerals import is_number, read_whole_numbers
from eeb_learn._io.model_files.unused_columns import unused_columns
from eeb_learn._io.sources.files import opened
from eeb_learn._io.sources.layouts import Layout
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.sheet import Block
from eeb_learn._io.sources.tabular import is_instance, open_sheet, unwrapped
from eeb_learn._io.sources.text import plain
from eeb_learn._vocabulary.findings import Finding

_JOINED = re.compile(r"[(\[]?([0-9]+) ?[-,] ?([0-9]+)[)\]]?")


def _guess(row: Sequence[str]) -> tuple[str, ...] | None:
    # NetworkX writes an edge's attributes after it.
    if len(row) == 2 + (row[-1] == "{}") and all(is_number(_bare(cell)) for cell in row[:2]):
        return ("first", "second", "attributes")[: len(row)]
    return None


def _guess_joined(row: Sequence[str]) -> tuple[str, ...] | None:
    return ("edge",) if len(row) == 1 and _JOINED.fullmatch(row[0]) else None


def _bare(cell: Any) -> Any:
    """Half of a pair that was printed as (0, 1)."""
    return cell.strip("()[] ") if isinstance(cell, str) else cell


def _ends(names: str, suffixes: str) -> str:
    stems = ("site", "qubit", "q", "node", "wire", "vertex")
    return " ".join([names, *(stem + suffix for stem in stems for suffix in suffixes)])


_EDGES = Layout(
    required={
        "first": _ends("i a u from source src start left control", "1ai"),
        "second": _ends("j b v to target dst end right", "2bj"),
    },
    guess=_guess,
    any_header=True,
)
_JOINED_EDGES = Layout(required={"edge": "edge bond link pair"}, guess=_guess_joined)


def read_edge_list(source: Any, findings: list[Finding], qubits: int) -> NDArray[np.int64]:
    if is_instance(source, "qiskit.transpiler", "CouplingMap"):
        source = list(source.get_edges())
    elif is_instance(source, "networkx", "Graph"):
        source = list(source.edges())
    with opened(source, "The edges") as (content, name):
        sheet = open_sheet(unwrapped(content), name, [_EDGES, _JOINED_EDGES], ("first", "second"))
        blocks = list(sheet.blocks)
    places = Places.joined([block.places for block in blocks])
    edges = np.concatenate([_read_edges(block) for block in blocks])
    if (outside := edges.max(axis=1) >= qubits).any():
        row = outside.argmax()
        raise places.error(row, outside_system(edges[row].max(), qubits, lowest=edges.min()))
    if (loops := edges[:, 0] == edges[:, 1]).any():
        row = loops.argmax()
        raise places.error(row, f"the edge joins site {edges[row, 0]} to itself.")
    findings += unused_columns(name, (n for n in sheet.header.unused if n != "attributes"))
    return edges


def _read_edges(block: Block) -> NDArray[np.int64]:
    ends = [[*map(_bare, block.cells.get(role, ()))] for role in _EDGES.required]
    for row, cell in enumerate(block.cells.get("edge", ())):
        if not (joined := _JOINED.fullmatch(plain(str(cell)))):
            raise block.places.error(row, f"expected an edge such as 0-1, got {shown(cell)}.")
        ends[0].append(joined[1])
        ends[1].append(joined[2])
    return np.stack([read_whole_numbers(end, block.places, "site") for end in ends], axis=1)
