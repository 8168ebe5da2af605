"""Fits in which the first start leads to the wrong minimum, or to only one of several."""

import math

import numpy as np
import pytest
from reference import exact_table, gibbs_state, sample_shots
from simulation_cases import along, assert_recovers, fit, numbers, on_edges, snapshots, tfim, xxz

from eeb_learn._methods.simulation import stages
from eeb_learn._methods.simulation.rare_events import larger_of
from eeb_learn._simulators.dense import DenseSimulator
from pauli_algebra import Lattice, PauliSum


def zigzag(qubits):
    return Lattice.from_edges((i, i + gap) for gap in (1, 2) for i in range(qubits - gap))


def planar(lattice, flips, axial):
    return on_edges(lattice.edges, lattice.qubits, X=flips, Y=flips, Z=axial)


@pytest.mark.parametrize(("qubits", "flips"), [(6, -0.4), (6, 0.4), (9, -0.4)])
def test_triangles_show_the_sign_of_an_unmeasured_coupling(qubits, flips):
    lattice = zigzag(qubits)
    result = fit(snapshots(planar(lattice, flips, -0.3)), model="xxz", lattice=lattice)
    assert_recovers(result, [flips, -0.3])
    assert (result.alternatives, result.warnings) == ((), ())


def test_an_odd_ring_leaves_both_signs():
    lattice = Lattice.ring(7)
    result = fit(snapshots(planar(lattice, -0.4, 0.5), 20_000), model="xxz", lattice=lattice)
    (rival,) = result.alternatives
    both = sorted(groups[0].coefficient for groups in (result.groups, rival.groups))
    assert both == pytest.approx([-0.4, 0.4], abs=0.04)
    assert "cannot reject" in result.warnings[0]


@pytest.mark.parametrize("coupling", [-0.5, 0.5])
def test_shots_in_x_show_whether_couplings_are_frustrated(coupling):
    lattice = zigzag(5)
    h = on_edges(lattice.edges, 5, Z=-coupling) + along("X", 5, -0.9)
    shots = sample_shots(gibbs_state(h), 50_000, 0, ["XXXXX"])
    assert_recovers(fit(shots, model="tfim", lattice=lattice), [coupling, 0.9])


def test_a_cold_frustrated_ring_is_found_behind_the_pits_of_its_parity():
    lattice = Lattice.ring(5)
    h = on_edges(lattice.edges, 5, Z=23.0) + along("X", 5, -25)
    result = fit(sample_shots(gibbs_state(h), 20_000, 0, ["XXXXX"]), model="tfim", lattice=lattice)
    (ratio,) = result.simulation.ground_state.ratios
    assert result.verdict == "consistent"
    assert abs(ratio.value - {"J/B": -0.92, "B/J": -1 / 0.92}[ratio.name]) < 4 * ratio.stderr


@pytest.mark.parametrize("h", [tfim(), xxz(0.9, 0.35, 6)], ids=["tfim", "xxz"])
def test_a_negative_temperature_is_read(h):
    assert_recovers(fit(snapshots(-1.3 * h), hamiltonian=h), [-1.3])


def test_a_ground_state_is_not_taken_for_the_warm_state_that_mimics_it():
    h = tfim(0.8, 0.5, 3)
    result = fit(snapshots(50 * h, 20_000), hamiltonian=h)
    assert result.verdict == "consistent"
    assert 5 < result.simulation.ground_state.limit < 50


@pytest.mark.parametrize("k", [0.6, 2.6])
def test_a_wave_is_found_far_from_its_start_and_named_by_its_plainest_k(k):
    def wave(coupling, height, k):
        fields = {f"Z{i}": height * np.cos(k * i) for i in range(6)}
        return fields | {f"Z{i} Z{i + 1}": coupling for i in range(5)} | {"X0": 0.5}

    shots = snapshots(PauliSum.from_terms(wave(-0.3, 0.6, k)))
    result = fit(shots, model=wave)
    assert_recovers(result, [-0.3, 0.6, k])
    assert result.alternatives == ()


def test_of_two_names_for_one_hamiltonian_that_near_the_start_is_given():
    def tilted(coupling, field, angle=0.3):
        fields = along("X", 4, -field * np.cos(angle)) + along("Z", 4, -field * np.sin(angle))
        return along("ZZ", 4, -coupling) + fields

    result = fit(sample_shots(gibbs_state(tfim(qubits=4)), 20_000, 0), model=tilted)
    np.testing.assert_allclose(numbers(result)[0], [0.8, 1.1, 0], atol=0.1)


