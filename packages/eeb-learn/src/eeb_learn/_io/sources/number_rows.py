"""Text that is mostly numbers, in columns too many to treat cell by cell."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from eeb_learn._io.sources.margins import is_total, is_units
from eeb_learn._io.sources.places import Places
from eeb_learn._io.sources.splitting import split_irregular, split_line
from eeb_learn._io.sources.text import Chunk, Text, is_comment, plain
from eeb_learn._vocabulary.errors import InputError

#: The lines that are looked at to find the header and to tell what each column holds.
_FIRST_LINES = 300
#: Beside comments, this many lines may stand above the header.
TITLE_LINES = 50
_NUMERALS = set("0123456789")
_SPINS = {"0", "1", "-1", "+1"}


class NumberRows(NamedTuple):
    """How a text starts.

    Attributes:
        names: The header's cells, if there is a header.
        rows: The cells of the first rows.
        delimiter: What separates cells; a space stands for any white space.
        skipped: The number of lines above the first row.
        open_ended: Whether the rows end in a delimiter.
    """

    names: list[str] | None
    rows: list[list[str]]
    delimiter: str
    skipped: int
    open_ended: bool = False


class Piece(NamedTuple):
    """Some rows: the chosen columns as one array, and the others by position.

    The array holds text where its cells were not all plain numbers.
    """

    numbers: NDArray[Any]
    others: dict[int, list[str]]
    places: Places


def find_number_rows(text: Text) -> NumberRows | None:
    """Find the first row of numbers and its header; None if there is no such row."""
    lines = text.start.split("\n", _FIRST_LINES)
    if len(lines) > _FIRST_LINES or (len(lines) > 1 and not text.is_short):
        lines.pop()
    content = [at for at, line in enumerate(lines) if not is_comment(line)]
    if (stated := text.stated) is not None:
        rows = [_cells(lines[at], stated.delimiter) for at in content if at >= stated.skipped]
        has_numbers = rows and any(map(_is_number, rows[0]))
        return NumberRows(stated.names, rows, *stated[1:]) if has_numbers else None
    numeric = [at for at in content[:TITLE_LINES] if _is_numeric(_cells(lines[at]))]
    if not numeric:
        return None
    # A title or a header may hold numbers too, so the rows further down set the shape.
    model = lines[numeric[len(numeric) // 2]]
    delimiter, width = _delimiter(model), len(_cells(model))
    split = {at: _cells(lines[at], delimiter) for at in content}
    first = next(at for at in numeric if len(split[at]) >= width - 1 and _is_numeric(split[at]))
    rows = [split[at] for at in content if at >= first and split[at] and not is_total(split[at])]
    if not rows:
        return None
    if len(rows) > 1 and (names := _padded(rows[0], width)) and _is_header(names, rows[1:]):
        return NumberRows(names, rows[1:], delimiter, first + 1)
    above = [_cells(line.lstrip("#%/ "), delimiter) for line in lines[:first]]
    above = [cells for cells in above if cells and "--" not in cells[0]]
    if len(above) > 1 and is_units(above[-1]):
        above.pop()
    names = _padded(above[-1], width) if above else None
    if names and len(above[-1]) < width and lines[first - 1].rstrip(" ").endswith(delimiter):
        names = [*above[-1], ""]  # It is the last column that has no name, and not an index.
    if names and delimiter == " " and not _NUMERALS & set("".join(names)) and len(names[-1]) > 1:
        names = names if len(above[-1]) == width else None  # More likely a title.
    open_ended = delimiter != " " and model.rstrip(' "').endswith(delimiter)
    return NumberRows(names, rows, delimiter, first, open_ended)


def read_number_rows(
    text: Text, start: NumberRows, chosen: Sequence[int], dtype: DTypeLike, totals: list[list[str]]
) -> Iterator[Piece]:
    """Read all rows, with the columns ``chosen`` as numbers. Rows of totals go to ``totals``."""
    width = len(start.names or start.rows[0])
    others = sorted(set(range(width)) - set(chosen))
    runs = [[*run] for _, run in itertools.groupby(range(width), set(chosen).__contains__)]
    fields: list[Any] = []
    for run in runs:
        is_other = run[0] in others
        fields += (
            [(str(at), object) for at in run] if is_other else [(str(run[0]), dtype, (len(run),))]
        )
    for chunk in text.chunks():
        if (above := start.skipped + 1 - chunk.line) > 0:
            chunk = Chunk(chunk.text.split("\n", above)[-1], start.skipped + 1)
        if (table := _read_plain(chunk, start.delimiter, np.dtype(fields))) is not None:
            parts = [table[str(run[0])] for run in runs if run[0] not in others]
            numbers = np.hstack(parts) if parts else np.empty((len(table), 0))
            places = Places.of_lines(text.name, range(chunk.line, chunk.line + len(table)))
            yield Piece(numbers, {at: table[str(at)].tolist() for at in others}, places)
        elif rows := dict(_irregular_rows(chunk, start, width, text.name, totals)):
            cells = np.array([*rows.values()], object)
            places = Places.of_lines(text.name, [*rows])
            yield Piece(cells[:, chosen], {at: cells[:, at].tolist() for at in others}, places)


def _read_plain(chunk: Chunk, delimiter: str, dtype: np.dtype[Any]) -> NDArray[Any] | None:
    """NumPy's reader, for a chunk in which every line is a whole row."""
    text = chunk.text
    # Without a j, NumPy would read an accountant's (0.5) as positive.
    if "#" in text or '"' in text or ("(" in text and "j" not in text):
        return None
    if "e" in text or "E" in text:
        for word, digit in (("True", "1"), ("False", "0"), ("TRUE", "1"), ("FALSE", "0")):
            text = text.replace(word, digit)
    if text.endswith(f"{delimiter}\n"):
        text = text.replace(f"{delimiter}\n", "\n")
    lines = text.split("\n")[:-1]
    try:
        # NumPy only warns of no rows, and some versions of a fraction among integers.
        with warnings.catch_warnings(action="error"):
            table = np.loadtxt(lines, dtype, None, delimiter.strip(" ") or None, ndmin=1)
    except (ValueError, OverflowError, Warning):
        return None
    return table if len(table) == len(lines) else None


