"""Expectation values beside their strings: ``(strings, values)``, and libraries' forms of it."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np

from eeb_learn._data.table import ExpectationTable
from eeb_learn._io.cells.numerals import read_reals
from eeb_learn._io.cells.spellings import canonical_label, is_label
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.nested import record_fields
from eeb_learn._io.formats import require_order
from eeb_learn._io.libraries.adapters import adapting, terms_of
from eeb_learn._io.libraries.plain_forms import in_natural_order, is_site
from eeb_learn._io.libraries.qiskit_operators import MODULE as QISKIT
from eeb_learn._io.libraries.qiskit_results import EstimatorValues, estimates
from eeb_learn._io.readers.expectations import (
    EXPECTATIONS,
    SIGN_NOTE,
    checked_table,
    read_expectations,
)
from eeb_learn._io.sources.layouts import count_roles
from eeb_learn._io.sources.places import Places, listed_values, shown
from eeb_learn._io.sources.tabular import is_instance, is_listing, of_columns
from eeb_learn._vocabulary.errors import InputError
from pauli_algebra import PauliBatch, PauliSum

_COEFFICIENTS_NOTE = "Each coefficient was read as its string's value."
_BATCHES_NOTE = (
    "The batches of the shot vector were averaged with equal weights. Their sizes are not "
    "recorded, so give the noise as sigma, or pass counts."
)


def read_library_values(
    thing: Any, name: str, format: str | None, ledger: Ledger
) -> ExpectationTable | None:
    """Read a sum whose coefficients are values, or a mapping with a library's objects in it."""
    if isinstance(thing, Mapping):
        return _read_mapping(thing, name, format, ledger) if thing else None
    parts: tuple[Any, Any]
    if isinstance(thing, PauliSum):
        parts = thing.strings, thing.coefficients
    elif is_instance(thing, QISKIT, "SparsePauliOp"):
        parts = thing.paulis, thing.coeffs
    elif is_instance(thing, QISKIT, "SparseObservable") or isinstance(thing, list | tuple):
        with adapting(name):  # Projectors have no single string, so the list refuses them.
            terms = terms_of(thing if is_listing(thing) else thing.to_sparse_list())
        if terms is None:
            return None
        parts = terms.labels(), terms.coefficients
    else:
        return None
    table = _read_columns(parts[0], [parts[1]], name, format)
    return replace(table, notes=(*table.notes, _COEFFICIENTS_NOTE))


def read_strings_with_values(
    parts: Any, name: str, format: str | None, ledger: Ledger
) -> ExpectationTable | None:
    """Read ``(strings, values)`` or ``(strings, values, stderr)``; None if it is neither."""
    strings, values, *stderr = parts
    with adapting(name):
        if (found := estimates(values)) is not None:
            return _read_estimates(strings, found, stderr, name, format, ledger)
        strings, names = _as_listing(strings)
    notes = [f"Sites 0, 1, ... are the qubits {listed_values(names, 8)}."] if names else []
    if _is_shot_vector(strings, values, format, parts[0]):
        values, notes = np.mean(values, axis=0), [*notes, _BATCHES_NOTE]
    if not is_listing(values) or not all(map(_is_number, list(values[:2]))):
        return None
    if not _is_batch(strings) and (
        not is_listing(strings)
        or any(_is_number(s) or isinstance(s, list | np.ndarray) for s in list(strings[:2]))
    ):
        return None
    table = _read_columns(strings, [values, *stderr], name, format)
    return replace(table, notes=(*table.notes, *notes), labels=names or None)


def require_declared_order(labels: Any, name: str, format: str | None) -> None:
    """Refuse dense labels beside Qiskit's results, since they could be in its order or in ours."""
    if format is not None or not is_listing(labels):
        return
    for label in (label for label in labels if isinstance(label, str) and is_label(label)):
        if len(letters := canonical_label(label)[0]) > 1 and letters.isalpha():
            raise InputError(
                f"{name}: a plain label such as {shown(label)} does not show its qubit order. Use "
                "--format qiskit if qubit 0 is on the right, as in the labels that Qiskit takes, "
                "or --format standard if it is on the left."
            )


def _read_mapping(
    mapping: Mapping[Any, Any], name: str, format: str | None, ledger: Ledger
) -> ExpectationTable | None:
    """``{operator: value}``, ``{string: result}``, or ``{"paulis": strings, "result": result}``."""
    key, value = next(iter(mapping.items()))
    with adapting(name):
        named = (terms := terms_of(key)) is not None and terms.named and _is_number(value)
        # A long mapping is one of strings, so that its first value stands for all.
        entries = mapping.items() if len(mapping) < 100 or estimates(value) else ()
        results = [key for key, value in entries if estimates(value) is not None]
    if named or (results and len(results) == len(mapping) and is_label(key)):
        return read_strings_with_values(([*mapping], [*mapping.values()]), name, format, ledger)
    strings = [key for key in mapping if results and count_roles([key, "value"], [EXPECTATIONS])]
    if len(results) != 1 or len(strings) != 1:
        return None
    ledger.attributes(name, {k: v for k, v in mapping.items() if k not in (*results, *strings)})
    parts = mapping[strings[0]], mapping[results[0]]
    return read_strings_with_values(parts, name, format, ledger)


