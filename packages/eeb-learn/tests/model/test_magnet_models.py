"""The lattices and models of magnets, against terms that are written out by hand."""

import numpy as np
import pytest

from eeb_learn import InputError
from eeb_learn._model.building import build_model
from eeb_learn._model.lattices import read_lattice, stated_qubits
from eeb_learn._model.named import exchangeable
from eeb_learn._model.posing import pose_model
from pauli_algebra import Lattice


def coefficients(model, **values):
    found = model.coefficients(np.array([values[name] for name in model.names], dtype=float))
    return dict(zip(model.terms.labels(), found.tolist(), strict=True))


def zz_pairs(model, name):
    strings = model.terms[model.members[model.names.index(name)]]
    return {s.replace("Z", "").replace(" ", "-") for s in strings.labels() if s[0] == "Z"}


@pytest.mark.parametrize(
    ("name", "lattice"),
    [
        ("chain:6", Lattice.chain(6)),
        ("Ring: 6", Lattice.ring(6)),
        ("triangular:2x3", Lattice.triangular(2, 3)),
        ("infinite:chain", Lattice.chain(6).in_bulk()),
        ("infinite:square:3x2", Lattice.grid(3, 2).in_bulk()),
        ("infinite:square", Lattice.grid(2, 3).in_bulk()),
        ("infinite:triangular", Lattice.triangular(2, 3).in_bulk()),
    ],
)
def test_lattice_names(name, lattice):
    assert read_lattice(name, qubits=6, grid=(2, 3)) == lattice


@pytest.mark.parametrize(
    ("name", "qubits", "message"),
    [
        ("chain:5", 6, "has 5 sites, but there are 6"),
        ("triangular:2x2", 6, "has 4 sites, but there are 6"),
        ("triangular", 6, "must be chain"),
        ("infinite:ring", 6, "must be chain"),
        ("infinite:square", 6, "shape of their patch"),
        ("ring", None, "ring:N"),
        ("chain:0", None, "expected 1 to"),
    ],
)
def test_bad_lattices(name, qubits, message):
    with pytest.raises(InputError, match=message):
        read_lattice(name, qubits=qubits)


def test_a_stated_size_reaches_the_table():
    assert [stated_qubits(n) for n in ("ring:12", "torus:3x4", "ring", None)] == [12, 12, 0, 0]


def test_heisenberg_uses_spins():
    model = build_model(Lattice.chain(2), model="heisenberg")
    assert coefficients(model, J=2) == {"X0 X1": 0.5, "Y0 Y1": 0.5, "Z0 Z1": 0.5}


@pytest.mark.parametrize(
    ("lattice", "second"),
    [
        (Lattice.chain(4), {"0-2", "1-3"}),
        (Lattice.ring(5), {"0-2", "1-3", "2-4", "0-3", "1-4"}),
        (Lattice.grid(2, 3), {"0-4", "1-3", "1-5", "2-4"}),
        (Lattice.triangular(2, 3), {"1-3", "2-4", "0-5"}),
        (Lattice.from_edges([(0, 1), (1, 2), (1, 3)]), {"0-2", "0-3", "2-3"}),
    ],
)
def test_next_nearest_pairs(lattice, second):
    model = build_model(lattice, model="j1j2")
    assert zz_pairs(model, "J1") == {f"{i}-{j}" for i, j in lattice.edges}
    assert zz_pairs(model, "J2") == second


def test_a_torus_has_two_diagonals_for_each_site():
    assert len(zz_pairs(build_model(Lattice.torus(4, 5), model="j1j2"), "J2")) == 40


def test_alternating_bonds():
    model = build_model(Lattice.ring(6), model="alternating")
    assert zz_pairs(model, "J1") == {"0-1", "2-3", "4-5"}
    assert zz_pairs(model, "J2") == {"1-2", "3-4", "0-5"}
    assert exchangeable(model) == (0, 1)
    assert exchangeable(build_model(Lattice.chain(6), model="alternating")) is None


def test_dipolar_couplings_fall_as_the_cube():
    found = coefficients(build_model(Lattice.triangular(2, 2), model="dipolar-xy"), J=4)
    assert len(found) == 12
    assert found["X0 X3"] == pytest.approx(-1)
    assert found["Y1 Y2"] == pytest.approx(-(3**-1.5))


