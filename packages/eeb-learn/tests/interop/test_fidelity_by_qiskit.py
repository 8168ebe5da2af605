"""The distances to Qiskit's own states, against Qiskit's own functions."""

import numpy as np
import pytest
from scipy.linalg import expm

from eeb_learn import learn

info = pytest.importorskip("qiskit.quantum_info")


def test_fidelity_and_entropies_as_qiskit_gives_them():
    result = learn(info.random_density_matrix(8, seed=1), sigma=1e-4, locality=3)
    weights = expm(-result.to_qiskit().to_matrix())
    state = info.DensityMatrix(weights / np.trace(weights))
    for target in (info.random_density_matrix(8, rank=3, seed=2), info.random_statevector(8, 3)):
        expected = pytest.approx(info.state_fidelity(state, target), abs=1e-7)
        assert result.predict("fidelity", target=target)["fidelity"].value == expected
        bare = result.predict("fidelity", target=target.data, format="qiskit")
        assert bare["fidelity"].value == expected
    first = info.entropy(info.partial_trace(state, [1, 2]), base=np.e)
    assert result.predict("entropy:0")["entropy:0"].value == pytest.approx(first)
