"""CSV and its relatives: find the header and the delimiter, then read the rows."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from eeb_learn._data.limits import MAX_LINE_LENGTH
from eeb_learn._io.sources.arrow import split_with_reals
from eeb_learn._io.sources.layouts import (
    Header,
    Layout,
    count_roles,
    guess_header,
    read_header,
    unknown_columns,
)
from eeb_learn._io.sources.margins import is_total, is_units
from eeb_learn._io.sources.places import Places
from eeb_learn._io.sources.sheet import Block, Cells, Sheet
from eeb_learn._io.sources.splitting import (
    DELIMITERS,
    is_simple,
    split_irregular,
    split_line,
    split_regular,
)
from eeb_learn._io.sources.text import Chunk, Text, is_comment, is_prose, plain
from eeb_learn._io.sources.truncation import check_last_cell
from eeb_learn._vocabulary.errors import InputError

#: Titles and comments above a header are looked through up to these sizes.
_MAX_PREAMBLE_LINES = 1000
_MAX_HEADER_CELLS = 200
#: A shorter file is read in less time than pyarrow takes to import.
_LONG_FILE_LINES = 100_000


class _Start(NamedTuple):
    header: Header
    delimiter: str
    skipped: int  # Lines above the first row of data.


def read_delimited(text: Text, layouts: Sequence[Layout]) -> Sheet:
    """Open delimited text as the first of ``layouts`` that its columns fit."""
    chunks = _with_whole_quotes(text.chunks())
    first = next(chunks, Chunk("\n", 1))
    lines = first.text.split("\n", _MAX_PREAMBLE_LINES)[:-1]
    start = _find_start(lines, layouts, text)
    rest = Chunk(first.text.split("\n", start.skipped)[-1], start.skipped + 1)
    warnings: list[str] = []
    blocks = _blocks(itertools.chain([rest], chunks), start, text, warnings)
    return Sheet(text.name, start.header, blocks, warnings)


def find_header(text: Text, layouts: Sequence[Layout], lines: int) -> Header:
    """The header that `read_delimited` would find in the first lines. The text stays unread."""
    return _find_start(text.start.split("\n", lines)[:lines], layouts, text).header


def _find_start(lines: list[str], layouts: Sequence[Layout], text: Text) -> _Start:
    """The header is the last line above the data that names the columns.

    A title can name them by chance ("Pauli values"), and so can a comment. A comment counts
    only where no other line does, since numpy.savetxt writes its header as one.
    """
    name = text.name
    if (stated := text.stated) is not None:
        header = read_header(stated.names, layouts, f"{name}, with --columns")
        return _Start(header, stated.delimiter, stated.skipped)
    named: dict[bool, tuple[int, str, list[str]]] = {}
    for index, line in enumerate(lines):
        commented = is_comment(line)
        splits = _splits(line.lstrip("#%/ ") if commented else line)
        headers = {d: _with_units(cells) if d == " " else cells for d, cells in splits.items()}
        roles = {d: count_roles(cells, layouts) for d, cells in headers.items()}
        if any(roles.values()):
            delimiter = max(roles, key=roles.__getitem__)
            named[commented] = index, delimiter, headers[delimiter]
        elif not commented:
            guesses = {d: guess_header([*map(plain, c)], layouts) for d, c in splits.items()}
            guess = next(((d, header) for d, header in guesses.items() if header), None)
            if False in named and (guess or named[False][1] != " "):
                break
            if guess:
                if True in named and len(named[True][2]) == len(splits.get(named[True][1], ())):
                    break
                return _headerless(lines[: index + 1], *guess, layouts, name)
    if not named:
        return _numbered_header(lines, layouts, name)
    index, delimiter, names = named.get(False) or named[True]
    return _Start(read_header(names, layouts, f"{name}, row {index + 1}"), delimiter, index + 1)


def _splits(line: str) -> dict[str, list[str]]:
    """The line's cells under each delimiter that it holds, and as a single cell."""
    line = line[: MAX_LINE_LENGTH // 16]
    splits = {d: split_line(line, d) for d in DELIMITERS if d in line or d == ","}
    if "," not in line:  # As a single cell, it comes after real delimiters and before spaces.
        splits = dict(sorted(splits.items(), key=lambda split: {",": 1, " ": 2}.get(split[0], 0)))
    if len(splits.get(" ", ())) == 1:
        del splits[" "]
    return {d: cells for d, cells in splits.items() if 0 < len(cells) <= _MAX_HEADER_CELLS}


def _with_units(words: list[str]) -> list[str]:
    """Column names that spaces separate, with "(%)" left beside the name before it."""
    names = words[:1]
    for word in words[1:]:
        names.append(f"{names.pop()} {word}" if word.startswith("(") else word)
    return names


def _headerless(
    lines: list[str], delimiter: str, header: Header, layouts: Sequence[Layout], name: str
) -> _Start:
    """Accept the last of ``lines`` as the first row, if those above are titles or comments."""
    above = [(index, line) for index, line in enumerate(lines[:-1]) if not is_comment(line)]
    for index, line in above:
        cells = split_line(line, delimiter)
        if index == above[-1][0]:
            is_names = not any(map(str.isdigit, cells)) and (len(cells) > 1 or is_prose(line))
            if _is_numbered(cells) or (header.layout.any_header and is_names):
                continue
        # Just above the data and as wide, a line is a header whose names may change the meaning.
        if not is_prose(line) or (index == above[-1][0] and len(cells) == len(header.names)):
            raise unknown_columns(cells, layouts, f"{name}, row {index + 1}")
    return _Start(header, delimiter, len(lines) - 1)


def _numbered_header(lines: list[str], layouts: Sequence[Layout], name: str) -> _Start:
    """The last resort: unnamed columns after an index, as pandas writes them (",0,1")."""
    content = [(index, line) for index, line in enumerate(lines) if not is_comment(line)]
    if not content:
        raise InputError(f"{name}: the file is empty, apart from comments and blank rows.")
    widest = [
        max(_splits(line).items(), key=_explicit_width, default=(",", []))
        for _, line in content[:20]
    ]
    for (index, _), (delimiter, names), (_, row) in zip(content, widest, widest[1:], strict=False):
        if names[:1] == [""] and _is_numbered(names) and (found := guess_header(row[1:], layouts)):
            positions = {role: at + 1 for role, at in found.positions.items()}
            header = replace(found, names=("", *found.names), positions=positions)
            return _Start(header, delimiter, index + 1)
    best = max(range(len(widest)), key=lambda at: _explicit_width(widest[at]))
    raise unknown_columns(widest[best][1], layouts, f"{name}, row {content[best][0] + 1}")


def _explicit_width(split: tuple[str, list[str]]) -> float:
    return min(len(split[1]), 1.5) if split[0] == " " else len(split[1])


def _is_numbered(cells: list[str]) -> bool:
    numbers = cells[1:] if cells[:1] == [""] else cells
    return bool(numbers) and numbers == [str(number) for number in range(len(numbers))]


def _with_whole_quotes(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Join chunks where a quoted cell with a line break in it would be cut."""
    for chunk in chunks:
        while '"' in chunk.text and chunk.text.count('"') % 2 and len(chunk.text) < MAX_LINE_LENGTH:
            if (following := next(chunks, None)) is None:
                break
            chunk = Chunk(chunk.text + following.text, chunk.line)
        yield chunk


def _blocks(
    chunks: Iterator[Chunk], start: _Start, text: Text, warnings: list[str]
) -> Iterator[Block]:
    recent: list[Chunk] = []
    for chunk in chunks:
        if chunk.text and (
            block := _with_reals(chunk, start, text) or _as_text(chunk, start, text)
        ):
            recent = [*recent[-1:], chunk]
            yield block
    if not recent:
        raise InputError(f"{text.name}: the table is empty: it has a header and no rows.")
    role = max(start.header.positions, key=start.header.positions.__getitem__)
    if text.unterminated and start.header.positions[role] == len(start.header.names) - 1:
        last = [block for chunk in recent if (block := _as_text(chunk, start, text))]
        cells = [cell for block in last for cell in block.cells[role]]
        warnings += check_last_cell(cells, last[-1].places.at(last[-1].places.size - 1))


def _with_reals(chunk: Chunk, start: _Start, text: Text) -> Block | None:
    header = start.header
    reals = [at for role, at in header.positions.items() if role in header.layout.reals]
    if not reals or chunk.line < _LONG_FILE_LINES or '"' in chunk.text:
        return None
    if not is_simple(chunk.text, start.delimiter):
        return None
    columns = split_with_reals(chunk.text, start.delimiter, len(header.names), reals)
    return None if columns is None else _block(columns, header, _places(chunk, columns, text))


def _as_text(chunk: Chunk, start: _Start, text: Text) -> Block | None:
    return _regular(chunk, start, text) or _irregular(chunk, start, text)


def _places(chunk: Chunk, columns: Sequence[Cells], text: Text) -> Places:
    return Places.of_lines(text.name, range(chunk.line, chunk.line + len(columns[0])))


def _block(columns: Sequence[Cells], header: Header, places: Places) -> Block:
    cells = {role: columns[at] for role, at in header.positions.items()}
    return Block(cells, places, {key: columns[at] for key, at in header.unused.items()})


def _regular(chunk: Chunk, start: _Start, text: Text) -> Block | None:
    header, width = start.header, len(start.header.names)
    if (cells := split_regular(chunk, start.delimiter, width)) is None:
        return None
    columns = [cells[at::width] for at in range(width)]
    first = next(iter(header.positions.values()))
    keys = columns[first]
    if not all(map(str.strip, keys)) or (not header.guessed and header.names[first] in keys):
        return None  # A blank row, or the header again.
    return _block(columns, header, _places(chunk, columns, text))


def _irregular(chunk: Chunk, start: _Start, text: Text) -> Block | None:
    header, width = start.header, len(start.header.names)
    lines, rows = [], []
    names = list(header.names)
    # A row may stop short only of cells that are ignored or may be blank.
    needed = 1 + max(at for role, at in header.positions.items() if role in header.layout.required)
    for line, row in split_irregular(chunk, start.delimiter, text.name):
        if len(row) != width:
            if len(row) < width and is_total(row):  # Its number belongs in the last column needed.
                row = [row[0], *[""] * (needed - len(row)), *row[1:]]
            if len(row) > width or (len(row) < needed and not _may_be_short(row, header)):
                raise InputError(
                    f"{text.name}, row {line}: {_ragged(row, header, start.delimiter)}"
                )
            row += [""] * (width - len(row))
        if row != names:
            lines.append(line)
            rows.append(row)
    columns = [[*column] for column in zip(*rows, strict=True)]
    return _block(columns, header, Places.of_lines(text.name, lines)) if rows else None


def _may_be_short(row: list[str], header: Header) -> bool:
    return header.layout.gaps or is_total(row) or is_units(row)


def _ragged(row: list[str], header: Header, delimiter: str) -> str:
    cause = f"expected {len(header.names)} cells ({', '.join(header.names)}), got {len(row)}."
    if len(row) < len(header.names):
        missing = header.names[len(row)]
        return f"{cause} The {missing!r} cell is empty or missing, or the file is truncated."
    if delimiter == "," and any(cell[:1].isdigit() for cell in row):
        return f"{cause} If numbers hold commas, separate the columns with semicolons."
    return cause
