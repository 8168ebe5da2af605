"""The loss, the estimate and its errors, against direct sums over every state."""

import itertools

import numpy as np
import pandas as pd
import pytest
from ising_cases import (
    enumerated,
    glass,
    histogram,
    labelled,
    learn,
    loss_of,
    pulls,
    sample,
    shots,
    term_values,
)

import eeb_learn
from eeb_learn._methods.pseudolikelihood import curvature, errors
from pauli_algebra import Lattice

HIGHER = glass() | {(0, 1, 2): 0.4, (0, 4, 5, 8): -0.3}


def direct_scores(model, spins):
    """The loss, and terms × samples of its gradient, by flipping each spin in turn."""
    coefficients, values = np.array([*model.values()]), term_values(model, spins)
    loss, scores = 0, 0
    for flip in 1 - 2 * np.eye(spins.shape[1], dtype=int):
        change = values - term_values(model, spins * flip)
        loss += np.logaddexp(0, coefficients @ change)
        scores += change / (1 + np.exp(-coefficients @ change))
    return loss, scores


@pytest.mark.parametrize("count", [6, 3000], ids=["row by row", "tabulated"])
def test_the_loss_and_its_derivatives_are_those_of_the_definition(count):
    spins = sample(HIGHER, count)
    expansion = loss_of(HIGHER, spins).expansion(np.array([*HIGHER.values()]))
    loss, scores = direct_scores(HIGHER, spins)
    assert expansion.loss == pytest.approx(loss.sum())
    np.testing.assert_allclose(expansion.gradient, scores.sum(axis=1), atol=1e-9)
    moved = direct_scores(HIGHER | {(0, 1, 2): 0.4 + 1e-7}, spins)[1]
    column = expansion.curvature.toarray()[-2]
    np.testing.assert_allclose(column, (moved - scores).sum(axis=1) / 1e-7, atol=1e-6 * count)


def test_errors_are_the_exact_sandwich_and_near_the_cramer_rao_bound():
    spins, chances = enumerated(HIGHER)
    scores, values = direct_scores(HIGHER, spins)[1], term_values(HIGHER, spins)
    # Differentiating E[score] = 0 gives the curvature as the covariance of score and term.
    inverse = np.linalg.inv(scores * chances @ values.T)
    exact = np.sqrt(np.diag(inverse @ (scores * chances @ scores.T) @ inverse.T) / 10**7)
    bound = np.sqrt(np.diag(np.linalg.inv(np.cov(values, aweights=chances, ddof=0))) / 10**7)
    result = learn(histogram(HIGHER, 10**7), HIGHER)
    order = [result.terms.labels().index(name) for name in labelled(HIGHER)]
    assert (result.method, result.verdict) == ("pseudolikelihood", "consistent")
    np.testing.assert_allclose(result.stderr[order], exact, rtol=0.01)
    assert 1 < np.mean(result.stderr[order] / bound) < 1.15
    assert np.abs(pulls(result, HIGHER)).max() < 4


@pytest.mark.slow
@pytest.mark.parametrize(("strength", "count"), [(0.5, 500), (1.6, 5000)])
def test_errors_cover_and_a_true_model_is_seldom_ruled_out(strength, count):
    model = glass(strength)
    results = [learn(histogram(model, count, seed), model, significance=0.05) for seed in range(50)]
    found = np.concatenate([pulls(result, model) for result in results])
    assert 0.93 <= np.mean(np.abs(found[np.isfinite(found)]) < 1.96) <= 0.975
    assert sum(result.verdict == "ruled_out" for result in results) <= 6


def test_errors_grow_where_the_model_expects_flips_that_were_not_seen(monkeypatch):
    model = glass(2.0)
    data = histogram(model, 3000)
    guarded = learn(data, model).stderr
    monkeypatch.setattr(errors, "_shortfall", lambda *_: 1.0)
    ratios = guarded / learn(data, model).stderr
    assert np.nanmin(ratios) >= 1
    assert np.nanmax(ratios) > 1.2


def test_the_ways_for_large_models_agree_with_the_exact_ones(monkeypatch):
    data = histogram(HIGHER, 10**5)
    exact = learn(data, HIGHER)
    monkeypatch.setattr(curvature, "_MOST_DENSE", 0)
    monkeypatch.setattr(errors, "_NUMBERS_FOR_B", 0)
    monkeypatch.setattr(errors, "_FEWEST_COLUMNS", 128)
    large = learn(data, HIGHER)
    np.testing.assert_allclose(large.coefficients, exact.coefficients, atol=1e-4)
    assert np.mean(large.stderr / exact.stderr) == pytest.approx(1, abs=0.05)
    assert not np.allclose(large.stderr, exact.stderr, rtol=1e-3)


def test_counted_rows_give_the_result_of_the_rows_in_full():
    spins = sample(HIGHER, 4000)
    full, counted = (
        learn(spins, HIGHER),
        learn(shots(*np.unique(spins, axis=0, return_counts=True)), HIGHER),
    )
    np.testing.assert_array_equal(full.coefficients, counted.coefficients)
    np.testing.assert_array_equal(full.stderr, counted.stderr)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_the_thermometer_works_in_any_units(unit):
    programmed = {name: value / 0.7 * unit for name, value in labelled(HIGHER).items()}
    result = eeb_learn.learn(histogram(HIGHER, 10**5), hamiltonian=programmed)
    (beta,) = result.groups
    assert (result.method, result.verdict) == ("pseudolikelihood", "consistent")
    assert abs(beta.coefficient * unit - 0.7) < 3 * beta.stderr * unit < 0.01


@pytest.mark.parametrize("most_in_full", [0, 500])
def test_a_string_in_two_parameters_gets_the_error_of_their_sum(most_in_full, monkeypatch):
    monkeypatch.setattr(errors, "MOST_DENSE", most_in_full)
    model = {(0,): 0.3, (0, 1): -0.5, (1, 2): 0.4}
    rows = [("Z0", "a", 1), ("Z0 Z1", "a", 2), ("Z0 Z1", "b", -3), ("Z1 Z2", "c", 1)]
    data = histogram(model, 10**5)
    mixed = eeb_learn.learn(data, terms=pd.DataFrame(rows, columns=["pauli", "group", "weight"]))
    np.testing.assert_allclose(mixed.stderr, learn(data, model).stderr, rtol=1e-3)


def test_a_subsystem_is_fitted_on_its_own_sites():
    model = {(0,): 0.5, (1,): 0.2, (1, 2): -0.6, (2, 3): 0.3}
    result = eeb_learn.learn(histogram(model, 10**5), model="ising", sites="1-3")
    assert result.verdict == "consistent"
    assert np.abs(pulls(result, {(0,): 0.2, (0, 1): -0.6, (1, 2): 0.3})).max() < 4


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "tfim"}, "Z strings only"),
        ({"model": lambda a: {"Z0": a, "Z0 Z1": a**2}}, "linear"),
    ],
)
def test_it_says_what_it_cannot_do(options, words):
    with pytest.raises(eeb_learn.InputError, match=words):
        eeb_learn.learn(histogram(glass(), 100), method="pseudolikelihood", **options)


def test_the_result_is_the_same_on_any_number_of_cores():
    model = glass(0.1, Lattice.from_edges(itertools.combinations(range(18), 2), qubits=18))
    spins = np.random.default_rng(0).choice([-1, 1], (5000, 18))
    alone, shared = (learn(spins, model, workers=workers) for workers in (1, 3))
    np.testing.assert_array_equal(alone.coefficients, shared.coefficients)
    np.testing.assert_array_equal(alone.stderr, shared.stderr)