def _read_estimates(
    strings: Any,
    found: EstimatorValues,
    stderr: list[Any],
    name: str,
    format: str | None,
    ledger: Ledger,
) -> ExpectationTable:
    """Read an Estimator's results. Errors that are given beside them replace its own."""
    strings = _as_listing(strings)[0]
    if not _is_batch(strings):  # Observables may be nested, for each circuit or to broadcast.
        strings = _flattened(strings)
        require_declared_order(strings, name, format)
    if len(strings) != len(found.values):
        raise InputError(
            f"{name}: expected a value for each of {len(strings):,} strings, got "
            f"{len(found.values):,}. Pass the result for one set of parameters."
        )
    kept = ledger.rows(name, len(strings), record_fields(found.records))
    ledger.require_rows(name)
    columns = [found.values, stderr[0] if stderr else found.stderr]
    if not kept.all():
        rows = np.flatnonzero(kept).tolist()
        strings = strings[rows] if _is_batch(strings) else [strings[row] for row in rows]
        columns = [np.broadcast_to(column, kept.shape)[kept] for column in columns]
    table = _read_columns(strings, columns, name, format)
    if stderr:
        return table
    return replace(table, notes=table.notes + found.notes, warnings=table.warnings + found.warnings)


def _flattened(strings: Any) -> list[Any]:
    if not (is_listing(strings) or is_instance(strings, QISKIT, "PauliList")):
        return [strings]
    return [string for part in strings for string in _flattened(part)]


def _as_listing(strings: Any) -> tuple[Any, tuple[Any, ...]]:
    """The strings of a sum or of a list, and the qubits' names, sorted, unless they are sites."""
    if is_instance(strings, QISKIT, "SparsePauliOp") and (strings.coeffs == 1).all():
        return strings.paulis, ()
    if (terms := terms_of(strings)) is not None:
        if any(coefficient != 1 for coefficient in terms.coefficients):
            raise ValueError(
                "the operator has coefficients other than 1, which the values may or may not "
                "include. Pass the bare strings (in Qiskit, operator.paulis) with their values"
            )
        return terms.labels(), ()
    if not _has_named_qubits(strings):
        return strings, ()
    operators = [terms for string in strings if (terms := terms_of(string)) is not None]
    names = in_natural_order({name for terms in operators for name in terms.names()})
    if all(map(is_site, names)) or len(operators) < len(strings):
        return strings, ()
    sites = {name: site for site, name in enumerate(names)}
    return [terms.bare_label(sites) for terms in operators], (*names,)


def _has_named_qubits(strings: Any) -> bool:
    terms = terms_of(strings[0]) if isinstance(strings, list | tuple) and strings else None
    return terms is not None and terms.named


def _is_shot_vector(strings: Any, values: Any, format: str | None, operators: Any) -> bool:
    """Whether PennyLane gave a value for each batch of shots and each string."""
    if not is_listing(values) or not (format == "pennylane" or _has_named_qubits(operators)):
        return False
    is_batch = (
        is_listing(b) and len(b) == len(strings) and all(map(_is_number, b)) for b in values
    )
    return (
        is_listing(strings)
        and all(map(is_label, strings[:1]))
        and len(values) > 0
        and all(is_batch)
    )


def _is_number(cell: object) -> bool:
    if getattr(cell, "shape", None) == () and hasattr(cell, "item"):
        cell = cell.item()
    return isinstance(cell, Number)


def _is_batch(strings: object) -> bool:
    return isinstance(strings, PauliBatch) or is_instance(strings, QISKIT, "PauliList")


def _read_columns(
    strings: Any, columns: list[Any], name: str, format: str | None
) -> ExpectationTable:
    if not _is_batch(strings):
        named = zip(("pauli", "value", "stderr"), (strings, *columns), strict=False)
        return read_expectations(of_columns(named, name, [EXPECTATIONS]), format)
    signs, order = 1, "Strings name their sites, counted from 0"
    places = Places.of_items(name, len(strings))
    notes: tuple[str, ...] = ()
    if not isinstance(strings, PauliBatch):
        notes = require_order(format, "qiskit", name, "a PauliList")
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
    table = ExpectationTable(
        strings, signs * numbers[0], stderr, (f"{order}; {SIGN_NOTE}.", *notes)
    )
    return checked_table(table, places)
