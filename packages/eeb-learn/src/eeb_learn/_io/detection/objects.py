"""What a Python object holds, or a JSON, Parquet or NumPy file."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from eeb_learn._data.measurements import Measurements
from eeb_learn._data.shots import Shots
from eeb_learn._io.cells.spellings import is_label
from eeb_learn._io.detection.sheets import LAYOUTS, read_sheet
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.readers.density import looks_like_snapshots, read_density_matrix
from eeb_learn._io.readers.libraries import read_library_object, unpacked_content
from eeb_learn._io.readers.nested_counts import counts_by_basis, read_nested_counts
from eeb_learn._io.readers.outcome_lines import read_counted_strings
from eeb_learn._io.readers.paired_values import read_strings_with_values
from eeb_learn._io.readers.rotated import holds_rotated_shots, read_rotated_shots
from eeb_learn._io.readers.sample_tables import (
    empty_column_warning,
    read_histogram_array,
    read_sample_columns,
)
from eeb_learn._io.readers.samples import read_snapshots
from eeb_learn._io.readers.shot_arrays import (
    as_array,
    has_rows,
    holds_shot_arrays,
    read_named_arrays,
    read_unnamed_arrays,
    role_of,
)
from eeb_learn._io.sources.layouts import column_key, count_roles
from eeb_learn._io.sources.tabular import (
    beside_columns,
    is_instance,
    is_listing,
    named_columns,
    payload_and_rest,
)
from eeb_learn._vocabulary.errors import InputError


def read_object(content: Any, name: str, format: str | None, ledger: Ledger) -> Measurements:
    """Read another library's object, or else the payload within whatever wraps it."""
    content = list(content) if isinstance(content, Iterator) else content
    content = unpacked_content(content, name, format)
    if (data := read_library_object(content, name, format, ledger)) is not None:
        return data
    if isinstance(content, Mapping) and holds_rotated_shots(content):
        return read_rotated_shots(content, name, format, ledger)
    payload, around = payload_and_rest(content)
    ledger.attributes(name, around)
    if around or (isinstance(payload, Mapping) and payload is not content):
        return read_object(payload, name, format, ledger)
    return _read_payload(payload, name, format, ledger)


def _read_payload(content: Any, name: str, format: str | None, ledger: Ledger) -> Measurements:
    fields = content.dtype.names if isinstance(content, np.ndarray) else None
    if fields and any(content[field].ndim > 1 for field in fields):  # As dimod's record.
        content = {field: content[field] for field in fields}
    if isinstance(content, Mapping):
        if (key := _lone_array(content)) is not None:
            ledger.attributes(name, {k: v for k, v in content.items() if k != key})
            return read_object(content[key], name, format, ledger)
        if len(content) == 2 and content.keys() == {"arr_0", "arr_1"}:  # numpy.savez, unnamed.
            return read_unnamed_arrays(content["arr_0"], content["arr_1"], name, format)
        if holds_shot_arrays(content):
            return read_named_arrays(content, name, format, ledger)
        if len(content) < 100 and count_roles([*content], LAYOUTS):
            return read_sheet(content, name, format, ledger)
    if (shots := _read_sample_object(content, name, format, ledger)) is not None:
        return shots
    if (shots := read_counted_strings(content, name, format, ledger)) is not None:
        return shots
    if found := counts_by_basis(content, name):
        return read_nested_counts(found, name, format, ledger)
    if isinstance(content, tuple | list) and len(content) in (2, 3):
        if (table := read_strings_with_values(content, name, format, ledger)) is not None:
            return table
        if _are_shot_arrays(content):
            return read_unnamed_arrays(content[0], content[1], name, format)
    if _holds_numbers(content):
        return _read_array(content, name, format, ledger)
    if runs := _fields_of_runs(content):
        chosen = ledger.grouping.one_run(name, runs, ledger.selection)
        return read_object(content[chosen], name, format, ledger)
    return read_sheet(content, name, format, ledger)


