import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from eeb_cases import chain_index, errors, learn, table_of
from reference import (
    classical_ising,
    exact_table,
    gibbs_state,
    random_chain,
    sample_shots,
    tilted_ising,
    true_coefficients,
    xxz,
)
from scipy.sparse import csr_array

from eeb_learn import ComputationError, ExpectationTable, InputError, plan
from eeb_learn._data.run import Run
from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._methods.eeb.findings import LikelyPastThreshold
from eeb_learn._methods.eeb.method import Eeb
from eeb_learn._methods.protocol import Problem
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import no_progress
from eeb_learn.eeb._programs import kernel, statement
from eeb_learn.solvers import get_solver
from pauli_algebra import Lattice, PauliBatch, PauliSum, all_strings


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("seed", range(3))
def test_complete_set_gives_the_exact_hamiltonian(seed):
    strings = all_strings(3)[1:]
    h = PauliSum(strings, np.random.default_rng(seed).normal(0, 0.25, 63))
    result = learn(exact_table(gibbs_state(h)), locality=3, perturbing=3)
    assert result.verdict == "inconclusive"  # Every state of full rank would fit.
    np.testing.assert_allclose(result.coefficients, true_coefficients(h, result.terms), atol=1e-6)


def test_complete_noisy_data_give_the_logarithm_of_the_measured_state():
    table = table_of(gibbs_state(random_chain(2, seed=1)), sigma=0.02)
    measured = (np.eye(4) + PauliSum(table.strings, table.values).to_matrix()) / 4
    np.testing.assert_allclose(gibbs_state(learn(table).hamiltonian), measured, atol=1e-7)


def dzyaloshinskii_moriya(n):
    """Odd in Y, and not symmetric under reflection."""
    terms = {f"X{i} Y{i + 1}": 0.5 + 0.05 * i for i in range(n - 1)}
    terms |= {f"Y{i} X{i + 1}": -0.3 for i in range(n - 1)} | {"Y0": 0.4, f"Z{n - 1}": -0.2}
    return PauliSum.from_terms(terms)


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize(
    "h",
    [xxz(6), tilted_ising(6), classical_ising(6), random_chain(6, 2), dzyaloshinskii_moriya(6)],
    ids=["xxz", "tilted", "classical", "random", "odd-y"],
)
def test_low_noise_recovers_the_hamiltonian(h, stated):
    table = table_of(gibbs_state(h), sigma=1e-5)
    result = learn(table if stated else replace(table, stderr=None))
    angle, scale = errors(result, h)
    assert angle < 6e-3
    assert scale == pytest.approx(1, abs=0.05)
    assert result.verdict == ("consistent" if stated else "inconclusive")
    assert warned(result, "No noise level") != stated
    energy = result.coefficients @ result.terms.expectations(gibbs_state(h))
    assert result.eeb.temperature == pytest.approx(-1 / energy, rel=1e-3)


@pytest.mark.parametrize("field", [0.0, 0.3])
def test_a_field_that_commutes_with_the_chain_is_told_apart(field):
    frame = learn(table_of(gibbs_state(xxz(6, field)), sigma=1e-6)).to_frame().set_index("pauli")
    np.testing.assert_allclose(frame.coefficient[[f"Z{i}" for i in range(6)]], field, atol=0.03)


@pytest.mark.parametrize("centre", [True, False])
def test_exact_data_of_a_symmetric_chain_get_no_field(centre):
    h = xxz(7)
    angle, _ = errors(learn(table_of(gibbs_state(h), sigma=0), centre=centre), h)
    assert angle < 1e-9


def test_symmetry_that_is_more_exact_than_stationarity_does_not_hide_the_hamiltonian():
    # As in a simulation that conserves a charge exactly but has a Trotter error.
    error = PauliSum.from_terms({"Z0 Z2": 1e-4, "Z1 Z4": -1e-4}, qubits=6)
    table = replace(table_of(gibbs_state(xxz(6) + error)), stderr=None)
    assert errors(learn(table), xxz(6))[0] < 6e-3


