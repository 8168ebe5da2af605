"""What a user asks for, what is refused, and what is said beside the numbers."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from predicted_cases import gibbs, random_chain, result_of

from eeb_learn import InputError, learn
from eeb_learn._api.predict import predict
from pauli_algebra import Lattice

TERMS = random_chain(3, 0)
RESULT = result_of(TERMS, 3, error=0.01)


@pytest.mark.parametrize(
    ("quantity", "message"),
    [
        ("entrpy", "Did you mean entropy"),
        ("entropy:1-3", "no site 3.*count from 1"),
        ("entropy:", "Expected sites"),
        ("mutual_information:0-1", "as in mutual_information:0-3:4-7"),
        ("mutual_information:0-1:1-2", "overlap, at site 1"),
        ("spectrum:0", "positive number"),
        ("spectrum:9", "only 8 levels"),
        ("Z7", "no site 7"),
        ("ZZ", "2 letters and no sites"),
        ("Z0 Z0", "no Pauli label"),
        ("fidelity", "needs a target"),
        (3, "Expected a quantity"),
    ],
)
def test_bad_quantities(quantity, message):
    with pytest.raises(InputError, match=message):
        predict(RESULT, quantity)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": np.ones(8)}, "squared norm is 8"),
        ({"target": np.eye(4) / 4}, "state of 3 qubits"),
        ({"target": np.eye(8)}, "trace is 8"),
        ({"target": {"Z5": 1}}, "no site 5"),
        ({"target": TERMS, "run": 1}, "from 0 to 0"),
        ({"target": TERMS, "temperature": 1.0}, "only the product βh"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        predict(RESULT, "fidelity", **options)


@pytest.mark.parametrize("quantity", ["fidelity", "spectrum:2", "entropy:0-12"])
def test_a_large_matrix_is_refused_before_any_work(quantity):
    def progress(*_):
        raise AssertionError

    result = result_of({"Z0": 1}, 40, error=0.1)
    with pytest.raises(InputError, match=r"(at most|limit is) 12.*entropy"):
        predict(result, "entropy", quantity, target={"Z0": 1}, progress=progress)


def test_an_infinite_lattice_has_no_whole_state():
    with pytest.raises(InputError, match="needs a finite system"):
        predict(result_of(TERMS, Lattice.chain(3).in_bulk()), "spectrum:1")


def test_a_released_result_must_be_fitted_again():
    with pytest.raises(InputError, match="fitted again"):
        predict(Path(__file__).parents[1] / "result" / "result-v1.json", "entropy")


def test_each_run_has_its_own_state():
    other = result_of({"Z0": 1.0}, 3)
    joint = replace(RESULT, states=RESULT.states + other.states)
    assert predict(joint, "Z0", run=1)["Z0"].value == pytest.approx(-np.tanh(1))
    with pytest.raises(InputError, match="2 runs"):
        predict(joint, "Z0")


def test_targets_from_files_and_in_qiskits_order(tmp_path):
    rho, vector = gibbs(TERMS, 3), np.eye(8)[0b001]
    np.save(tmp_path / "rho.npy", rho)
    np.savez(tmp_path / "rho.npz", state=rho)
    np.savetxt(tmp_path / "rho.txt", rho)
    RESULT.to_csv(tmp_path / "h.csv")
    for target in (*tmp_path.iterdir(), RESULT):
        assert predict(RESULT, "fidelity", target=target)["fidelity"].value == pytest.approx(1)
    for format, index in ((None, 0b001), ("qiskit", 0b100)):
        for target in (vector, np.diag(vector)):
            found = predict(RESULT, "fidelity", target=target, format=format)
            assert found["fidelity"].value == pytest.approx(rho[index, index].real)


def test_the_relative_entropy_to_a_pure_state_is_infinite(tmp_path):
    found = predict(RESULT, "relative_entropy", target=np.eye(8)[0])
    found.save(tmp_path / "found.json")
    saved = json.loads((tmp_path / "found.json").read_text())
    assert saved["predictions"]["relative_entropy"]["value"] == "inf"
    assert "infinite" in saved["warnings"][0]


def test_only_what_depends_on_an_undetermined_term_is_undetermined():
    """The field on site 2 stands at 0, where the entropy has no slope."""
    terms = {"Z0 Z1": 0.5, "X2": 0.0}
    result = result_of(terms, 3, covariance=np.diag([1e-4, 0]), unbounded=np.array([[0.0, 1.0]]))
    found = predict(result, "Z0 Z1", "entropy:0-1", "entropy", "X2", "spectrum:2")
    assert [q for q in found if found[q].value is None] == ["entropy", "X2", "spectrum:2"]
    assert "undetermined" in found.summary()


def test_a_product_of_undetermined_parameters_can_be_determined():
    state = {"unbounded": np.array([[1.0, -1.0]]), "beta": 1.0, "beta_slopes": np.array([0.0, 1.0])}
    result = result_of({"Z0": 1.0}, 1, slopes=[[1, 1]], error=0.01, **state)
    found = predict(result, "entropy", "energy")
    assert found["entropy"].value is not None
    assert found["energy"].value is None


@pytest.mark.parametrize("kind", ["rivals", "mirrors"])
def test_another_solution_is_named_where_it_differs(kind):
    result = result_of({"X0": 0.5}, 1, error=0.01, **{kind: np.array([[-0.5]])})
    (warning,) = predict(result, "entropy", "X0").warnings
    assert "0.4621 for X0" in warning


def test_the_verdict_and_the_warnings_are_carried():
    result = result_of(TERMS, 3, verdict="ruled_out", record={"warnings": ("A doubt.",)})
    found = predict(result, "energy")
    assert (found.verdict, found.warnings) == ("ruled_out", ("A doubt.",))
    assert "RULED OUT" in found.summary()


def test_a_saved_result_predicts_the_same(tmp_path):
    result = learn(gibbs(TERMS, 3), sigma=1e-3)
    result.save(tmp_path / "result.json")
    quantities = "entropy", "X0 X2", "spectrum:2"
    assert predict(tmp_path / "result.json", *quantities) == predict(result, *quantities)