def _fields_of_runs(content: Any) -> list[dict[Any, Any]] | None:
    """For a list of runs, as in ``[{"beta": 1, "data": [...]}]``, what stands beside the data."""
    if not isinstance(content, list | tuple):
        return None
    runs = []
    for run in content:
        if not isinstance(run, Mapping):
            return None
        if holds_shot_arrays(run) and any(has_rows(run[key]) for key in run if role_of(key)):
            runs.append({key: value for key, value in run.items() if not is_listing(value)})
        elif not count_roles([*run][:100], LAYOUTS) and (around := payload_and_rest(run)[1]):
            runs.append(around)
        else:
            return None
    return runs


def _lone_array(mapping: Mapping[Any, Any]) -> Any:
    """The key of a density matrix, or of an archive's only array if its name says nothing."""
    for key, value in mapping.items() if len(mapping) < 100 else ():
        if column_key(key) in ("rho", "densitymatrix"):
            # Beside measurements, it is only the state that they were simulated from.
            return None if holds_shot_arrays(mapping) or count_roles([*mapping], LAYOUTS) else key
        if len(mapping) == 1 and column_key(key) in ("state", "arr0"):
            return key
        is_table = isinstance(value, np.ndarray) and (value.ndim > 1 or value.dtype.names)
        if len(mapping) == 1 and is_table and role_of(key) is None and not is_label(str(key)):
            return key
    return None


def _read_sample_object(
    content: Any, name: str, format: str | None, ledger: Ledger
) -> Shots | None:
    is_records = isinstance(content, list | tuple)
    if not (columns := named_columns(content[:1] if is_records else content, name)):
        return None
    names = [key for key, _ in columns]
    by_label = isinstance(content, Mapping) and is_label(str(names[0]))
    if count_roles(names, LAYOUTS) or (
        by_label and (len(columns[0][1]) < 3 or is_listing(next(iter(columns[0][1]))))
    ):
        return None
    if any(isinstance(cell, Mapping) for _, cells in columns for cell in list(cells[:1])):
        return None
    columns = named_columns(content, name) or [] if is_records else columns
    ledger.attributes(name, beside_columns(content))
    return read_sample_columns(columns, name, format, ledger)


def _read_array(content: object, name: str, format: str | None, ledger: Ledger) -> Measurements:
    array = as_array(content, name, "data")
    # As qml.classical_shadow returns, whose bases and bits are never negative.
    if array.ndim == 3 and len(array) == 2 and not (array[0] == -1).any():
        return read_unnamed_arrays(array[0], array[1], name, format)
    if array.dtype.kind in "SU":
        raise InputError(f"{name}: expected a density matrix of numbers, got text.")
    if array.ndim > 3:
        raise InputError(f"{name}: the array has {array.ndim} axes. Say what they are with --axes.")
    if array.ndim == 2 and array.dtype.kind == "f" and array.size and np.isnan(array[:, -1]).all():
        array = array[:, :-1]  # What numpy.genfromtxt makes of a comma at the end of each line.
        ledger.warn(empty_column_warning(name))
    if not looks_like_snapshots(array):
        return read_density_matrix(array, name, format)
    histogram = read_histogram_array(array, name, format, ledger)
    return histogram or read_snapshots(array, name, format, ledger)


def _are_shot_arrays(pair: Any) -> bool:
    """Whether these are two collections of rows, as against two rows of a table or a matrix."""
    if len(pair) != 2:
        return False
    if all(is_instance(half, "pandas", "DataFrame") for half in pair):
        return True
    if not all(is_listing(half) and len(half) for half in pair):
        return False
    firsts = [next(iter(half)) for half in pair]
    texts = [isinstance(cell, str) for half in pair for cell in list(half[:3])]
    return any(map(is_listing, firsts)) or (
        all(texts) and firsts[0].isalpha() != firsts[1].isalpha()
    )


def _holds_numbers(content: Any) -> bool:
    if isinstance(content, np.ndarray):
        return content.dtype.kind in "biufc"
    if hasattr(content, "__array__") and not hasattr(content, "iloc"):  # Torch, JAX and the like.
        return not hasattr(content, "columns")
    while isinstance(content, list | tuple) and content:
        content = content[0]
        if isinstance(content, int | float | complex | np.number | np.ndarray):
            return np.asarray(content).dtype.kind in "biufc"
    return False
