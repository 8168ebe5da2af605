"""A state to compare with: a βh, a density matrix or a state vector."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.limits import MAX_DENSITY_QUBITS
from eeb_learn._io.formats import checked_format
from eeb_learn._io.libraries.adapters import adapting, matrix_of
from eeb_learn._io.libraries.factor_orders import in_standard_order
from eeb_learn._io.model_files.hamiltonians import read_hamiltonian
from eeb_learn._io.model_files.own_labels import Labels
from eeb_learn._io.readers.density import checked_state
from eeb_learn._io.sources.files import is_path, opened
from eeb_learn._io.sources.text import Text
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Caveat, Finding, Note
from pauli_algebra import PauliSum

#: Amplitudes printed to three decimals leave an error of up to this in the squared norm.
_PRINTING = 5e-3


class TargetIsGibbsState(Note):
    text = "The target is the Gibbs state of the βh that was given, so its coefficients hold β."


class TargetOrder(Note):
    order: str
    text = "The target: {order}; Z|0⟩ = +|0⟩."


class TargetMended(Caveat):
    sentence: str
    text = "{sentence}"


def read_target(
    source: object, qubits: int, *, format: str | None, labels: Labels, findings: list[Finding]
) -> PauliSum | NDArray[Any]:
    """A βh, or a normalised vector or matrix with site 0 as its first Kronecker factor."""
    format = checked_format(format)
    with adapting("The target"):
        own = matrix_of(source)
    if own is not None:
        array, name, format = own.entries, "The target", own.format
    else:
        with opened(source, "The target") as (content, name):
            found = _numbers_in(content, source, name)
        if found is None:
            return _hamiltonian(source, qubits, format, labels, findings)
        array = found
    state, order = in_standard_order(_shaped(array, qubits, name), format)
    findings.append(TargetOrder(order))
    return _normalised(state, name, findings)


def _hamiltonian(
    source: object, qubits: int, format: str | None, labels: Labels, findings: list[Finding]
) -> PauliSum:
    findings.append(TargetIsGibbsState())
    how: dict[str, Any] = {"format": format, "labels": labels, "findings": findings}
    try:
        given = read_hamiltonian(source, qubits=qubits, **how)
    except InputError as error:
        raise InputError(
            f"{error} The target was read as a βh. For a matrix or a vector, give a .npy file, or "
            "bare numbers as numpy.savetxt writes them."
        ) from None
    kept = given.strings.weights() > 0  # A constant does not change the state.
    return PauliSum(given.strings[kept], given.coefficients[kept])


def _numbers_in(content: object, source: object, name: str) -> NDArray[Any] | None:
    """The array that a source holds; None if it holds anything but numbers."""
    if isinstance(content, Text):
        return _numbers_in_text(content, source) if is_path(source) else None
    if isinstance(content, Mapping):
        if "format_version" in content:
            raise InputError(f"{name} is a result. For its βh, give the file that --csv writes.")
        arrays = [_numeric(value) for value in content.values()]
        if not arrays or any(array is None or not array.ndim for array in arrays):
            return None
        if len(arrays) > 1:
            names = ", ".join(map(str, content))
            raise InputError(f"{name}: expected one state, got the arrays {names}.")
        return arrays[0]
    return _numeric(content) if isinstance(content, np.ndarray | list | tuple) else None


def _numeric(value: Any) -> NDArray[Any] | None:
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    return array if array.dtype.kind in "biufc" else None


def _numbers_in_text(text: Text, path: str | os.PathLike[str]) -> NDArray[Any] | None:
    """As `numpy.savetxt` writes them, with commas or spaces."""
    lines = (line.partition("#")[0].strip() for line in text.start.splitlines())
    first = next(filter(None, lines), "")
    delimiter = "," if "," in first else None
    try:
        [complex(cell) for cell in first.split(delimiter)[:2] or [""]]
    except ValueError:
        return None
    try:
        place = os.path.expanduser(path)
        return np.loadtxt(place, dtype=complex, delimiter=delimiter, encoding="utf-8-sig")
    except ValueError as error:
        raise InputError(f"{text.name}: expected a vector or a matrix: {error}") from None


def _shaped(array: NDArray[Any], qubits: int, name: str) -> NDArray[Any]:
    if qubits > MAX_DENSITY_QUBITS:
        raise InputError(
            f"{name}: a vector or a matrix can be the target of at most {MAX_DENSITY_QUBITS} "
            f"qubits, and the result has {qubits:,}. The relative entropy to a βh, given as "
            "pauli,coefficient, works at any size."
        )
    size, state = 2**qubits, np.squeeze(array)
    if state.shape not in ((size,), (size, size)):
        raise InputError(
            f"{name}: expected a state of {qubits} qubits, as a vector of {size} amplitudes or a "
            f"{size} × {size} matrix; got shape {array.shape}."
        )
    return state


def _normalised(state: NDArray[Any], name: str, findings: list[Finding]) -> NDArray[Any]:
    if state.ndim == 2:
        matrix, warnings = checked_state(state, name)
        # A target has no noise to declare, so the advice after the first sentence does not apply.
        findings += [TargetMended(text.partition(". Give")[0] + ".") for text in warnings]
        return matrix
    vector = state.astype(complex)
    with np.errstate(over="ignore", invalid="ignore"):
        weight = float(np.vdot(vector, vector).real)
    if not abs(weight - 1) <= _PRINTING:
        raise InputError(
            f"{name}: the vector is no state: its squared norm is {weight:.6g}, not 1. Give "
            "amplitudes, not probabilities, and divide them by their norm."
        )
    return np.asarray(vector / weight**0.5)
