"""The arrays, columns or entries of what was opened, whether or not they are measurements."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from eeb_learn._io.arrays.listing import kind_text, values_text
from eeb_learn._io.cells.numerals import as_number, is_blank
from eeb_learn._io.fields.nested import record_fields
from eeb_learn._io.sources.axes import shape_text
from eeb_learn._io.sources.containers import FIRST_VALUES, Container, Stored
from eeb_learn._io.sources.number_rows import find_number_rows
from eeb_learn._io.sources.splitting import DELIMITERS, split_line
from eeb_learn._io.sources.tabular import is_instance, is_listing
from eeb_learn._io.sources.text import Text, is_comment
from eeb_learn._vocabulary.errors import InputError

#: Of more values than this, only the first are looked at.
_MOST_VALUES = 2**18
#: Deep enough for the tasks of a Bloqade batch.
_DEEPEST = 12


class HeldEntry(NamedTuple):
    """An array, a column or a single value, in words."""

    name: str
    shape: str
    type: str
    values: str


def entries_of(content: Any) -> tuple[str, Iterator[HeldEntry]]:
    """What sort of thing it is, and its entries. They are looked at one by one."""
    if isinstance(content, Container):
        return content.kind, _of_container(content)
    if isinstance(content, Text):
        return "text", _of_text(content)
    if is_instance(content, "pandas", "DataFrame"):
        return "a table", _of_object({**dict(content.items()), **content.attrs}, "", 0)
    kind = "a mapping" if isinstance(content, Mapping) else f"a {type(content).__name__}"
    return kind, _of_object(content, "", 0)


def _of_container(container: Container) -> Iterator[HeldEntry]:
    for key, stored in container.arrays.items():
        yield _of_array(key or "(array)", stored)
    for key, what in container.unread.items():
        yield HeldEntry(key, "", "not read", what)
    for key, value in container.attributes.items():
        yield from _of_object(value, f"{key} (attribute)", _DEEPEST)


def _of_array(name: str, stored: Stored) -> HeldEntry:
    shape = shape_text(stored.shape)
    if stored.dimensions:
        shape += f" ({', '.join(stored.dimensions)})"
    is_small = stored.size * max(stored.dtype.itemsize // 8, 1) <= _MOST_VALUES
    try:
        values = values_text(stored.read() if is_small else stored.first())
    except InputError as error:
        return HeldEntry(name, shape, kind_text(stored.dtype), str(error))
    values += "" if is_small else f" (of its first {FIRST_VALUES:,})"
    return HeldEntry(name, shape, kind_text(stored.dtype), values)


def _of_text(text: Text) -> Iterator[HeldEntry]:
    lines = text.start.split("\n")[: None if text.is_short else -1] or [text.start]
    names, skipped = None, 0
    if (start := find_number_rows(text)) is not None:
        names, delimiter, skipped = start.names, start.delimiter, start.skipped
    content = [line for line in lines[skipped:] if not is_comment(line)]
    if start is None:
        typical = "".join(content[len(content) // 2 :][:1])
        delimiter = next((mark for mark in DELIMITERS if mark in typical), ",")
    rows = [split_line(line, delimiter) for line in content]
    if start is None and len(rows) > 1 and not any(map(_is_numeral, rows[0])):
        names = rows.pop(0) if any(map(_is_numeral, rows[1])) else None
    more = "" if text.is_short else " and more"
    for at in range(len(names) if names else max(map(len, rows), default=0)):
        cells = [row[at] if at < len(row) else "" for row in rows]
        name = (names[at] if names else "") or f"(column {at + 1})"
        yield _of_cells(name, cells)._replace(shape=f"{len(cells):,} rows{more}")


def _is_numeral(cell: str) -> bool:
    """Whether a cell is a number, and no string of bits with its leading zeros."""
    return not np.isnan(as_number(cell)) and not (cell[:1] == "0" and cell[1:].isdigit())


def _of_cells(name: str, cells: list[Any]) -> HeldEntry:
    distinct = [*dict.fromkeys(map(str, cells[:_MOST_VALUES]))]
    filled = [cell for cell in distinct if not is_blank(cell)]
    is_numbers = all(map(_is_numeral, filled))
    values = np.array([as_number(cell) for cell in distinct] if is_numbers else distinct)
    values = values.real if is_numbers and not values.imag.any() else values
    kind = "numbers" if is_numbers else "text"
    return HeldEntry(
        name, f"{len(cells):,}", kind if filled else "empty", values_text(values) * bool(filled)
    )


def _of_object(thing: Any, path: str, depth: int) -> Iterator[HeldEntry]:
    name = path.lstrip("/")
    if isinstance(thing, Mapping):
        if depth >= _DEEPEST or (len(thing) > 20 and not any(map(_is_nested, thing.values()))):
            yield _of_cells(f"{name} (keys)".strip(), [*thing])
            yield from [_of_cells(f"{name} (values)".strip(), [*thing.values()])] * (
                depth < _DEEPEST
            )
            return
        for key, value in thing.items():
            short = re.sub(r"^(?:[a-z_]+\.){2,}", "", str(key))  # A class, with its modules.
            yield from _of_object(value, f"{path}/{short}", depth + 1)
    elif not is_listing(thing):
        yield _of_cells(name, [thing])._replace(shape="one value")
    elif (array := _as_array(thing)) is not None:
        yield _of_array(name or "(array)", Stored.of(array))
    elif depth >= _DEEPEST or not any(map(_is_nested, items := [*thing])):
        yield _of_cells(name, [*thing])
    elif all(isinstance(item, Mapping) for item in items):
        yield from _of_object(record_fields(items[:FIRST_VALUES]), path, depth + 1)
    else:
        at = next(at for at, item in enumerate(items) if _is_nested(item))
        yield from _of_object(items[at], f"{path}[{at}]", depth + 1)


def _is_nested(thing: Any) -> bool:
    return isinstance(thing, Mapping) or is_listing(thing)


def _as_array(thing: Any) -> Any:
    try:
        array = np.asarray(thing)
    except (ValueError, TypeError):
        return None
    return None if array.dtype.kind == "O" else array
