import itertools
import pickle
from functools import reduce

import numpy as np
import pytest

from eeb_learn import InputError
from eeb_learn._model.building import build_model
from eeb_learn._model.geometry import graph_of, nearest_neighbours, pairs_within, read_positions
from eeb_learn._model.lattices import read_lattice
from eeb_learn._model.translates import uniform_groups
from eeb_learn._vocabulary.findings import Caveat
from pauli_algebra import Lattice, PauliBatch, PauliSum

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
EXCITED = np.diag([0, 1])


def on(qubits, **factors):
    return reduce(np.kron, [factors.get(f"s{site}", np.eye(2)) for site in range(qubits)])


def one(matrix, site, qubits):
    return on(qubits, **{f"s{site}": matrix})


def traceless(matrix):
    return matrix - np.trace(matrix) / len(matrix) * np.eye(len(matrix))


def matrix_of(model, *parameters):
    return PauliSum(model.terms, model.coefficients(np.array(parameters))).to_matrix()


def coefficients(model, *parameters):
    return dict(zip(model.terms.labels(), model.coefficients(np.array(parameters)), strict=True))


def csv(tmp_path, text):
    (path := tmp_path / "model.csv").write_text(text)
    return path


def test_rydberg_is_the_stated_hamiltonian_out_to_four_spacings():
    points = np.array([[0, 0], [1, 0], [0.3, 1.1], [4, 0], [4.2, 1]])
    model = build_model(nearest_neighbours(points), model="rydberg", positions=points)
    expected = sum(-3 * one(EXCITED, i, 5) - one(X, i, 5) for i in range(5)).astype(float)
    for i, j in itertools.combinations(range(5), 2):
        if (r := np.linalg.norm(points[i] - points[j])) <= 4:
            expected += 4.6 / r**6 * one(EXCITED, i, 5) @ one(EXCITED, j, 5)
    assert model.names == ("V", "delta", "omega")
    assert model.physical
    assert model.ties is None
    np.testing.assert_allclose(matrix_of(model, 4.6, 3, 2), traceless(expected), atol=1e-12)


def test_tfim_and_xxz_have_the_stated_signs():
    assert coefficients(build_model(Lattice.chain(2), model="tfim"), 2.0, 3.0) == {
        "Z0 Z1": -2, "X0": -3, "X1": -3,
    }  # fmt: skip
    assert coefficients(build_model(Lattice.chain(2), model="XXZ"), 2.0, 3.0) == {
        "X0 X1": 2, "Y0 Y1": 2, "Z0 Z1": 3,
    }  # fmt: skip


def test_ions_fall_as_a_power_and_know_their_derivatives():
    model = pickle.loads(pickle.dumps(build_model(Lattice.chain(4), model="ions")))
    found = coefficients(model, 0.5, 1.2, 2.0)
    assert not model.is_linear
    assert found["Z0 Z3"] == pytest.approx(-0.5 / 3**1.2)
    assert found["X2"] == -2
    row = model.jacobian(np.array([0.5, 1.2, 2.0])).toarray()[model.terms.labels().index("Z0 Z3")]
    np.testing.assert_allclose(row, [-(3**-1.2), 0.5 * np.log(3) * 3**-1.2, 0], rtol=1e-8)


def test_an_undetermined_exponent_leaves_the_neighbours_and_the_field_known():
    found = coefficients(build_model(Lattice.chain(3), model="ions"), 0.5, np.nan, 2.0)
    assert [label for label, value in found.items() if np.isnan(value)] == ["Z0 Z2"]


def test_a_fixed_exponent_makes_the_ions_linear():
    model = build_model(Lattice.chain(4), model="ions", fix={"alpha": 1.2})
    assert model.is_linear
    assert model.names == ("J", "B")
    assert coefficients(model, 0.5, 2.0)["Z1 Z3"] == pytest.approx(-0.5 / 2**1.2)


def test_a_fixed_coupling_stays_in_the_hamiltonian():
    model = build_model(Lattice.chain(2), model="tfim", fix={"J": 0.7})
    assert not model.is_linear
    assert coefficients(model, 2.0) == {"Z0 Z1": -0.7, "X0": -2, "X1": -2}


