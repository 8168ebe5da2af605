"""Prepare a thermal state in PennyLane, measure it there, and recover its Hamiltonian."""

import itertools

import interop_cases as cases
import numpy as np
import pytest
from scipy.linalg import expm, sqrtm

from eeb_learn import InputError, learn, read_data
from eeb_learn._io.model_files.hamiltonians import read_hamiltonian

qml = pytest.importorskip("pennylane")

# No mirror symmetry, none between X and Y, and terms with an odd number of Y.
TERMS = {"X0 Y1": 0.5, "Z1 Z2": -0.4, "Y0": 0.3, "X2": -0.6, "Z1 Y2": 0.25}
OPERATOR = (
    0.5 * qml.X(0) @ qml.Y(1)
    - 0.4 * qml.Z(1) @ qml.Z(2)
    + 0.3 * qml.Y(0)
    - 0.6 * qml.X(2)
    + 0.25 * qml.Z(1) @ qml.Y(2)
)
ROOT = sqrtm(expm(-qml.matrix(OPERATOR, wire_order=range(3))))


def measured(measure, shots=None, seed=0):
    """Run ``measure`` on a purification whose wires 0 to 2 are in the thermal state."""

    @qml.qnode(qml.device("default.qubit", wires=6, seed=seed))
    def circuit():
        qml.StatePrep(ROOT.ravel(), range(6), normalize=True)
        return measure()

    return qml.set_shots(circuit, shots=shots)()


def assert_recovered(result, tolerance):
    found = result.to_frame().set_index("pauli").coefficient
    assert found.to_dict() == pytest.approx(
        {p: TERMS.get(p, 0) for p in found.index}, abs=tolerance
    )


def test_shadows(tmp_path):
    shadow = measured(lambda: qml.classical_shadow(range(3), seed=1), 100_000)
    bits, recipes = shadow
    np.savez(path := tmp_path / "shadow.npz", bits=bits, recipes=recipes)
    turned = qml.ClassicalShadow(bits[:, [2, 0, 1]], recipes[:, [2, 0, 1]], wire_map=[2, 0, 1])
    for source, format in (
        (qml.ClassicalShadow(bits, recipes), None),
        (turned, None),
        (path, None),
        (shadow, "pennylane"),
        ((bits, recipes), "pennylane"),
    ):
        assert_recovered(learn(source, format=format, workers=1), 0.05)
    with pytest.raises(InputError, match="--format standard or pennylane"):
        read_data(shadow)


@pytest.mark.parametrize("kind", [qml.counts, qml.sample])
def test_counts_and_samples_by_basis(kind):
    def in_basis(letters):
        for wire, letter in enumerate(letters):
            getattr(qml, letter).compute_diagonalizing_gates(wire)
        return kind(wires=range(3))

    results = {
        "".join(letters): measured(lambda letters=letters: in_basis(letters), 4000, seed)
        for seed, letters in enumerate(itertools.product("XYZ", repeat=3))
    }
    assert_recovered(learn(results, format="pennylane", workers=1), 0.05)


def test_expectation_values_and_the_density_matrix():
    words = list(qml.pauli.pauli_group(3))[1:]
    values = measured(lambda: [qml.expval(word) for word in words])
    rho = measured(lambda: qml.density_matrix(range(3)))
    for source in ((words, values), dict(zip(words, values, strict=True)), rho):
        assert_recovered(learn(source, sigma=1e-7, workers=1), 1e-4)


def test_operators():
    h = read_hamiltonian(OPERATOR)
    assert dict(zip(h.strings.labels(), h.coefficients, strict=True)) == TERMS


def test_shot_vectors():
    def in_basis(letters, kind):
        for wire, letter in enumerate(letters):
            getattr(qml, letter).compute_diagonalizing_gates(wire)
        return kind(wires=range(3))

    for kind in (qml.counts, qml.sample):
        batches = measured(lambda kind=kind: in_basis("XYZ", kind), (300, 100, 100))
        shots = read_data({"XYZ": batches}, format="pennylane")
        parts = [read_data({"XYZ": batch}, format="pennylane") for batch in batches]
        assert shots.total == 500
        assert (shots.counts @ shots.bits == sum(p.counts @ p.bits for p in parts)).all()
    for sizes in ((200, 200), (300, 100, 100)):
        batches = measured(lambda: qml.classical_shadow(range(3), seed=1), sizes)
        shots = read_data(batches, format="pennylane")
        assert (np.stack([shots.bits, shots.recipes]) == np.concatenate(batches, axis=1)).all()
    words = [qml.X(2), qml.Z(1) @ qml.Z(2)]
    batches = measured(lambda: [qml.expval(word) for word in words], (500, 500))
    assert read_data((words, batches)).values == pytest.approx(np.mean(batches, axis=0))


def test_named_wires():
    wires = ["q1", "q2", "q10"]
    words = [
        qml.pauli.string_to_pauli_word(s, {w: i for i, w in enumerate(wires)}) for s in cases.LABELS
    ]
    for source in ((words, cases.VALUES), dict(zip(words, cases.VALUES, strict=True))):
        assert "'q1', 'q2', 'q10'" in cases.assert_state(source).notes[-1]
    terms = [
        word
        for word, label in zip(words, cases.LABELS, strict=True)
        if label in map(cases.dense, cases.TERMS)
    ]
    found = learn((words, cases.VALUES), terms=terms, sigma=1e-7, workers=1).hamiltonian
    assert {s.label: c for s, c in found} == pytest.approx(cases.TERMS, abs=1e-4)

    wires = ["left", "middle", "edge"]
    operator = qml.map_wires(OPERATOR, dict(enumerate(wires)))
    bits, recipes = measured(lambda: qml.classical_shadow(range(3), seed=1), 30_000)
    shadow = qml.ClassicalShadow(bits, recipes, wire_map=wires)
    assert_recovered(learn(shadow, terms=operator, workers=1), 0.08)
    assert_recovered(learn(shadow, hamiltonian=operator, workers=1), 0.05)
    with pytest.raises(InputError, match="the data name none"):
        read_hamiltonian(operator, qubits=3)
