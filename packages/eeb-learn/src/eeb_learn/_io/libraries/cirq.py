"""Cirq's operators and results."""

import math
import re
import sys
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from eeb_learn._io.libraries.plain_forms import Samples, Terms, in_natural_order, without
from eeb_learn._io.sources.tabular import is_instance

#: How Cirq prints a LineQubit or a GridQubit. A measurement's default key lists its qubits so.
_QUBIT = re.compile(r"q\((-?[0-9]+)(?:, (-?[0-9]+))?\)")


def terms(thing: Any) -> Terms | None:
    """A ``PauliSum``, a ``PauliString`` or a ``DensePauliString``."""
    if is_instance(thing, "cirq", "BaseDensePauliString"):
        letters = {qubit: "IXYZ"[code] for qubit, code in enumerate(thing.pauli_mask)}
        return Terms([letters], [thing.coefficient])
    if not is_instance(thing, "cirq", "PauliSum") and not is_instance(thing, "cirq", "PauliString"):
        return None
    summands = [*sys.modules["cirq"].PauliSum.wrap(thing)]
    strings = [{_name(str(q)): str(gate) for q, gate in term.items()} for term in summands]
    return Terms(strings, [term.coefficient for term in summands], named=True)


def samples(thing: Any) -> Samples | None:
    """A ``Result``, or what ``cirq.to_json`` writes of one."""
    if is_instance(thing, "cirq", "Result"):
        records, about = thing.records, {str(k): v for k, v in thing.params.param_dict.items()}
    elif isinstance(thing, Mapping) and thing.get("cirq_type") == "ResultDict":
        records = {key: _unpacked(record) for key, record in thing["records"].items()}
        about = dict(thing["params"]["param_dict"])
        about |= without(thing, ("cirq_type", "records", "params"))
    else:
        return None
    names = [name for key, record in records.items() for name in _qubits(key, record.shape[2])]
    width = sum(record.shape[2] for record in records.values())
    if any(record.shape[1] != 1 for record in records.values()):
        raise ValueError("a key is measured several times; pass the right part of result.records")
    if len(records) != 1 and len(names) != width:
        raise ValueError(
            f"the keys {', '.join(map(repr, records))} do not tell which qubits they hold; pass "
            "result.measurements[key], or join such arrays in the order of the sites"
        )
    outcomes = np.concatenate([record[:, 0] for record in records.values()], axis=1)
    if len(names) != width:
        note = "Sites 0, 1, ... are the qubits in the order given to cirq.measure."
        return Samples(outcomes, "cirq", about=about, notes=(note,))
    # As Cirq sorts them: a line from its start, a grid row by row, and q2 before q10.
    is_numbered = len({*map(type, names)}) == 1 and not isinstance(names[0], str)
    ordered = sorted(names) if is_numbered else in_natural_order(names)
    order = [names.index(name) for name in ordered]
    return Samples(outcomes[:, order], "cirq", {"measured_qubits": ordered}, about)


def _name(qubit: str) -> Hashable:
    if not (match := _QUBIT.fullmatch(qubit)):
        return qubit
    return int(match[1]) if match[2] is None else (int(match[1]), int(match[2]))


def _qubits(key: str, width: int) -> list[Any]:
    """The qubits that a key names; none if it is a name for all of them."""
    parts = re.split(",(?! )", key)
    return [*map(_name, parts)] if len(parts) == width else []


def _unpacked(record: Mapping[str, Any]) -> Any:
    if not record["binary"]:
        raise ValueError("expected the outcomes of qubits, got more than two levels")
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(record["packed_digits"]), np.uint8))
    return bits[: math.prod(record["shape"])].reshape(record["shape"])
