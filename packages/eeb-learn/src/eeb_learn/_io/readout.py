"""Readout error rates."""

import os
import re
from collections.abc import Hashable, Mapping, Sequence
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from eeb_learn._data.sites import NUMBERED, outside_system
from eeb_learn._io.cells.numerals import is_number, read_reals, read_whole_numbers
from eeb_learn._io.sources.files import opened
from eeb_learn._io.sources.layouts import Layout, column_key
from eeb_learn._io.sources.margins import is_units
from eeb_learn._io.sources.places import Places, listed_values
from eeb_learn._io.sources.sheet import Sheet
from eeb_learn._io.sources.tabular import is_instance, is_listing, open_sheet
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals

_SITE = {"site": "site qubit q wire qubitindex qubitid qubitnumber physicalqubit"}


def _guess_pair(row: Sequence[str]) -> tuple[str, ...] | None:
    if not all(map(is_number, row)) or len(row) != 2 + row[0].isdigit():
        return None
    return ("site", "zero_as_one", "one_as_zero")[-len(row) :]


def _guess_single(row: Sequence[str]) -> tuple[str, ...] | None:
    return ("site", "error")[-len(row) :] if len(row) <= 2 and all(map(is_number, row)) else None


# Not p01 and p10, which are in use for both directions.
_LAYOUTS = (
    Layout(
        required={
            "zero_as_one": "zerotoone 0to1 p0to1 0as1 p1given0 probmeas1prep0 e0 eps0 epsilon0",
            "one_as_zero": "onetozero 1to0 p1to0 1as0 p0given1 probmeas0prep1 e1 eps1 epsilon1",
        },
        optional=_SITE,
        guess=_guess_pair,
        gaps=True,
    ),
    Layout(
        required={
            "error": "error err rate errorrate readouterror readouterrorrate "
            "readoutassignmenterror p probability flip flipprobability value"
        },
        optional=_SITE,
        guess=_guess_single,
        gaps=True,
    ),
)


class Calibration(NamedTuple):
    """Readout errors of shape qubits × 2, and notes on which part of a table they are."""

    rates: Reals
    notes: tuple[str, ...] = ()


def read_readout_error(source: object, *, qubits: int) -> Reals:
    """Return qubits × 2: the chance that a 0 is read as 1, and that a 1 is read as 0.

    Args:
        source: One rate for all qubits; a rate or a pair of rates for each; or a table with the
            columns ``site,error`` or ``site,zero_as_one,one_as_zero``.
        qubits: The number of qubits.

    >>> read_readout_error("1%, 0.02", qubits=2).tolist()
    [[0.01, 0.01], [0.02, 0.02]]
    """
    return read_calibration(source, qubits).rates


def read_calibration(
    source: object, qubits: int, labels: Sequence[Hashable] | None = None
) -> Calibration:
    """As `read_readout_error`. From a whole device's table, take the qubits named by ``labels``."""
    name = "The readout error"
    if isinstance(source, str) and not os.path.exists(source):
        cells = re.split(r"\s*[,;]\s*|\s+", source.strip())
        if all(map(is_number, cells)):
            source = cells
    with opened(source, name) as (content, name):
        if isinstance(content, Number) or getattr(content, "shape", None) == ():
            content = [content]
        elif is_instance(content, "pandas", "Series"):
            content = dict(content.items())  # type: ignore[attr-defined]
        order: tuple[str, ...] = ("error",)
        parts = [*content.values()] if isinstance(content, Mapping) else content
        if is_listing(parts) and len(parts) and is_listing(first := next(iter(parts))):
            order = ("zero_as_one", "one_as_zero") if len(first) > 1 else order
        if isinstance(content, Mapping):
            order = ("site", *order)
        sheet = open_sheet(content, name, _LAYOUTS, order)
        at = sheet.header.positions.get("site")
        named = None if at is None or sheet.header.guessed else column_key(sheet.header.names[at])
        is_keyed = isinstance(content, Mapping) and named not in [*map(column_key, content)]
        return _per_qubit(sheet, qubits, labels, None if is_keyed else named)


