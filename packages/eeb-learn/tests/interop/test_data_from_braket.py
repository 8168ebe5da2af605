"""Results of Braket's local simulator, and analog results built with its own schema."""

import json

import numpy as np
import pytest
from interop_cases import BASES, PURIFICATION, SHOTS, assert_state, drawn

from eeb_learn import InputError, read_data
from eeb_learn._io.options import ReadOptions
from eeb_learn._io.reading import read_runs
from pauli_algebra import PauliBatch

circuits = pytest.importorskip("braket.circuits")
devices = pytest.importorskip("braket.devices")
tasks = pytest.importorskip("braket.tasks")

PREPARE = np.linalg.qr(np.column_stack([PURIFICATION, np.eye(64)[:, 1:]]))[0]


def run(circuit):
    np.random.seed(0)  # noqa: NPY002  (Braket's simulator takes no generator.)
    return devices.LocalSimulator().run(circuit, shots=SHOTS).result()


def prepared():
    return circuits.Circuit().unitary(matrix=PREPARE, targets=range(6))


def test_measured_qubits_give_the_order():
    result = run(prepared().measure([2, 0, 1]))
    assert result.measured_qubits == [2, 0, 1]
    assert assert_state(result).labels == (0, 1, 2)


def as_json(bits, qubits, result_types=()):
    return {
        "braketSchemaHeader": {"name": "braket.task_result.gate_model_task_result", "version": "1"},
        "measurements": bits.tolist(),
        "measuredQubits": qubits,
        "resultTypes": [{"type": kind, "value": 0.0} for kind in result_types],
        "taskMetadata": {"id": "task", "shots": len(bits), "deviceId": "device"},
        "additionalMetadata": {
            "action": {
                "braketSchemaHeader": {"name": "braket.ir.openqasm.program", "version": "1"},
                "source": "",
            }
        },
    }


def test_results_by_basis(tmp_path):
    z = [{"type": "expectation", "observable": ["z"], "targets": [3]}]
    saved = {basis: as_json(drawn(basis)[:, [2, 0, 1]], [9, 3, 5], z) for basis in BASES}
    (path := tmp_path / "results.json").write_text(json.dumps(saved))
    results = {b: tasks.GateModelQuantumTaskResult.from_string(json.dumps(saved[b])) for b in BASES}
    for source in (results, path):
        assert assert_state(source).labels == (3, 5, 9)


def test_an_observable_sets_the_basis():
    observables = circuits.observables
    circuit = circuits.Circuit().h(0).i(1).x(2).h(2).s(2)
    circuit.expectation(observables.Y() @ observables.X(), [2, 0])
    shots = read_data(run(circuit))
    assert np.unique(shots.recipes, axis=0).tolist() == [[0, 2, 1]]
    assert shots.bits.tolist() == [[0, 0, 1]]
    with pytest.raises(InputError, match="no Pauli"):
        read_data(run(circuits.Circuit().h(0).expectation(observables.H(), 0)))


def test_analog_results(tmp_path):
    def shot(before, after, status="Success"):
        return {
            "shotMetadata": {"shotStatus": status},
            "shotResult": {"preSequence": before, "postSequence": after},
        }

    # Site 1 is vacant on purpose, and site 0 was not loaded in 500 further shots.
    shots = [shot([1, 0, 1, 1], [1 - a, 0, 1 - b, 1 - c]) for a, b, c in drawn("ZZZ").tolist()]
    shots += [shot([0, 0, 1, 1], [0, 0, 1, 1])] * 500 + [shot(None, None, "Failure")]
    header = {
        "name": "braket.task_result.analog_hamiltonian_simulation_task_result",
        "version": "1",
    }
    metadata = {"id": "task", "shots": len(shots), "deviceId": "device"}
    text = json.dumps(
        {"braketSchemaHeader": header, "taskMetadata": metadata, "measurements": shots}
    )
    (path := tmp_path / "results.json").write_text(text)
    result = tasks.AnalogHamiltonianSimulationQuantumTaskResult.from_string(text)
    for source in (result, path):
        data = assert_state(source)
        assert (data.total, data.labels) == (SHOTS, (0, 2, 3))
        assert "kept 2,000 of 2,500" in " ".join(data.notes)
        assert (data.bits == [1, 0, 0]).all(axis=1).sum() == result.get_counts()["regg"]


