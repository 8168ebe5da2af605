"""Dense labels in a search space, beside data that Qiskit's objects put in its own order."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from eeb_learn._data.measurements import Measurements
from eeb_learn._io.formats import QiskitsOwnOrder
from eeb_learn._io.model_files.terms import read_term_rows
from eeb_learn._vocabulary.errors import InputError

_WARNING = (
    "The data are Qiskit's, with qubit 0 on the right, but dense labels such as 'XZI' in the terms "
    "or the Hamiltonian were read with site 0 on the left. If they are Qiskit's labels, pass "
    "--format qiskit. If not, name their sites, as in 'X0 Z1'."
)


def warned_of_mixed_orders(
    data: Measurements, format: str | None, operators: Iterable[object]
) -> Measurements:
    """The data, with a warning if declaring their order would change one of the operators."""
    if format is not None or not any(isinstance(note, QiskitsOwnOrder) for note in data.notes):
        return data
    for source in (source for source in operators if source is not None):
        with suppress(InputError):  # Its own reader reports that.
            ours, theirs = (
                read_term_rows(source, qubits=data.qubits, format=order).strings
                for order in ("standard", "qiskit")
            )
            if ours != theirs:
                return replace(data, warnings=(*data.warnings, _WARNING))
    return data
