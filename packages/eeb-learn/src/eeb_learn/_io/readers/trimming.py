"""Take a row of units, and rows of totals, off a sheet of measurements."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from eeb_learn._io.cells.numerals import as_number, is_blank, read_whole_numbers
from eeb_learn._io.cells.spellings import is_label
from eeb_learn._io.sources.margins import is_total, is_units, total_warnings
from eeb_learn._io.sources.sheet import Block, Sheet
from eeb_learn._vocabulary.errors import InputError

_NUMERIC_ROLES = ("value", "stderr", "imag", "shots", "count")


def trimmed(sheet: Sheet) -> Sheet:
    """The sheet without those rows. A note names each, and a total of counts is checked."""
    return replace(sheet, blocks=_blocks(sheet))


def _blocks(sheet: Sheet) -> Iterator[Block]:
    seen, counted, stated = False, 0, math.nan
    for number, block in enumerate(sheet.blocks):
        rows: Sequence[int] = range(block.places.size)
        if number == 0 and _is_units_row(block):
            sheet.notes.append(f"The units in {block.places.name(0)} were skipped.")
            rows = rows[1:]
        if rows and (_is_total_row(block, rows[-1]) or _is_bare_total(block, rows, counted)):
            sheet.notes.append(f"The total in {block.places.name(rows[-1])} was skipped.")
            last, above = rows[-1], rows[:-1]
            rows = [row for row in above if not _is_total_row(block, row)]  # One for each basis.
            if "count" in block.cells and len(rows) == len(above):
                stated = as_number(block.cells["count"][last]).real
        if rows:
            block = block if len(rows) == block.places.size else block.part(rows)
            yield block
            seen, counted = True, counted + _shots_in(block)
    if not seen:
        raise InputError(f"{sheet.name}: the table is empty, apart from units and totals.")
    if stated.is_integer():
        sheet.warnings.extend(total_warnings(sheet.name, stated, counted))


def _shots_in(block: Block) -> int:
    if "count" not in block.cells or not block.places.size:
        return 0
    return sum(read_whole_numbers(block.cells["count"], block.places, "count").tolist())


def _is_bare_total(block: Block, rows: Sequence[int], counted: int) -> bool:
    """Whether the last row holds nothing but the sum of all the counts above it."""
    cells = {role: column[rows[-1]] for role, column in block.cells.items()}
    total = as_number(cells.pop("count", None))
    return (
        total.real > 0
        and all(map(is_blank, cells.values()))
        and total == counted + _shots_in(block.part(rows[:-1]))
    )


def _is_units_row(block: Block) -> bool:
    row = {role: cells[0] for role, cells in block.cells.items()}
    if row.keys().isdisjoint(("pauli", "basis")):  # Only numbers, whose 1 is no mark for a unit.
        return is_units([*row.values()])
    key = row.get("pauli", row.get("basis"))
    if not is_blank(key) and (not isinstance(key, str) or is_label(key)):
        return False
    units = [
        "" if is_blank(row[role]) else str(row[role]) for role in _NUMERIC_ROLES if role in row
    ]
    if any("%" in unit and unit.strip("[(%)] ") == "" for unit in units):
        raise block.places.error(
            0, "the unit is per cent. Write it beside each number, as in 25%, or give fractions."
        )
    if not any(units):
        return is_units([str(key)]) or all(map(is_blank, row.values()))
    # Origin writes 1 for no unit; beside a label that would be a value.
    return is_units(["-" if unit == "1" else unit for unit in units])


def _is_total_row(block: Block, row: int) -> bool:
    columns = (*block.others.values(), *block.cells.values())
    key = block.cells.get("outcome", block.cells.get("pauli", next(iter(block.cells.values()))))[
        row
    ]
    return is_total([key]) or (is_blank(key) and any(is_total([cells[row]]) for cells in columns))
