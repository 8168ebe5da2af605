"""Each fast kernel of the method ``windows`` against a slow, obvious twin."""

from itertools import product

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from reference import (
    classical_ising,
    gibbs_state,
    random_chain,
    sample_shots,
    true_coefficients,
    xxz,
)

from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._data.shots import Shots
from eeb_learn._methods.windows.fitting.mean_force import Environment
from eeb_learn._methods.windows.geometry.supports import TermLayout
from eeb_learn._methods.windows.gibbs import GibbsState
from eeb_learn._methods.windows.likelihoods.balanced_bases import balanced_bases
from eeb_learn._methods.windows.likelihoods.shot_source import ShotSource
from eeb_learn._methods.windows.likelihoods.shots import ShotLikelihood
from eeb_learn._methods.windows.pauli_vectors import label, strings_on, to_matrix, traces
from pauli_algebra import Lattice, PauliBatch, PauliSum, local_strings


def window_batch(size):
    return PauliBatch.from_labels(
        [label(string, range(size)) or "I" for string in range(4**size)], qubits=size
    )


def random_hamiltonian(size, seed=0, kind="complex"):
    labels = [label(string, range(size)) for string in range(4**size)]
    allowed = {
        "complex": [True for _ in labels],
        "real": [name.count("Y") % 2 == 0 for name in labels],
        "diagonal": [not set(name) & {"X", "Y"} for name in labels],
    }[kind]
    return np.random.default_rng(seed).normal(0, 0.2, 4**size) * allowed


@pytest.mark.parametrize("size", [1, 2, 3])
def test_transforms_match_dense_matrices(size):
    coefficients = random_hamiltonian(size)
    matrix = PauliSum(window_batch(size), coefficients).to_matrix()
    np.testing.assert_allclose(to_matrix(coefficients), matrix, atol=1e-13)
    np.testing.assert_allclose(traces(matrix), coefficients * 2**size, atol=1e-13)


def test_strings_keep_their_letters_in_a_window():
    inside = strings_on((7, 3), (3, 5, 7))
    for own, string in enumerate(inside):
        assert set(label(string, (3, 5, 7)).split()) == set(label(own, (7, 3)).split())


@pytest.mark.parametrize("kind", ["complex", "real", "diagonal"])
@pytest.mark.parametrize("strength", [0.0, 1.0, 10.0])
def test_derivatives_match_finite_differences(strength, kind):
    hamiltonian, step = strength * random_hamiltonian(3, kind=kind), 1e-5
    state = GibbsState(hamiltonian)
    rho = scipy.linalg.expm(-to_matrix(hamiltonian))
    np.testing.assert_allclose(state.values, traces(rho / np.trace(rho)), atol=1e-12)
    changes = np.eye(64)[1:]
    slopes = [
        (GibbsState(hamiltonian + step * c).values - GibbsState(hamiltonian - step * c).values)
        / (2 * step)
        for c in changes
    ]
    np.testing.assert_allclose([state.response(c) for c in changes], slopes, atol=1e-8)
    np.testing.assert_allclose(state.jacobian(np.arange(1, 64)), slopes, atol=1e-8)
    np.testing.assert_allclose(state.jacobian(np.arange(1, 64), single=True), slopes, atol=1e-5)


def dense_chances(rho, bases, readout_error):
    """The chance of each read outcome in each basis, from projectors."""
    paulis = {p: PauliSum.from_terms({f"{p}0": 1}).to_matrix() for p in "XYZ"}
    chances = np.zeros((len(bases), len(rho)))
    for (b, basis), outcome in product(enumerate(bases), range(len(rho))):
        effect = np.eye(1)
        for site, (letter, (up, down)) in enumerate(zip(basis, readout_error, strict=True)):
            plus, minus = (np.eye(2) + paulis[letter]) / 2, (np.eye(2) - paulis[letter]) / 2
            reads_one = up * plus + (1 - down) * minus
            bit = outcome >> (len(basis) - 1 - site) & 1
            effect = np.kron(effect, reads_one if bit else np.eye(2) - reads_one)
        chances[b, outcome] = np.trace(rho @ effect).real
    return chances


