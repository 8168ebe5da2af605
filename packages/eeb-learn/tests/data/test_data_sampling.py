"""What a run finds of its own shots: their order, their memory, drift and a hot tail."""

from dataclasses import replace

import numpy as np
import pytest
from reference import gibbs_state, joined, one_by_one, sample_shots, tilted_ising
from scipy.special import logsumexp

from eeb_learn._data.rotated.shots import RotatedShots
from eeb_learn._data.run import Run
from eeb_learn._data.sampling import likelihood_ratios
from eeb_learn._data.sampling.dependence import AssumedIndependent
from eeb_learn._data.sampling.drift import ChainsDisagree, Drift
from eeb_learn._data.sampling.hot_tail import find_hot_tail
from eeb_learn._data.sampling.serial import CorrelatedShots, TooFewBlocks
from eeb_learn._data.shots import Shots
from eeb_learn._data.z_strings import Energy, supports_of
from pauli_algebra import Lattice, PauliSum

SITES = 40
PAIRS = Lattice.chain(SITES).edges


def chain(count, coupling=1.0, seed=0, sites=SITES):
    """Exact snapshots of βh = −coupling Σ ZZ, whose bonds break independently."""
    chance = 1 / (1 + np.exp(2 * np.reshape(coupling, (-1, 1))))
    draws = np.random.default_rng(seed).random((count, sites))
    broken = np.hstack([draws[:, :1] < 0.5, draws[:, 1:] < chance])
    return np.bitwise_xor.accumulate(broken, axis=1).view(np.uint8)


def sticky(bits, chance, seed=1):
    is_new = np.random.default_rng(seed).random(len(bits)) > chance
    return bits[np.maximum.accumulate(np.arange(len(bits)) * is_new)]


def found(bits, **fields):
    return Run(Shots.in_z(bits, **fields)).dependence(PAIRS)


def kinds(dependence):
    return [type(finding) for finding in dependence.findings]


@pytest.mark.parametrize("coupling", [0.0, 1.0, 3.5])
@pytest.mark.parametrize("count", [1, 50, 300, 3000])
def test_independent_shots_raise_no_alarm(count, coupling):
    assert all(found(chain(count, coupling, seed)).is_absent for seed in range(5))


@pytest.mark.parametrize(("chance", "inflation"), [(0.5, 3), (0.8, 9)])
def test_a_markov_chain_has_its_known_inflation_and_no_drift(chance, inflation):
    dependence = found(sticky(chain(8000), chance))
    assert kinds(dependence) == [CorrelatedShots]
    assert dependence.blocks.inflation == pytest.approx(inflation, rel=0.15)


def test_a_slow_chain_is_too_short_and_does_not_drift():
    assert kinds(found(sticky(chain(4000), 0.99))) == [CorrelatedShots, TooFewBlocks]


def test_repeats_in_a_large_system_are_no_histogram():
    assert found(chain(1000, 0.0).repeat(3, axis=0)).blocks.inflation == pytest.approx(3, rel=0.15)


@pytest.mark.parametrize(
    "key",
    [
        lambda bits: np.lexsort(bits.T),
        lambda bits: np.lexsort(bits.T[::-1])[::-1],
        lambda bits: np.argsort(bits.sum(axis=1), kind="stable"),
        lambda bits: np.argsort(np.diff(bits.view(np.int8)) ** 2 @ np.arange(1, SITES)),
    ],
    ids=["dictionary", "backwards", "total", "energy"],
)
def test_sorted_rows_are_taken_as_independent(key):
    bits = chain(4000)
    assert kinds(found(bits[key(bits)])) == [AssumedIndependent]


@pytest.mark.parametrize(
    ("couplings", "start", "stop", "within"),
    [
        (np.repeat([1.0, 0.8], [1000, 3000]), 0, 1000, 40),
        (np.repeat([1.0, 0.3, 1.0], [2500, 100, 1400]), 2500, 2600, 10),
        (np.repeat([0.0, 1.0], [30, 3970]), 0, 30, 5),
        (np.linspace(2.0, 0.2, 4000), 0, 2400, 600),
    ],
    ids=["step", "burst", "warm-up", "ramp"],
)
def test_drift_is_found_where_it_is(couplings, start, stop, within):
    dependence = found(chain(4000, couplings))
    assert (kinds(dependence), dependence.factor) == ([Drift], 1)
    assert dependence.findings[0].stretch[:2] == pytest.approx((start, stop), abs=within)


