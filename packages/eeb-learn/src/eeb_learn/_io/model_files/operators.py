"""Operators of other libraries, as sums of Pauli strings on the data's sites."""

import os
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from eeb_learn._data.limits import MAX_QUBITS
from eeb_learn._io.formats import checked_format
from eeb_learn._io.libraries import qiskit_json, qutip
from eeb_learn._io.libraries.adapters import adapting, terms_of
from eeb_learn._io.libraries.plain_forms import Matrix, Terms, is_site
from eeb_learn._io.sources.files import is_path, opened
from eeb_learn._io.sources.places import listed_values, shown
from pauli_algebra import PauliBatch, PauliSum


def library_operator(
    source: Any,
    *,
    qubits: int | None = None,
    format: str | None = None,
    labels: Sequence[Hashable] | None = None,
) -> PauliSum | None:
    """Another library's operator, or the sum of a list of them; None for anything else.

    Args:
        source: The operator. A `PauliSum` is returned as it is.
        qubits: The number of qubits of the data.
        format: Orders the factors of a bare matrix. Every other operator knows its own order.
        labels: The data's own names for the qubits, to which wires, Cirq's qubits and dimod's
            variables are matched.
    """
    if isinstance(source, PauliSum):
        return source
    with adapting(os.fsdecode(source) if is_path(source) else "The operator"):
        source = _decoded(source)
        if (terms := _terms(source, checked_format(format))) is None:
            return None
        sites = _sites(terms.names(), qubits, labels) if terms.named else None
        strings = PauliBatch.from_labels(terms.labels(sites), max_qubits=MAX_QUBITS)
        try:
            return PauliSum(strings, [*map(complex, terms.coefficients)])
        except TypeError:
            raise ValueError("expected numbers as coefficients; bind any parameters") from None


def _decoded(source: Any) -> Any:
    """What Qiskit's RuntimeEncoder wrote, from a file too. Anything else is left as it is."""
    content = source
    if is_path(source) and os.path.isfile(source):  # A pipe could not be read again.
        with opened(source, "The operator", lazily=True) as (content, _):
            pass
    return qiskit_json.decoded(content) if qiskit_json.is_encoded(content) else source


def _terms(source: Any, format: str | None) -> Terms | None:
    if isinstance(source, np.ndarray) and source.ndim == 2 and source.dtype.kind in "iufc":
        return Matrix(source, format or "standard").terms()
    if format == "pulser" and (matrix := qutip.matrix(source)) is not None:
        return matrix._replace(format=format).terms()
    if (terms := terms_of(source)) is not None or not isinstance(source, list | tuple):
        return terms
    parts = [part for item in source if (part := terms_of(item)) is not None]
    if not parts or len(parts) < len(source):
        return None
    return Terms(
        [string for part in parts for string in part.strings],
        [coefficient for part in parts for coefficient in part.coefficients],
        named=any(part.named for part in parts),
    )


def _sites(
    names: list[Any], qubits: int | None, labels: Sequence[Hashable] | None
) -> dict[Any, int] | None:
    """The site of each name, or None where the names are the sites."""
    known = {str(label): site for site, label in enumerate(labels or ())}
    if not (strangers := [name for name in names if str(name) not in known]):
        return {name: known[str(name)] for name in names}
    # Numbers are sites only if no number could be both a site and a label.
    if all(map(is_site, names)) and known.keys().isdisjoint(map(str, range(len(known)))):
        return None
    if labels:
        raise ValueError(
            f"the qubit {shown(strangers[0])} is none of the data's: {listed_values(labels, 8)}"
        )
    if len(names) == qubits and all(isinstance(name, tuple) for name in names):
        return {name: site for site, name in enumerate(sorted(names))}  # A grid, row by row.
    raise ValueError(
        f"it names the qubits {listed_values(names)}, and the data name none; renumber them as "
        "the sites 0, 1, ..."
    )
