"""The MPS's log Z and reduced states, against plain matrices."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import expm

from gibbs_sim._mps.simulator import MpsSimulator
from pauli_algebra import PauliSum


def random_chain(qubits, reach, seed):
    rng = np.random.default_rng(seed)
    labels = [f"{a}{i}" for i in range(qubits) for a in "XYZ"]
    labels += [f"{a}{i} {b}{i + 1}" for i in range(qubits - 1) for a in "XYZ" for b in "XYZ"]
    labels += [f"X{i} Z{i + 2}" for i in range(qubits - 2) if reach == 2]
    return PauliSum.from_terms({label: rng.normal(scale=0.4) for label in labels})


def request_for(hamiltonian, tolerance):
    return SimpleNamespace(
        terms=hamiltonian.strings,
        coefficients=hamiltonian.coefficients.real,
        tolerance=np.array([tolerance]),
        budget=np.inf,
    )


@pytest.mark.parametrize(("qubits", "reach"), [(1, 1), (2, 1), (5, 1), (6, 1), (4, 2)])
def test_log_partition(qubits, reach):
    hamiltonian = random_chain(qubits, reach, seed=qubits)
    answer = MpsSimulator().log_partition(request_for(hamiltonian, 1e-4))
    error = abs(answer.values[0] - np.log(np.trace(expm(-hamiltonian.to_matrix())).real))
    assert error <= np.sqrt(answer.covariance[0]) + 1e-12 < 1e-4


def test_reduced_states():
    hamiltonian, simulator = random_chain(6, 1, seed=0), MpsSimulator()
    weights = expm(-hamiltonian.to_matrix())
    rho = (weights / np.trace(weights)).reshape((2,) * 12)
    for sites in ([0], [5], [2, 3], [0, 2, 5], [1, 2, 4, 5], [0, 1, 2, 3, 4, 5]):
        columns = [6 + site if site in sites else site for site in range(6)]
        exact = np.einsum(rho, [*range(6), *columns], [*sites, *(6 + site for site in sites)])
        found = simulator.reduced_state(request_for(hamiltonian, 1e-6), sites).values
        np.testing.assert_allclose(found, exact.reshape(found.shape), atol=1e-6)
    assert len(pickle.dumps(simulator)) < 200
