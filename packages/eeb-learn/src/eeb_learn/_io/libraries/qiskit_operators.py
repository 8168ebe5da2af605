"""Qiskit's operators and states, which have qubit 0 on the right and as the last factor."""

from numbers import Number
from typing import Any

import numpy as np

from eeb_learn._io.libraries.plain_forms import Matrix, Terms, is_site
from eeb_learn._io.sources.tabular import is_instance, is_listing

MODULE = "qiskit.quantum_info"
PHASES = {"": 1, "-": -1, "i": 1j, "-i": -1j}


def terms(thing: Any) -> Terms | None:
    """A Pauli, a sum of them, an Estimator's observables, or what ``to_sparse_list`` gives."""
    if is_instance(thing, MODULE, "Pauli"):
        return of_labels([(thing.to_label(), 1)])
    if is_instance(thing, MODULE, "SparsePauliOp"):
        return of_labels(thing.to_list())
    if is_instance(thing, MODULE, "SparseObservable"):
        identity = dict.fromkeys(range(thing.num_qubits)[-1:], "I")  # Keeps the width.
        found = _of_sparse_list(thing.as_paulis().to_sparse_list())
        return found._replace(strings=[identity | string for string in found.strings])
    if is_instance(thing, "qiskit.primitives.containers.observables_array", "ObservablesArray"):
        return of_labels([pair for each in thing.ravel().tolist() for pair in each.items()])
    if isinstance(thing, list | tuple) and thing and all(map(_is_sparse_term, thing)):
        return _of_sparse_list(thing)
    return None


def matrix(thing: Any) -> Matrix | None:
    """A ``DensityMatrix``, an ``Operator`` or a ``Statevector``."""
    kinds = ("DensityMatrix", "Operator", "Statevector")
    if not any(is_instance(thing, MODULE, kind) for kind in kinds):
        return None
    dims = thing.dims() if hasattr(thing, "dims") else (*thing.input_dims(), *thing.output_dims())
    if set(dims) != {2}:
        raise ValueError(f"expected a state of qubits, got the dims {dims}; trace the others out")
    return Matrix(np.asarray(thing.data), "qiskit")


def of_labels(pairs: list[tuple[str, Any]]) -> Terms:
    """Qiskit's dense labels, which may start with a phase, and their coefficients."""
    strings, coefficients = [], []
    for label, coefficient in pairs:
        letters = label.lstrip("-i")
        phase = PHASES[label.removesuffix(letters)]
        last = len(letters) - 1  # Stays even as an identity, to keep the width.
        strings.append({q: p for q, p in enumerate(letters[::-1]) if p != "I" or q == last})
        coefficients.append(phase * coefficient)
    return Terms(strings, coefficients)


def _is_sparse_term(term: Any) -> bool:
    if not isinstance(term, list | tuple) or len(term) != 3:
        return False
    letters, qubits, coefficient = term
    is_support = is_listing(qubits) and all(map(is_site, qubits))
    return isinstance(letters, str) and is_support and isinstance(coefficient, Number)


def _of_sparse_list(listed: Any) -> Terms:
    for letters, qubits, _ in listed:
        if set(letters) - set("IXYZ") or not len(letters) == len(qubits) == len(set(qubits)):
            raise ValueError(
                f"expected one of I, X, Y and Z for each of distinct qubits, got {letters!r} on "
                f"{qubits}; as_paulis() rewrites the projectors of a SparseObservable"
            )
    strings = [dict(zip(qubits, letters, strict=True)) for letters, qubits, _ in listed]
    return Terms(strings, [coefficient for *_, coefficient in listed])