def test_leeway_covers_the_error_of_exact_data_and_warns_when_cold():
    h = xxz(6) * 3
    result = learn(table_of(gibbs_state(h)))
    error = np.abs(result.coefficients - true_coefficients(h, result.terms)).max()
    assert 0.1 < error <= result.eeb.leeway
    assert warned(result, "does not determine")


@pytest.mark.parametrize("sigma", [0, 1e-3])
def test_maximally_mixed_state_has_no_hamiltonian(sigma):
    result = learn(table_of(np.eye(16) / 16, sigma))
    np.testing.assert_allclose(result.coefficients, 0, atol=1e-9 + 6 * sigma)
    assert result.verdict == "consistent"
    assert result.eeb.temperature is None


def test_term_that_no_perturbing_string_sees_is_undetermined():
    h = PauliSum.from_terms({"Z0": 0.5, "X1": -0.7})
    result = learn(exact_table(gibbs_state(h)), terms=["Z0", "X1"], perturbing=["X0", "Y0", "Z0"])
    assert result.undetermined == ("X1",)
    assert result.coefficients[0] == pytest.approx(0.5, abs=1e-6)
    assert warned(result, "X1 undetermined")
    assert "some terms are undetermined" in result.evidence[0]


def test_inequality_that_bounds_nothing_gives_no_number():
    table = exact_table(gibbs_state(PauliSum.from_terms({"Z0": 0.5})))
    result = learn(table, terms=["Z0"], perturbing=["X0"])
    assert result.undetermined == ("Z0",)
    assert result.verdict == "inconclusive"


def test_more_perturbing_strings_tighten_the_answer():
    h = xxz(4)
    table = exact_table(gibbs_state(h))
    two, three = (learn(table, perturbing=k) for k in (2, 3))
    assert (two.eeb.perturbing_count, three.eeb.perturbing_count) == (39, 111)
    assert three.eeb.leeway < two.eeb.leeway / 3


def test_wider_search_terms_join_the_perturbing_strings_where_the_data_allow():
    h = random_chain(5, seed=7) + PauliSum.from_terms({"X0 Y1 Z2": 0.4, "Z1 Z3": 0.3}, qubits=5)
    rho = gibbs_state(h)
    rich = learn(exact_table(rho, plan(5, method="eeb", locality=3).strings), locality=3)
    assert rich.eeb.perturbing_count == 159
    assert errors(rich, h)[1] == pytest.approx(1, abs=0.01)
    few = plan(8, method="eeb", terms=["Z1 Z3"], perturbing=2).strings
    plain = learn(exact_table(np.eye(256) / 256, few), terms=["Z1 Z3"])
    assert plain.eeb.perturbing_count == 87


def test_known_temperature_gives_the_users_units():
    h = random_chain(2, seed=3)
    result = learn(table_of(gibbs_state(h, beta=1 / 2.5)), temperature=2.5)
    np.testing.assert_allclose(result.hamiltonian_in_units.coefficients, h.coefficients, atol=1e-6)


def test_tied_terms_share_a_coefficient():
    result = learn(table_of(gibbs_state(tilted_ising(5)), sigma=1e-5), uniform=True)
    found = {group.name: group.coefficient for group in result.groups}
    assert [found[name] for name in ("ZZ", "X", "Z", "XY")] == pytest.approx(
        [-0.8, -0.7, -0.4, 0], abs=1e-3
    )


def test_shots_are_turned_into_a_table():
    h = random_chain(3, seed=4)
    result = learn(sample_shots(gibbs_state(h), 10**8, seed=0))
    assert errors(result, h)[0] < 0.02
    assert result.verdict == "consistent"


def test_pure_state_has_no_finite_hamiltonian():
    bell = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
    result = learn(table_of(bell))
    assert np.isnan(result.coefficients).all()
    assert warned(result, "no finite Hamiltonian")
    noisy = learn(table_of(bell, sigma=1e-3))
    assert noisy.verdict == "inconclusive"
    assert warned(noisy, "no finite Hamiltonian")


