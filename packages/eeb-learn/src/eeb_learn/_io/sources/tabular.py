"""Python objects that hold a table: DataFrames, columns, records, rows and mappings."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np

from eeb_learn._data.limits import require_memory
from eeb_learn._io.sources.delimited import read_delimited
from eeb_learn._io.sources.layouts import (
    Layout,
    column_key,
    count_roles,
    read_header,
    unknown_columns,
)
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.sheet import Block, Cells, Sheet
from eeb_learn._io.sources.text import Text
from eeb_learn._vocabulary.errors import InputError

_ROWS_PER_BLOCK = 2**15
_PAYLOAD_NAMES = {
    *("data", "results", "records", "rows", "counts", "measurements", "values", "expectations"),
    *("expectationvalues", "expvals", "terms", "hamiltonian", "edges", "runs"),
}
_METADATA_NAMES = {"metadata", "meta", "info", "header", "schema", "notes", "warnings", "nodes"}


def is_instance(thing: object, module: str, name: str) -> bool:
    """`isinstance` for a class of an optional library, which is not imported for the purpose."""
    return module in sys.modules and isinstance(thing, getattr(sys.modules[module], name, ()))


def is_listing(thing: object) -> TypeGuard[Any]:
    """Whether a thing is a list, a tuple or an array of at least one dimension."""
    if isinstance(thing, np.ndarray):
        return thing.ndim > 0
    return isinstance(thing, list | tuple | range) or (
        is_instance(thing, "pandas", "Series")
        or is_instance(thing, "pandas", "Index")
        or is_instance(thing, "pandas.api.extensions", "ExtensionArray")
    )


def open_sheet(content: Any, name: str, layouts: Sequence[Layout], order: Sequence[str]) -> Sheet:
    """Open text or an object as the first of ``layouts`` that it fits.

    Args:
        content: What `opened` gave.
        name: What messages call it.
        layouts: The kinds of table that are wanted.
        order: The roles of items that have no names, as in ``{"X0": (0.5, 0.01)}``.
    """
    if isinstance(content, Text):
        return read_delimited(content, layouts)
    if is_instance(content, "pandas", "DataFrame"):
        return _of_frame(content, name, layouts, order)
    if is_instance(content, "pandas", "Series") and content.index.dtype.kind not in "iu":
        return _of_entries([*content.items()], name, layouts, order)
    if isinstance(content, np.ndarray) and content.dtype.names and content.ndim == 1:
        content = {field: content[field] for field in content.dtype.names}
    elif hasattr(content, "columns") and hasattr(content, "to_pandas"):  # Arrow and Polars.
        return _of_frame(content.to_pandas(), name, layouts, order)
    if isinstance(content, Mapping):
        if _is_split(content):
            sheet = _of_rows(content["data"], name, layouts, content["columns"], exact=True)
            return replace(sheet, attributes=beside_columns(content))
        if len(content) < 100 and count_roles([*content], layouts):
            return of_columns(content.items(), name, layouts)
        return _of_entries([*content.items()], name, layouts, order)
    if not isinstance(content, Iterable) or isinstance(content, bytes) or _is_scalar(content):
        raise InputError(f"{name}: expected a file, a table or a mapping, got {shown(content)}.")
    return _of_rows(list(content), name, layouts, order)


def of_columns(
    columns: Iterable[tuple[object, Any]],
    name: str,
    layouts: Sequence[Layout],
    places: Places | None = None,
) -> Sheet:
    """Open named columns, of one length."""
    named = list(columns)
    header = read_header([key for key, _ in named], layouts, name)
    cells = {role: named[at][1] for role, at in header.positions.items()}
    for role, column in cells.items():
        if isinstance(column, Mapping):  # As DataFrame.to_dict and to_json write a column.
            keys = next(other for other in cells.values() if isinstance(other, Mapping))
            if column.keys() != keys.keys():
                raise InputError(f"{name}: the {role!r} column has other rows than the rest.")
    keys = next((column for column in cells.values() if isinstance(column, Mapping)), {})
    cells = {r: [c[k] for k in keys] if isinstance(c, Mapping) else c for r, c in cells.items()}
    sizes = {role: len(column) for role, column in cells.items() if is_listing(column)}
    if not sizes.keys() >= header.layout.required.keys() or len(set(sizes.values())) > 1:
        got = ", ".join(f"{sizes.get(role, 'a single item')} for {role!r}" for role in cells)
        raise InputError(f"{name}: expected columns of one length, got {got}.")
    size = max(sizes.values())
    if size == 0:
        raise InputError(f"{name}: the table is empty.")
    cells = {role: column if role in sizes else [column] * size for role, column in cells.items()}
    others, attributes = dict[str, Any](), dict[str, Any]()
    for key, at in header.unused.items():
        column = named[at][1]
        if keys and isinstance(column, Mapping) and column.keys() == keys.keys():
            column = [column[row] for row in keys]
        (others if is_listing(column) and len(column) == size else attributes)[key] = column
    blocks = _blocks(cells, others, places or Places.of_items(name, size))
    return Sheet(name, header, blocks, attributes=attributes)


def _blocks(
    columns: Mapping[str, Any], others: Mapping[str, Any], places: Places
) -> Iterator[Block]:
    for start in range(0, places.size, _ROWS_PER_BLOCK):
        rows = range(start, min(start + _ROWS_PER_BLOCK, places.size))
        cells, rest = ({k: _cells(c, rows) for k, c in part.items()} for part in (columns, others))
        yield Block(cells, places.part(rows), rest)


def _cells(column: Any, rows: range) -> Cells:
    piece = getattr(column, "iloc", column)[rows.start : rows.stop]
    if not hasattr(piece, "dtype"):
        return list(piece)
    if isinstance(piece.dtype, np.dtype) and piece.dtype.kind in "iufc" and piece.ndim == 1:
        return np.asarray(piece)
    cells: list[Any] = piece.tolist()
    if piece.dtype.name in ("str", "string"):  # Those of pandas hold no bytes.
        return cells
    return [cell.decode("latin-1") if isinstance(cell, bytes) else cell for cell in cells]


def _is_scalar(content: object) -> bool:
    return isinstance(content, np.ndarray) and content.ndim == 0


def _of_frame(frame: Any, name: str, layouts: Sequence[Layout], order: Sequence[str]) -> Sheet:
    frame = frame.dropna(how="all") if frame.index.dtype.kind in "iu" else frame
    columns = list(frame.items())
    if frame.index.dtype.kind not in "iu" or frame.index.name is not None:
        levels = enumerate(frame.index.names)
        columns[:0] = [(n or "", frame.index.get_level_values(at).to_series()) for at, n in levels]
    if list(frame.columns) == list(range(frame.shape[1])) and len(columns) <= len(order):
        columns = [(role, column) for role, (_, column) in zip(order, columns, strict=False)]
    index = frame.index
    places = Places(name, len(index), lambda row: f"index {shown(index[row])}")
    sheet = of_columns(columns, name, layouts, places)
    return replace(sheet, attributes={**sheet.attributes, **frame.attrs})


def named_columns(content: Any, name: str) -> list[tuple[Any, Any]] | None:
    """The columns of a DataFrame, a record array, records or a mapping; None for other things."""
    if hasattr(content, "columns") and hasattr(content, "to_pandas"):
        content = content.to_pandas()
    if is_instance(content, "pandas", "DataFrame"):
        unnamed = content.index.dtype.kind in "iu" and content.index.name is None
        return [*(content if unnamed else content.reset_index()).items()] or None
    if isinstance(content, np.ndarray) and content.dtype.names and content.ndim == 1:
        return [(field, content[field]) for field in content.dtype.names]
    if isinstance(content, list | tuple) and content and isinstance(content[0], Mapping):
        return record_columns([*content], Places.of_items(name, len(content))) or None
    if _is_split(content):
        rows = content["data"]
        whole = all(is_listing(row) and len(row) == len(content["columns"]) for row in rows)
        return [*zip(content["columns"], zip(*rows, strict=True), strict=False)] if whole else None
    if isinstance(content, Mapping) and content and all(map(is_listing, content.values())):
        return [*content.items()] if len(set(map(len, content.values()))) == 1 else None
    return None


def beside_columns(content: Any) -> Mapping[Any, Any]:
    """The attributes of a table as a whole."""
    if _is_split(content):
        return {k: v for k, v in content.items() if k not in ("columns", "data", "index")}
    return getattr(content, "attrs", {})


def _is_split(content: Any) -> bool:
    """Whether this is what ``DataFrame.to_json(orient="split")`` writes."""
    parts = ("columns", "data")
    return isinstance(content, Mapping) and all(is_listing(content.get(part)) for part in parts)


def _of_entries(
    entries: list[tuple[Any, Any]], name: str, layouts: Sequence[Layout], order: Sequence[str]
) -> Sheet:
    """A mapping from each row's first cell to the rest: one item, a list, or a record."""
    keys, rests = [key for key, _ in entries], [rest for _, rest in entries]
    places = Places.of_keys(name, keys)
    if rests and isinstance(rests[0], Mapping):
        columns = [(order[0], keys), *record_columns(rests, places)]
    elif any(issubclass(kind, list | tuple) for kind in set(map(type, rests))):
        rows = [(key, *rest) if is_listing(rest) else (key, rest) for key, rest in entries]
        columns = _row_columns(rows, places, order)
    else:
        columns = [(order[0], keys), (order[1], rests)]
    return of_columns(columns, name, layouts, places)


