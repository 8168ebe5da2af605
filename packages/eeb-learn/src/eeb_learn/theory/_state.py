"""A state's moments for given operators, from any kind of data."""

from typing import Any

import numpy as np

from eeb_learn._io.reading import read_data
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Complexes
from eeb_learn.eeb._moments.index import MomentIndex
from eeb_learn.eeb._moments.matrices import Moments, table_for
from eeb_learn.eeb._moments.modular import ModularFrame, modular_frame
from pauli_algebra import PauliBatch, PauliSum

# Operators that are independent only to this relative accuracy are taken as dependent.
_RANK_TOLERANCE = 1e-12


def moments_for(data: Any, strings: PauliBatch, terms: PauliBatch | None = None) -> Moments:
    """Look up the products of the strings, and of their commutators with the terms."""
    measurements = read_data(data)
    if strings.qubits > measurements.qubits:
        raise InputError(
            f"The operators have {strings.qubits} qubits, and the data {measurements.qubits}."
        )
    strings = strings.with_qubits(measurements.qubits)
    index = MomentIndex(
        strings, strings[:0] if terms is None else terms.with_qubits(strings.qubits)
    )
    return Moments(index, table_for(index, measurements))


def faithful_frame(moments: Moments, operators: Complexes) -> ModularFrame:
    """Return the frame on the span of the operators, given as columns of Pauli coefficients."""
    left, sizes, _ = np.linalg.svd(operators, full_matrices=False)
    span = left[:, sizes > _RANK_TOLERANCE * sizes.max(initial=0)]
    frame = modular_frame(moments.covariance(), within=span)
    if len(frame.spectrum) < span.shape[1]:
        raise InputError(
            "C is not positive definite on these operators: the state is not faithful, or the "
            "data are too noisy."
        )
    return frame


def traceless_hermitian(hamiltonian: PauliSum) -> PauliSum:
    """Return the Hamiltonian with each string once, and without the identity."""
    total = hamiltonian.simplify()
    if not total.is_hermitian():
        raise InputError("Expected a Hermitian Hamiltonian, got complex coefficients.")
    acting = total.strings.weights() > 0
    return PauliSum(total.strings[acting], total.coefficients[acting].real)
