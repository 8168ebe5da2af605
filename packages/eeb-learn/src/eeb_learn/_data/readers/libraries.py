"""Objects that know their own qubit order: Qiskit's, PennyLane's and pauli-algebra's."""

from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np

from eeb_learn._data.cells.numerals import read_reals
from eeb_learn._data.formats import is_right_to_left
from eeb_learn._data.readers.density import read_density_matrix
from eeb_learn._data.readers.expectations import (
    EXPECTATIONS,
    SIGN_NOTE,
    checked_table,
    read_expectations,
)
from eeb_learn._data.readers.shot_arrays import read_shot_arrays
from eeb_learn._data.shots import Shots
from eeb_learn._data.sources.places import Places
from eeb_learn._data.sources.tabular import is_instance, is_listing, of_columns
from eeb_learn._data.table import ExpectationTable
from eeb_learn._errors import InputError
from pauli_algebra import PauliBatch, PauliSum

_QISKIT = "qiskit.quantum_info"
_WITHOUT_BASES = ("BitArray", "PubResult", "PrimitiveResult")


def read_library_object(
    thing: Any, name: str, format: str | None
) -> ExpectationTable | Shots | None:
    """Read a single object of another library; None if it is not one."""
    if is_instance(thing, _QISKIT, "DensityMatrix") or is_instance(thing, _QISKIT, "Statevector"):
        _require_order(thing, name, format, right_to_left=True)
        return read_density_matrix(np.asarray(thing.data), name, "qiskit")
    if is_instance(thing, _QISKIT, "SparsePauliOp"):
        return _with_coefficients_as_values(thing.paulis, thing.coeffs, name, format)
    if isinstance(thing, PauliSum):
        return _with_coefficients_as_values(thing.strings, thing.coefficients, name, format)
    if is_instance(thing, "pennylane", "ClassicalShadow"):
        _require_order(thing, name, format, right_to_left=False)
        shots = read_shot_arrays(thing.recipes, thing.bits, name, "pennylane")
        wires = list(thing.wire_map)
        if wires == list(range(shots.qubits)):
            return shots
        if set(wires) == set(range(shots.qubits)):
            note = shots.notes[0].replace("Column 0 is", "Wire 0 of the wire_map is")
            return replace(shots.restrict(np.argsort(wires)), notes=(note,))
        return replace(shots, notes=(*shots.notes, f"Sites 0, 1, ... are the wires {wires}."))
    if any(is_instance(thing, "qiskit.primitives", kind) for kind in _WITHOUT_BASES):
        raise InputError(
            f"{name}: a {type(thing).__name__} does not record what was measured. Pass "
            "{basis: bit_array} for a sampler, or (paulis, evs, stds) for an estimator."
        )
    return None


def read_strings_with_values(parts: Any, name: str, format: str | None) -> ExpectationTable | None:
    """Read ``(strings, values)`` or ``(strings, values, stderr)``; None if it is neither."""
    strings, *columns = parts
    if is_instance(columns[0], "qiskit.primitives", "PubResult") and "evs" in columns[0].data:
        columns = [np.ravel(columns[0].data.evs), *columns[1:], np.ravel(columns[0].data.stds)][:2]
    values = columns[0]
    if is_instance(strings, _QISKIT, "SparsePauliOp"):
        if (strings.coeffs != 1).any():
            raise InputError(
                f"{name}: the operator has coefficients other than 1, which the values may or may "
                "not include. Pass operator.paulis, with the values of those bare strings."
            )
        strings = strings.paulis
    if not is_listing(values) or not all(map(_is_number, list(values[:2]))):
        return None
    if isinstance(strings, PauliBatch) or is_instance(strings, _QISKIT, "PauliList"):
        return _table_of_batch(strings, columns, name, format)
    if not is_listing(strings) or any(
        _is_number(s) or isinstance(s, list | np.ndarray) for s in list(strings[:2])
    ):
        return None
    named = zip(("pauli", "value", "stderr"), (strings, *columns), strict=False)
    return read_expectations(of_columns(named, name, [EXPECTATIONS]), format)


def _is_number(cell: object) -> bool:
    if getattr(cell, "shape", None) == () and hasattr(cell, "item"):
        cell = cell.item()
    return isinstance(cell, Number)


def _with_coefficients_as_values(
    strings: Any, coefficients: Any, name: str, format: str | None
) -> ExpectationTable:
    table = _table_of_batch(strings, [coefficients], name, format)
    return replace(table, notes=(*table.notes, "Each coefficient was read as its string's value."))


def _table_of_batch(
    strings: Any, columns: list[Any], name: str, format: str | None
) -> ExpectationTable:
    signs, order = 1, "Strings name their sites, counted from 0"
    places = Places.of_items(name, len(strings))
    if not isinstance(strings, PauliBatch):
        _require_order(strings, name, format, right_to_left=True)
        if (imaginary := strings.phase % 2).any():
            raise places.error(imaginary.argmax(), "the string has a factor of i.")
        signs, order = 1 - strings.phase.astype(int), "Qiskit's qubit 0 is site 0"
        strings = PauliBatch.from_symplectic(strings.x, strings.z)
    numbers = []
    for what, column in zip(("value", "standard error"), columns, strict=False):
        if column is None:
            continue
        cells = column if is_listing(column) else [column] * len(strings)
        if not len(strings) or len(cells) != len(strings):
            raise InputError(f"{name}: expected a {what} for each of {len(strings)} strings.")
        is_vector = isinstance(cells, np.ndarray) and cells.ndim == 1 and cells.dtype.kind in "iufc"
        numbers.append(read_reals(np.array(cells) if is_vector else list(cells), places, what))
    stderr = numbers[1] if len(numbers) > 1 else None
    table = ExpectationTable(strings, signs * numbers[0], stderr, (f"{order}; {SIGN_NOTE}.",))
    return checked_table(table, places)


def _require_order(thing: object, name: str, format: str | None, *, right_to_left: bool) -> None:
    if format is not None and is_right_to_left(format) != right_to_left:
        raise InputError(
            f"{name}: a {type(thing).__name__} has its own qubit order, which the format "
            f"{format!r} contradicts. Leave the format out."
        )