def test_a_key_may_not_contradict_an_observable():
    result = run(circuits.Circuit().h(0).h(1).expectation(circuits.observables.X(), 0))
    for basis in ("XZ", "XX"):  # The circuit may itself have turned the other qubit.
        assert read_data({basis: result}).total == SHOTS
    with pytest.raises(InputError, match="under 'ZZ' records the basis 'XZ'"):
        read_data({"ZZ": result})


def test_a_devices_json_has_its_observables_in_the_program_and_may_hold_only_shares():
    saved = as_json(np.zeros((8, 3)), [0, 1, 2]) | {"measurements": None, "resultTypes": None}
    saved["measurementProbabilities"] = {"001": 0.75, "100": 0.25}
    circuit = circuits.Circuit().h(range(3))
    circuit.expectation(circuits.observables.Y() @ circuits.observables.X(), [2, 0])
    saved["additionalMetadata"]["action"]["source"] = circuit.to_ir("OPENQASM").source
    shots = read_data(saved)
    assert shots.recipes.tolist() == [[0, 2, 1]] * 2
    assert (shots.bits.tolist(), shots.counts.tolist()) == ([[0, 0, 1], [1, 0, 0]], [6, 2])
    saved["measurementProbabilities"] = {"001": 0.7, "100": 0.3}
    with pytest.raises(InputError, match="not whole counts"):
        read_data(saved)


def test_analog_results_bring_their_positions():
    ahs, schemas = pytest.importorskip("braket.ahs"), pytest.importorskip("braket.task_result")
    series = pytest.importorskip("braket.timings.time_series").TimeSeries

    def simulated(rate):
        register = ahs.AtomArrangement()
        for site in ((0, 0), (0, 6e-6), (9e-6, 0)):
            register.add(site)
        register.add((9e-6, 6e-6), ahs.SiteType.VACANT)
        zero = series().put(0, 0).put(2e-7, 0)
        drive = ahs.DrivingField(series().put(0, 0).put(1e-7, rate).put(2e-7, 0), zero, zero)
        program = ahs.AnalogHamiltonianSimulation(register, drive)
        result = devices.LocalSimulator("braket_ahs").run(program, shots=200, steps=20).result()
        result.additional_metadata = schemas.AdditionalMetadata(
            action=program.to_ir()
        )  # As Aquila.
        return result

    weak, strong = simulated(5e6), simulated(1.5e7)
    shots = read_data(strong)
    assert shots.positions == pytest.approx(np.array([[0, 0], [0, 1], [1.5, 0]]))
    counts = strong.get_counts()
    excited = [sum(n for state, n in counts.items() if state[at] == "r") for at in range(3)]
    assert shots.bits.sum(axis=0).tolist() == excited
    assert (read_data(counts).counts @ read_data(counts).bits).tolist() == excited
    with pytest.raises(InputError, match="2 runs"):
        read_data([weak, strong])


def test_a_program_set_gives_its_bases_and_its_runs():
    sets = pytest.importorskip("braket.program_sets")
    x, y, z = (getattr(circuits.observables, letter) for letter in "XYZ")
    circuit = circuits.Circuit().h(0).h(1).s(1).rx(2, circuits.FreeParameter("turn"))
    observables = [x(0) @ y(1), y(1) @ z(2)]
    programs = sets.ProgramSet([sets.CircuitBinding(circuit, {"turn": [0, np.pi]}, observables)])
    simulator = devices.LocalSimulator()
    saved = simulator._delegate.run(programs.to_ir(), shots=80)
    for source in (simulator.run(programs, shots=80).result(), json.loads(saved.json())):
        runs = read_runs(source, ReadOptions())
        assert [each.conditions for each in runs] == [{"turn": 0}, {"turn": np.pi}]
        for each, sign in zip(runs, (1, -1), strict=True):
            table = each.data.to_table(PauliBatch.from_labels(["X0", "Y1", "Z2"]))
            assert (each.data.total, table.values.tolist()) == (40, [1, 1, sign])
