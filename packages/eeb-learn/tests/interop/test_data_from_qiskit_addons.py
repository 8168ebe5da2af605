"""qiskit-experiments' tomography, samplomatic's twirls, and the JSON of IBM's runtime."""

import base64
import io
import json
import zlib

import numpy as np
import pytest
from interop_cases import BASES, LABELS, PURIFICATION, SHOTS, TERMS, VALUES, assert_state, drawn

from eeb_learn import InputError, learn, read_data

qiskit = pytest.importorskip("qiskit")
info = pytest.importorskip("qiskit.quantum_info")
primitives = pytest.importorskip("qiskit.primitives")
runtime = pytest.importorskip("qiskit_ibm_runtime")
samplomatic = pytest.importorskip("samplomatic")
library = pytest.importorskip("qiskit_experiments.library")
framework = pytest.importorskip("qiskit_experiments.framework")

PREPARE = np.linalg.qr(np.column_stack([PURIFICATION, np.eye(64)[:, 1:]]))[0]


def prepared(clbits=0):
    circuit = qiskit.QuantumCircuit(6, clbits) if clbits else qiskit.QuantumCircuit(6)
    circuit.unitary(PREPARE, range(5, -1, -1))
    return circuit


def sampled(circuits, shots=SHOTS):
    sampler = primitives.StatevectorSampler(seed=np.random.default_rng(0))
    return sampler.run(circuits, shots=shots).result()


def ran(experiment):
    data = framework.ExperimentData(experiment=experiment)
    data._add_result_data(sampled(experiment.circuits(), 500), job_id="job")
    return data


def test_a_tomography_as_an_object_as_records_and_as_json(tmp_path):
    data = ran(library.StateTomography(prepared(), measurement_indices=[0, 1, 2]))
    (path := tmp_path / "records.json").write_text(json.dumps(data.data()))
    for source in (data, data.data(), path):
        assert_state(source)


def test_a_circuit_with_classical_bits_of_its_own():
    idle = ran(library.StateTomography(prepared(2), measurement_indices=[0, 1, 2]))
    assert_state(idle.data())
    circuit = prepared(2)
    circuit.measure(4, 1)
    records = ran(library.StateTomography(circuit, measurement_indices=[0, 1, 2])).data()
    shots = assert_state(records, warnings=1)
    assert "--where other_clbits=" in shots.warnings[0]
    parts = [read_data(records, where={"other_clbits": bits}).total for bits in ("00", "10")]
    assert sum(parts) == shots.total


@pytest.mark.parametrize("indices", [[0, 1, 2], [2, 0, 1]])
def test_a_mitigated_tomography_corrects_its_readout(indices):
    rates = np.array([[0.2, 0.02], [0.0, 0.1], [0.05, 0.25]])
    rng, experiment = (
        np.random.default_rng(0),
        library.MitigatedStateTomography(qiskit.QuantumCircuit(3), measurement_indices=indices),
    )
    results = []
    for circuit in experiment.circuits():
        (metadata,) = circuit.metadata["composite_metadata"]
        if "m_idx" in metadata:
            bits = drawn("".join("ZXY"[code] for code in metadata["m_idx"]))
            qubits = indices
        else:
            bits, qubits = np.full((50_000, 3), int(metadata["state_label"][0])), range(3)
        read = primitives.BitArray.from_bool_array(
            bits != (rng.random(bits.shape) < rates[qubits, bits]), "little"
        )
        results.append(
            primitives.SamplerPubResult(
                primitives.DataBin(c=read), {"circuit_metadata": circuit.metadata}
            )
        )
    data = framework.ExperimentData(experiment=experiment)
    data._add_result_data(primitives.PrimitiveResult(results), job_id="job")
    assert "measurement_indices" in read_data(data.data()).warnings[0]
    for source in (data, data.data()) if indices == sorted(indices) else (data,):
        shots = assert_state(source, warnings=1)
        assert shots.total == 27 * SHOTS
        expected = rates[indices][[2, 0]]
        assert shots.restrict([2, 0]).readout_error == pytest.approx(expected, abs=0.01)
    found = learn(data, terms=[*TERMS], workers=1).hamiltonian
    assert {s.label: c for s, c in found} == pytest.approx(TERMS, abs=0.05)


def test_a_calibration_of_more_qubits_is_not_used_from_records():
    data = ran(library.MitigatedStateTomography(prepared(), measurement_indices=[0, 1, 2]))
    assert "were not used" in assert_state(data.data(), warnings=1).warnings[0]
    assert_state(data)  # The experiment itself knows which qubits it measured.


