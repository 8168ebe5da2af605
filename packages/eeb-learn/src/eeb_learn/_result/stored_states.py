"""Fitted states to and from JSON values.

A field that equals the previous run's is left out, so that a joint covariance is stored once.
"""

from base64 import b64decode, b64encode
from collections.abc import Sequence
from dataclasses import MISSING, fields
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse, triu

from eeb_learn._result.fitted_state import FittedState
from eeb_learn._result.json_values import encode
from eeb_learn._vocabulary.errors import InputError
from pauli_algebra import PauliBatch

# A longer array is stored as bytes, which take half the room of digits and a tenth of the time.
_MOST_LISTED = 4096
_REALS, _INTEGERS = "<f8", "<i4"


def encode_states(states: Sequence[FittedState], terms: PauliBatch) -> list[dict[str, Any]]:
    """The states as JSON values. The first inherits the result's own ``terms``."""
    stored: list[dict[str, Any]] = []
    previous: dict[str, Any] = {"terms": terms}
    for state in states:
        own = {field.name: getattr(state, field.name) for field in fields(state)}
        news = (key for key in own if not _same(own[key], previous.get(key, MISSING)))
        stored.append({key: _encoded(own[key], key == "covariance") for key in news})
        previous = own
    return stored


def decode_states(stored: Any, terms: PauliBatch) -> tuple[FittedState, ...]:
    """Undo `encode_states`. Unknown keys are skipped."""
    states, names = [], {field.name for field in fields(FittedState)}
    own: dict[str, Any] = {"terms": terms}
    try:
        for entry in stored:
            own |= {key: _decoded(entry[key], terms.qubits) for key in names & entry.keys()}
            state = FittedState(**own)
            rows, count = state.slopes.shape
            if (
                {(len(state.terms),), state.coefficients.shape} != {(rows,)}
                or {state.systematic.shape, state.unbounded.shape[1:]} != {(count,)}
                or (state.covariance is not None and state.covariance.shape != (count, count))
            ):
                raise ValueError("the sizes of its arrays disagree")
            states.append(state)
    except (TypeError, ValueError, KeyError, AttributeError) as error:
        raise InputError(f"states[{len(states)}] is damaged: {error}") from None
    return tuple(states)


def _same(value: Any, other: Any) -> bool:
    return value is other or (isinstance(other, PauliBatch) and bool(value == other))


def _encoded(value: Any, symmetric: bool) -> Any:
    """Of a large symmetric matrix, only the upper triangle is kept, row by row."""
    if isinstance(value, PauliBatch):
        return {"labels": value.labels()}
    if not (issparse(value) or isinstance(value, np.ndarray)):
        return encode(value)
    upper = bool(symmetric and value.size > _MOST_LISTED)
    stored = {"shape": encode(value.shape)} | ({"upper": True} if upper else {})
    if not issparse(value):
        values = value[np.triu_indices(len(value))] if upper else value
        return stored | {"values": _packed(values, _REALS)}
    rows = csr_array(triu(value) if upper else value)
    places = {key: _packed(getattr(rows, key), _INTEGERS) for key in ("indptr", "indices")}
    return stored | places | {"values": _packed(rows.data, _REALS)}


def _decoded(value: Any, qubits: int) -> Any:
    if not isinstance(value, dict):
        return value
    if "labels" in value:
        return PauliBatch.from_labels(value["labels"], qubits=qubits)
    values, shape = _unpacked(value["values"], _REALS), tuple(value["shape"])
    if "indptr" in value:
        places = (_unpacked(value[key], _INTEGERS) for key in ("indices", "indptr"))
        matrix = csr_array((values, *places), shape=shape)
        matrix.check_format(full_check=True)
        return csr_array(matrix + triu(matrix, 1).T) if value.get("upper") else matrix
    if not value.get("upper"):
        return values.reshape(shape)
    if 2 * len(values) != shape[0] * (shape[0] + 1):
        raise ValueError("a triangle has the wrong number of entries")
    whole, (rows, columns) = np.empty((shape[0], shape[0])), np.triu_indices(shape[0])
    whole[rows, columns] = whole[columns, rows] = values
    return whole


def _packed(values: np.ndarray, kind: str) -> Any:
    flat = values.astype(kind, copy=False).ravel()
    return encode(flat) if flat.size <= _MOST_LISTED else b64encode(flat.tobytes()).decode()


def _unpacked(stored: Any, kind: str) -> np.ndarray:
    if isinstance(stored, str):
        return np.frombuffer(b64decode(stored, validate=True), kind).copy()
    return np.array(stored, dtype=kind)