def test_drift_is_found_beside_serial_correlation():
    dependence = found(sticky(chain(8000, np.repeat([1.0, 0.7], 4000)), 0.5))
    assert kinds(dependence) == [Drift, CorrelatedShots]
    assert dependence.factor == pytest.approx(3, rel=0.25)


def test_a_conserved_total_is_found_and_does_not_drift():
    bits = np.random.default_rng(0).permuted(np.tile(np.uint8([1, 0, 0, 0]), (2000, 10)), axis=1)
    assert Run(Shots.in_z(bits)).fixed_total == 20
    assert found(bits).is_absent
    neel = np.tile(np.uint8([[0, 1], [1, 0]]), (50, 20))
    assert [Run(Shots.in_z(b)).fixed_total for b in (neel, chain(2000), bits[:5])] == [None] * 3


def test_chains_are_told_apart_from_drift():
    chains = np.arange(8, dtype=np.int32).repeat(500)
    assert kinds(found(sticky(chain(4000), 0.5), chains=chains)) == [CorrelatedShots]
    (stuck,) = found(chain(4000, np.where(chains == 3, 1.5, 1)), chains=chains).findings
    assert (type(stuck), stuck.first, stuck.last) == (ChainsDisagree, 3, 3)
    warming = found(chain(4000, np.where(np.arange(4000) % 500 < 40, 0.5, 1)), chains=chains)
    assert warming.findings[0].stretch[:3] == pytest.approx((0, 40, 500), abs=3)


def test_faulty_settings_scatter_and_repeats_within_them_count_once():
    generator = np.random.default_rng(0)
    axes = generator.normal(size=(40, 3, 3))
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)

    def dependence(fault, repeats):
        means = 0.6 * axes[:, None, :, 2] + fault * generator.normal(size=(40, 1, 3))
        bits = (generator.uniform(-1, 1, (40, 300, 3)) > means).repeat(repeats, axis=1)
        return Run(RotatedShots(axes, bits)).dependence([(0, 1), (1, 2)])

    faulty, repeated = dependence(0.15, 1), dependence(0, 3)
    assert (faulty.is_steady, faulty.blocks.length) == (True, 1)
    assert faulty.factor > 5
    assert kinds(repeated) == [CorrelatedShots]
    assert repeated.factor == pytest.approx(3, rel=0.2)


def ising_chain(sites, **more):
    return PauliSum.from_terms({f"Z{i} Z{i + 1}": -1.0 for i in range(sites - 1)} | more)


def test_heating_chains_overstates_the_partition_function_only_slightly():
    h = ising_chain(SITES)
    energy = Energy(supports_of(h.strings), h.coefficients.real)
    gains = likelihood_ratios._log_partition_gains(chain(64), energy)
    exact = (SITES - 1) * np.log(np.cosh(likelihood_ratios._BETAS) / np.cosh(1))
    assert ((exact < gains) & (gains < exact + 0.5)).all()


def test_dense_ratios_have_the_mean_one():
    h, rates = tilted_ising(3), np.array([[0.02, 0.1]] * 3)
    shots = one_by_one(sample_shots(gibbs_state(h), 10**5, 0))
    flips = np.random.default_rng(1).random(shots.bits.shape) < rates[0][shots.bits]
    ratios = likelihood_ratios.dense_ratios(replace(shots, bits=shots.bits ^ flips), rates, h)
    means = logsumexp(ratios.logs[:, ratios.cells], axis=1) - np.log(shots.total)
    np.testing.assert_allclose(means, 0, atol=0.015)


@pytest.mark.parametrize(
    ("h", "count"), [(ising_chain(SITES), 20), (ising_chain(200, X0=0.01), 5)], ids=["Z", "X"]
)
def test_a_hot_tail_is_counted_and_its_rows_are_named(h, count):
    sites, coefficients = h.qubits, h.coefficients.real
    cold, hot = (Shots.in_z(chain(n, c, n, sites)) for n, c in ((4000, 1.0), (count, 0.05)))
    assert find_hot_tail(cold, None, h.strings, coefficients) is None
    tail = find_hot_tail(joined(cold, hot), None, h.strings, coefficients)
    assert tail.count == pytest.approx(count, rel=0.3)
    assert np.mean(np.array(tail.rows) >= 4000) > 0.9
