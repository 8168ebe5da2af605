"""The likelihood of shots along any axes against dense matrices, and what is learned with it."""

from functools import reduce

import numpy as np
import pytest
from reference import gibbs_state, random_chain, sample_shots
from rotated_cases import (
    LOPSIDED,
    axes_of,
    chances,
    haar_unitaries,
    rotated_shots,
    sample_bits,
    turns,
)

from eeb_learn import check, learn
from eeb_learn._data.rotated.shots import RotatedShots, along_axes
from eeb_learn._data.sampling.dependence import Dependence
from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._methods.windows.likelihoods.rotated import RotatedSource
from eeb_learn._methods.windows.likelihoods.shot_source import ShotSource
from eeb_learn._methods.windows.pauli_vectors import traces
from pauli_algebra import PauliSum

RHO = gibbs_state(LOPSIDED)
READOUT = np.array([[0.02, 0.1], [0.05, 0.0], [0.03, 0.08]])


def scores(result, truth=LOPSIDED):
    wanted = dict(zip(truth.strings.labels(), truth.coefficients, strict=True))
    true = [wanted.get(label, 0) for label in result.terms.labels()]
    return (result.coefficients - true) / result.stderr


@pytest.mark.parametrize(("settings", "shots"), [(7, 50), (40, 1)])
@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_loss_and_its_derivatives_match_dense_matrices(size, settings, shots):
    rng, readout = np.random.default_rng(size), READOUT[:size]
    rho, other = (gibbs_state(random_chain(3, seed)) for seed in (0, 1))
    rho, other = (r.reshape(2**size, 8 >> size, 2**size, -1).trace(0, 1, 3) for r in (rho, other))
    unitaries = haar_unitaries(rng, settings, size)
    bits = sample_bits(rng, rho, unitaries, shots)
    source = RotatedSource(RotatedShots(axes_of(unitaries), bits), readout, Dependence())
    likelihood = source.window(tuple(range(size)))()

    misreading = reduce(np.kron, [np.array([[1 - a, b], [a, 1 - b]]) for a, b in readout])
    here, there = (chances(state, unitaries) @ misreading.T for state in (rho, other))
    counts = (bits @ 2 ** np.arange(size)[::-1] == np.arange(2**size)[:, None, None]).sum(axis=2).T
    values, change = traces(rho), traces(other - rho)
    loss, gradient = likelihood.loss(values)
    assert likelihood.loss(values + change)[0] - loss == pytest.approx(
        (counts * np.log(here / there)).sum()
    )
    assert gradient @ change == pytest.approx((counts * (1 - there / here)).sum())
    fisher = shots * ((there - here) ** 2 / here).sum()
    assert likelihood.information(values, change[None])[0, 0] == pytest.approx(fisher)
    assert change @ likelihood.weigh(values, change) == pytest.approx(fisher)
    pearson = ((counts - shots * here) ** 2 / (shots * here)).sum()
    assert likelihood.chi_square(values)[0] == pytest.approx(pearson)


def test_pauli_axes_give_the_likelihood_of_pauli_bases():
    rho = gibbs_state(random_chain(5, 0))
    shots, values, sites = sample_shots(rho, 3000, 0), traces(rho), tuple(range(5))
    readout = READOUT[[0, 1, 2, 0, 1]]
    plain = ShotSource(shots, readout, ShotBlocks()).window(sites)()
    rotated = RotatedSource(along_axes(shots), readout, Dependence()).window(sites)()
    assert np.allclose(rotated.precision, plain.precision)
    assert np.allclose(rotated.loss(values)[1][1:], plain.loss(values)[1][1:])


@pytest.mark.parametrize(
    ("settings", "shots", "readout"), [(150, 100, None), (8000, 1, None), (150, 100, READOUT)]
)
def test_windows_recovers_the_hamiltonian(settings, shots, readout):
    data = rotated_shots(RHO, settings, shots, 0, readout=readout)
    result = learn(data, readout_error=readout, workers=1)
    assert (result.method, result.verdict, list(result.warnings)) == ("windows", "consistent", [])
    assert 0.6 < np.sqrt(np.mean(scores(result) ** 2)) < 1.35
    assert result.stderr.max() < 0.07


def test_sites_keep_their_own_axes():
    result = learn(rotated_shots(np.kron(np.eye(2) / 2, RHO), 150, 100, 1), sites="1-3", workers=1)
    assert np.abs(scores(result)).max() < 3.5


def test_eeb_and_check_take_rotated_shots():
    data = rotated_shots(RHO, 200, 2000, 2)
    learned = learn(data, method="eeb")
    assert np.abs((learned.hamiltonian - LOPSIDED).simplify().coefficients).max() < 0.1
    assert check(LOPSIDED, data).verdict == "consistent"


def pauli_settings(seed, wobble, rho=RHO):
    rng = np.random.default_rng(seed)
    bases = turns(np.array([[0, -np.pi / 2, 0], [np.pi / 2, 0, 0], [0, 0, 0]]))
    unitaries = bases[np.indices((3, 3, 3)).reshape(3, -1).T]
    return {"unitaries": unitaries, "bits": sample_bits(rng, rho, unitaries, 2000, wobble)}


@pytest.mark.slow
@pytest.mark.parametrize(
    "draw",
    [
        lambda seed: rotated_shots(RHO, 60, 1000, seed, wobble=0.2),
        lambda seed: pauli_settings(seed, 0.2),
    ],
)
def test_imperfect_rotations_widen_the_errors_and_rule_nothing_out(draw):
    # On average they act as a readout error of wobble²/2.
    results = [learn(draw(seed), readout_error=0.02, workers=1) for seed in range(12)]
    assert all("scatter more than shot noise" in " ".join(r.warnings) for r in results)
    assert "ruled_out" not in [result.verdict for result in results]
    assert 0.8 < np.sqrt(np.mean([scores(result) ** 2 for result in results])) < 1.2


def test_a_missing_term_does_not_pass_for_scatter():
    rho = gibbs_state(LOPSIDED + PauliSum.from_terms({"X0 Z2": 0.3}, qubits=3))
    for wobble in (0, 0.2):
        result = learn(rotated_shots(rho, 200, 200, 3, wobble=wobble), workers=1)
        assert result.verdict == "ruled_out"
        assert ("scatter more" in " ".join(result.warnings)) == bool(wobble)


def test_inverted_unitaries_give_no_verdict():
    rng = np.random.default_rng(4)
    unitaries = haar_unitaries(rng, 150, 3)
    bits = sample_bits(rng, RHO, unitaries, 100)
    result = learn({"unitaries": unitaries.conj().swapaxes(2, 3), "bits": bits}, workers=1)
    assert result.verdict == "inconclusive"
    assert "inverse or transpose" in " ".join(result.warnings)


def test_one_rotation_for_all_qubits_names_the_terms_that_it_mixes():
    rng = np.random.default_rng(5)
    unitaries = haar_unitaries(rng, 100, 1).repeat(3, axis=1)
    result = learn({"unitaries": unitaries, "bits": sample_bits(rng, RHO, unitaries, 100)})
    assert "the strings of 12 of 27 coefficients (X0 Y1, " in " ".join(result.warnings)