def test_past_the_noise_threshold():
    table = table_of(gibbs_state(xxz(8)), sigma=1e-2)
    result = learn(table)
    assert result.eeb.smallest_covariance < 0 < result.eeb.dropped_directions
    assert errors(result, xxz(8))[0] < 0.15
    assert result.verdict == "inconclusive"
    assert warned(result, "past the method's threshold")
    with pytest.raises(ComputationError, match="not positive definite"):
        learn(table, past_threshold=False)


def test_understated_noise_is_named_and_rules_nothing_out():
    result = learn(table_of(gibbs_state(xxz(6), beta=2), sigma=1e-2), sigma=0)
    assert result.verdict == "inconclusive"
    assert warned(result, "No state has these values")


def test_large_kernel_is_searched_in_part(monkeypatch):
    monkeypatch.setattr(kernel, "_WORK_LIMIT", 0)
    monkeypatch.setattr(kernel, "_ALWAYS_AFFORDABLE", 7)
    h = classical_ising(6)
    result = learn(table_of(gibbs_state(h), sigma=1e-5))
    assert (result.eeb.kernel_dimension, result.eeb.searched_directions) == (11, 7)
    assert warned(result, "To bound the cost")
    assert errors(result, h)[0] < 0.1


def test_partial_search_rules_nothing_out(monkeypatch):
    monkeypatch.setattr(kernel, "_WORK_LIMIT", 0)
    monkeypatch.setattr(kernel, "_ALWAYS_AFFORDABLE", 6)
    rho = gibbs_state(classical_ising(4) + PauliSum.from_terms({"Z0 Z2": 1.0}, qubits=4))
    result = learn(table_of(rho))
    assert result.verdict == "inconclusive"
    assert any("that was tried" in sentence for sentence in result.evidence)


def test_threshold_that_is_too_low_rules_nothing_out():
    assert learn(table_of(gibbs_state(xxz(3)), 1e-3), threshold=1e-12).verdict == "inconclusive"


def test_threshold_that_is_too_high_does_not_hide_that_nothing_is_stationary():
    h = random_chain(4, seed=1) + PauliSum.from_terms({"Z0 Z2": 0.01}, qubits=4)
    result = learn(table_of(gibbs_state(h)), threshold=1.0)
    assert "No operator" in result.evidence[0]


def test_parameters_that_stand_in_for_each_other_are_undetermined():
    h = PauliSum.from_terms({"Z0": 0.5, "X0": 0.2})
    weights = csr_array([[1.0, 2, 0], [0, 0, 1]])
    model = Model(Lattice.chain(1), h.strings, weights, ("a", "b", "c"))
    problem = Problem((Run(exact_table(gibbs_state(h))),), (model,), 0.01, Stopwatch(no_progress))
    np.testing.assert_allclose(Eeb().fit(problem).parameters, [np.nan, np.nan, 0.2], atol=1e-4)


def test_coefficient_that_is_bounded_on_one_side_only_is_undetermined():
    h = PauliSum.from_terms({"Z0": 0.5, "Z1": 0.3})
    letters = ["X0", "Y0", "Z0", "X1"]
    result = learn(exact_table(gibbs_state(h)), terms=h.strings, perturbing=letters)
    assert result.undetermined == ("Z1",)


def test_solver_failure_is_an_error_and_never_a_verdict(monkeypatch):
    def give_up(program):
        return replace(get_solver()(program), status="not_converged", mu=10.0)

    monkeypatch.setattr(statement, "get_solver", lambda name: give_up)
    with pytest.raises(ComputationError, match="did not converge"):
        learn(table_of(gibbs_state(xxz(3))))


def test_index_is_reused_for_other_tables():
    for seed in (5, 6):
        table = table_of(gibbs_state(random_chain(4, seed)), sigma=1e-5)
        assert learn(table, index=chain_index(4)) == learn(table)
    with pytest.raises(InputError, match="same search terms"):
        learn(table, index=chain_index(4), locality=1)