@pytest.mark.parametrize("name", ["tfim", "xxz", "heisenberg", "j1j2"])
@pytest.mark.parametrize(
    "lattice", [Lattice.chain(5), Lattice.grid(2, 5), Lattice.triangular(5, 3)]
)
def test_a_patch_holds_the_terms_of_the_open_lattice(name, lattice):
    patch, finite = (build_model(each, model=name) for each in (lattice.in_bulk(), lattice))
    values = dict(zip(finite.names, (0.7, -0.3), strict=False))
    assert patch.lattice.infinite
    assert coefficients(patch, **values) == coefficients(finite, **values)


def test_own_terms_are_repeated_by_their_period():
    terms = {"Z0 Z1": "a", "Z1 Z2": "b", "X0": "h", "Y0 Y1": "d", "Y2 Y3": "d"}
    found = coefficients(build_model(Lattice.chain(6).in_bulk(), terms=terms), a=1, b=2, h=3, d=4)
    assert [found[f"Z{i} Z{i + 1}"] for i in range(5)] == [1, 2, 1, 2, 1]
    assert [found[f"X{i}"] for i in range(6)] == [3] * 6
    assert [found.get(f"Y{i} Y{i + 1}") for i in range(5)] == [4, None, 4, None, 4]


@pytest.mark.parametrize(
    ("lattice", "form", "message"),
    [
        (Lattice.grid(1, 6), {"model": "heisenberg"}, "too small"),
        (Lattice.triangular(2, 2), {"model": "j1j2"}, "too small"),
        (Lattice.grid(3, 3), {"model": "dipolar-xy"}, "distant sites"),
        (Lattice.chain(6), {"terms": {"Z0": "a", "Z1": "b", "Z2": "c"}}, "must repeat"),
    ],
)
def test_what_the_bulk_refuses(lattice, form, message):
    with pytest.raises(InputError, match=message):
        build_model(lattice.in_bulk(), **form)


@pytest.mark.parametrize(
    ("lattice", "form", "qubits"),
    [
        ("infinite:chain", {"model": "alternating"}, 8),
        ("infinite:triangular", {"model": "j1j2"}, 16),
        ("infinite:chain", {"terms": {"Z10 Z11": "J"}}, 12),
        ("infinite:square", {"terms": {"Z0 Z1": "J", "Z0 Z4": "J"}}, 16),
        ("ring:6", {"model": "heisenberg"}, 6),
        ([(0, 1), (1, 2), (0, 2)], {"model": "heisenberg"}, 3),
        (None, {"hamiltonian": {"Z0 Z1": 1, "X2": 1}}, 3),
        (None, {"terms": {"ZZII": "J", "IIZZ": "J"}}, 4),
    ],
)
def test_without_data_the_options_set_the_size(lattice, form, qubits):
    assert pose_model(None, lattice, None, **form).lattice.qubits == qubits


def test_a_free_profile():
    model = build_model(Lattice.chain(3), model="tfim", profile="free")
    assert model.names == ("beta0", "beta1", "B")
    expected = {"Z0 Z1": -2, "Z1 Z2": -6, "X0": -0.5, "X1": -2, "X2": -1.5}
    assert coefficients(model, beta0=2, beta1=6, B=0.5) == pytest.approx(expected)


def test_a_parabola_with_a_fixed_parameter():
    model = build_model(Lattice.chain(4), model="tfim", profile="parabola", fix={"B": 2})
    found = coefficients(model, beta=16, J=3)
    assert [found[f"Z{i} Z{i + 1}"] for i in range(3)] == pytest.approx([-36, -48, -36])
    assert [found[f"X{i}"] for i in range(4)] == pytest.approx([-14, -30, -30, -14])


def test_a_heisenberg_profile_is_linear():
    model = build_model(Lattice.chain(5), model="heisenberg", profile="free")
    assert model.is_linear
    assert model.names == ("beta0", "beta1", "beta2", "beta3")


@pytest.mark.parametrize(
    ("lattice", "form", "message"),
    [
        (Lattice.ring(4), {"model": "xxz", "profile": "free"}, "open chain"),
        (Lattice.chain(4), {"model": "xxz", "profile": "cubic"}, "free or parabola"),
        (Lattice.chain(4), {"profile": "free"}, "have names"),
    ],
)
def test_bad_profiles(lattice, form, message):
    with pytest.raises(InputError, match=message):
        build_model(lattice, **form)


def test_positions_must_be_in_lattice_spacings():
    row = np.arange(3.0)[:, None]
    with pytest.raises(InputError, match="metres"):
        build_model(Lattice.chain(3), model="rydberg", positions=5.9e-6 * row)
    far, near = (build_model(Lattice.chain(3), model="ions", positions=a * row) for a in (5.9, 1))
    assert "5.9 apart" in str(far.findings[-1])
    assert len(near.findings) == 1