def _of_rows(
    rows: list[Any], name: str, layouts: Sequence[Layout], order: Sequence[str], exact: bool = False
) -> Sheet:
    """A list of records, of lists in the given ``order`` or under a header, or of single cells."""
    if not len(rows):
        raise InputError(f"{name}: the table is empty.")
    start = 0
    if not exact and is_listing(rows[0]) and count_roles(list(rows[0])[:100], layouts):
        order, start = rows[0], 1
    places = Places.of_items(name, len(rows) - start, start)
    if isinstance(rows[0], Mapping):
        return of_columns(record_columns(rows, places), name, layouts, places)
    rows = [row if is_listing(row) else (row,) for row in rows[start:]]
    columns = _row_columns(rows, places, order)
    if not start and not exact and not count_roles([role for role, _ in columns], layouts):
        raise unknown_columns(list(rows[0]), layouts, places.at(0))
    return of_columns(columns, name, layouts, places)


def _row_columns(rows: list[Any], places: Places, order: Sequence[str]) -> list[tuple[str, Any]]:
    width = min(len(rows[0]), len(order)) if rows else len(order)
    for index, row in enumerate(rows):
        if len(row) != width:
            expected = ", ".join(map(str, order[:width]))
            raise places.error(index, f"expected {width} items ({expected}), got {shown(row)}.")
    cells = list(zip(*rows, strict=True)) or [()] * width
    return list(zip(order, cells, strict=False))


