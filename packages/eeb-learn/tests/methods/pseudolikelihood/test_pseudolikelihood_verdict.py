"""Missing terms, wrong ties, and samples that can show neither."""

import numpy as np
import pytest
from ising_cases import (
    enumerated,
    glass,
    histogram,
    label,
    labelled,
    learn,
    pulls,
    sample,
    shots,
    warned,
)

import eeb_learn
from pauli_algebra import Lattice

MODEL = glass()


@pytest.mark.parametrize("missing", [(0, 8), (0, 4), (3,), (0, 1, 2), (0, 5, 7)])
def test_a_missing_term_is_ruled_out_and_named(missing):
    searched = {sites: value for sites, value in MODEL.items() if sites != missing}
    result = learn(histogram(searched | {missing: 0.06}, 50_000), searched)
    best = result.pseudolikelihood.suggested_terms[0]
    assert (result.verdict, best.pauli) == ("ruled_out", label(missing))
    assert best.coefficient == pytest.approx(0.06, abs=0.02)
    assert label(missing) in result.summary()


def test_a_large_system_is_searched_for_its_connected_triples():
    triple = {(0, 1): 0.3, (1, 2): -0.3, (0, 1, 2): 0.1}
    spins = np.hstack(
        [sample(triple, 10_000), np.random.default_rng(1).choice([-1, 1], (10_000, 70))]
    )
    details = eeb_learn.learn(shots(spins), model="ising").pseudolikelihood
    assert [test.searched for test in details.tests] == [73 * 72 // 2 - 72, 71]
    assert [term.pauli for term in details.suggested_terms] == ["Z0 Z1 Z2"]


def test_the_result_says_that_it_assumed_a_classical_model():
    result = learn(histogram(MODEL, 5000), MODEL)
    assert (result.verdict, result.warnings) == ("consistent", ())
    assert any("assumed to hold Z strings only" in note for note in result.notes)
    assert any("independence was assumed" in note for note in result.notes)


@pytest.mark.slow
def test_miscalibrated_couplers_are_named_and_kept_out_of_the_temperature(tmp_path):
    actual = MODEL | {(0, 1): 2 * MODEL[0, 1], (4, 5): MODEL[4, 5] + 0.08}
    programmed = {name: value / 2 for name, value in labelled(MODEL).items()}
    result = eeb_learn.learn(histogram(actual, 10**5), hamiltonian=programmed)
    details = result.pseudolikelihood
    assert result.verdict == "ruled_out"
    assert [term.pauli for term in details.miscalibrated] == ["Z0 Z1", "Z4 Z5"]
    assert not details.suggested_terms
    (dragged,), (beta,) = result.groups, details.refitted
    assert abs(beta.coefficient - 2) < 3 * beta.stderr < abs(dragged.coefficient - 2)
    result.save(tmp_path / "result.json")
    loaded = eeb_learn.Result.load(tmp_path / "result.json")
    (chart,) = loaded.pseudolikelihood.charts(loaded)
    chart.draw(figure := pytest.importorskip("matplotlib.figure").Figure())
    named = {text.get_text(): text.xy for text in figure.axes[0].texts}
    assert named["Z0 Z1"] == pytest.approx((programmed["Z0 Z1"], actual[0, 1]), abs=0.02)


@pytest.mark.parametrize(
    ("extreme", "words", "undetermined"),
    [
        ({(0,): 30.0}, "Frozen: 1 spin (0)", {"Z0", "Z1", "Z3", "Z0 Z1", "Z0 Z3"}),
        ({(0, 1): -30.0}, "the spins (0-1) only", {"Z0", "Z1", "Z0 Z1"}),
    ],
)
def test_spins_that_never_flip_alone_leave_terms_undetermined(extreme, words, undetermined):
    result = learn(sample(MODEL | extreme, 20_000), MODEL)
    assert result.verdict == "inconclusive"
    assert warned(result, words)
    assert set(result.undetermined) == undetermined
    assert np.nanmax(np.abs(pulls(result, MODEL))) < 4


def test_a_pair_that_avoids_one_of_its_states_has_no_finite_bond():
    spins = sample(MODEL, 20_000)
    result = learn(spins[(spins[:, 0] > 0) | (spins[:, 1] > 0)], MODEL)
    assert (result.verdict, set(result.undetermined)) == ("inconclusive", {"Z0", "Z1", "Z0 Z1"})


@pytest.mark.parametrize("count", [1, 2, 10, 25])
def test_too_few_samples_give_no_verdict_and_no_huge_number(count):
    result = learn(sample(MODEL, count), MODEL)
    assert result.verdict == "inconclusive"
    assert warned(result, "Too few samples")
    assert not (np.abs(result.coefficients) > 5).any()


def test_samples_that_could_not_show_a_large_missing_term_give_no_verdict():
    result = eeb_learn.learn(histogram(MODEL, 25), hamiltonian=labelled(MODEL))
    assert result.verdict == "inconclusive"
    assert "no test could have failed" in result.evidence[0]


def test_a_few_rare_flips_do_not_rule_out_a_true_model():
    spins = np.ones((20_000, 12), int)
    for site in range(12):
        spins[100 * site : 100 * site + 10, site] = -1
    # Two spins that flip once in 2,000 samples do so together in one run of 200, for each pair.
    spins[0, 7] = -1
    result = learn(np.random.default_rng(0).permutation(spins), {(i,): 0 for i in range(12)})
    assert result.pseudolikelihood.tests[0].largest < 2
    assert any("The spins 0-11 flip so rarely" in line for line in result.evidence)


def test_a_model_that_leaves_nothing_to_test_gets_no_verdict():
    pair = {(0,): 0.1, (1,): 0.2, (0, 1): 0.3}
    assert learn(histogram(pair, 1000), pair).verdict == "inconclusive"
    four = glass(0.3, Lattice.complete(4)) | dict.fromkeys(
        [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)], 0
    )
    result = learn(histogram(four | {(0, 1, 2, 3): 1.0}, 10**4), four)
    assert result.verdict == "inconclusive"
    assert "no test could have failed" in result.evidence[0]


def test_scaled_probabilities_fit_too_well():
    spins, chances = enumerated(MODEL)
    assert warned(learn(shots(spins, np.rint(1e6 * chances).astype(int)), MODEL), "too good")


def test_repeated_samples_count_once():
    spins = sample(MODEL, 8000)
    once, repeated = learn(spins, MODEL), learn(spins.repeat(5, axis=0), MODEL)
    assert (once.verdict, once.warnings) == ("consistent", ())
    assert repeated.verdict == "consistent"
    assert warned(repeated, "Consecutive shots are correlated")
    assert repeated.pseudolikelihood.effective_samples == pytest.approx(8000, rel=0.25)
    assert np.mean(repeated.stderr / once.stderr) == pytest.approx(1, abs=0.06)


def test_a_run_that_is_too_short_for_its_memory_gives_no_verdict():
    result = learn(sample(MODEL, 60).repeat(150, axis=0), MODEL)
    assert result.verdict == "inconclusive"
    assert warned(result, "blocks, and these may still be correlated")


def test_frozen_samples_are_not_taken_for_correlated_ones():
    result = eeb_learn.learn(shots(np.ones((500, 5))), model="ising")
    assert (result.verdict, len(result.undetermined)) == ("inconclusive", 9)
    assert not warned(result, "Consecutive")


def test_sorted_rows_are_not_taken_for_correlated_ones():
    spins = sample(MODEL, 5000)
    result = learn(spins[np.lexsort(spins.T)], MODEL)
    assert (result.verdict, result.warnings) == ("consistent", ())