def _per_qubit(
    sheet: Sheet, qubits: int, labels: Sequence[Hashable] | None, numbering: str | None
) -> Calibration:
    """``numbering`` is the name of the column that numbers the rows, if the user gave it one."""
    blocks = list(sheet.blocks)
    if blocks[0].places.size > 1 and is_units([cells[0] for cells in blocks[0].cells.values()]):
        blocks[0] = blocks[0].part(range(1, blocks[0].places.size))
    places = Places.joined([block.places for block in blocks])
    cells = {role: [c for b in blocks for c in b.cells[role]] for role in sheet.header.positions}
    # A row is one qubit, and none may come twice, so no other column can tell runs apart.
    unused = listed_values([name for name in (*sheet.header.unused, *sheet.attributes) if name], 8)
    notes = [f"Ignored beside the readout errors: {unused}."] if unused else []
    if "site" not in cells:
        if places.size not in (1, qubits):
            raise InputError(
                f"{sheet.name}: expected one entry, or one for each of the {qubits} qubits, got "
                f"{places.size}. One pair of rates for all qubits is a table of a single row. "
                "A whole device's table needs a column named qubit."
            )
        return Calibration(np.broadcast_to(_rates(cells, places), (qubits, 2)).copy(), (*notes,))

    listed = read_whole_numbers([*map(_number, cells.pop("site"))], places, "site").tolist()
    measured = _measured_qubits(listed, qubits, labels, places, numbering)
    if labels and measured != [*map(_number, labels)]:
        notes.append(
            f"The rows of {sheet.name} were taken as the sites 0 to {qubits - 1}, which are the "
            f"qubits {listed_values(labels, 16)}."
        )
    site_of = {qubit: site for site, qubit in enumerate(measured)}
    rows = [row for row, qubit in enumerate(listed) if qubit in site_of]
    # The rest of a device may well be broken, so its rates are not checked.
    rates = _rates({role: [c[row] for row in rows] for role, c in cells.items()}, places.part(rows))
    by_site = np.full((qubits, 2), np.nan)
    for row, pair in zip(rows, rates, strict=True):
        site = site_of[listed[row]]
        if not np.isnan(by_site[site, 0]) and (by_site[site] != pair).any():
            raise places.error(row, f"site {listed[row]} is listed twice, with different rates.")
        by_site[site] = pair
    if len(rows) < len(listed) or measured != [*range(qubits)]:
        note = (
            f"Of the {len(set(listed)):,} qubits in {sheet.name}, the readout errors of "
            f"{listed_values(measured, 16)} were used."
        )
        if labels is None:
            note += " If others were measured, name them in the data as measured_qubits."
        notes.insert(0, note)
    return Calibration(by_site, (*notes,))


def _number(qubit: Any) -> Any:
    """The number in a name such as Q7; any other cell as it is."""
    match = NUMBERED.fullmatch(qubit.strip()) if isinstance(qubit, str) else None
    return int(match[2]) if match and (match[1] or "q").isalpha() else qubit


def _measured_qubits(
    listed: list[int],
    qubits: int,
    labels: Sequence[Hashable] | None,
    places: Places,
    numbering: str | None,
) -> list[Any]:
    """The table's number for each site: the data's own label, unless the table lists the sites."""
    present, sites = set(listed), [*range(qubits)]
    measured = [*map(_number, labels or sites)]
    # The first qubits of a device are numbered as sites are. They are sites only if they say so,
    # or if none of them could be a qubit of the data.
    has_numbers = any(isinstance(qubit, int) for qubit in measured)
    are_sites = numbering == "site" or (
        present.isdisjoint(measured) and not (numbering and has_numbers)
    )
    if not present.issuperset(measured) and present == set(sites) and are_sites:
        return sites
    if missing := [qubit for qubit in measured if qubit not in present]:
        if labels is None and present == {site + 1 for site in sites}:
            raise places.error(listed.index(qubits), outside_system(qubits, qubits, lowest=1))
        raise InputError(
            f"{places.source}: there is no rate for {'qubit' if labels else 'site'} {missing[0]} "
            f"({len(missing)} missing in all). List every qubit, with 0 where the readout is "
            "perfect. If the rows are the sites 0, 1, ..., name their column site."
        )
    return measured


def _rates(cells: Mapping[str, list[Any]], places: Places) -> Reals:
    roles = ("error", "error") if "error" in cells else ("zero_as_one", "one_as_zero")
    rates = np.stack([read_reals(cells[role], places, "readout error") for role in roles], axis=1)
    if (bad := (rates < 0) | (rates >= 0.5)).any():
        row, column = np.argwhere(bad)[0]
        raise places.error(
            row,
            f"a readout error is a chance from 0 to below 0.5, got {rates[row, column]:g}. Give "
            "it as a fraction, and for a fidelity F give 1 − F.",
        )
    return rates
