"""Counts grouped by basis, as Qiskit gives them: ``{basis: {outcome: count}}``."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np

from eeb_learn._data.formats import is_right_to_left
from eeb_learn._data.readers.counts import COUNTS, DECLARE_ORDER, read_counts
from eeb_learn._data.shots import Shots
from eeb_learn._data.sources.layouts import column_key
from eeb_learn._data.sources.places import Places, shown
from eeb_learn._data.sources.tabular import is_instance, is_listing, of_columns
from eeb_learn._data.sources.text import plain
from eeb_learn._errors import InputError

_OUTCOME = re.compile(r"0x[0-9a-f]+|0b[01_]+|[-+0-9 ,_()\[\]]+", re.IGNORECASE)


def counts_by_basis(content: Any, name: str) -> tuple[list[tuple[Any, Any]], str | None] | None:
    """The (basis, counts) pairs that an object holds, and the format that its own shape proves.

    Returns None for anything but a mapping or a list of such pairs, or a list of records with
    ``basis`` and ``counts``, or of qiskit-experiments' records.
    """
    if isinstance(content, Mapping):
        if _is_histogram(content) and isinstance(next(iter(content.values()), None), Number):
            raise InputError(
                f"{name}: these are counts without their basis. Give a mapping from each basis to "
                "its counts, as in {'XZ': {'01': 17}}."
            )
        entries = list(content.items())
    elif isinstance(content, list | tuple) and content and isinstance(content[0], Mapping):
        if "m_idx" in _metadata(content[0]):
            return [_tomography_entry(r, name) for r in content], "qiskit-experiments"
        entries = [(_field(r, "basis", "setting", "pauli"), _field(r, "counts")) for r in content]
    elif isinstance(content, list | tuple) and all(is_listing(e) and len(e) == 2 for e in content):
        entries = [(basis, counts) for basis, counts in content]
    else:
        return None
    filled = (counts for _, counts in entries[:100] if not isinstance(counts, Mapping) or counts)
    first = next(filled, None)
    if _from_qiskit(first):
        return entries, "qiskit"
    return (entries, None) if _is_histogram(first) or _is_sample(first) else None


def read_nested_counts(
    entries: list[tuple[Any, Any]], name: str, format: str | None, proven: str | None
) -> Shots:
    """Read what `counts_by_basis` found."""
    if proven and format not in (None, proven) and not is_right_to_left(format):
        raise InputError(
            f"{name}: these are Qiskit's own results, with qubit 0 on the right, which the format "
            f"{format!r} contradicts. Write the bases in that order too, and leave the format out."
        )
    format = proven if proven == "qiskit-experiments" else format or proven
    bases: list[object] = []
    outcomes: list[object] = []
    counts: list[object] = []
    for basis, histogram in entries:
        items = _histogram(histogram, f"{name}, entry {shown(basis)}").items()
        bases += [_basis(basis, format)] * len(items)
        outcomes += [outcome for outcome, _ in items]
        counts += [count for _, count in items]
    places = Places(name, len(bases), lambda at: f"entry {shown(bases[at])}, {shown(outcomes[at])}")
    columns = {"basis": bases, "outcome": outcomes, "count": counts}
    sheet = of_columns(columns.items(), name, [COUNTS], places)
    if format is None and len(str(bases[0]).strip()) > 1:
        raise InputError(f"{name}: counts by basis do not show their qubit order. {DECLARE_ORDER}")
    shots = read_counts(sheet, format)
    # Unlike rows of text, a mapping that parsed is whole, so uneven totals are no sign of a cut.
    return replace(shots, warnings=())


def _field(record: Any, *names: str) -> Any:
    fields = record.items() if isinstance(record, Mapping) else ()
    return next((field for key, field in fields if column_key(key) in names), None)


def _metadata(record: Any) -> Mapping[Any, Any]:
    metadata = _field(record, "metadata")
    return metadata if isinstance(metadata, Mapping) else {}


def _from_qiskit(counts: object) -> bool:
    return (
        is_instance(counts, "qiskit.result", "Counts")
        or is_instance(counts, "qiskit.primitives", "BitArray")
        or is_instance(counts, "qiskit.primitives", "SamplerPubResult")
    )


def _is_histogram(counts: object) -> bool:
    if not isinstance(counts, Mapping):
        return False
    return all(_OUTCOME.fullmatch(plain(str(outcome))) for outcome in counts)


def _is_sample(shots: Any) -> bool:
    """Whether these are the single outcomes of one basis: rows of bits, or bit strings."""
    if not isinstance(shots, list | np.ndarray) or not is_listing(shots) or len(shots) == 0:
        return False
    return is_listing(shots[0]) or (
        len(shots) > 2
        and re.fullmatch("[01 ]{2,}", str(shots[0])) is not None
        and isinstance(shots[0], str)
    )


def _histogram(counts: Any, place: str) -> Mapping[Any, Any]:
    if is_instance(counts, "qiskit.primitives", "SamplerPubResult"):
        if len(counts.data) != 1:
            raise InputError(f"{place}: expected one register; pass the BitArray of the right one.")
        counts = next(iter(counts.data.values()))
    if is_instance(counts, "qiskit.primitives", "BitArray"):
        if counts.size > 1:
            raise InputError(
                f"{place}: the BitArray holds {counts.size} sets of parameters. Index it to pick "
                "one, or flatten it if they prepare the same state."
            )
        counts = counts.get_counts()
    if isinstance(counts, list | np.ndarray) and is_listing(counts):
        rows = counts.tolist() if isinstance(counts, np.ndarray) else counts
        counts = Counter(" ".join(map(str, row)) if is_listing(row) else str(row) for row in rows)
    if not isinstance(counts, Mapping):
        raise InputError(f"{place}: expected a mapping of outcomes to counts, got {shown(counts)}.")
    return counts


def _basis(basis: Any, format: str | None) -> object:
    if not is_instance(basis, "qiskit.quantum_info", "Pauli"):
        return basis
    return basis.to_label()[:: 1 if is_right_to_left(format) else -1]


def _tomography_entry(record: Any, name: str) -> tuple[Any, Any]:
    """One circuit of qiskit-experiments' StateTomography, in its default Pauli basis."""
    metadata = _metadata(record)
    codes = metadata.get("m_idx")
    if not is_listing(codes) or metadata.get("p_idx") or metadata.get("cond_clbits"):
        raise InputError(f"{name}: expected the records of a plain state tomography, with m_idx.")
    in_order = list(range(len(codes)))
    if metadata.get("clbits", in_order) != in_order:
        raise InputError(f"{name}: expected the tomography to measure into bits 0, 1, 2, ...")
    return list(codes), _field(record, "counts")
