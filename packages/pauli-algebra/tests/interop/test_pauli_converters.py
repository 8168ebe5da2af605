"""Each converter is checked against the other library's own matrices, labels and products."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pauli_algebra import PauliSum, interop
from pauli_algebra.strategies import pauli_batches, pauli_sums

qiskit = pytest.importorskip("qiskit")
quantum_info = pytest.importorskip("qiskit.quantum_info")
stim = pytest.importorskip("stim")
openfermion = pytest.importorskip("openfermion")
qml = pytest.importorskip("pennylane")

# Neither mirror-symmetric nor symmetric under X ↔ Y, with odd numbers of Y and an idle last site.
LOPSIDED = PauliSum.from_terms(
    {"X0 Y1": 0.5, "Y0": -1.25, "Z1 X2": 2j, "Y0 Y1 Y2": 0.75, "I": 3}, qubits=4
)
small = st.just(LOPSIDED) | pauli_sums(st.integers(1, 4))


@given(small)
def test_qiskit_matrices_are_mirrored(a):
    mirrored = interop.to_qiskit(a).to_operator().reverse_qargs()
    np.testing.assert_allclose(mirrored.data, a.to_matrix())


@given(pauli_batches(min_size=1))
def test_qiskit_labels_are_mirrored(batch):
    assert interop.to_qiskit(batch).to_labels() == [label[::-1] for label in batch.dense_labels()]


def test_qiskit_phases_become_coefficients():
    labels = ["IYX", "-ZII", "iYYY", "-iIIY"]
    expected = PauliSum.from_terms({"X0 Y1": 1, "Z2": -1, "Y0 Y1 Y2": 1j, "Y0": -1j})
    assert interop.from_qiskit(quantum_info.PauliList(labels)) == expected
    assert interop.from_qiskit(quantum_info.SparsePauliOp(labels)) == expected
    assert sum(interop.from_qiskit(quantum_info.Pauli(label)) for label in labels) == expected


@given(pauli_sums(), pauli_sums())
def test_products_agree_with_qiskit_and_openfermion(a, b):
    qubits = max(a.qubits, b.qubits)
    a, b = a.with_qubits(qubits), b.with_qubits(qubits)
    assert interop.from_qiskit(interop.to_qiskit(a).dot(interop.to_qiskit(b))) == a @ b
    product = interop.to_openfermion(a) * interop.to_openfermion(b)
    assert interop.from_openfermion(product, qubits=qubits) == a @ b


@given(*[pauli_batches(min_size=3, max_size=3)] * 2)
def test_products_agree_with_stim(a, b):
    batch, powers = a.product(b)
    theirs = [p * q for p, q in zip(interop.to_stim(a), interop.to_stim(b), strict=True)]
    assert theirs == interop.to_stim(PauliSum(batch, 1j**powers))
    assert interop.from_stim(theirs) == PauliSum(batch, 1j**powers)


def test_stim_conventions():
    operator = PauliSum.from_terms({"X0 Y2": -1j}, qubits=4)
    (string,) = interop.to_stim(operator)
    assert str(string) == "-iX_Y_"
    np.testing.assert_allclose(string.to_unitary_matrix(endian="big"), operator.to_matrix())
    assert interop.from_stim(stim.PauliString("-X2*Y6")) == PauliSum.from_terms({"X2 Y6": -1})


def test_openfermion_conventions():
    matrix = openfermion.get_sparse_operator(interop.to_openfermion(LOPSIDED), n_qubits=4)
    np.testing.assert_allclose(matrix.toarray(), LOPSIDED.to_matrix())
    theirs = openfermion.QubitOperator("0.5 [X0 Y3] + 2 []")
    assert interop.from_openfermion(theirs) == PauliSum.from_terms({"X0 Y3": 0.5, "I": 2})


@given(small)
def test_pennylane_matrices_agree(a):
    matrix = qml.matrix(interop.to_pennylane(a), wire_order=range(a.qubits))
    np.testing.assert_allclose(matrix, a.to_matrix())


def test_pennylane_wires():
    expected = PauliSum.from_terms({"Y2 X0": 0.5, "Z1": -1})
    theirs = qml.Hamiltonian([0.5, -1], [qml.Y(2) @ qml.X(0), qml.Z(1)])
    assert interop.from_pennylane(theirs) == expected
    named = 0.5 * qml.Y("a") @ qml.X("c") - qml.Z("b")
    assert interop.from_pennylane(named, wires=["c", "b", "a"]) == expected
    assert interop.to_pennylane(expected, wires=["c", "b", "a"]).pauli_rep == named.pauli_rep
    with pytest.raises(ValueError, match="wire 'a' has no site"):
        interop.from_pennylane(named)


@given(pauli_sums())
def test_tiny_terms_survive_every_round_trip(a):
    a *= 2.0**-80
    assert interop.from_qiskit(interop.to_qiskit(a)) == a
    assert interop.from_openfermion(interop.to_openfermion(a), qubits=a.qubits) == a
    assert interop.from_pennylane(interop.to_pennylane(a), qubits=a.qubits) == a


def test_what_cannot_be_converted_is_refused():
    with pytest.raises(ValueError, match="±1 or ±i"):
        interop.to_stim(LOPSIDED)
    with pytest.raises(TypeError, match="got FermionOperator"):
        interop.from_openfermion(openfermion.FermionOperator("1^ 0"))
    unbound = quantum_info.SparsePauliOp(["X"], np.array([qiskit.circuit.Parameter("a")]))
    with pytest.raises(TypeError, match="bind any parameters"):
        interop.from_qiskit(unbound)
    with pytest.raises(ValueError, match="Pauli"):
        interop.from_pennylane(qml.RX(0.3, 0))
