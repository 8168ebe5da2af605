"""Shots.to_table against a loop over the shots, and against the true state."""

import numpy as np
import pytest
from reference import gibbs_state, random_chain, sample_shots

from eeb_learn import Shots
from eeb_learn._data import estimation
from pauli_algebra import PauliBatch, all_strings


def slow_estimates(shots, strings, rates):
    estimates = {}
    counts = np.ones(len(shots.bits)) if shots.counts is None else shots.counts
    readings = (1 - 2.0 * shots.bits - rates[:, 1] + rates[:, 0]) / (1 - rates.sum(axis=1))
    for label, codes in zip(strings.labels(), strings.to_codes(), strict=True):
        sites = np.flatnonzero(codes)
        rows = (shots.recipes[:, sites] == codes[sites] - 1).all(axis=1) & (counts > 0)
        if rows.any():
            estimates[label] = np.average(
                readings[rows][:, sites].prod(axis=1), weights=counts[rows]
            )
    return estimates


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("readout", ["none", "symmetric", "asymmetric"])
def test_means_match_a_loop(monkeypatch, counted, readout):
    monkeypatch.setattr(estimation, "_SHOTS_PER_PASS", 128)
    monkeypatch.setattr(estimation, "_WORDS_PER_STEP", 50)
    rng = np.random.default_rng(0)
    counts = rng.integers(0, 1000, 301) if counted else None
    shots = Shots(rng.integers(0, 3, (301, 70)), rng.integers(0, 2, (301, 70)), counts)
    strings = all_strings(5).relabel([69, 3, 64, 63, 0], qubits=70)
    rates = rng.uniform(0, 0.1, (70, 2)) * (readout != "none")
    if readout == "symmetric":
        rates[:, 1] = rates[:, 0]
    table = shots.to_table(strings, readout_error=rates)
    expected = slow_estimates(shots, strings, rates)
    assert len(expected) < len(strings)
    assert table.strings.labels() == list(expected)
    assert table.values == pytest.approx(list(expected.values()), abs=1e-12)


def test_corrected_values_scatter_by_their_stated_errors():
    rho = gibbs_state(random_chain(4, 2))
    true = sample_shots(rho, 200_000, 0)
    recipes, bits = (np.repeat(array, true.counts, axis=0) for array in (true.recipes, true.bits))
    rates = np.array([[0.02, 0.15], [0.1, 0.01], [0.0, 0.08], [0.05, 0.05]])
    flips = np.random.default_rng(1).random(bits.shape) < rates[np.arange(4), bits]
    shots, strings = Shots(recipes, bits ^ flips), all_strings(4)[1:]

    def scatter(table):
        return np.sqrt(np.mean(((table.values - strings.expectations(rho)) / table.stderr) ** 2))

    assert 0.85 < scatter(shots.to_table(strings, readout_error=rates)) < 1.15
    assert scatter(shots.to_table(strings)) > 3


def test_unanimous_shots_still_have_an_error():
    shots = Shots([[2, 0]], [[1, 0]], [100])
    table = shots.to_table(PauliBatch.from_labels(["Z0", "Y0", "I"]))
    assert (table.strings.labels(), table.values.tolist()) == (["Z0", "I"], [-1, 1])
    assert table.stderr == pytest.approx([0.02, 0], rel=0.02)
    assert len(shots.to_table(PauliBatch.from_labels(["Y0"]))) == 0
