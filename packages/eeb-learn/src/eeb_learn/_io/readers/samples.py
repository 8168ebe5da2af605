"""Snapshots: outcomes that name no basis, and are taken as read in Z."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.shots import Shots
from eeb_learn._io.cells.symbols import SymbolColumn, to_bits
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.shot_fields import in_site_order, relabelled
from eeb_learn._io.fields.sorted_rows import ENERGY_NAMES
from eeb_learn._io.formats import ONE_IS_PLUS, is_right_to_left, order_hint
from eeb_learn._io.readers.counts import all_ones_warnings, sign_note
from eeb_learn._io.readers.letters import atoms_of_letters
from eeb_learn._io.sources.axes import likely_axes, shape_text
from eeb_learn._io.sources.layouts import column_key
from eeb_learn._io.sources.places import Places, listed_values, shown
from eeb_learn._io.sources.tabular import is_listing
from eeb_learn._vocabulary.errors import InputError

_ALL_IN_Z = "No basis is named, so every qubit was taken as read in Z"
#: No grid has a side that is this long, and this many times its number of shots.
_WIDEST_GRID, _FAR_LONGER = 100, 10
_OF_BASES = re.compile(
    "basis|bases|recipe|(?<!n)(?<!num)setting|unitar|axis|axes|angle|rotation|pauli"
)


def read_snapshots(
    array: NDArray[Any],
    name: str,
    format: str | None,
    ledger: Ledger,
    unused: Mapping[Any, Any] | None = None,
    labels: Sequence[Any] | None = None,
    places: Places | None = None,
    *,
    chains: NDArray[np.int32] | None = None,
    axes_known: bool = False,
) -> Shots:
    """Read shots × qubits, or shots × rows × columns: boolean, 0 and 1, or ±1.

    Args:
        array: The outcomes. A vector of text has a shot in each string.
        name: What messages call the source.
        format: With "dimod" or "aquila", the 1 of 0 and 1 means +1.
        ledger: Accounts for ``unused``.
        unused: The fields that stood beside the array.
        labels: The qubit of each column.
        places: Where each row came from.
        chains: The Markov chain of each row.
        axes_known: Whether three axes are known to be shots, rows and columns.
    """
    unused = unused or {}
    _require_no_bases(unused, name)
    if array.size == 0:
        raise InputError(f"{name}: there are no shots.")
    places = places or Places.of_items(name, len(array))
    grid, order = None, "column 0 is site 0"
    is_strings = array.dtype.kind in "SU" and array.ndim == 1
    if is_strings and array[:1].astype(str)[0][:1] in ("g", "r", "e"):
        excited, fields = atoms_of_letters(array.astype(str).tolist(), unused, places, format)
        shots = read_snapshots(excited, name, None, ledger, {**unused, **fields}, None, places)
        note = f"{_ALL_IN_Z}; site 0 is on the left; g is the ground state, +1, and r is −1."
        return replace(shots, notes=(note,))
    if is_strings:
        bits, signs = _of_strings(array.astype(str).tolist(), places)
        order = f"site 0 is on the left{order_hint(format)}"
        if is_right_to_left(format):
            bits, order = bits[:, ::-1].copy(), "site 0 is on the right, as in Qiskit"
    elif array.ndim in (2, 3) and array.dtype.kind in "biuf":
        bits, signs = _of_numbers(array.reshape(len(array), -1), places)
        if array.ndim == 3:
            grid = array.shape[1], array.shape[2]
            order = f"sites number the {grid[0]}×{grid[1]} grid row by row"
            if not axes_known:
                doubt_three_axes(array.shape, name, ledger)
    else:
        raise InputError(
            f"{name}: expected numbers of shape shots × qubits, or shots × rows × columns, got "
            f"{array.dtype} of shape {array.shape}."
        )
    meaning, warnings = sign_note(signs), all_ones_warnings(bits, signs)
    if not signs and format in ONE_IS_PLUS:
        bits, meaning, warnings = bits ^ np.uint8(1), ONE_IS_PLUS[format], []
    elif not signs:
        zero, one = ("False", "True") if array.dtype.kind == "b" else "01"
        meaning = f"{zero} means +1 and {one} means −1"
    columns = None
    if labels is not None:
        columns, labels = in_site_order(labels, bits.shape[1], name)
        if labels != tuple(range(len(labels))) or columns:
            order = f"sites 0, 1, ... are the qubits {listed_values(labels, 8)}"
    try:
        notes = (f"{_ALL_IN_Z}; {order}; {meaning}.",)
        shots = Shots.in_z(
            bits, notes=notes, warnings=(*warnings,), grid=grid, snapshots=True, chains=chains
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    shots = ledger.shots(name, shots, unused)
    return shots if labels is None else relabelled(shots, columns, (*labels,))


def require_sign_convention(
    array: NDArray[Any], fields: Mapping[Any, Any], name: str, format: str | None
) -> None:
    """Refuse 0 and 1 beside dimod's columns, unless the format says which of them is +1."""
    marks = [key for key in fields if column_key(key) in (*ENERGY_NAMES, "numoccurrences")]
    if format is None and marks and _holds_bits(array):
        raise InputError(
            f"{name}: the samples are 0 and 1, and {shown(marks[0])} suggests dimod, where 1 means "
            "the spin +1. The sign of every field depends on that. Pass --format dimod if 1 means "
            "+1, or --format standard if 0 does."
        )


