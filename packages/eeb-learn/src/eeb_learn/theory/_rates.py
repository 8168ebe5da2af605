"""Lemma 1 and Theorem 1: first-order rates of change, from expectation values alone."""

from typing import Any

import numpy as np

from eeb_learn._io.reading import read_data
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Complexes
from eeb_learn.eeb._proofs.lindbladian import Lindbladian
from eeb_learn.theory._state import faithful_frame, moments_for, traceless_hermitian
from pauli_algebra import PauliBatch, PauliSum


def energy_rate(lindbladian: Lindbladian, hamiltonian: PauliSum, data: Any) -> float:
    """Return d⟨h⟩/dt = tr(M H₋) + tr(Λ H₊), where H_ij = ⟨a_i* [h, a_j]⟩ (Lemma 1).

    Args:
        lindbladian: (a, M, Λ).
        hamiltonian: h.
        data: The state's measurements: anything that `eeb_learn.read_data` takes.
    """
    terms = traceless_hermitian(hamiltonian)
    strings, constants, operators = _split_off_identity(lindbladian)
    moments = moments_for(data, strings, terms.strings)
    raw = moments._raw_commutators(terms.coefficients.real)
    energy = np.vstack([constants, operators]).conj().T @ raw @ operators
    return float(np.sum((lindbladian.coherent + lindbladian.dissipation).T * energy).real)


def entropy_rate_bound(lindbladian: Lindbladian, data: Any) -> float:
    """Return −tr(Λ log Δ) ≤ dS/dt, where Δ_ij = ⟨a_j a_i*⟩ (Theorem 1).

    The a_i are first centred and made orthonormal, so the bound depends only on L and on their
    span. It tightens as the span grows, and is exact once the span is complete.
    """
    strings, _, operators = _split_off_identity(lindbladian)
    frame = faithful_frame(moments_for(data, strings), operators)
    return frame.entropy_rate(operators, lindbladian.dissipation)


def free_energy_rate_bound(
    lindbladian: Lindbladian, hamiltonian: PauliSum, data: Any, *, temperature: float
) -> float:
    """Return tr(M H₋) + tr(Λ (T log Δ + H₊)) ≥ dF/dt, where F = ⟨h⟩ − TS.

    It is never negative in the Gibbs state of h at the temperature T.
    """
    if not 0 <= temperature < np.inf:
        raise InputError(f"Expected a finite temperature of 0 or more, got {temperature!r}.")
    measurements = read_data(data)
    entropy = entropy_rate_bound(lindbladian, measurements)
    return energy_rate(lindbladian, hamiltonian, measurements) - temperature * entropy


def _split_off_identity(lindbladian: Lindbladian) -> tuple[PauliBatch, Complexes, Complexes]:
    """Return the distinct other strings, and the operators' coefficients of I and of those."""
    identity = PauliBatch.from_labels(["I"], qubits=lindbladian.strings.qubits)
    strings, inverse = PauliBatch.concatenate([identity, lindbladian.strings]).unique()
    expansion = np.zeros((len(strings), lindbladian.expansion.shape[1]), dtype=complex)
    np.add.at(expansion, inverse[1:], lindbladian.expansion)
    return strings[1:], expansion[0], expansion[1:]
