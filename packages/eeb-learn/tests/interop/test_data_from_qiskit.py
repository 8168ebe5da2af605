"""Prepare a thermal state in Qiskit, measure it there, and recover its Hamiltonian."""

import itertools
import json

import interop_cases as cases
import numpy as np
import pytest
from scipy.linalg import expm, sqrtm

from eeb_learn import InputError, check, learn, read_data
from eeb_learn._io.model_files.hamiltonians import read_hamiltonian
from eeb_learn._io.model_files.terms import read_terms
from eeb_learn._model.lattices import read_lattice
from pauli_algebra import all_strings

qiskit = pytest.importorskip("qiskit")
info = pytest.importorskip("qiskit.quantum_info")
primitives = pytest.importorskip("qiskit.primitives")

# No mirror symmetry, none between X and Y, and terms with an odd number of Y.
TERMS = {"X0 Y1": 0.5, "Z1 Z2": -0.4, "Y0": 0.3, "X2": -0.6, "Z1 Y2": 0.25}
OPERATOR = info.SparsePauliOp.from_sparse_list(
    [(label[::3], [*map(int, label[1::3])], c) for label, c in TERMS.items()], 3
)
RHO = expm(-OPERATOR.to_matrix()) / np.trace(expm(-OPERATOR.to_matrix()))


def purification():
    """Qubits 0 to 2 are in the thermal state."""
    circuit = qiskit.QuantumCircuit(6)
    circuit.prepare_state(sqrtm(RHO).T.ravel(), normalize=True)
    return circuit


def assert_recovered(result, tolerance):
    found = result.to_frame().set_index("pauli").coefficient
    assert found.to_dict() == pytest.approx(
        {p: TERMS.get(p, 0) for p in found.index}, abs=tolerance
    )


@pytest.fixture(scope="module")
def sampled():
    prepared, circuits = purification(), {}
    for letters in itertools.product("XYZ", repeat=3):
        circuit = circuits["".join(letters)] = prepared.copy()
        circuit.add_register(qiskit.ClassicalRegister(3, "c"))
        for qubit, letter in enumerate(reversed(letters)):
            if letter == "Y":
                circuit.sdg(qubit)
            if letter != "Z":
                circuit.h(qubit)
        circuit.measure(range(3), range(3))
    sampler = primitives.StatevectorSampler(seed=np.random.default_rng(0))
    return dict(zip(circuits, sampler.run(circuits.values(), shots=4000).result(), strict=True))


def test_sampler_results(sampled):
    for source in (
        sampled,
        {info.Pauli(basis): result.data.c for basis, result in sampled.items()},
        {b: qiskit.result.Counts(result.data.c.get_counts()) for b, result in sampled.items()},
    ):
        result = learn(source, workers=1)
        assert_recovered(result, 0.05)
        assert "on the right" in result.notes[0]


@pytest.mark.parametrize(
    "keys", [lambda bits: bits, lambda bits: hex(int(bits, 2))], ids=["bits", "hex"]
)
def test_counts_as_json(sampled, tmp_path, keys):
    counts = {
        basis: {keys(bits): count for bits, count in result.data.c.get_counts().items()}
        for basis, result in sampled.items()
    }
    (path := tmp_path / "counts.json").write_text(json.dumps(counts))
    assert_recovered(learn(path, format="qiskit", workers=1), 0.05)
    with pytest.raises(InputError, match="--format qiskit"):
        read_data(path)


def test_bases_written_from_qubit_zero_are_noticed(sampled):
    turned = {basis[::-1]: result for basis, result in sampled.items()}
    assert "opposite qubit orders" in read_data(turned).warnings[0]


def test_estimator_results():
    paulis = info.pauli_basis(3)[1:]
    observables = [info.Pauli("III").tensor(pauli) for pauli in paulis]
    result = primitives.StatevectorEstimator().run([(purification(), observables)]).result()[0]
    values = result.data.evs
    for source, format in (
        ((paulis, result), None),
        ((paulis, values, result.data.stds), None),
        ((info.SparsePauliOp(paulis), values), None),
        ((-paulis, -values), None),
        ((list(paulis), values), None),
        (info.SparsePauliOp(paulis, values), None),
        (dict(zip(paulis, values, strict=True)), "qiskit"),
        (dict(zip(paulis.to_labels(), values, strict=True)), "qiskit"),
    ):
        assert_recovered(learn(source, format=format, sigma=1e-7, workers=1), 1e-4)


