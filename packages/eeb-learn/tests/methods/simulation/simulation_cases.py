"""Small models for the tests of ``simulation``, and a noisy simulator."""

from functools import cache

import numpy as np
from reference import gibbs_state, sample_shots

import eeb_learn
from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._simulators.protocol import Simulation
from pauli_algebra import PauliSum


def along(word, qubits, coefficient=1.0):
    """The word on every run of neighbouring sites of a chain."""
    labels = [
        " ".join(f"{letter}{first + k}" for k, letter in enumerate(word))
        for first in range(qubits - len(word) + 1)
    ]
    return PauliSum.from_terms(dict.fromkeys(labels, coefficient), qubits=qubits)


def tfim(coupling=0.8, field=1.1, qubits=5):
    return along("ZZ", qubits, -coupling) + along("X", qubits, -field)


def xxz(planar=1.0, axial=0.5, qubits=4):
    return along("XX", qubits, planar) + along("YY", qubits, planar) + along("ZZ", qubits, axial)


def snapshots(h, shots=100_000, seed=0):
    return sample_shots(gibbs_state(h), shots, seed, ["Z" * h.qubits])


def one_by_one(shots, seed=0):
    """Counted shots as single rows, in a random order."""
    rows = np.random.default_rng(seed).permutation(np.repeat(range(len(shots.bits)), shots.counts))
    return eeb_learn.Shots(shots.recipes[rows], shots.bits[rows])


def fit(data, **options):
    return eeb_learn.learn(data, **{"workers": 1, "simulator": "dense", **options})


@cache
def fitted_tfim():
    return fit(snapshots(tfim()), model="tfim")


def numbers(result):
    """The parameters and their uncertainties; NaN where there is none."""
    return np.array([(g.coefficient, g.uncertainty) for g in result.groups], dtype=float).T


def assert_recovers(result, truth, precision=0.1):
    values, errors = numbers(result)
    assert result.verdict == "consistent"
    np.testing.assert_array_less(np.abs(values - truth), 3.5 * errors)
    np.testing.assert_array_less(errors, precision * np.abs(truth))


class Noisy:
    """Exact values and slopes, with noise of the size that was asked for."""

    stochastic = True

    def __init__(self, slope_noise=1.0, equilibrated=True):
        self.slope_noise, self.equilibrated = slope_noise, equilibrated

    def simulate(self, request):
        exact, generator = DenseSimulator().simulate(request), np.random.default_rng(request.seed)
        errors = np.minimum(request.tolerance, 0.01)
        slope_errors = self.slope_noise * errors[:, None]
        return Simulation(
            generator.normal(exact.values, errors),
            covariance=errors**2,
            derivatives=generator.normal(exact.derivatives, slope_errors),
            equilibrated=self.equilibrated,
            work=1e-7 / errors.min() ** 2,
        )


def on_edges(edges, qubits, **couplings):
    """Σ coupling × (that letter on both ends of each edge)."""
    terms = {f"{p}{i} {p}{j}": value for p, value in couplings.items() for i, j in edges}
    return PauliSum.from_terms(terms, qubits=qubits)


def sector_state(h, total):
    """The Gibbs state within the sector Σ Z = total, by a plain projection."""
    inside = h.qubits - 2 * np.bitwise_count(np.arange(2**h.qubits)).astype(int) == total
    levels, vectors = np.linalg.eigh(h.to_matrix()[inside][:, inside])
    state = np.zeros((len(inside),) * 2, dtype=complex)
    state[np.ix_(inside, inside)] = vectors * np.exp(levels[0] - levels) @ vectors.conj().T
    return state / state.trace()
