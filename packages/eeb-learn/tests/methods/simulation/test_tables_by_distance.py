"""Tables of correlations by distance: reading them, and fitting them."""

import numpy as np
import pytest
from reference import gibbs_state
from simulation_cases import along, assert_recovers, fit

import eeb_learn
from eeb_learn import InputError
from eeb_learn._methods.simulation.moments.from_distances import moments_of_distances
from eeb_learn._methods.simulation.moments.geometry import geometry_of
from eeb_learn._model.posing import pose_model
from pauli_algebra import PauliBatch, PauliSum

# The pairs of a 2 × 3 grid.
SHELLS = {
    1: [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)],
    2**0.5: [(0, 4), (1, 3), (1, 5), (2, 4)],
    2: [(0, 2), (3, 5)],
    5**0.5: [(0, 5), (2, 3)],
}


@pytest.fixture
def table(tmp_path):
    def write(text):
        (path := tmp_path / "table.csv").write_text(text)
        return path

    return write


def dipolar_rows(coupling):
    terms = {
        f"{p}{i} {p}{j}": -coupling / (4 * r**3)
        for r, pairs in SHELLS.items()
        for i, j in pairs
        for p in "XY"
    }
    rho = gibbs_state(PauliSum.from_terms(terms))
    for r, pairs in SHELLS.items():
        strings = PauliBatch.from_labels([f"X{i} X{j}" for i, j in pairs], qubits=6)
        yield r, strings.expectations(rho).real.mean()


def moments(path, lattice, model="heisenberg"):
    data = eeb_learn.read_data(path)
    posed = pose_model(data, lattice, None, model=model)
    return moments_of_distances(data, posed.lattice, geometry_of(posed))


@pytest.mark.parametrize(
    "text",
    [
        "distance,XX,XX_err,ZZ,ZZ_err\n0,1,0,1,0\n1,0.3,0.01,-0.2,0.02\n2,0.1,0.03,,\n",
        "observable,distance,value,stderr\nXX,1,0.3,0.01\nzz,1,-0.2,0.02\nXX,2,0.1,0.03\n",
    ],
)
def test_both_forms_are_read(table, text):
    data = eeb_learn.read_data(table(text))
    assert data.letters == ("X", "Z", "X")
    assert data.distances.tolist() == [1, 1, 2]
    assert data.values.tolist() == [0.3, -0.2, 0.1]
    assert data.stderr.tolist() == [0.01, 0.02, 0.03]
    assert not data.warnings


def test_strings_with_a_column_of_distances_stay_strings(table):
    data = eeb_learn.read_data(table("observable,distance,value\nZ0 Z1,1,0.3\nZ0 Z2,2,0.1\n"))
    assert data.strings.labels() == ["Z0 Z1", "Z0 Z2"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0.25,0\n1,0.1,0.01", "Multiply them"),
        ("1,0.1,0.01\n1,0.2,0.01", "listed twice"),
        ("1,0.1,0.01\n2,0.2,", "all values, or for none"),
        ("1,3,0.01", "between −1 and 1"),
        ("-1,0.1,0.01", "negative"),
        ("1,,0.01", "empty"),
        ("0,1,0", "no value at a distance above 0"),
    ],
)
def test_bad_tables(table, rows, message):
    with pytest.raises(InputError, match=message):
        eeb_learn.read_data(table(f"distance,XX,stderr\n{rows}\n"))


@pytest.mark.parametrize("digits", [2, 4, 15])
def test_a_dipolar_table_gives_its_coupling(table, digits):
    rows = "".join(f"{r:.{digits}f},{value},0.002\n" for r, value in dipolar_rows(0.9))
    result = fit(table(f"distance,XX,stderr\n{rows}"), model="dipolar-xy", lattice="grid:2x3")
    assert_recovers(result, [0.9], precision=0.01)
    assert result.parameters["J"].coefficient == pytest.approx(0.9, abs=1e-3)
    assert any("all 6 sites" in note for note in result.notes)


def test_another_model_is_ruled_out(table):
    rows = "".join(f"{r},{value},0.002\n" for r, value in dipolar_rows(0.9))
    result = fit(table(f"distance,XX,stderr\n{rows}"), model="heisenberg", lattice="grid:2x3")
    assert result.verdict == "ruled_out"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "number of sites"),
        ({"lattice": "ring"}, "ring:N"),
        ({"lattice": "chain:3"}, "distance 3, and this lattice of 3 sites"),
        ({"lattice": "chain:5", "sites": "0-2"}, "no site"),
        ({"lattice": "chain:5", "readout_error": 0.01}, "applies to shots"),
        ({"lattice": "chain:5", "method": "windows"}, "simulation"),
    ],
)
def test_what_a_table_by_distance_cannot_do(table, options, message):
    path = table("distance,ZZ,stderr\n1,-0.3,0.01\n3,-0.02,0.01\n")
    with pytest.raises(InputError, match=message):
        eeb_learn.learn(path, model="heisenberg", workers=1, **options)


def test_in_the_bulk_every_displacement_counts_alike(table):
    found = moments(table("distance,ZZ\n5,0.1\n"), "infinite:square")
    side = round(found.strings.qubits**0.5)
    ends = np.stack(np.divmod(found.strings.factors()[1].reshape(-1, 2), side))
    steps, counts = np.unique(np.diff(ends)[..., 0].T, axis=0, return_counts=True)
    assert steps.tolist() == [[0, 5], [3, -4], [3, 4], [4, -3], [4, 3], [5, 0]]
    assert len(set(counts)) == 1


def test_rows_of_an_ordered_state_go_together(table):
    rows = "".join(f"{r},{0.5 * (-1) ** r},0.01\n" for r in range(1, 7))
    covariance = moments(table(f"distance,ZZ,stderr\n{rows}"), "ring:12").covariance / 0.01**2
    assert covariance[1, 3] > 0.5 > -0.5 > covariance[1, 2]
    assert np.linalg.eigvalsh(covariance).min() == pytest.approx(1)


def test_pairs_with_one_site_do_not_set_the_size_silently():
    strings = PauliBatch.from_labels(["Z0 Z1", "Z0 Z2", "Z0 Z3"], qubits=6)
    h = along("ZZ", 6, -0.5) + PauliSum.from_terms({"Z0 Z5": -0.5})
    values = dict(zip(strings.labels(), strings.expectations(gibbs_state(h)).real, strict=True))
    options = {"terms": {"Z0 Z1": "J"}, "sigma": 1e-3}
    assert any("4 sites" in text for text in fit(values, lattice="ring", **options).warnings)
    stated = fit(values, lattice="ring:6", model="ising", uniform=True, fix={"Z": 0}, sigma=1e-3)
    assert stated.parameters["ZZ"].coefficient == pytest.approx(-0.5, abs=1e-3)
    assert not any("sites" in text for text in stated.warnings)