@pytest.mark.parametrize(
    "options",
    [{"temperature": 0}, {"temperature": np.nan}, {"significance": 0.95}, {"threshold": "gap"}],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        learn({"Z0": 0.5}, **options)


SHARED = pd.DataFrame(
    [(f"Z{i} Z{i + 1}", "V", 0.25) for i in range(3)]
    + [(f"Z{i}", "V", -0.25 * (1 + (0 < i < 3))) for i in range(4)]
    + [(f"Z{i}", "delta", 0.5) for i in range(4)]
    + [(f"X{i}", "omega", -0.5 - 0.1 * i) for i in range(4)],
    columns=["pauli", "group", "weight"],
)


@pytest.mark.parametrize("threshold", ["noise", "paper"])
def test_weighted_parameters_may_share_a_string(threshold):
    truth = {"V": 2.0, "delta": 0.6, "omega": 1.0}
    weighted = SHARED.weight * SHARED.group.map(truth)
    h = PauliSum.from_terms(weighted.groupby(SHARED.pauli).sum().to_dict())
    result = learn(exact_table(gibbs_state(h), sigma=1e-6), terms=SHARED, threshold=threshold)
    assert result.verdict == "consistent"
    assert {g.name: g.coefficient for g in result.groups} == pytest.approx(truth, rel=2e-3)


def test_thermometer_reads_beta():
    h = random_chain(4, seed=0)
    (beta,) = learn(table_of(gibbs_state(h, 0.7), sigma=1e-6), hamiltonian=h).groups
    assert (beta.name, beta.coefficient) == ("beta", pytest.approx(0.7, rel=5e-3))


def test_nonlinear_model_is_refused():
    with pytest.raises(InputError, match="linear in the parameters"):
        learn(exact_table(gibbs_state(tilted_ising(3))), model="ions")


def test_model_with_a_parameter_for_every_string_is_not_tested():
    h = PauliSum.from_terms({"Z0": 0.5, "X0": 0.2, "Z0 Z1": 0.8})
    letters = ["X0", "Y0", "Z0"]
    result = learn(exact_table(gibbs_state(h)), terms=letters, perturbing=letters)
    assert result.verdict == "inconclusive"
    assert warned(result, "could not fail")


def test_overstated_errors_are_named_and_true_ones_are_not():
    rho = gibbs_state(random_chain(4, seed=0))
    assert warned(learn(table_of(rho, sigma=1e-4), sigma=2e-4), "too good")
    # On two sites the fit absorbs all of the noise, and on three much of it.
    for qubits, seed in itertools.product((2, 3), range(5)):
        table = table_of(gibbs_state(random_chain(qubits, seed)), 1e-4, seed)
        assert not warned(learn(table), "too good")
    assert not warned(learn(table_of(rho)), "too good")


def test_slightly_understated_errors_leave_no_verdict():
    result = learn(table_of(gibbs_state(xxz(4)), sigma=1e-4), sigma=5e-5)
    assert result.verdict == "inconclusive"
    assert warned(result, "less stationary")


def assessment(data, lattice=None):
    terms = PauliBatch.from_labels(["Z0 Z1"], qubits=data.qubits)
    model = Model.tied(lattice or Lattice.chain(data.qubits), terms)
    return Eeb().assess(Problem((Run(data),), (model,), 0.01, Stopwatch(no_progress)))


def test_assessment_foresees_time_noise_and_memory():
    def table(qubits, sigma):
        return ExpectationTable(PauliBatch.from_labels(["Z0"], qubits=qubits), [0.1], [sigma])

    small, large, noisy = (assessment(table(*job)) for job in [(5, 1e-5), (100, 1e-5), (100, 1e-2)])
    assert small.seconds < 1 < large.seconds < noisy.seconds
    assert (large.troubles, large.refusal) == ((), None)
    assert [type(trouble) for trouble in noisy.troubles] == [LikelyPastThreshold]
    assert "memory" in str(assessment(table(600, 1e-5), Lattice.complete(600)).refusal)
