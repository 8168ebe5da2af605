"""Tables of thermodynamic observables, in the wide form or the long."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from eeb_learn._data.curves import OBSERVABLES, Curves
from eeb_learn._io.cells.numerals import is_blank, read_reals
from eeb_learn._io.readers.error_columns import ERROR_WORDS, overlooked_errors
from eeb_learn._io.readers.expectations import EXPECTATIONS
from eeb_learn._io.sources.layouts import Header, Layout, column_key
from eeb_learn._io.sources.places import shown
from eeb_learn._io.sources.sheet import Block, Sheet
from eeb_learn._vocabulary.errors import InputError

_AXES = {"temperature": "t temp", "field": "h b magneticfield appliedfield mu0h"}
_NAMES = {
    "specific_heat": "c cp cv cm cmag heatcapacity",
    "susceptibility": "chi χ magneticsusceptibility",
    "magnetisation": "m magnetization",
    "energy": "internalenergy",
}
# For each column, the units that its name may state in brackets, and each one's size in the first.
_UNITS = {
    "temperature": {"K": 1.0, "mK": 1e-3},
    "field": {"T": 1.0, "tesla": 1.0, "mT": 1e-3, "Oe": 1e-4, "kOe": 0.1, "G": 1e-4, "kG": 0.1},
    "specific_heat": {"J/(mol K)": 1.0, "J/(K mol)": 1.0, "mJ/(mol K)": 1e-3, "mJ/(K mol)": 1e-3},
    "susceptibility": {"emu/mol": 1.0, "emu/(mol Oe)": 1.0, "emu/(Oe mol)": 1.0, "cm3/mol": 1.0},
    "magnetisation": {"μB": 1.0, "muB": 1.0, "uB": 1.0, "μB/spin": 1.0, "μB/ion": 1.0},
    "energy": {"K": 1.0},
}
_BRACKETS = re.compile(r"[(\[](.*)[)\]]\s*$")


def _wide(axis: str, observable: str) -> Layout:
    errors = {
        f"{each}_stderr": " ".join(
            f"{name}{word} {word}{name} d{name}"
            for name in [column_key(each), *names.split()]
            for word in ERROR_WORDS
        )
        for each, names in _NAMES.items()
    }
    optional = {**_AXES, **_NAMES, "stderr": EXPECTATIONS.optional["stderr"], **errors}
    return Layout({role: optional.pop(role) for role in (axis, observable)}, optional, gaps=True)


#: The wide form, with a column for each observable. `as_curves` finds the long form.
CURVES = tuple(_wide(axis, observable) for axis in _AXES for observable in _NAMES)


class _CurveRow(NamedTuple):
    kind: int
    temperature: float
    field: float
    value: float
    stderr: float
    place: str


def as_curves(sheet: Sheet) -> Sheet:
    """Give the axes their roles, if a table of labelled values is really one of curves."""
    header = sheet.header
    if header.layout is not EXPECTATIONS:
        return sheet
    first = next(sheet.blocks)
    blocks = chain([first], sheet.blocks)
    if _observable(first.cells["pauli"][0]) is None:
        return replace(sheet, blocks=blocks)
    names = {
        role: name
        for role, synonyms in _AXES.items()
        for name in header.unused
        if column_key(name) in (role, *synonyms.split())
    }

    def moved(block: Block) -> Block:
        others = dict(block.others)
        cells = {role: others.pop(name) for role, name in names.items()}
        return block._replace(cells={**block.cells, **cells}, others=others)

    positions = {**header.positions, **{role: header.unused[n] for role, n in names.items()}}
    header = replace(header, layout=CURVES[0], positions=positions)
    return replace(sheet, header=header, blocks=map(moved, blocks))


def read_curves(sheet: Sheet) -> Curves:
    """Read a sheet that has one of the layouts `CURVES`."""
    header = sheet.header
    if "stderr" in header.positions and len(_NAMES.keys() & header.positions.keys()) > 1:
        raise InputError(
            f"{sheet.name}: one column of errors cannot serve several observables. Name each "
            "after its own, as in specific_heat_stderr."
        )
    scales = {role: _scale(header, role, sheet.name) for role in _UNITS if role in header.positions}
    points = [point for block in sheet.blocks for point in _points(block)]
    if not points:
        raise InputError(f"{sheet.name}: the table holds no value.")
    _require_sound(points)
    kinds, temperatures, fields, values, stderr = (
        np.array(c) for c in [*zip(*points, strict=True)][:5]
    )
    sizes = np.array([scales.get(observable) or 1.0 for observable in OBSERVABLES])[kinds]
    converted = [
        f"The column {shown(header.names[header.positions[role]])} was converted to "
        f"{next(iter(_UNITS[role]))}."
        for role, scale in scales.items()
        if scale not in (None, 1.0)
    ]
    overlooked = overlooked_errors(sheet) if np.isnan(stderr[0]) else []
    return Curves(
        kinds=kinds,
        temperatures=temperatures * (scales.get("temperature") or 1.0),
        fields=fields * (scales.get("field") or 1.0),
        values=values * sizes,
        stderr=None if np.isnan(stderr[0]) else stderr * sizes,
        in_laboratory_units=any(scales.values()),
        notes=(*converted, *header.notes(), *sheet.notes),
        warnings=(*sheet.warnings, *overlooked),
    )


def _observable(cell: object) -> str | None:
    """A long table may not abbreviate: M or C could be any label."""
    key = column_key(cell).replace("magnetization", "magnetisation")
    return next((name for name in OBSERVABLES if key == column_key(name)), None)


def _scale(header: Header, role: str, file: str) -> float | None:
    """The size of the unit that a column's name states; None if it states none."""
    name = header.names[header.positions[role]]
    if not (stated := _BRACKETS.search(name)):
        return None
    if role == "temperature" and _letters(stated[1]) == "J":  # in units of the coupling
        return None
    for unit, size in _UNITS[role].items():
        if _letters(unit) == _letters(stated[1]):
            return size
    raise InputError(
        f"{file}: the column {shown(name)} must be in {next(iter(_UNITS[role]))}. Convert it, or "
        "drop the unit from its name if it is that one, or if the table has none."
    )