def test_shot_likelihood_matches_projectors():
    bases = ["XYZ", "YYX", "ZXY", "ZZZ"]
    readout_error = np.array([[0.02, 0.1], [0.0, 0.0], [0.07, 0.03]])
    shots = sample_shots(gibbs_state(random_chain(3, 0)), 5000, 0, bases)
    likelihood = ShotSource(shots, readout_error, ShotBlocks()).window((0, 1, 2))()
    counts = np.zeros((4, 8))
    for recipe, bits, count in zip(shots.recipes, shots.bits, shots.counts, strict=True):
        counts[bases.index("".join("XYZ"[r] for r in recipe)), bits @ [4, 2, 1]] = count
    totals = counts.sum(axis=1, keepdims=True)

    state = GibbsState(random_hamiltonian(3, 1))
    changes = state.jacobian(np.array([1, 9, 27, 40]))
    chances, *slopes = (
        dense_chances(to_matrix(values) / 8, bases, readout_error)
        for values in (state.values, *changes)
    )
    loss, gradient = likelihood.loss(state.values)
    assert loss == pytest.approx((counts * np.log(counts / totals / chances)).sum())
    np.testing.assert_allclose(changes @ gradient, -(counts * slopes / chances).sum(axis=(1, 2)))
    fisher = np.einsum("abo,cbo->ac", slopes * totals / chances, slopes)
    np.testing.assert_allclose(likelihood.information(state.values, changes), fisher)
    np.testing.assert_allclose(changes @ likelihood.weigh(state.values, changes[0]), fisher[0])


def test_a_balanced_few_bases_give_the_fisher_matrix_of_all(monkeypatch):
    rho = gibbs_state(xxz(6))
    data = ShotSource(sample_shots(rho, 10**7, 0), None, ShotBlocks()).window(tuple(range(6)))
    state = GibbsState(random_hamiltonian(6) / 10)
    changes = state.jacobian(np.concatenate([strings_on((k, k + 1), range(6))[1:] for k in (0, 3)]))
    few = data().information(state.values, changes)
    assert balanced_bases(np.tile([100.0, 200.0, 100.0], 243), 6) is None
    monkeypatch.setattr(
        "eeb_learn._methods.windows.likelihoods.shots.balanced_bases", lambda *_: None
    )
    every = data().information(state.values, changes)
    assert 0 < np.linalg.norm(few - every) < 0.02 * np.linalg.norm(every)


def test_pearsons_statistic_has_its_stated_variance_on_sparse_counts():
    shots, chance = 5, 0.05
    values = np.array([1, 1 - 2 * chance, 0, 0])
    found = [
        ShotLikelihood(np.array([2]), np.array([[shots - k], [k]]), np.zeros((1, 2))).chi_square(
            values
        )
        for k in range(shots + 1)
    ]
    weights = scipy.stats.binom.pmf(np.arange(shots + 1), shots, chance)
    variance = weights @ [(pearson.statistic - 1) ** 2 for pearson in found]
    assert found[0].variance == pytest.approx(variance)


def test_a_pool_counts_a_shot_that_its_windows_share_only_once():
    """Two copies of one spin double the score, so its variance is twice that of separate spins."""
    bits = np.repeat(np.arange(1000)[:, None] % 2, 2, axis=1)
    pool = ShotSource(Shots(np.full(bits.shape, 2), bits), None, ShotBlocks()).window((0,), (1,))()
    mixed, along_z = np.eye(4)[:2]
    assert pool.information(mixed, along_z[None]) == pytest.approx(2000)
    assert pool.scatter(mixed, along_z) == pytest.approx(4000)


def test_counted_rows_and_single_shots_give_one_histogram():
    counted = sample_shots(gibbs_state(random_chain(4, 0)), 3000, 0)
    single = Shots(*(np.repeat(a, counted.counts, axis=0) for a in (counted.recipes, counted.bits)))
    values = GibbsState(random_hamiltonian(3)).values
    losses = [
        ShotSource(s, None, ShotBlocks()).window((0, 2, 3))().loss(values)[0]
        for s in (counted, single)
    ]
    assert losses[0] == losses[1]


def force_error(h, sites, reach):
    """How far the window's state, with its mean force, is from the true reduced state."""
    lattice = Lattice.chain(h.qubits)
    terms = local_strings(lattice, 2)
    geometry, coefficients = TermLayout(lattice, terms, 8), true_coefficients(h, terms)
    total = Environment.around(sites, geometry, coefficients, reach=reach, extent=12).mean_force()
    for support in geometry.supports_within(sites):
        total[geometry.strings_in(support, sites)] += coefficients[geometry.terms_on[support]]
    true = window_batch(len(sites)).relabel(sites, qubits=h.qubits).expectations(gibbs_state(h))
    return np.abs(GibbsState(total).values - true).max()


@pytest.mark.parametrize(
    "h",
    [random_chain(7, 1), xxz(7), xxz(7) * 4, classical_ising(7)],
    ids=["random", "xxz", "cold", "diagonal"],
)
def test_mean_force_is_exact_when_it_reaches_every_site(h):
    assert force_error(h, (2, 3, 4), 7) < 1e-8


def test_mean_force_converges_with_its_reach():
    errors = [force_error(xxz(8), (2, 3, 4, 5), reach) for reach in (3, 5, 7)]
    assert errors[1] < errors[0] / 10
    assert errors[2] < errors[1] / 10
