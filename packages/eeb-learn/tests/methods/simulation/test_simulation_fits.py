"""Planted parameters come back from every kind of data, with errors of the right size."""

import numpy as np
import pytest
from reference import exact_table, gibbs_state, sample_shots
from simulation_cases import (
    Noisy,
    along,
    assert_recovers,
    fit,
    fitted_tfim,
    numbers,
    one_by_one,
    snapshots,
    tfim,
    xxz,
)

import eeb_learn
from pauli_algebra import PauliSum


def test_snapshots_give_the_transverse_field_at_the_cramer_rao_bound():
    def chances(*parameters):
        return np.diag(gibbs_state(tfim(*parameters))).real

    truth, steps = np.array([0.8, 1.1]), 1e-5 * np.eye(2)
    slopes = np.array([chances(*truth + s) - chances(*truth - s) for s in steps]) / 2e-5
    bound = np.linalg.inv(100_000 * (slopes / chances(0.8, 1.1)) @ slopes.T)
    result = fitted_tfim()
    assert_recovers(result, [0.8, 1.1])
    np.testing.assert_allclose(numbers(result)[1], np.sqrt(np.diag(bound)), rtol=0.1)
    correlation = bound[0, 1] / np.sqrt(np.diag(bound).prod())
    assert result.correlations["J"]["B"] == pytest.approx(correlation, abs=0.01)


def test_auto_takes_it_for_a_model_and_for_groups_that_one_basis_does_not_measure():
    shots = snapshots(tfim(qubits=3))
    groups = {"Z0 Z1": "J", "Z1 Z2": "J", "X0": "B", "X1": "B", "X2": "B"}
    assert eeb_learn.learn(shots, model="tfim").method == "simulation"
    assert eeb_learn.learn(shots, terms=groups).method == "simulation"
    every_basis = sample_shots(gibbs_state(tfim(qubits=3)), 10_000, 0)
    assert eeb_learn.learn(every_basis, terms=groups).method == "windows"


def test_a_hidden_sign_is_positive_or_that_of_the_start():
    assert any("cannot tell the sign of B" in note for note in fitted_tfim().notes)
    assert_recovers(fit(snapshots(tfim()), model="tfim", start={"B": -0.5}), [0.8, -1.1])


def test_a_measured_sign_overrules_the_start():
    shots = sample_shots(gibbs_state(tfim(-0.8, -1.1, 4)), 50_000, 0)
    assert_recovers(fit(shots, model="tfim", start={"J": 1, "B": 1}), [-0.8, -1.1])


def test_an_exponent_is_fitted():
    pairs = {f"Z{i} Z{j}": -0.5 / (j - i) ** 1.7 for j in range(5) for i in range(j)}
    state = gibbs_state(PauliSum.from_terms(pairs) + along("X", 5, -0.9))
    shots = sample_shots(state, 10**6, 0, ["ZZZZZ", "XXXXX"])
    assert_recovers(fit(shots, model="ions"), [0.5, 1.7, 0.9], 0.02)


def test_a_thermometer_reads_a_cold_chain():
    shots = sample_shots(gibbs_state(xxz(), 1.7), 10**6, 0)
    assert_recovers(fit(shots, hamiltonian=xxz()), [1.7], 0.03)


def test_an_exact_table_gives_six_digits():
    result = fit(exact_table(gibbs_state(xxz())), model="xxz")
    np.testing.assert_allclose(numbers(result)[0], [1, 0.5], atol=1e-6)
    assert (result.verdict, result.warnings) == ("consistent", ())


def test_readout_errors_are_undone():
    shots, rates = one_by_one(snapshots(tfim(), 40_000)), np.array([0.02, 0.07])
    flips = np.random.default_rng(1).random(shots.bits.shape) < rates[shots.bits]
    misread = eeb_learn.Shots(shots.recipes, shots.bits ^ flips)
    assert_recovers(fit(misread, model="tfim", readout_error=[rates] * 5), [0.8, 1.1], 0.2)
    assert fit(misread, model="tfim").verdict == "ruled_out"


