"""What every method does with shots that are not independent draws from one state.

Each gets a quantum state in all bases, or a classical one in Z if it takes nothing else.
"""

import re
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from reference import gibbs_state, joined, one_by_one, sample_shots

import eeb_learn
from eeb_learn._methods.registry import METHODS
from pauli_algebra import PauliSum

pytestmark = pytest.mark.parametrize("name", METHODS)

TRUTH = {"J": -0.6, "B": -0.4}
SHOTS = 60_000
TROUBLES = ("correlated", "drift", "hot tail", "scatter", "total")


def groups_for(name, sites=3):
    letter = "Z" if name == "pseudolikelihood" else "X"
    bonds = {f"Z{i} Z{i + 1}": "J" for i in range(sites - 1)}
    return bonds | {f"{letter}{i}": "B" for i in range(sites)}


def counted(name, shots=SHOTS, beta=1.0, seed=0, settings=None, sites=3):
    h = PauliSum.from_terms({label: TRUTH[g] for label, g in groups_for(name, sites).items()})
    settings = ["Z" * sites] if name == "pseudolikelihood" else settings
    return sample_shots(gibbs_state(h, beta), shots, seed, settings)


def learn(name, shots, **options):
    return eeb_learn.learn(shots, terms=groups_for(name, shots.qubits), method=name, **options)


@cache
def plain(name):
    return learn(name, one_by_one(counted(name)))


def errors(result):
    return np.array([group.uncertainty for group in result.groups])


def pulls(result):
    return np.array([g.coefficient - TRUTH[g.name] for g in result.groups]) / errors(result)


def warning(result, words):
    (text,) = [text for text in result.warnings if words in text]
    return text


def test_independent_shots_get_no_warning(name):
    assert plain(name).verdict == "consistent"
    assert not any(word in text for text in plain(name).warnings for word in TROUBLES)
    assert np.abs(pulls(plain(name))).max() < 3


def test_repeated_shots_count_once(name):
    result = learn(name, one_by_one(counted(name))._of_rows(np.arange(SHOTS).repeat(3)))
    assert result.verdict == "consistent"
    assert warning(result, "Consecutive shots are correlated")
    np.testing.assert_allclose(errors(result), errors(plain(name)), rtol=0.15)


def test_a_histogram_written_out_is_not_correlated(name):
    shots = counted(name)
    rows = np.random.default_rng(0).permutation(len(shots.bits))
    result = learn(name, replace(shots, counts=None)._of_rows(rows.repeat(shots.counts[rows])))
    assert (result.verdict, result.warnings) == ("consistent", plain(name).warnings)


def test_drift_is_located_and_widens_nothing(name):
    early, late = counted(name, 20_000), counted(name, 40_000, beta=0.8, seed=1)
    result = learn(name, joined(one_by_one(early), one_by_one(late)))
    assert result.verdict == "inconclusive"
    change = re.search(r"before ([\d,]+)", warning(result, "The state drifts"))[1]
    assert abs(int(change.replace(",", "")) - 20_000) < 2000
    assert (errors(result) < 1.2 * errors(plain(name))).all()


def test_a_hot_tail_is_named_and_its_rows_are_hot(name):
    cold = counted(name, 10**6, beta=4.0, sites=4)
    hot = counted(name, 5 * 10**4, beta=0.3, seed=1, sites=4)
    result = learn(name, joined(cold, hot))
    assert result.verdict != "consistent"
    if name != "eeb":  # Its errors are too wide for it to say which shots are hot.
        row = int(re.search(r"rows (\d+)", warning(result, "A hot tail"))[1])
        shots = joined(cold, hot)
        same = (shots.recipes == shots.recipes[row]) & (shots.bits == shots.bits[row])
        seen = shots.counts * same.all(axis=1)
        assert seen[len(cold.bits) :].sum() > seen[: len(cold.bits)].sum()


def test_readout_errors_are_corrected(name):
    shots, rates = one_by_one(counted(name)), np.array([0.02, 0.05])
    flips = np.random.default_rng(1).random(shots.bits.shape) < rates[shots.bits]
    misread = replace(shots, bits=shots.bits ^ flips)
    result = learn(name, misread, readout_error=[rates] * 3)
    assert result.verdict != "ruled_out"
    assert np.abs(pulls(result)).max() < 3


def test_scatter_between_settings_widens_the_errors(name):
    if name == "pseudolikelihood":
        pytest.skip("It takes one setting.")
    generator = np.random.default_rng(2)
    parts = [
        counted(name, SHOTS // 27, generator.normal(1, 0.12), seed, [setting])
        for seed, setting in enumerate(product("XYZ", repeat=3))
    ]
    result = learn(name, joined(*parts))
    assert warning(result, "The settings scatter")
    assert result.verdict != "ruled_out"
    assert np.abs(pulls(result)).max() < 3
    # The errors of eeb are mostly its leeway.
    assert name == "eeb" or errors(result).max() > 1.2 * errors(plain(name)).max()


def test_a_fixed_total_is_fitted_in_its_sector_or_named(name):
    h = PauliSum.from_terms({f"Z{i} Z{i + 1}": 0.3 for i in range(3)})
    shots = sample_shots(gibbs_state(h), 20_000, 0, ["ZZZZ"])
    shots = one_by_one(shots._of_rows(shots.bits.sum(axis=1) == 2))
    try:
        result = eeb_learn.learn(shots, terms=dict.fromkeys(h.strings.labels(), "J"), method=name)
    except eeb_learn.InputError:
        assert name == "eeb"  # It needs other bases too.
        return
    (coupling,) = result.groups
    assert not any("drifts" in text for text in result.warnings)
    if result.verdict == "consistent":
        assert coupling.coefficient == pytest.approx(0.3, abs=3 * coupling.uncertainty)
    else:
        assert result.verdict == "inconclusive"
        assert warning(result, "the total Σ Z = 0")


def test_a_model_of_every_state_gets_no_verdict(name):
    shots = counted(name, sites=2)
    letters = "IZ" if name == "pseudolikelihood" else "IXYZ"
    terms = [
        " ".join(f"{p}{i}" for i, p in enumerate(w) if p != "I") for w in product(letters, repeat=2)
    ]
    assert eeb_learn.learn(shots, terms=terms[1:], method=name).verdict == "inconclusive"
