"""Pauli strings, bit-packed batches and weighted sums on any number of qubits.

Sites count from 0, and site 0 is the first Kronecker factor. Converters for other libraries are in
`pauli_algebra.interop`, and Hypothesis strategies in `pauli_algebra.strategies`.
"""

from pauli_algebra._bases import all_strings, count_local_strings, local_strings
from pauli_algebra._batch import PauliBatch
from pauli_algebra._checks import MAX_QUBITS
from pauli_algebra._grouping import qubitwise_groups
from pauli_algebra._label import LabelError
from pauli_algebra._lattice import Lattice
from pauli_algebra._string import PauliString
from pauli_algebra._sum import PauliSum

__all__ = [
    "MAX_QUBITS",
    "LabelError",
    "Lattice",
    "PauliBatch",
    "PauliString",
    "PauliSum",
    "all_strings",
    "count_local_strings",
    "local_strings",
    "qubitwise_groups",
]
