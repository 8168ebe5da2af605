"""Spins that are misread at known rates, from exact laws and exact samples."""

from functools import reduce
from itertools import combinations

import numpy as np
import pytest
from ising_cases import enumerated, glass, histogram, labelled, learn, pulls, shots, size_of

import eeb_learn
from pauli_algebra import Lattice


def misread(model, count, seed=0, *, exact=False):
    """Counts after asymmetric flips of 2 to 5 %, and the options that correct for them."""
    generator = np.random.default_rng(seed)
    rates = generator.uniform(0.02, 0.05, (size_of(model), 2))
    spins, chances = enumerated(model)
    channels = [np.array([[1 - up, down], [up, 1 - down]]) for up, down in rates[::-1]]
    chances = reduce(np.kron, channels) @ chances
    counts = np.rint(count * chances) if exact else generator.multinomial(count, chances)
    return shots(spins, counts.astype(int)), {"method": "pseudolikelihood", "readout_error": rates}


def fitted(truth, model, count, seed=0, *, exact=False):
    data, options = misread(truth, count, seed, exact=exact)
    return learn(data, model, **options)


def random_model(seed):
    generator, pairs = np.random.default_rng(seed), [*combinations(range(5), 2)]
    return {(i,): generator.uniform(-0.3, 0.3) for i in range(5)} | {
        pairs[k]: generator.choice([-1, 1]) * generator.uniform(0.25, 0.5)
        for k in generator.permutation(len(pairs))[:6]
    }


def test_the_exact_law_gives_the_true_coefficients_and_no_score():
    model = glass() | {(0, 1, 2): 0.4, (0, 4, 5, 8): -0.3}
    result = fitted(model, model, 10**12, exact=True)
    assert result.stderr.max() < 1e-5
    assert np.abs(pulls(result, model)).max() < 0.05
    assert max(test.largest for test in result.pseudolikelihood.tests) < 0.05


def test_the_errors_cover_and_true_models_pass():
    models = [random_model(seed) for seed in range(50)]
    results = [fitted(model, model, 20_000, seed) for seed, model in enumerate(models)]
    bonds = np.concatenate(
        [
            (pulls(r, model) * np.sign(r.coefficients))[[" " in name for name in r.terms.labels()]]
            for r, model in zip(results, models, strict=True)
        ]
    )
    assert abs(bonds.mean()) < 0.25
    assert 0.90 < np.mean(np.abs(bonds) < 1.96) < 0.99
    assert sum(result.verdict == "consistent" for result in results) >= 48


@pytest.mark.parametrize("missing", [(0, 8), (1, 3, 4)])
def test_a_missing_term_far_below_the_traces_of_misreadings_is_named(missing):
    result = fitted(glass() | {missing: 0.002}, glass(), 10**9)
    assert result.verdict == "ruled_out"
    assert result.pseudolikelihood.suggested_terms[0].pauli in labelled({missing: 0})


def test_ties_are_tested():
    data, options = misread(glass(), 10**6)
    right = eeb_learn.learn(data, hamiltonian=labelled(glass()), **options)
    assert right.verdict == "consistent"
    assert right.groups[0].coefficient == pytest.approx(1, abs=3 * right.groups[0].uncertainty)
    wrong = eeb_learn.learn(data, hamiltonian=labelled(glass() | {(0, 1): 0.1}), **options)
    assert [term.pauli for term in wrong.pseudolikelihood.miscalibrated] == ["Z0 Z1"]


def test_vanishing_rates_give_the_plain_fit():
    data = histogram(glass(), 20_000)
    plain = learn(data, glass())
    nearly = learn(data, glass(), method="pseudolikelihood", readout_error=1e-9)
    np.testing.assert_allclose(nearly.coefficients, plain.coefficients, atol=1e-6)
    np.testing.assert_allclose(nearly.stderr, plain.stderr, rtol=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_flips_that_misreadings_hide_are_refused(seed):
    model = {(0,): 0.2, (0, 1): -5.0, (1, 2): 0.3}
    with pytest.raises(eeb_learn.InputError, match="from readout errors"):
        fitted(model, model, 20_000, seed)


def test_many_neighbours_and_an_unknown_graph_are_refused():
    star = glass(0.1, Lattice.from_edges([(0, i) for i in range(1, 13)], qubits=13))
    data, options = histogram(star, 100), {"method": "pseudolikelihood", "readout_error": 0.02}
    with pytest.raises(eeb_learn.InputError, match="12 neighbours"):
        learn(data, star, **options)
    with pytest.raises(eeb_learn.InputError, match="while it finds a graph"):
        eeb_learn.learn(data, lattice="discover", **options)