def test_shots_along_any_axes():
    generator, state = np.random.default_rng(0), gibbs_state(tfim(qubits=3))
    axes = generator.normal(size=(300, 3, 3))
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    paulis = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    bras = np.linalg.eigh(np.tensordot(axes, paulis, 1))[1][..., ::-1].conj().swapaxes(-1, -2)
    rotations = np.array([np.kron(np.kron(a, b), c) for a, b, c in bras])
    chances = ((rotations @ state) * rotations.conj()).sum(axis=2).real
    outcomes = np.array([generator.choice(8, 50, p=row) for row in chances])
    shots = eeb_learn.RotatedShots(axes, outcomes[..., None] >> [2, 1, 0] & 1)
    assert_recovers(fit(shots, model="tfim"), [0.8, 1.1])


def test_repeated_shots_do_not_shrink_the_errors():
    shots = one_by_one(snapshots(tfim(), 20_000))
    repeated = eeb_learn.Shots(shots.recipes.repeat(4, axis=0), shots.bits.repeat(4, axis=0))
    once, four_times = fit(shots, model="tfim"), fit(repeated, model="tfim")
    np.testing.assert_allclose(numbers(four_times)[1], numbers(once)[1], rtol=0.2)
    assert any("Consecutive shots" in warning for warning in four_times.warnings)


def test_inseparable_parameters_are_undetermined_and_the_rest_are_not():
    model = {"a": along("ZZ", 5), "b": along("ZZ", 5, 2), "B": along("X", 5, -1)}
    result = fit(snapshots(tfim()), model=model)
    assert [group.coefficient is None for group in result.groups] == [True, True, False]
    np.testing.assert_allclose(numbers(result)[:, 2], numbers(fitted_tfim())[:, 1], rtol=0.02)
    assert result.correlations["a"]["b"] == pytest.approx(-1, abs=1e-3)


def test_a_ground_state_gives_ratios_and_a_lower_limit():
    result = fit(sample_shots(gibbs_state(xxz(), 40), 10**6, 0), model="xxz")
    ground = result.simulation.ground_state
    (ratio,) = ground.ratios
    assert (ground.reference, ratio.name) == ("Jxy", "Jz/Jxy")
    assert abs(ratio.value - 0.5) < 3 * ratio.stderr < 0.05
    assert 2 < ground.limit == result.groups[0].coefficient < 6
    assert np.isinf(result.uncertainty).all()
    assert any("only a lower limit" in warning for warning in result.warnings)


def test_the_error_of_a_cold_state_reaches_farther_than_its_slope_says():
    strings, sigma = along("Z", 2).strings, 0.01
    table = eeb_learn.ExpectationTable(strings, np.full(2, -np.tanh(2.2)), np.full(2, sigma))
    (beta,), (error,) = numbers(fit(table, hamiltonian=along("Z", 2)))
    assert beta == pytest.approx(2.2, abs=0.02)
    # The warm side lies within the bar, so the cold side may leave out all of the 5 %.
    far_end = np.arctanh(np.tanh(2.2) + 1.645 * sigma / 2**0.5)
    assert beta + 1.96 * error == pytest.approx(far_end, abs=0.02)


def test_an_absent_field_is_found_to_be_small():
    (coupling, field), errors = numbers(fit(snapshots(tfim(field=1e-9)), model="tfim"))
    assert abs(coupling - 0.8) < 3 * errors[0] < 0.1
    assert field < 3 * errors[1] < 0.5


def against_exact(shots, simulator):
    """Over several seeds: the scatter of the estimates, and their errors, in exact errors."""
    values, errors = numbers(fit(shots, model="tfim"))
    runs = np.array(
        [numbers(fit(shots, model="tfim", simulator=simulator, seed=s)) for s in range(6)]
    )
    return np.sqrt(np.mean(((runs[:, 0] - values) / errors) ** 2)), runs[:, 1] / errors


def test_the_noise_of_a_simulator_is_in_the_errors_and_adds_little():
    scatter, ratios = against_exact(snapshots(tfim(qubits=4), 10**6), Noisy())
    assert scatter < 0.8
    assert 1.02 < ratios.min() <= ratios.max() < 1.2


@pytest.mark.slow
def test_a_slope_that_is_mostly_noise_does_not_shrink_the_errors():
    scatter, ratios = against_exact(snapshots(tfim(qubits=4), 20_000), Noisy(slope_noise=15))
    assert scatter < 0.8
    assert 0.9 < np.median(ratios) < 1.25
