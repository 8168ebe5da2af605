"""Known Hamiltonians are recovered, and the bias is estimated and kept small."""

import numpy as np
import pytest
import scipy.linalg
from reference import (
    exact_table,
    gibbs_state,
    random_chain,
    sample_shots,
    true_coefficients,
    xxz,
)

from eeb_learn import ExpectationTable, Shots, learn
from pauli_algebra import Lattice, PauliSum, local_strings


def errors(result, h):
    return result.coefficients - true_coefficients(h, result.terms)


def chain_table(h, sigma=0.0, locality=3):
    return exact_table(gibbs_state(h), local_strings(Lattice.chain(h.qubits), locality), sigma)


@pytest.mark.parametrize(("qubits", "beta"), [(1, 1), (2, 1), (5, 1), (4, 8)])
def test_a_small_system_is_one_exact_fit(qubits, beta):
    h = random_chain(qubits, 3) * beta
    result = learn(exact_table(gibbs_state(h)), method="windows")
    np.testing.assert_allclose(errors(result, h), 0, atol=1e-6 if beta == 1 else 1e-3)
    # On one or two sites the search space holds every state.
    assert result.verdict == ("consistent" if qubits > 2 else "inconclusive")
    assert not result.stderr.any()
    assert not result.bias.any()
    assert not result.warnings


def test_the_maximally_mixed_state_has_no_couplings():
    result = learn(chain_table(xxz(9) * 0), method="windows")
    np.testing.assert_allclose(result.coefficients, 0, atol=1e-12)
    assert (result.verdict, result.warnings) == ("consistent", ())


def test_a_subsystem_gives_its_entanglement_hamiltonian():
    rho = gibbs_state(random_chain(5, 2) * 2)
    reduced = np.einsum("aibajb->ij", rho.reshape(2, 8, 2, 2, 8, 2))
    result = learn(rho, method="windows", sites="1-3", locality=3)
    truth = PauliSum.from_matrix(-scipy.linalg.logm(reduced))
    np.testing.assert_allclose(errors(result, truth), 0, atol=1e-6)


@pytest.mark.parametrize("locality", [2, 3], ids=["terms alone", "more strings"])
@pytest.mark.parametrize("h", [xxz(9), random_chain(9, 1)], ids=["xxz", "random"])
def test_the_estimated_bias_is_the_error_on_exact_data(h, locality):
    result = learn(chain_table(h, locality=locality), method="windows", window=6)
    error = errors(result, h)
    assert np.abs(error).max() < 1e-3
    assert np.linalg.norm(error - result.bias) < np.linalg.norm(error) / 2


@pytest.mark.parametrize("lattice", [Lattice.chain(9), Lattice.ring(9)], ids=["chain", "ring"])
def test_the_uncertainty_covers_the_couplings_where_bias_dominates(lattice):
    couplings = {"X{} Y{}": 0.4, "Y{} X{}": -0.4, "Z{} Z{}": 0.5}
    h = PauliSum.from_terms({p.format(*e): c for e in lattice.edges for p, c in couplings.items()})
    table = exact_table(gibbs_state(h), local_strings(lattice, 3), 1e-7)
    result = learn(table, method="windows", lattice=lattice, window=6)
    present = true_coefficients(h, result.terms) != 0
    error, uncertainty = np.abs(errors(result, h))[present], result.uncertainty[present]
    assert result.verdict == "consistent"
    assert any("exceeds the standard error" in warning for warning in result.warnings)
    assert np.mean(error < 1.96 * result.stderr[present]) < 0.6
    assert np.mean(error < 1.96 * uncertainty) >= 0.9
    assert np.median(uncertainty) < 10 * np.median(error)


def test_a_descent_that_stops_at_the_noise_floor_is_finished():
    h = random_chain(4, 3) * 3
    result = learn(exact_table(gibbs_state(h), None, 1e-10), method="windows")
    assert np.abs(errors(result, h) / result.uncertainty).max() < 4


@pytest.mark.slow
def test_long_paths_around_a_window_of_an_ordered_grid_leave_no_bias():
    lattice, coupling = Lattice.grid(4, 4), -0.5
    bits = (np.arange(1 << 16)[:, None] >> np.arange(16) & 1).astype(np.uint8)
    broken = sum((bits[:, i] != bits[:, j]).astype(int) for i, j in lattice.edges)
    chances = np.exp(2 * coupling * broken)
    counts = np.random.default_rng(0).multinomial(10**7, chances / chances.sum())
    shots = Shots(np.full_like(bits, 2)[counts > 0], bits[counts > 0], counts[counts > 0])
    terms = [f"Z{i} Z{j}" for i, j in lattice.edges]
    result = learn(shots, method="windows", terms=terms, lattice=lattice, window=8)
    assert result.verdict == "consistent"
    assert np.sqrt(np.mean(((result.coefficients - coupling) / result.stderr) ** 2)) < 1.4
    assert (result.uncertainty < 1.3 * result.stderr).all()