def _letters(unit: str) -> str:
    return re.sub(r"[^a-zA-Zμ]", "", unit.replace("µ", "μ"))


def _points(block: Block) -> Iterator[_CurveRow]:
    """In the wide form, an empty cell is an observable that was not measured in that row."""
    cells, places = block.cells, block.places

    def number(role: str, row: int, what: str) -> float:
        return float(read_reals([cells[role][row]], places.part([row]), what)[0])

    columns = ["value"] if "pauli" in cells else [name for name in _NAMES if name in cells]
    for row in range(places.size):
        axes = [number(axis, row, axis) if axis in cells else np.nan for axis in _AXES]
        given = [column for column in columns if not is_blank(cells[column][row])]
        for column in given or columns[:1]:
            name = _observable(cells["pauli"][row]) if "pauli" in cells else column
            if name is None:
                got = shown(cells["pauli"][row])
                raise places.error(row, f"expected one of {', '.join(_NAMES)}; got {got}.")
            errors = next((role for role in (f"{column}_stderr", "stderr") if role in cells), None)
            stated = errors is not None and not is_blank(cells[errors][row])
            error = number(errors, row, "standard error") if errors and stated else np.nan
            value = number(column, row, name)
            yield _CurveRow(OBSERVABLES.index(name), axes[0], axes[1], value, error, places.at(row))


def _require_sound(points: list[_CurveRow]) -> None:
    for point in points:
        if point.temperature <= 0:
            raise InputError(
                f"{point.place}: the temperature {point.temperature:g} is not above 0."
            )
        if np.isnan(point.stderr) != np.isnan(points[0].stderr):
            raise InputError(f"{point.place}: give a standard error for all values, or for none.")
        if point.stderr < 0:
            raise InputError(f"{point.place}: the standard error {point.stderr:g} is negative.")
