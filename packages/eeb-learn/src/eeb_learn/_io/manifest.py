"""Lists of runs: a table with a ``file`` column, or pairs of data and conditions in Python."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from eeb_learn._data.measurements import Measurements
from eeb_learn._io.cells.numerals import as_number, is_blank
from eeb_learn._io.detection.sheets import LAYOUTS
from eeb_learn._io.sources.delimited import find_header, read_delimited
from eeb_learn._io.sources.files import is_path, opened
from eeb_learn._io.sources.layouts import Layout, column_key, count_roles
from eeb_learn._io.sources.places import shown
from eeb_learn._io.sources.sheet import Sheet
from eeb_learn._io.sources.tabular import is_instance, open_sheet
from eeb_learn._io.sources.text import Text, plain
from eeb_learn._vocabulary.errors import InputError

_MANIFEST = Layout({"file": "file filename filepath path"}, gaps=True)
# The header is among the first lines, and is looked for at little cost in a file of any size.
_HEADER_LINES, _HEADER_BYTES = 50, 2**13
_NAMES_FILES = re.compile(rb"f\0*i\0*l\0*e|p\0*a\0*t\0*h", re.IGNORECASE)
_ARCHIVES = (b"PK", b"\x93NUMPY", b"PAR1", b"\x89HDF", b"MATLAB")
_BASIS = re.compile(r"[IXYZ\d\s,_]+", re.IGNORECASE)


class ManifestRow(NamedTuple):
    """One source of data.

    Attributes:
        source: A path, or anything else that `read_data` takes.
        conditions: What was set for it: numbers where they are such, and "" for an empty cell.
        place: What messages call it, such as "runs.csv, row 3".
        name: Its file's name as it was written; "" for data that are no file.
    """

    source: Any
    conditions: Mapping[str, float | str]
    place: str
    name: str


def manifest_rows(source: object) -> list[ManifestRow] | None:
    """The rows of a manifest or of a list of runs; None if the source is neither."""
    if isinstance(source, list | tuple):
        return _of_pairs(source) if source and _is_pair(_paired(source[0])) else None
    if is_instance(source, "pandas", "DataFrame"):
        if not _lists_files(list(getattr(source, "columns", ()))):
            return None
        return [*_of_sheet(open_sheet(source, "The manifest", [_MANIFEST], ()), "")]
    if not (is_path(source) and _may_be_manifest(path := os.path.expanduser(source))):
        return None
    with opened(source, "The manifest") as (text, _):
        if not isinstance(text, Text) or not _has_manifest_header(text):
            return None
        return [*_of_sheet(read_delimited(text, [_MANIFEST]), os.path.dirname(path))]


def _may_be_manifest(path: str) -> bool:
    """A pipe can be read only once, so it is never looked into."""
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as file:
            start = file.read(_HEADER_BYTES)
    except OSError:
        return False
    is_json = start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"{", b"["))
    return not is_json and not start.startswith(_ARCHIVES) and bool(_NAMES_FILES.search(start))


def _has_manifest_header(text: Text) -> bool:
    try:
        header = find_header(text, [*LAYOUTS, _MANIFEST], _HEADER_LINES)
    except InputError:
        return False
    return header.layout is _MANIFEST


def _lists_files(names: list[object]) -> bool:
    """A table of data may have a column ``file`` too, which says where its rows came from."""
    return bool(count_roles(names, [_MANIFEST])) and not count_roles(names, LAYOUTS)


def _of_sheet(sheet: Sheet, folder: str) -> Iterator[ManifestRow]:
    names = [plain(name) for name in sheet.header.names]
    if repeated := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{sheet.name}: the column {shown(repeated[0])} is there twice.")
    for block in sheet.blocks:
        # pandas writes its index as a column without a name.
        columns = {
            plain(key): cells
            for key, cells in block.others.items()
            if not re.fullmatch(r"(unnamed\d+|column\d+)?", column_key(key))
        }
        for row, cell in enumerate(block.cells["file"]):
            conditions = {key: as_condition(cells[row]) for key, cells in columns.items()}
            place, name = block.places.at(row), "" if is_blank(cell) else str(cell).strip()
            if name:
                yield ManifestRow(_located(name, folder), conditions, place, name)
            elif any(value != "" for value in conditions.values()):
                raise InputError(f"{place}: the cell that should name a file is empty.")


def _located(name: str, folder: str) -> str:
    """A name that is no file as it stands may have been written on Windows, or in quotes."""
    spellings = (name, plain(name).replace("\\", "/"))
    paths = [os.path.join(folder, os.path.expanduser(spelling)) for spelling in spellings]
    return next(filter(os.path.exists, paths), paths[0])


def _paired(item: Any) -> Any:
    """Data that have been read need no conditions to be told from the rows of a table."""
    return (item, {}) if isinstance(item, Measurements) else item


def _is_pair(item: object) -> bool:
    """Whether it is data with conditions, and not a basis with its counts."""
    if not (isinstance(item, list | tuple) and len(item) == 2 and isinstance(item[1], Mapping)):
        return False
    data, conditions = item
    if isinstance(data, str) and _BASIS.fullmatch(data) and not os.path.exists(data):
        return False
    return all(isinstance(key, str) and key[:1].isalpha() for key in conditions)


def _of_pairs(pairs: Any) -> list[ManifestRow]:
    rows = []
    for number, pair in enumerate(map(_paired, pairs)):
        place = f"The runs, index {number}"
        if not _is_pair(pair):
            raise InputError(
                f"{place}: expected a pair of data and conditions, such as "
                f"(shots, {{'temperature': 2.0}}); got {shown(pair)}."
            )
        conditions = {key: as_condition(value) for key, value in pair[1].items()}
        name = os.fsdecode(pair[0]) if is_path(pair[0]) else ""
        rows.append(ManifestRow(pair[0], conditions, place, name))
    return rows


def as_condition(cell: object) -> float | str:
    """A cell as a number where it is one, and otherwise as text."""
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if is_blank(cell):
        return ""
    number = as_number(cell)
    return number.real if math.isfinite(number.real) and not number.imag else plain(str(cell))
