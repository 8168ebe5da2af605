"""The stored form of a result: versioned, strict JSON."""

import json
import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

import numpy as np

from eeb_learn._result.json_values import decode, encode
from eeb_learn._result.record import Alternative, Conditions, GroupEstimate, Record, RunEstimate
from eeb_learn._result.stored_states import decode_states, encode_states
from eeb_learn._result.term_table import bound_values, known_values
from eeb_learn._result.verdict import HypothesisTest, Verdict
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import MAX_QUBITS, Lattice, PauliBatch

FORMAT_VERSION = 1


@dataclass(frozen=True)
class _StoredTerm:
    pauli: str
    coefficient: float | None
    stderr: float | None = None
    bias: float | None = None
    uncertainty: float | None = np.nan  # Version 0.1 did not write it.
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class _StoredLattice:
    """Only a planar lattice needs its shape, and only an edge list its edges."""

    kind: Literal["chain", "ring", "grid", "torus", "triangular", "complete", "edges"] = "chain"
    shape: tuple[int, int] | None = None
    edges: tuple[tuple[int, int], ...] | None = None
    infinite: bool = False


@dataclass(frozen=True, kw_only=True)
class _StoredResult:
    """The file's keys, in the file's order. Each method's diagnostics, and the states, follow."""

    format_version: int = FORMAT_VERSION
    verdict: Verdict
    method: str
    qubits: int
    conditions: Conditions = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    significance: float
    evidence: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    tests: tuple[HypothesisTest, ...] = ()
    model: str | None = None
    energies: bool = False
    units: str | None = None
    lattice: _StoredLattice = _StoredLattice()
    sites: tuple[int, ...] | None = None
    labels: tuple[Hashable, ...] | None = None
    known_temperature: float | None = None
    cap: float | None = None
    groups: tuple[GroupEstimate, ...] = ()
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    alternatives: tuple[Alternative, ...] = ()
    runs: tuple[RunEstimate, ...] = ()
    terms: tuple[_StoredTerm, ...]
    timings: Mapping[str, float] = field(default_factory=dict)


# The keys that mean the same in the file and in a Record.
_SHARED_KEYS = [
    key.name
    for key in fields(_StoredResult)
    if key.name not in ("format_version", "qubits", "lattice", "terms")
]


def to_document(result: Record, methods: Iterable[str] = ()) -> dict[str, Any]:
    """The result as JSON values. The ``methods`` that did not run have null for diagnostics."""
    lattice = result.lattice
    estimates = (result.coefficients, result.stderr, result.bias, result.uncertainty)
    numbers = [known_values(result, values) for values in estimates]
    numbers += [bound_values(result, ends) for ends in (result.lower, result.upper)]
    columns = (np.where(np.isnan(values), np.array(None), values).tolist() for values in numbers)
    stored = _StoredResult(
        qubits=result.qubits,
        lattice=_StoredLattice(
            lattice.kind,
            lattice.shape,
            lattice.edges if lattice.kind == "edges" else None,
            lattice.infinite,
        ),
        terms=tuple(map(_StoredTerm, result.terms.labels(), *columns)),
        **{key: getattr(result, key) for key in _SHARED_KEYS},
    )
    diagnostics = dict.fromkeys(methods) | encode(result.diagnostics)
    return {**encode(stored), **diagnostics, "states": encode_states(result.states, result.terms)}


def json_text(document: Mapping[str, Any]) -> str:
    """The document as text, with a line for each term, window and message."""
    return _lay_out(document, "") + "\n"


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The JSON values of a result or a scan. InputError names the file and the fault."""
    name = os.fspath(path)
    try:
        document = json.loads(Path(name).expanduser().read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from error
    version = document.get("format_version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{name} is not a result of eeb-learn: it has no valid format_version.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, and this eeb-learn reads up to version "
            f"{FORMAT_VERSION}. Upgrade eeb-learn."
        )
    return dict(document)


def is_scan(document: Any) -> bool:
    """Whether JSON values are a scan's, which has a verdict only for each run."""
    return "runs" in document and "verdict" not in document


def from_document(document: Any, kinds: Mapping[str, type], name: str) -> Record:
    """Undo `to_document`, for diagnostics of these kinds. ``name`` is for the error."""
    try:
        stored = decode(document, _StoredResult, "")
        decode(stored.method, Literal[tuple(kinds)], "method")
        ran = [method for method in kinds if document.get(method) is not None]
        diagnostics = {key: decode(document[key], kinds[key], key) for key in ran}
        return _restore(stored, diagnostics, document.get("states", ()))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name} is not a valid result: {error}") from error


def _restore(stored: _StoredResult, diagnostics: dict[str, Any], states: Any) -> Record:
    def column(name: str) -> Reals:
        return np.array([getattr(term, name) for term in stored.terms], dtype=np.float64)

    columns: dict[str, Any] = {name: column(name) for name in ("stderr", "bias", "uncertainty")}
    unlimited = [term.uncertainty is None and term.stderr is not None for term in stored.terms]
    columns["uncertainty"][unlimited] = np.inf
    columns = {name: values for name, values in columns.items() if not np.isnan(values).all()}
    if stored.cap is not None:
        columns["lower"] = np.nan_to_num(column("lower"), nan=-np.inf)
        columns["upper"] = np.nan_to_num(column("upper"), nan=np.inf)
    lattice = _restore_lattice(stored.lattice, stored.qubits)
    terms = PauliBatch.from_labels([term.pauli for term in stored.terms], qubits=stored.qubits)
    return Record(
        lattice=lattice.in_bulk() if stored.lattice.infinite else lattice,
        terms=terms,
        states=decode_states(states, terms),
        coefficients=column("coefficient"),
        **columns,
        diagnostics=diagnostics,
        **{key: getattr(stored, key) for key in _SHARED_KEYS},
    )


def _restore_lattice(stored: _StoredLattice, qubits: int) -> Lattice:
    if not 1 <= qubits <= MAX_QUBITS:
        raise InputError(f"qubits: expected 1 to {MAX_QUBITS:,}, got {qubits}")
    if stored.kind in ("grid", "torus", "triangular"):
        if stored.shape is None or stored.shape[0] * stored.shape[1] != qubits:
            raise InputError(f"lattice.shape: expected {qubits} sites, got {stored.shape}")
        planar = {"grid": Lattice.grid, "torus": Lattice.torus, "triangular": Lattice.triangular}
        return planar[stored.kind](*stored.shape)
    if stored.kind == "edges":
        return Lattice.from_edges(stored.edges or (), qubits=qubits)
    build = {"chain": Lattice.chain, "ring": Lattice.ring, "complete": Lattice.complete}
    return build[stored.kind](qubits)


def _lay_out(value: Any, indent: str) -> str:
    """Indent the outer levels only: a fully indented file has six lines for each term."""
    inner = indent + " "
    if isinstance(value, dict) and value and len(indent) < 2:
        lines = (f"{inner}{json.dumps(k)}: {_lay_out(v, inner)}" for k, v in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | str):
        return "[\n" + ",\n".join(inner + _lay_out(item, inner) for item in value) + f"\n{indent}]"
    # Escaped to ASCII, so that a reader's default encoding does not matter.
    return json.dumps(value, allow_nan=False)
