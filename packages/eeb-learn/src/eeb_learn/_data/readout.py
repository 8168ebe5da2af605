"""Readout error rates."""

import os
import re
from collections.abc import Mapping, Sequence
from numbers import Number

import numpy as np

from eeb_learn._data.cells.numerals import is_number, read_reals, read_whole_numbers
from eeb_learn._data.sites import outside_system
from eeb_learn._data.sources.files import opened
from eeb_learn._data.sources.layouts import Layout
from eeb_learn._data.sources.places import Places
from eeb_learn._data.sources.sheet import Sheet
from eeb_learn._data.sources.tabular import is_instance, is_listing, open_sheet
from eeb_learn._errors import InputError
from eeb_learn._types import Reals

_SITE = {"site": "site qubit q wire qubitindex"}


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
    ),
    Layout(
        required={
            "error": "error err rate errorrate readouterror readouterrorrate "
            "readoutassignmenterror p probability flip flipprobability value"
        },
        optional=_SITE,
        guess=_guess_single,
    ),
)


def read_readout_error(source: object, *, qubits: int) -> Reals:
    """Return qubits × 2: the chance that a 0 is read as 1, and that a 1 is read as 0.

    Args:
        source: One rate for all qubits; a rate or a pair of rates for each; or a table with the
            columns ``site,error`` or ``site,zero_as_one,one_as_zero``.
        qubits: The number of qubits.

    >>> read_readout_error("1%, 0.02", qubits=2).tolist()
    [[0.01, 0.01], [0.02, 0.02]]
    """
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
        return _per_qubit(open_sheet(content, name, _LAYOUTS, order), qubits)


def _per_qubit(sheet: Sheet, qubits: int) -> Reals:
    blocks = list(sheet.blocks)
    places = Places.joined([block.places for block in blocks])
    cells = {role: [c for b in blocks for c in b.cells[role]] for role in sheet.header.positions}
    roles = ("error", "error") if "error" in cells else ("zero_as_one", "one_as_zero")
    rates = np.stack([read_reals(cells[role], places, "readout error") for role in roles], axis=1)
    if (bad := (rates < 0) | (rates >= 0.5)).any():
        row, column = np.argwhere(bad)[0]
        raise places.error(
            row,
            f"a readout error is a chance from 0 to below 0.5, got {rates[row, column]:g}. Give "
            "it as a fraction, and for a fidelity F give 1 − F.",
        )
    if "site" not in cells:
        if len(rates) not in (1, qubits):
            raise InputError(
                f"{sheet.name}: expected one entry, or one for each of the {qubits} qubits, got "
                f"{len(rates)}. One pair of rates for all qubits is a table of a single row."
            )
        return np.broadcast_to(rates, (qubits, 2)).copy()

    sites = read_whole_numbers(cells["site"], places, "site")
    by_site = np.full((qubits, 2), np.nan)
    for row, site in enumerate(sites.tolist()):
        if site >= qubits:
            raise places.error(row, outside_system(site, qubits, lowest=int(sites.min())))
        if not np.isnan(by_site[site, 0]) and (by_site[site] != rates[row]).any():
            raise places.error(row, f"site {site} is listed twice, with different rates.")
        by_site[site] = rates[row]
    if (missing := np.isnan(by_site[:, 0])).any():
        raise InputError(
            f"{sheet.name}: there is no rate for site {missing.argmax()} ({missing.sum()} missing "
            "in all). List every qubit, with 0 where the readout is perfect."
        )
    return by_site