def test_density_matrices():
    state = info.partial_trace(info.Statevector(purification()), [3, 4, 5])
    assert_recovered(learn(state, sigma=1e-7, workers=1), 1e-4)
    assert_recovered(learn(state.data, format="qiskit", sigma=1e-7, workers=1), 1e-4)


def test_what_qiskit_leaves_open_is_refused(sampled):
    for source, format, cause in (
        (sampled["XXX"].data.c, None, "does not record what was measured"),
        (sampled, "standard", "contradicts"),
        ((OPERATOR, np.zeros(len(OPERATOR))), None, "operator.paulis"),
        (info.SparsePauliOp.from_operator(RHO), None, "multiply them by 8"),
        ({str(info.Pauli("X" * 60)): 0.5}, "qiskit", "to_label"),
    ):
        with pytest.raises(InputError, match=cause):
            read_data(source, format=format)


def test_operators_and_coupling_maps():
    h = read_hamiltonian(OPERATOR)
    assert dict(zip(h.strings.labels(), h.coefficients, strict=True)) == TERMS
    line = pytest.importorskip("qiskit.transpiler").CouplingMap.from_line(3)
    assert read_lattice(line, qubits=3).edges == ((0, 1), (1, 2))


def test_a_data_bin_and_integer_counts(sampled):
    expected = read_data(sampled)
    for source, format in (
        ({basis: result.data for basis, result in sampled.items()}, None),
        ({basis: result.data.c.get_int_counts() for basis, result in sampled.items()}, "qiskit"),
    ):
        table = read_data(source, format=format).to_table(all_strings(3))
        assert table.values == pytest.approx(expected.to_table(all_strings(3)).values)


@pytest.fixture(scope="module")
def estimated():
    """Labels in Qiskit's order, and their values with noise that the stds do not show."""
    labels = [label[::-1] for label in cases.LABELS]
    circuit = qiskit.QuantumCircuit(6)
    circuit.initialize(info.Statevector(cases.PURIFICATION).reverse_qargs())
    pub = circuit, [f"III{label}" for label in labels]
    return labels, primitives.StatevectorEstimator(seed=0).run([pub], precision=0.002).result()


def test_plain_labels_beside_an_estimator_need_the_format(estimated):
    labels, job = estimated
    for source in ((labels, job[0]), (labels, job), (labels, job[0].data)):
        with pytest.raises(InputError, match="--format qiskit"):
            read_data(source)
    cases.assert_state((labels, job[0]), "qiskit", tolerance=0.01)
    cases.assert_state((cases.LABELS, job), "standard", tolerance=0.01)
    for strings in (
        [*map(info.SparseObservable, labels)],
        info.SparseObservable.from_list([(label, 1) for label in labels]),
        info.SparsePauliOp(labels).to_sparse_list(),
        primitives.containers.ObservablesArray(labels),
    ):
        cases.assert_state((strings, job[0]), tolerance=0.01)


def test_the_target_precision_is_the_noise(estimated):
    labels, job = estimated
    assert not job[0].data.stds.any()
    assert (read_data((info.PauliList(labels), job[0])).stderr == 0.002).all()
    assert learn((info.PauliList(labels), job[0]), workers=1).verdict == "consistent"
    assert "taken as exact" in read_data((info.PauliList(labels), job[0].data)).warnings[0]


def test_a_result_for_each_label(estimated):
    def result(value, beta):
        data = primitives.DataBin(evs=np.array(value), stds=np.array(0.01))
        return primitives.PubResult(data, {"circuit_metadata": {"beta": beta}})

    labels, results = estimated[0], [result(value, 1) for value in cases.VALUES]
    cases.assert_state(dict(zip(labels, results, strict=True)), "qiskit")
    two_runs = 2 * labels, results + [result(0.0, 2)] * len(labels)
    assert "circuit_metadata.beta" in " ".join(read_data(two_runs, format="qiskit").warnings)
    cases.assert_state(two_runs, "qiskit", where="beta=1")