@pytest.mark.parametrize("root", [math.sqrt, np.sqrt, lambda x: x**0.5])
def test_a_function_is_not_asked_for_more_than_it_defines(root):
    def by_power(coupling, power):
        return {f"Z{i} Z{i + 1}": -coupling for i in range(4)} | {
            f"X{i}": -root(power) for i in range(5)
        }

    assert_recovers(fit(snapshots(tfim(0.8, 0.4)), model=by_power), [0.8, 0.16], 0.3)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_size_of_a_parameter_does_not_matter(unit):
    def decaying(coupling, field, length=unit):
        fields = {f"X{i}": field * unit * np.exp(-i * unit / length) for i in range(4)}
        return fields | {f"Z{i} Z{i + 1}": coupling / unit for i in range(3)}

    truth = np.array([-0.7 * unit, 0.9 / unit, 2.5 * unit])
    table = exact_table(gibbs_state(PauliSum.from_terms(decaying(*truth))))
    np.testing.assert_allclose(numbers(fit(table, model=decaying))[0], truth, rtol=1e-5)
    model = {"J": along("ZZ", 5, -unit), "B": along("X", 5, -1 / unit)}
    plain, stretched = (numbers(fit(snapshots(tfim()), model=m)) for m in ("tfim", model))
    np.testing.assert_allclose(stretched * [unit, 1 / unit], plain, rtol=1e-6)


def test_a_sign_is_hidden_behind_a_factor_too():
    def scaled(beta, field):
        return beta * (along("ZZ", 4, -1.0) + along("X", 4, -field))

    result = fit(snapshots(scaled(0.7, -1.2)), model=scaled)
    assert_recovers(result, [0.7, 1.2])
    assert any("the sign of field;" in note for note in result.notes)


def test_a_fixed_term_shows_the_sign_of_its_partner():
    model = {
        "J": along("ZZ", 4),
        "even": along("X", 4),
        "edge": PauliSum.from_terms({"X0": 1}, qubits=4),
    }
    h = -0.8 * model["J"] - 0.9 * model["even"] + 0.5 * model["edge"]
    assert_recovers(fit(snapshots(h), model=model, fix={"edge": 0.5}), [-0.8, -0.9])


def test_excitations_that_never_came_up_rule_nothing_out(monkeypatch):
    shots = sample_shots(gibbs_state(tfim(3, 20, 4)), 1_000, 0, ["ZZZZ", "XXXX"])
    assert fit(shots, model="tfim").verdict == "consistent"
    monkeypatch.setattr(stages, "allowing_for_rare_events", lambda *_: None)
    assert fit(shots, model="tfim").verdict == "ruled_out"


def test_the_larger_of_two_covariances_exceeds_both():
    first, second = (a @ a.T for a in np.random.default_rng(0).normal(size=(2, 4, 6)))
    for smaller in (first, second):
        assert np.linalg.eigvalsh(larger_of(first, second) - smaller).min() > -1e-10
    np.testing.assert_allclose(larger_of(first, 3 * first), 3 * first)


@pytest.mark.parametrize("model", ["tfim", "xxz"])
def test_two_spins_in_z_test_nothing(model):
    h = {"tfim": tfim, "xxz": xxz}[model](0.1, 0.1, 2)
    assert fit(snapshots(h, 200), model=model).verdict == "inconclusive"


def test_a_hot_state_is_never_called_a_ground_state():
    h = tfim(0.1, 0.6, 4)
    result = fit(snapshots(h, 3_000), hamiltonian=h)
    assert result.groups[0].coefficient < 1
    assert (result.groups[0].uncertainty, result.simulation.ground_state) == (None, None)
    (warning,) = result.warnings
    assert "fit a warm state" in warning


def test_a_missing_diagonal_is_named():
    lattice = Lattice.grid(2, 3)
    diagonals = [(0, 4), (1, 3), (1, 5), (2, 4)]
    h = planar(lattice, 0.3, 0.3) + on_edges(diagonals, 6, X=0.15, Y=0.15, Z=0.15)
    result = fit(snapshots(h), model="heisenberg", lattice=lattice)
    assert result.verdict == "ruled_out"
    assert any("distance 1.41" in line and "j1j2" in line for line in result.evidence)


def test_a_sign_that_the_simulator_refuses_is_named():
    class Unfrustrated(DenseSimulator):
        def refusal_at(self, terms, coefficients):
            return "it has a sign problem" if coefficients[0] > 0 else None

    lattice = Lattice.ring(7)
    shots = snapshots(planar(lattice, -0.4, 0.5), 20_000)
    result = fit(shots, model="xxz", lattice=lattice, simulator=Unfrustrated())
    assert result.groups[0].coefficient < 0
    assert any("cannot try them, since it has a sign problem" in text for text in result.warnings)