@pytest.mark.slow
def test_windows_grow_only_while_bias_dominates():
    h = xxz(9) * 1.5
    noisy, exact = (learn(chain_table(h, s), method="windows", max_window=7) for s in (3e-3, 0))
    fixed = learn(chain_table(h), method="windows", window=6)
    assert (noisy.windows.size, exact.windows.size, fixed.windows.size) == (6, 7, 6)
    assert not noisy.warnings
    assert np.abs(errors(exact, h)).max() < np.abs(errors(fixed, h)).max() / 2
    assert any("exceeds the standard error" in warning for warning in fixed.warnings)


def test_a_cold_state_warns_and_gets_no_verdict():
    result = learn(chain_table(xxz(9) * 4), method="windows", max_window=6)
    assert result.verdict == "inconclusive"
    assert any("too cold for the method" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "lattice",
    [
        Lattice.ring(9),
        Lattice.grid(3, 3),
        Lattice.complete(5),
        Lattice.from_edges([(0, 4), (4, 8), (4, 2), (2, 6), (6, 1), (1, 7), (3, 5)]),
    ],
    ids=["ring", "grid", "complete", "edges"],
)
@pytest.mark.slow
def test_other_lattices(lattice):
    terms = local_strings(lattice, 2)
    h = PauliSum(terms, np.random.default_rng(0).normal(0, 0.1, len(terms)))
    table = exact_table(gibbs_state(h), local_strings(lattice, 3), sigma=1e-3)
    result = learn(table, method="windows", lattice=lattice)
    assert (result.verdict, result.warnings) == ("consistent", ())
    assert np.abs(errors(result, h) / result.stderr).max() < 4
    assert result.stderr.max() < 3e-3


def test_a_torus_has_bonds_across_its_boundary():
    lattice = Lattice.torus(3, 3)
    h = PauliSum.from_terms({f"Z{i} Z{j}": -0.15 for i, j in lattice.edges})
    shots = sample_shots(gibbs_state(h), 10**6, 0, ["Z" * 9])
    result = learn(shots, method="windows", lattice=lattice, model="ising")
    assert (result.verdict, len(result.terms)) == ("consistent", 27)
    assert np.abs(errors(result, h) / result.uncertainty).max() < 3.5


def test_terms_beyond_nearest_neighbours():
    h = xxz(9) * 0.5 + PauliSum.from_terms({f"X{i} Y{i + 2}": 0.2 for i in range(7)})
    result = learn(chain_table(h, 1e-3), method="windows", terms=h.strings)
    assert result.verdict == "consistent"
    assert np.abs(errors(result, h) / result.stderr).max() < 4


def test_readout_error_enters_the_likelihood():
    h = random_chain(4, 5)
    counted = sample_shots(gibbs_state(h), 200_000, 0)
    recipes, bits = (np.repeat(a, counted.counts, axis=0) for a in (counted.recipes, counted.bits))
    rates = np.array([[0.01, 0.08], [0.05, 0.02], [0.0, 0.1], [0.03, 0.03]])
    bits ^= np.random.default_rng(1).random(bits.shape) < rates[np.arange(4), bits]
    known = learn(Shots(recipes, bits), method="windows", readout_error=rates)
    ignored = learn(Shots(recipes, bits), method="windows")
    assert np.abs(errors(known, h) / known.stderr).max() < 3.5
    assert np.abs(errors(ignored, h) / ignored.stderr).max() > 10
    assert (known.stderr > ignored.stderr).all()


def test_unstated_noise_is_estimated_and_said():
    table = chain_table(xxz(9), 1e-3)
    stated = learn(table, method="windows")
    unstated = learn(ExpectationTable(table.strings, table.values), method="windows")
    np.testing.assert_allclose(unstated.stderr, stated.stderr, rtol=0.2)
    assert unstated.verdict == "consistent"
    assert any("estimated from the residuals" in warning for warning in unstated.warnings)


def test_no_error_bars_without_noise_level_or_spare_strings():
    table = chain_table(xxz(4), 1e-3, locality=2)
    result = learn(ExpectationTable(table.strings, table.values), method="windows")
    assert result.stderr is None
    assert any("no error bars" in warning for warning in result.warnings)
