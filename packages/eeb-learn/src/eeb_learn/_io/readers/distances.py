"""Tables of correlations by distance, in the wide form or the long."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from eeb_learn._data.by_distance import DistanceTable
from eeb_learn._io.cells.numerals import ROUNDING, is_blank, read_reals
from eeb_learn._io.readers.error_columns import ERROR_WORDS, overlooked_errors
from eeb_learn._io.readers.expectations import EXPECTATIONS, SIGN_NOTE
from eeb_learn._io.sources.layouts import Layout, column_key
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.sheet import Block, Sheet
from eeb_learn._io.sources.text import plain
from eeb_learn._vocabulary.errors import InputError

_PAIRS = ("XX", "YY", "ZZ")
_DISTANCE = "distance dist r separation"
# Noise puts a value this many of its errors beyond ±1 once in 10⁹ rows.
_NOISE_SIGMAS = 6


def _wide(pair: str) -> Layout:
    names = {each: f"{each} c{each}".lower() for each in _PAIRS}
    errors = {
        f"{each}_stderr": " ".join(f"{each}{word} {word}{each}" for word in ERROR_WORDS).lower()
        for each in _PAIRS
    }
    return Layout(
        required={"distance": _DISTANCE, pair: names.pop(pair)},
        optional={**names, "stderr": EXPECTATIONS.optional["stderr"], **errors},
    )


#: The wide form, with a column for each correlation. `as_distances` finds the long form.
BY_DISTANCE = tuple(map(_wide, _PAIRS))


class _Entry(NamedTuple):
    pair: str
    distance: float
    value: float
    stderr: float
    place: str


def as_distances(sheet: Sheet) -> Sheet:
    """Give the role ``distance`` to its column, if a table of strings is really one by distance."""
    header = sheet.header
    names = [name for name in header.unused if column_key(name) in _DISTANCE.split()]
    if header.layout is not EXPECTATIONS or len(names) != 1:
        return sheet
    name, first = names[0], next(sheet.blocks)
    blocks = chain([first], sheet.blocks)
    labels = {_pair(cell) for cell in first.cells["pauli"]}
    # A table of strings may well list each one's distance, but it names their sites.
    if labels.isdisjoint(_PAIRS) or (column_key(name) != "distance" and labels - {*_PAIRS}):
        return replace(sheet, blocks=blocks)

    def moved(block: Block) -> Block:
        others = dict(block.others)
        return block._replace(cells={**block.cells, "distance": others.pop(name)}, others=others)

    positions = {**header.positions, "distance": header.unused[name]}
    return replace(sheet, header=replace(header, positions=positions), blocks=map(moved, blocks))


def read_distances(sheet: Sheet) -> DistanceTable:
    """Read a sheet that has a column with the role ``distance``."""
    roles = sheet.header.positions
    if strange := [role for role in roles if role in EXPECTATIONS.optional and role != "stderr"]:
        raise InputError(
            f"{sheet.name}: a table by distance has no use for the column "
            f"{shown(sheet.header.names[roles[strange[0]]])}. Its errors go in a column stderr."
        )
    entries = [entry for block in sheet.blocks for entry in _entries(block)]
    notes = [f"The table holds means over all pairs at each distance; {SIGN_NOTE}."]
    if onsite := [entry for entry in entries if entry.distance == 0]:
        notes.append("The distance 0 was skipped.")
    for entry in onsite:
        if abs(entry.value - 1 / 4) < 1 / 100:
            raise InputError(
                f"{entry.place}: {entry.pair} is {entry.value:g} at distance 0, so the values seem "
                "to be of spins S = σ/2. Multiply them and their errors by 4."
            )
    if not (entries := [entry for entry in entries if entry.distance > 0]):
        raise InputError(f"{sheet.name}: there is no value at a distance above 0.")
    _require_sound(entries)
    pairs, distances, values, stderr, _ = zip(*entries, strict=True)
    warnings = list(sheet.warnings)
    if np.isnan(stderr[0]):
        warnings += overlooked_errors(sheet)
    return DistanceTable(
        letters=tuple(pair[0] for pair in pairs),
        distances=np.array(distances),
        values=np.array(values),
        stderr=None if np.isnan(stderr[0]) else np.array(stderr),
        notes=(*notes, *sheet.header.notes(), *sheet.notes),
        warnings=tuple(warnings),
    )


def _pair(cell: object) -> str:
    return plain(str(cell)).upper()


def _entries(block: Block) -> Iterator[_Entry]:
    """In the wide form, an empty cell is a correlation that was not measured at that distance."""
    cells, places = block.cells, block.places
    distances = read_reals(cells["distance"], places, "distance").tolist()
    columns = ["value"] if "pauli" in cells else [pair for pair in _PAIRS if pair in cells]
    for row, distance in enumerate(distances):
        if distance < 0:
            raise places.error(row, f"the distance {distance:g} is negative.")
        given = [column for column in columns if not is_blank(cells[column][row])]
        for column in given or columns[: bool(distance)]:
            pair = _pair(cells["pauli"][row]) if "pauli" in cells else column
            if pair not in _PAIRS:
                raise places.error(row, f"expected XX, YY or ZZ at a distance, got {shown(pair)}.")
            errors = cells.get(f"{column}_stderr", cells.get("stderr"))
            error = np.nan
            if errors is not None and not is_blank(errors[row]):
                error = _number(errors[row], places, row, "standard error")
            value = _number(cells[column][row], places, row, "value")
            yield _Entry(pair, distance, value, error, places.at(row))


def _number(cell: object, places: Places, row: int, what: str) -> float:
    return float(read_reals([cell], places.part([row]), what)[0])


def _require_sound(entries: list[_Entry]) -> None:
    seen = set()
    for pair, distance, value, stderr, place in entries:
        if (pair, distance) in seen:
            raise InputError(
                f"{place}: {pair} at distance {distance:g} is listed twice. Give one mean for each "
                "distance, or part the runs with --by or --where."
            )
        seen.add((pair, distance))
        if np.isnan(stderr) != np.isnan(entries[0].stderr):
            raise InputError(f"{place}: give a standard error for all values, or for none.")
        if stderr < 0:
            raise InputError(f"{place}: the standard error {stderr:g} is negative.")
        if abs(value) > 1 + ROUNDING + _NOISE_SIGMAS * np.nan_to_num(stderr):
            raise InputError(f"{place}: {pair} is {value:g}, but it lies between −1 and 1.")