def tells_bases(key: object) -> bool:
    """Whether a field's name suggests that it says how the qubits were measured."""
    return _OF_BASES.search(column_key(key)) is not None


def doubt_three_axes(shape: tuple[int, ...], name: str, ledger: Ledger) -> None:
    """They may as well be chains × shots × sites, or rows × columns × shots."""
    taken = f"The axes of {shape_text(shape)} were taken as --axes shot,row,column."
    advice = f"More likely they are --axes {likely_axes(shape, {})[0]}."
    if max(shape) >= _FAR_LONGER * shape[0] and max(shape) > _WIDEST_GRID:
        raise InputError(
            f"{name}: {shape_text(shape)} would be {shape[0]} shots of a {shape_text(shape[1:])} "
            f"grid. {advice} Say which."
        )
    if max(shape) > shape[0]:
        ledger.warn(f"{name}: {taken} {advice}")
    else:
        ledger.note(taken)


def _holds_bits(array: NDArray[Any]) -> bool:
    if array.dtype.kind in "SU":
        return "-" not in "".join(array.astype(str).flat)
    return not array.all()


def _require_no_bases(fields: Mapping[Any, Any], name: str) -> None:
    """Bases under a name that is not known must not pass for Z."""
    for key, cells in fields.items():
        if not is_listing(cells):
            continue
        start = [str(cell) for cell, _ in zip(cells, range(50), strict=False)]
        letters = re.fullmatch("[XYZ ]*[XY][XYZ ]*", "".join(start))
        if letters or tells_bases(key):
            raise InputError(
                f"{name}: {shown(key)} seems to tell how the qubits were measured, in a form that "
                "is not known. Give the bases as 'basis' (letters), 'recipes' (0 = X, 1 = Y, "
                "2 = Z), 'axes' or 'unitaries'; or leave it out if all were read in Z."
            )


def _of_strings(texts: list[str], places: Places) -> tuple[NDArray[np.uint8], bool]:
    # Where a spreadsheet dropped leading zeros, the first row may be short.
    width = max(map(len, texts)) if "".join(texts).isdigit() else None
    column = SymbolColumn("outcome", width)
    column.add(texts, places)
    return to_bits(*column.finish())


def _of_numbers(array: NDArray[Any], places: Places) -> tuple[NDArray[np.uint8], bool]:
    """The bits, without a copy of an array of bytes, and whether the numbers were ±1."""
    if array.dtype.kind == "b":
        return array.view(np.uint8), False
    signs = bool((array == -1).any())
    zeros = np.count_nonzero(array == int(signs))
    ones = array == (-1 if signs else 1)
    if np.count_nonzero(ones) + zeros < array.size:
        row, column = divmod(int((ones | (array == int(signs))).argmin()), array.shape[1])
        raise places.error(
            row,
            f"the outcome of qubit {column} is {array[row, column]:g}; expected all bits (0, 1) or "
            "all eigenvalues (1, -1). To drop the shots that lack one, fill it in and add a field "
            "named keep.",
        )
    return ones.view(np.uint8), signs
