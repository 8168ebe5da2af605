"""Whether a table with named columns holds values, counts or single shots."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eeb_learn._data.measurements import Measurements
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.readers.counts import COUNTS, SHOT_ROWS, read_counts
from eeb_learn._io.readers.curves import CURVES, as_curves, read_curves
from eeb_learn._io.readers.distances import BY_DISTANCE, as_distances, read_distances
from eeb_learn._io.readers.expectations import (
    EXPECTATIONS,
    read_expectations,
)
from eeb_learn._io.readers.shot_checks import lists_each_outcome_once
from eeb_learn._io.readers.trimming import trimmed
from eeb_learn._io.sources.sheet import Block, Sheet
from eeb_learn._io.sources.tabular import (
    is_listing,
    open_sheet,
)
from eeb_learn._vocabulary.errors import InputError

#: These are told by their names alone. Curves are not: samples have temperatures and energies too.
LAYOUTS = (COUNTS, SHOT_ROWS, EXPECTATIONS, *BY_DISTANCE)


def read_sheet(content: object, name: str, format: str | None, ledger: Ledger) -> Measurements:
    """Read text or an object as the first of the layouts that its columns fit."""
    order = ("pauli", "value", "stderr")
    first = content[0] if isinstance(content, list | tuple) and content else None
    if is_listing(first) and COUNTS.guess([*map(str, first)]) and isinstance(first[1], str):
        order = ("basis", "outcome", "count")
    sheet = as_distances(as_curves(open_sheet(content, name, (*LAYOUTS, *CURVES), order)))
    sheet = ledger.sheet(trimmed(sheet))
    if sheet.header.layout in CURVES:
        return _read_each_run(sheet, ledger, read_curves)
    if "distance" in sheet.header.positions:
        return _read_each_run(sheet, ledger, read_distances)
    if sheet.header.layout is EXPECTATIONS:
        return _read_each_run(sheet, ledger, lambda part: read_expectations(part, format))
    shots = read_counts(sheet, format)
    unknown = ledger.possible_counts()
    if shots.counts is None and unknown and lists_each_outcome_once(shots):
        raise InputError(
            f"{name}: expected the columns basis,outcome,count. No row repeats another, so the "
            f"counts seem to be missing. If {unknown[0]!r} holds them, name it count."
        )
    return shots


def _read_each_run(
    sheet: Sheet, ledger: Ledger, read: Callable[[Sheet], Measurements]
) -> Measurements:
    """Read a kind of table whose rows are not kept as they come. Any runs go to the ledger."""
    if not ledger.grouping.asked:
        return read(sheet)
    whole = Block.joined([*sheet.blocks])
    ledger.grouping.parts = [
        (conditions, read(replace(sheet, blocks=iter([whole.part(rows.tolist())]))))
        for conditions, rows in ledger.grouping.rows_of_runs()
        or [({}, np.arange(whole.places.size))]
    ]
    first: Measurements = ledger.grouping.parts[0][1]
    return first