@pytest.mark.parametrize("format", [None, "qiskit"])
def test_sums_and_matrices_know_their_order(format):
    def forms(labels, numbers):
        operator = info.SparsePauliOp([label[::-1] for label in labels], numbers)
        observable = info.SparseObservable(operator)
        return operator, observable, operator.to_sparse_list(), observable.to_sparse_list()

    for source in forms(cases.LABELS, cases.VALUES):
        cases.assert_state(source, format)
    cases.assert_state(info.Operator(cases.RHO).reverse_qargs(), format)
    matrix = info.Operator(cases.H).reverse_qargs()
    for source in (*forms(map(cases.dense, cases.TERMS), [*cases.TERMS.values()]), matrix):
        cases.assert_operator(source, format=format)
        assert set(read_terms(source, qubits=3, format=format)[0].labels()) == set(cases.TERMS)
    cases.assert_operator(matrix.data if format else cases.H, format=format)


def test_projectors_are_expanded_in_a_hamiltonian_and_refused_as_data():
    excited = info.SparseObservable.from_label("I1")
    h = read_hamiltonian(excited)
    assert dict(zip(h.strings.labels(), h.coefficients, strict=True)) == {"I": 0.5, "Z0": -0.5}
    for source in (excited, ([excited], [0.5])):
        with pytest.raises(InputError, match=r"projectors|weighted sum"):
            read_data(source)


def test_a_model_of_operators():
    parts = {"a": OPERATOR[:2], "b": info.SparseObservable(OPERATOR[2:] / 2)}
    result = learn(info.DensityMatrix(RHO), model=parts, sigma=1e-7, workers=1)
    assert [group.coefficient for group in result.groups] == pytest.approx([1, 2], abs=1e-4)


def test_dense_terms_beside_qiskits_objects_get_a_warning():
    def warned(terms, format=None):
        state = info.DensityMatrix(RHO)
        result = learn(state, terms=terms, format=format, sigma=1e-3, workers=1)
        return any("dense labels" in str(warning) for warning in result.warnings)

    labels = OPERATOR.paulis.to_labels()
    assert warned(labels)
    assert not any([warned(labels, "qiskit"), warned([*TERMS]), warned(OPERATOR)])
    proposal = dict(OPERATOR.to_list())
    assert "dense labels" in check(proposal, info.DensityMatrix(RHO), sigma=1e-3).summary()


@pytest.mark.parametrize("dims", [(4,), (2, 4), (3, 2)])
def test_a_state_of_more_levels_is_no_state_of_qubits(dims):
    size = int(np.prod(dims))
    for kind, options in (
        (info.DensityMatrix, {"dims": dims}),
        (info.Operator, {"input_dims": dims}),
    ):
        with pytest.raises(InputError, match="expected a state of qubits"):
            read_data(kind(np.eye(size) / size, **options))


def test_a_key_may_not_contradict_the_basis_in_a_results_metadata():
    bits = primitives.DataBin(meas=primitives.BitArray.from_counts({"01": 3}, num_bits=2))
    result = primitives.SamplerPubResult(bits, {"circuit_metadata": {"basis": "XZ"}})
    for key in ("XZ", "Z0 X1"):
        assert read_data({key: result}).recipes.tolist() == [[2, 0]]
    for source in ({"ZX": result}, (["ZZ"], [result]), [{"basis": "XX", "result": result}]):
        with pytest.raises(InputError, match="records the basis 'XZ'"):
            read_data(source)


def test_an_operator_from_the_runtime_encoder(tmp_path):
    encoder = pytest.importorskip("qiskit_ibm_runtime").RuntimeEncoder
    pairs = [(cases.dense(label)[::-1], value) for label, value in cases.TERMS.items()]
    (path := tmp_path / "h.json").write_text(
        json.dumps(info.SparsePauliOp.from_list(pairs), cls=encoder)
    )
    for source in (path, json.loads(path.read_text())):
        cases.assert_operator(source, qubits=3)
    values = info.SparsePauliOp([label[::-1] for label in cases.LABELS], cases.VALUES)
    path.write_text(json.dumps(values, cls=encoder))
    cases.assert_state(path)