def _irregular_rows(
    chunk: Chunk, start: NumberRows, width: int, name: str, totals: list[list[str]]
) -> Iterator[tuple[int, list[str]]]:
    # A row may stop short of remarks, which are not numbers.
    shortest = 1 + max(at for at, cell in enumerate(start.rows[0]) if _is_number(cell))
    for line, row in split_irregular(chunk, start.delimiter, name):
        if is_total(row):
            totals.append(row)
        elif start.names and start.names in (row, ["", *row]):
            continue
        elif shortest <= len(row) <= width:
            yield line, row + [""] * (width - len(row))
        else:
            raise InputError(
                f"{name}, row {line}: expected {width} cells, got {len(row)}. The row is ragged, "
                "or the file is truncated."
            )


def _delimiter(line: str) -> str:
    return next((mark for mark in "\t;,|" if mark in line), " ")


def _cells(line: str, delimiter: str | None = None) -> list[str]:
    return [plain(cell) for cell in split_line(line, delimiter or _delimiter(line))]


def _is_number(cell: str) -> bool:
    return cell.lstrip("(+-.")[:1] in _NUMERALS or cell.lower() in ("true", "false")


def _is_numeric(cells: list[str]) -> bool:
    return bool(cells) and 2 * sum(map(_is_number, cells)) >= len(cells)


def _padded(names: list[str], width: int) -> list[str] | None:
    """The names, if they fit the rows. R and pandas may write none above the index."""
    return ["", *names] if len(names) == width - 1 else names if len(names) >= width else None


def _is_header(cells: list[str], rows: list[list[str]]) -> bool:
    """Whether a row of mostly numbers names the columns, since it is unlike the rows below."""
    columns = list(zip(cells, zip(*rows, strict=False), strict=False))
    numbers = [cell for cell in cells if _is_number(cell)]
    if any(cell.startswith("-") for cell in numbers) or len(set(numbers)) < len(numbers):
        return False
    if any(not _is_number(cell) and all(map(_is_number, below)) for cell, below in columns):
        return True
    if not all(map(str.isdigit, cells)):
        return False
    if len(cells) > 2 and cells == [*map(str, range(len(cells)))]:
        return True
    signed = any("-1" in row for row in rows)
    plausible = _SPINS - {"0"} if signed else _SPINS
    return any(cell not in plausible and {*below} <= plausible for cell, below in columns)
