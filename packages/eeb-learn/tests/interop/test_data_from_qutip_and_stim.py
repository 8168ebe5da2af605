"""QuTiP's matrices, and the strings of Stim and OpenFermion, keep their own order."""

import pytest
from interop_cases import LABELS, TERMS, VALUES, assert_operator, assert_state, dense

from eeb_learn import InputError, read_data
from eeb_learn._io.model_files.terms import read_terms

qutip = pytest.importorskip("qutip")
stim = pytest.importorskip("stim")
openfermion = pytest.importorskip("openfermion")


def qobj(letters):
    paulis = {"I": qutip.qeye(2), "X": qutip.sigmax(), "Y": qutip.sigmay(), "Z": qutip.sigmaz()}
    return qutip.tensor(*[paulis[letter] for letter in letters])


def test_qutip():
    h = sum(coefficient * qobj(dense(label)) for label, coefficient in TERMS.items())
    rho = (-h).expm().unit()
    observables = [*map(qobj, LABELS)]
    assert_state(rho)
    assert_state((observables, qutip.expect(observables, rho)), "qiskit")
    assert_operator(h, format="qiskit")
    for source, format, cause in (
        (rho, "qiskit", "contradicts"),
        (qutip.basis([2, 2], [0, 1]), None, "pure state"),
        (qutip.maximally_mixed_dm([2, 4]), None, "on qubits"),
    ):
        with pytest.raises(InputError, match=cause):
            read_data(source, format=format)


@pytest.mark.parametrize("format", [None, "qiskit"])
def test_stim(format):
    strings = [stim.PauliString(label) for label in LABELS]
    assert_state((strings, VALUES), format)
    assert_state([(-string, -value) for string, value in zip(strings, VALUES, strict=True)], format)
    terms = [stim.PauliString(dense(label)) for label in TERMS]
    assert read_terms(terms, qubits=3, format=format)[0].labels() == [*TERMS]
    assert_operator([*zip(terms, TERMS.values(), strict=True)], format=format)


def test_stims_text_contradicts_qiskits_order():
    printed = [str(stim.PauliString(label)) for label in LABELS]
    assert_state((printed, VALUES))
    with pytest.raises(InputError, match="is Stim's"):
        read_data((printed, VALUES), format="qiskit")


def test_openfermion():
    parts = [openfermion.QubitOperator(label, c) for label, c in TERMS.items()]
    assert_operator(sum(parts[1:], parts[0]), format="qiskit")
    assert_operator(parts)


def test_one_system_of_four_levels_is_not_taken_for_qubits_in_silence():
    assert "4 levels" in read_data(qutip.thermal_dm(4, 0.5)).warnings[0]


@pytest.mark.parametrize("format", ["01", "b8"])
def test_stims_samples(tmp_path, format):
    circuit = stim.Circuit("X 0 9\nX_ERROR(0.3) 1 2 10\nM " + " ".join(map(str, range(11))))
    path = tmp_path / f"shots.{format}"
    bits = circuit.compile_sampler(seed=0).sample(50)
    stim.write_shot_data_file(data=bits, path=str(path), format=format, num_measurements=11)
    assert (read_data(path, qubits=11).bits == bits).all()
    packed = circuit.compile_sampler(seed=0).sample(50, bit_packed=True)
    assert (read_data(packed, format="b8", qubits=11).bits == bits).all()