@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_custom_basis_is_refused(size):
    rotations = [qiskit.circuit.library.RYGate(0.4 * k) for k in range(size)]
    basis = library.tomography.basis.LocalMeasurementBasis("custom", rotations)
    data = ran(library.StateTomography(qiskit.QuantumCircuit(2), measurement_basis=basis))
    with pytest.raises(InputError, match="custom"):
        read_data(data)
    if size == 3:  # These records are just like the usual ones.
        assert "cannot show a custom basis" in " ".join(read_data(data.data()).notes)
    else:
        with pytest.raises(InputError, match="custom"):
            read_data(data.data())


def test_twirled_measurements():
    circuit = qiskit.QuantumCircuit(3)
    circuit.add_register(register := qiskit.ClassicalRegister(3, "meas"))
    with circuit.box([samplomatic.Twirl()]):
        circuit.x(0)
        circuit.measure(range(3), register)
    template, samplex = samplomatic.build(circuit)
    twirl = samplex.sample({}, num_randomizations=8, rng=1)
    result = sampled([(template, twirl["parameter_values"])], 50)[0]
    flips = {"measurement_flips.meas": twirl["measurement_flips.meas"]}
    item = {"meas": result.data.meas.to_bool_array("little"), **flips}
    assert len(np.unique(item["meas"].reshape(-1, 3), axis=0)) > 2
    for source, format in (
        (item, None),
        ({"XYZ": item}, "qiskit"),
        ([{"basis": "ZYX", **item}], "standard"),
        ({"XYZ": runtime.results.QuantumProgramItemResult(item)}, None),
        ([{"basis": "XYZ", "result": result, **flips}], None),
    ):
        shots = read_data(source, format=format)
        assert (shots.total, shots.warnings) == (400, ())
        assert (shots.bits == [1, 0, 0]).all()
        assert (shots.recipes == (2 if shots.snapshots else [2, 1, 0])).all()
    with pytest.raises(InputError, match="8 sets of parameters"):
        read_data({"XYZ": result})


def encoded(path, content):
    (path := path / "runtime.json").write_text(json.dumps(content, cls=runtime.RuntimeEncoder))
    return path


def test_a_samplers_json(tmp_path):
    def result(basis):
        bits = primitives.BitArray.from_bool_array(drawn(basis).astype(bool), "little")
        metadata = {"shots": SHOTS, "circuit_metadata": {"basis": basis[::-1]}}
        return primitives.SamplerPubResult(primitives.DataBin(meas=bits), metadata)

    job = primitives.PrimitiveResult([*map(result, BASES)], {"version": 2})
    turned = [basis[::-1] for basis in BASES]
    for content in (job, dict(zip(turned, job, strict=True)), [turned, job]):
        assert_state(content)
        assert_state(encoded(tmp_path, content))


def test_an_estimators_json(tmp_path):
    labels = [label[::-1] for label in LABELS]
    data = primitives.DataBin(evs=VALUES, stds=0 * VALUES, shape=VALUES.shape)
    job = primitives.PrimitiveResult([primitives.PubResult(data, {"target_precision": 0.01})])
    for strings, format in ((labels, "qiskit"), (info.PauliList(labels), None)):
        table = assert_state(encoded(tmp_path, {"paulis": strings, "result": job}), format)
        assert (table.stderr == 0.01).all()
    for content in ([labels, job], {"paulis": labels, "evs": VALUES}):
        assert_state(encoded(tmp_path, content), "qiskit")
        with pytest.raises(InputError, match="--format qiskit"):
            read_data(encoded(tmp_path, content))


def test_nothing_but_plain_arrays_is_decoded(tmp_path):
    content = {"paulis": ["Z0"], "values": np.array([0.5]), "circuit": qiskit.QuantumCircuit(1)}
    assert "'circuit' ('<QuantumCircuit>')" in read_data(encoded(tmp_path, content)).warnings[0]
    np.save(stream := io.BytesIO(), np.array([{}]), allow_pickle=True)
    pickled = base64.b64encode(zlib.compress(stream.getvalue())).decode()
    for value, cause in ((pickled, "pickled objects"), ("AAAA", "damaged")):
        content["values"] = {"__type__": "ndarray", "__value__": value}
        with pytest.raises(InputError, match=cause):
            read_data(encoded(tmp_path, content))
