"""Prepare a thermal state in Cirq, measure it there, and read it."""

import json

import numpy as np
import pytest
from interop_cases import (
    BASES,
    LABELS,
    PURIFICATION,
    SHOTS,
    TERMS,
    VALUES,
    assert_operator,
    assert_state,
)

from eeb_learn import InputError, learn, read_data

cirq = pytest.importorskip("cirq")

LINE = cirq.LineQubit.range(3)
GRID = [cirq.GridQubit(0, 5), cirq.GridQubit(1, 4), cirq.GridQubit(1, 5)]
PREPARE = cirq.MatrixGate(np.linalg.qr(np.column_stack([PURIFICATION, np.eye(64)[:, 1:]]))[0])


def run(basis, measurements, qubits=LINE, params=None):
    circuit = cirq.Circuit(PREPARE(*qubits, *cirq.NamedQubit.range(3, prefix="a")))
    for qubit, letter in zip(qubits, basis, strict=True):
        circuit.append([cirq.S(qubit) ** -1] * (letter == "Y") + [cirq.H(qubit)] * (letter != "Z"))
    circuit.append(measurements, cirq.InsertStrategy.NEW_THEN_INLINE)
    return cirq.Simulator(seed=BASES.index(basis)).run(circuit, params, repetitions=SHOTS)


def operator(qubits):
    return sum(
        cirq.PauliString({qubits[int(f[1])]: f[0] for f in label.split()}, coefficient=coefficient)
        for label, coefficient in TERMS.items()
    )


@pytest.fixture(scope="module")
def results():
    return {basis: run(basis, cirq.measure(*LINE, key="m")) for basis in BASES}


def test_results_as_objects_and_as_json(results, tmp_path):
    assert_state(results)
    assert_state((BASES, [*results.values()]), "cirq")
    assert assert_state(results["ZZZ"]).snapshots
    cirq.to_json(results, path := tmp_path / "results.json")
    assert_state(path)
    with pytest.raises(InputError, match="contradicts"):
        read_data(results, format="qiskit")


@pytest.mark.parametrize(
    "histogram",
    [
        lambda result: result.histogram(key="m"),
        lambda result: result.histogram(key="m", fold_func=tuple),
        lambda result: result.multi_measurement_histogram(keys=["m"]),
        lambda result: result.measurements["m"],
    ],
)
def test_integer_and_tuple_keys(results, histogram):
    counts = {basis: histogram(result) for basis, result in results.items()}
    assert_state(counts, "cirq")
    with pytest.raises(InputError, match="--format cirq"):
        read_data(counts)


def test_integer_keys_in_json(results, tmp_path):
    counts = {basis: result.histogram(key="m") for basis, result in results.items()}
    (path := tmp_path / "counts.json").write_text(json.dumps(counts))
    assert_state(path, "cirq")


@pytest.mark.parametrize("qubits", [LINE, GRID])
@pytest.mark.parametrize("measure", [cirq.measure, cirq.measure_each])
def test_default_keys_name_the_qubits(qubits, measure):
    turned = measure(qubits[2], qubits[0], qubits[1])
    shots = assert_state({basis: run(basis, turned, qubits) for basis in BASES})
    assert_operator(operator(qubits), qubits=3, labels=shots.labels)


def test_a_sweep_is_told_apart():
    sweep = [run("ZZZ", cirq.measure(*LINE), params={"t": 1})]
    sweep.append(run("XXX", cirq.measure(*LINE), params={"t": 2}))
    assert "--where t=1" in read_data(sweep).warnings[0]
    assert assert_state(sweep, where="t=1").total == SHOTS


def test_keys_that_hide_their_qubits_are_refused():
    result = run("ZZZ", [cirq.measure(*LINE[:2], key="pair"), cirq.measure(LINE[2], key="last")])
    with pytest.raises(InputError, match="do not tell which qubits"):
        read_data(result)


def test_strings_and_operators(results):
    strings = [cirq.DensePauliString(label) for label in LABELS]
    assert_state((strings, VALUES), "qiskit")
    assert_state(([string.on(*GRID) for string in strings], VALUES))
    assert_operator(operator(LINE))
    assert_operator(operator(GRID), qubits=3)
    beta = learn(results, hamiltonian=operator(LINE), workers=1).to_frame()
    assert beta.set_index("pauli").coefficient.to_dict() == pytest.approx(TERMS, abs=0.03)


@pytest.mark.parametrize(
    "qubits",
    [
        [cirq.NamedQubit(name) for name in ("right", "left", "middle")],
        [cirq.NamedQubit(name) for name in ("b", "a10", "a2")],
        [cirq.LineQubit(number) for number in (1, -1, -2)],
    ],
)
def test_the_sites_are_the_qubits_as_cirq_sorts_them(qubits):
    for measured in (cirq.measure(*qubits), cirq.measure_each(*qubits)):
        for flipped in qubits:
            result = cirq.Simulator().run(cirq.Circuit(cirq.X(flipped), measured))
            assert read_data(result).bits.tolist() == [[q == flipped for q in sorted(qubits)]]
