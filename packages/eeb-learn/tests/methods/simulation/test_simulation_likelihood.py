"""On a few qubits, the likelihood of the whole shots takes the errors down to the bound."""

import itertools
from functools import reduce

import numpy as np
import pytest
from reference import gibbs_state, sample_shots
from rotated_cases import axes_of, chances, haar_unitaries, rotated_shots
from simulation_cases import along, assert_recovers, fit, numbers, one_by_one, snapshots, tfim, xxz

import eeb_learn
from eeb_learn._methods.simulation.likelihood import chances as module
from eeb_learn._methods.simulation.likelihood import sharpening
from eeb_learn._methods.simulation.likelihood.chances import Chances

# They turn X, Y and Z into Z.
TURNS = np.array([[[1, 1], [1, -1]], [[1, -1j], [1, 1j]], np.sqrt(2) * np.eye(2)]) / np.sqrt(2)
COLD = np.array([-3.0, -1.5])


def all_chances(rho):
    """Bases × outcomes."""
    bases = itertools.product(range(3), repeat=len(rho).bit_length() - 1)
    return chances(rho, TURNS[np.array([*bases])])


@pytest.mark.parametrize("numbers_at_once", [2**23, 8])
@pytest.mark.parametrize("pauli", [True, False])
def test_each_shot_has_the_chance_that_the_state_gives_it(pauli, numbers_at_once, monkeypatch):
    monkeypatch.setattr(module, "_NUMBERS_AT_ONCE", numbers_at_once)
    rho = gibbs_state(tfim(qubits=3) + along("XY", 3, 0.4) + along("Y", 3, 0.3))
    generator, rates = np.random.default_rng(0), np.array([[0.1, 0.02], [0, 0.2], [0.05, 0]])
    recipes, bits = generator.integers(3, size=(40, 3)), generator.integers(2, size=(40, 3))
    unitaries = TURNS[recipes] if pauli else haar_unitaries(generator, 40, 3)
    counts = generator.integers(0, 4, 40)
    shots = (
        eeb_learn.Shots(recipes, bits, counts)
        if pauli
        else eeb_learn.RotatedShots(axes_of(unitaries), bits, counts=counts)
    )
    flips = reduce(np.kron, [[[1 - up, down], [up, 1 - down]] for up, down in rates])
    expected = (chances(rho, unitaries) @ flips.T)[range(40), bits @ [4, 2, 1]]
    found = Chances.of(shots, rates, np.inf)
    np.testing.assert_allclose(
        np.sort(found(rho).repeat(found.counts.astype(int))), np.sort(expected.repeat(counts))
    )


def test_a_cold_chain_in_random_bases_reaches_the_bound_that_its_moments_miss(monkeypatch):
    def means(parameters):
        return all_chances(gibbs_state(xxz(*parameters, qubits=5))).ravel() / 3**5

    slopes = np.array([means(COLD + s) - means(COLD - s) for s in 1e-5 * np.eye(2)]) / 2e-5
    bound = np.sqrt(np.diag(np.linalg.inv(1e6 * (slopes / means(COLD)) @ slopes.T)))
    shots = sample_shots(gibbs_state(xxz(*COLD, qubits=5)), 10**6, 0)
    result = fit(shots, model="xxz")
    assert_recovers(result, COLD)
    assert result.simulation.by_likelihood
    np.testing.assert_allclose(numbers(result)[1], bound, rtol=0.05)

    start = dict(zip(("Jxy", "Jz"), COLD, strict=True))
    planned = eeb_learn.plan(5, model="xxz", start=start, precision=np.max(bound / -COLD))
    assert planned.shots == pytest.approx(10**6, rel=0.2)

    monkeypatch.setattr(sharpening, "MOST_PRODUCTS", 100)
    of_moments = fit(shots, model="xxz")
    assert_recovers(of_moments, COLD)
    assert not of_moments.simulation.by_likelihood
    assert numbers(of_moments)[1][0] > 1.15 * bound[0]


def test_rotated_shots_take_it_unless_their_settings_scatter():
    rho = gibbs_state(xxz(qubits=3))
    clean, wobbly = (
        fit(rotated_shots(rho, 300, 100, 0, wobble=wobble), model="xxz") for wobble in (0, 0.1)
    )
    assert_recovers(clean, [1, 0.5])
    assert (clean.simulation.by_likelihood, wobbly.simulation.by_likelihood) == (True, False)


def test_repeated_shots_do_not_take_it():
    shots = one_by_one(snapshots(tfim(qubits=3), 4000))
    repeated = eeb_learn.Shots(shots.recipes.repeat(5, axis=0), shots.bits.repeat(5, axis=0))
    assert fit(shots, model="tfim").simulation.by_likelihood
    assert not fit(repeated, model="tfim").simulation.by_likelihood


def test_the_moments_are_kept_where_the_whole_shots_disagree_with_them(monkeypatch):
    shots = sample_shots(gibbs_state(xxz(qubits=3)), 30_000, 0)
    warmer = Chances.of(sample_shots(gibbs_state(xxz(0.8, 0.4, qubits=3)), 30_000, 0), None, np.inf)
    monkeypatch.setattr(Chances, "of", lambda *_: warmer)
    result = fit(shots, model="xxz")
    assert_recovers(result, [1, 0.5])
    assert not result.simulation.by_likelihood
    assert any("ask for other parameters" in warning for warning in result.warnings)