def test_distances_go_the_short_way_round_a_torus():
    pairs, distances = pairs_within(Lattice.torus(3, 5), None, 1.5)
    found = dict(zip(map(tuple, pairs.tolist()), distances, strict=True))
    assert len(found) == 15 * 4
    assert found[0, 4] == 1
    assert found[0, 14] == pytest.approx(2**0.5)


def test_terms_across_the_seam_of_a_torus_are_translates_of_the_rest():
    terms = PauliBatch.from_labels(["X0 Y1", "Y0 X3", "X1 Y5", "Y1 X9", "Y0 X1"], qubits=12)
    names = uniform_groups(terms, read_lattice("torus:3x4", qubits=12))
    assert names == (*["XY horizontal"] * 2, *["XY vertical"] * 2, "YX horizontal")


def test_ising_has_a_free_field_and_bond_everywhere():
    model = build_model(Lattice.ring(3), model="ising")
    assert model.terms.labels() == ["Z0", "Z1", "Z2", "Z0 Z1", "Z0 Z2", "Z1 Z2"]
    assert not model.physical
    assert build_model(Lattice.ring(3), model="ising", uniform=True).names == ("Z", "ZZ")
    assert "Z0 Z1 Z2" in build_model(Lattice.ring(3), model="ising", locality=3).terms.labels()


def test_weights_add_up_over_groups_and_rows(tmp_path):
    path = csv(
        tmp_path,
        "pauli,group,weight,start\nZ0 Z1,V,0.25,4\nZ0,V,-0.25,\nZ0,V,-0.5,\nZ0,d,0.5,\n"
        "I,d,9,\nX1,,,\nX0,,7,\n",
    )
    model = build_model(Lattice.chain(2), terms=path)
    assert model.names == ("V", "d", None, None)
    assert coefficients(model, 4.0, 2.0, 5.0, 6.0) == {"Z0 Z1": 1, "Z0": -2, "X1": 5, "X0": 6}
    np.testing.assert_array_equal(model.start, [4, np.nan, np.nan, np.nan])
    assert "weight" in str(model.findings[0])


def test_a_weight_without_a_group_does_not_count(tmp_path):
    model = build_model(Lattice.chain(2), terms=csv(tmp_path, "pauli,weight\nZ0,3\nX1,4\n"))
    assert coefficients(model, 1.0, 2.0) == {"Z0": 1, "X1": 2}
    assert "weights were not used" in str(model.findings[0])


def test_an_unknown_column_beside_groups_gets_a_warning(tmp_path):
    path = csv(tmp_path, "pauli,group,factor\nZ0,a,3\nZ1,a,4\n")
    (found,) = build_model(Lattice.chain(2), terms=path).findings
    assert isinstance(found, Caveat)
    assert "factor" in str(found)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("pauli,group,weight\nZ0,a,1\nZ1,a,\n", "needs a weight"),
        ("pauli,group,weight\nZ0,a,big\n", "big"),
        ("pauli,group,weight\nZ0,a,inf\n", "inf"),
        ("pauli,group,weight\nZ0,a,1\nZ1,b,0\n", "'b' multiplies no term"),
        ("pauli,group,weight,start\nZ0,a,1,1\nZ1,a,1,2\n", "already starts at 1"),
        ("pauli,group\nZ0,a\nZ0,b\n", "add a column weight"),
    ],
)
def test_a_faulty_table_of_weights_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        build_model(Lattice.chain(2), terms=csv(tmp_path, text))


def test_a_hamiltonian_has_the_one_parameter_beta():
    model = build_model(Lattice.chain(2), hamiltonian={"Z0 Z1": -1.5, "X0": 0.5, "X1": 0, "I": 3})
    assert model.names == ("beta",)
    assert coefficients(model, 2.0) == {"Z0 Z1": -3, "X0": 1}


def test_a_mapping_and_a_linear_function_give_the_same_matrix():
    bond, field = PauliSum.from_terms({"Z0 Z1": -1}), {"X0": 0.5, "Z0 Z1": 2}
    mapped = build_model(Lattice.chain(2), model={"J": bond, "h": field})
    called = build_model(
        Lattice.chain(2), model=lambda J, h=-2: {"Z0 Z1": 2 * h - J, "X0": 0.5 * h}
    )
    assert called.is_linear
    assert coefficients(called, 3.0, 4.0) == pytest.approx(coefficients(mapped, 3.0, 4.0))
    np.testing.assert_array_equal(called.start, [np.nan, -2])