def record_columns(records: list[Any], places: Places) -> list[tuple[Any, Any]]:
    """Each field of the records, with its value in each."""
    for index, record in enumerate(records):
        if not isinstance(record, Mapping):
            raise places.error(index, f"expected a record like the first, got {shown(record)}.")
        if len(record.items()) > len(record):
            raise places.error(index, "a field is named twice.")
    fields = list(dict.fromkeys(field for record in records for field in record))
    what = f"{places.source}: {len(records):,} records with {len(fields):,} different fields"
    require_memory(8 * len(fields) * len(records), what, "Give every record the same fields.")
    return [(field, [record.get(field) for record in records]) for field in fields]


def unwrapped(content: Any) -> Any:
    """The payload of a document such as ``{"backend": ..., "data": {...}}``, or else itself."""
    return payload_and_rest(content)[0]


def payload_and_rest(content: Any) -> tuple[Any, dict[Any, Any]]:
    """What `unwrapped` gives, and the fields that stood around it."""
    rest: dict[Any, Any] = {}
    while isinstance(content, Mapping) and len(content) < 100 and "columns" not in content:
        nested = {key: part for key, part in content.items() if _is_collection(part)}
        payloads = [key for key in nested if column_key(key) in _PAYLOAD_NAMES]
        if len(payloads) != 1:
            break
        # Beside a column, another list may be one too. Beside a whole table, none can be.
        payload = nested.pop(payloads[0])
        if not _is_table(payload, nested) and not set(map(column_key, nested)) <= _METADATA_NAMES:
            break
        if any(column_key(key) in ("basis", "setting") for key in content):
            return [content], rest
        rest |= {key: part for key, part in content.items() if key != payloads[0]}
        content = payload
    return content, rest


def _is_table(thing: Any, beside: Mapping[Any, Any]) -> bool:
    if isinstance(thing, Mapping):  # As against a column, which shares its keys with others.
        return not any(isinstance(o, Mapping) and o.keys() & thing.keys() for o in beside.values())
    return isinstance(thing, list) and bool(thing) and isinstance(thing[0], Mapping)


def _is_collection(thing: object) -> bool:
    return isinstance(thing, Mapping) or is_listing(thing)
