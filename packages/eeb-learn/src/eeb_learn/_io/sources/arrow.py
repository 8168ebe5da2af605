"""What the optional pyarrow reads: Parquet, and the numbers of a long CSV file."""

from collections.abc import Collection
from typing import IO

import numpy as np

from eeb_learn._data.limits import require_memory
from eeb_learn._io.sources.sheet import Cells
from eeb_learn._vocabulary.errors import InputError

#: A Parquet cell once it is a Python string or number, roughly.
_BYTES_PER_CELL = 50
#: Metadata in which a writer describes the columns themselves.
_SCHEMA_KEYS = (b"pandas", b"PANDAS_ATTRS", b"ARROW:", b"org.apache.", b"writer.", b"parquet.")


def read_parquet(stream: IO[bytes], name: str) -> object:
    """The table as a DataFrame, with the file's own metadata among its ``attrs``."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"{name}: reading Parquet needs pyarrow. Install it with: pip install pyarrow"
        ) from None
    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(stream.read()))
        cells = file.metadata.num_rows * file.metadata.num_columns
        require_memory(cells * _BYTES_PER_CELL, f"{name}: the table", "Keep fewer rows.")
        frame = file.read().to_pandas()
    except InputError:
        raise
    except (pyarrow.ArrowException, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{name}: the Parquet file is truncated or damaged: {error}") from None
    for key, value in (file.metadata.metadata or {}).items():
        if not key.startswith(_SCHEMA_KEYS):
            frame.attrs[key.decode(errors="replace")] = value.decode(errors="replace")
    return frame


def split_with_reals(
    text: str, delimiter: str, width: int, reals: Collection[int]
) -> list[Cells] | None:
    """The columns of rows without quotes or comments, with those at ``reals`` as numbers.

    They are the numbers that `float` gives, in a fraction of its time. Returns None without
    pyarrow, or unless every row has ``width`` cells and all those numbers are plain and finite.
    """
    try:
        import pyarrow
        from pyarrow import csv
    except ImportError:
        return None
    types = {str(at): "float64" if at in reals else "string" for at in range(width)}
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(text.encode()),
            csv.ReadOptions(column_names=[*types], use_threads=False),
            csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, null_values=[], check_utf8=False),
        )
    except pyarrow.ArrowException:
        return None
    # Column.to_numpy would import pandas, which takes longer than a million rows.
    columns: list[Cells] = [
        np.concatenate([np.from_dlpack(part) for part in column.chunks])
        if at in reals
        else column.to_pylist()
        for at, column in enumerate(table.columns)
    ]
    return columns if all(np.isfinite(columns[at]).all() for at in reals) else None