def test_a_curved_function_is_not_taken_for_a_matrix():
    def tilted(size, angle):
        return {"X0": size * np.cos(angle), "Z0": size * np.sin(angle)}

    model = build_model(Lattice.chain(1), model=tilted)
    assert not model.is_linear
    assert coefficients(model, 2.0, 0.0) == {"X0": 2, "Z0": 0}


def test_a_function_that_is_linear_only_for_one_sign_is_not_taken_for_a_matrix():
    model = build_model(Lattice.chain(1), model=lambda size: {"X0": abs(size)})
    assert coefficients(model, -2.0) == {"X0": 2}


def test_a_term_that_a_function_gives_only_sometimes_is_not_dropped():
    model = build_model(Lattice.chain(1), model=lambda a: {"X0": a * a} if a < 5 else {"Y0": a})
    with pytest.raises(InputError, match="Y0 for some parameters only"):
        model.coefficients(np.array([6.0]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "potts"}, "ising, tfim, xxz, ions, rydberg"),
        ({"model": "tfim", "terms": ["Z0"]}, "one of model, terms and hamiltonian"),
        ({"model": "tfim", "start": {"h": 1}}, "no parameter 'h'. It has J, B"),
        ({"model": "tfim", "fix": {"J": 1, "B": 1}}, "Every parameter is fixed"),
        ({"model": "tfim", "start": {"J": np.nan}}, "finite number"),
        ({"model": lambda a, b: {"Z0": a}}, "does not depend on 'b'"),
        ({"model": lambda *a: {"Z0": a}}, "one named argument"),
        ({"model": "ions", "fix": {"J": 0}}, "does not depend on 'alpha'"),
        ({"model": 3}, "a name, a mapping"),
        ({"model": "rydberg", "positions": np.array([[0.0], [6], [12]])}, "lattice spacings"),
        ({"hamiltonian": {"Z0": 1}, "uniform": True}, "already have groups"),
    ],
)
def test_a_faulty_model_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        build_model(Lattice.chain(3), **options)


@pytest.mark.parametrize("positions", [[0, 1], [0, 1, 1], [0, 1, np.nan], "abc"])
def test_faulty_positions_are_refused(positions):
    with pytest.raises(InputError, match=r"position|coordinates"):
        read_positions(positions, qubits=3)


def test_terms_and_edges_may_use_the_labels_of_the_data():
    labels = (133, 128, 200)
    assert read_lattice([(128, 200)], qubits=3, labels=labels).edges == ((1, 2),)
    assert read_lattice([(0, 2)], qubits=3, labels=labels).edges == ((0, 2),)
    model = build_model(Lattice.chain(3), hamiltonian={"X128 Z133": 2}, labels=labels)
    assert coefficients(model, 1.0) == {"Z0 X1": 2}
    with pytest.raises(InputError, match="lack 129"):
        build_model(Lattice.chain(3), terms=["Z129"], labels=labels)


def test_unused_columns_of_edges_and_hamiltonians_are_named(tmp_path):
    findings = []
    read_lattice(csv(tmp_path, "i,j,active\n0,1,0\n"), qubits=2, findings=findings)
    read_lattice(csv(tmp_path, "0 1 {}\n"), qubits=2, findings=findings)
    path = csv(tmp_path, "pauli,coefficient,stderr,scale\nZ0,1,0.1,2\n")
    findings += build_model(Lattice.chain(2), hamiltonian=path).findings
    assert [found.names for found in findings if isinstance(found, Caveat)] == ["active", "scale"]


@pytest.mark.parametrize(
    ("pairs", "kind"),
    [
        ({"X0": 1}, "chain"),
        ({"Z0 Z1": 1, "Z1 Z2": 1, "Z0 Z2": 0.9}, "chain"),
        ({"Z0 Z1": 1, "Z1 Z2": 1, "Z0 Z2": 1}, "edges"),
        ({"Z0 Z1": 1, "Z0 Z2": 0.5}, "edges"),
    ],
)
def test_a_model_is_a_chain_if_those_bonds_are_its_strongest(pairs, kind):
    h = PauliSum.from_terms(pairs, qubits=3)
    assert graph_of(h.strings, h.coefficients.real).kind == kind
