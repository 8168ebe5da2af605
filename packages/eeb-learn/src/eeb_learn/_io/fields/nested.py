"""Fields within fields, which are named by their paths: ``metadata.beta``."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from eeb_learn._io.sources.layouts import column_key
from eeb_learn._io.sources.tabular import is_listing

#: A mapping below this depth counts as one value, so that one which holds itself ends.
_DEEPEST = 8


def record_fields(records: Sequence[Any], used: Collection[str] = ()) -> dict[str, list[Any]]:
    """The fields of some records as columns, but for those whose name or path is ``used``."""
    skipped = set(map(column_key, used))
    rows = [dict(flattened(record, skipped)) for record in records]
    return {key: [row.get(key) for row in rows] for key in {k: None for row in rows for k in row}}


def flattened(
    fields: Mapping[Any, Any], skipped: Collection[str] = (), path: str = ""
) -> Iterator[tuple[str, Any]]:
    """Each field that is no mapping, with its path."""
    for key, value in fields.items():
        if skipped and (column_key(key) in skipped or column_key(f"{path}{key}") in skipped):
            continue
        if isinstance(value, Mapping) and path.count(".") < _DEEPEST:
            yield from flattened(value, skipped, f"{path}{key}.")
        else:
            yield f"{path}{key}", value


def columns_and_rest(fields: Mapping[Any, Any], size: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields that have a value for each of ``size`` rows, and the others."""
    columns, rest = dict[str, Any](), dict[str, Any]()
    for key, value in flattened(fields):
        if not is_listing(value) or len(value) != size:
            rest[key] = value
        elif isinstance(next(iter(value), None), Mapping):
            columns |= record_fields([{key: cell} for cell in value])
        else:
            columns[key] = value
    return columns, rest
