"""Small series of runs with known Hamiltonians, from dense matrices."""

import numpy as np
from reference import exact_table, gibbs_state, sample_shots

from pauli_algebra import PauliSum


def tfim(n=3, coupling=0.8, field=0.5):
    bonds = {f"Z{i} Z{i + 1}": -coupling for i in range(n - 1)}
    return PauliSum.from_terms(bonds | {f"X{i}": -field for i in range(n)}, qubits=n)


def glass(n=5):
    """A classical chain with unequal couplings."""
    bonds = {f"Z{i} Z{i + 1}": (-0.6, 0.4, 0.5, -0.3)[i % 4] for i in range(n - 1)}
    return PauliSum.from_terms(bonds | {"Z0": 0.3}, qubits=n)


def rydberg(n=4, interaction=9.0, detuning=3.0, drive=4.24):
    """V Σ n n / r⁶ − delta Σ n − (omega/2) Σ X on a chain, with n = (1 − Z)/2."""
    terms = {f"Z{i}": detuning / 2 for i in range(n)} | {f"X{i}": -drive / 2 for i in range(n)}
    for i in range(n):
        for j in range(i + 1, n):
            quarter = interaction / (j - i) ** 6 / 4
            terms[f"Z{i} Z{j}"] = quarter
            terms[f"Z{i}"] -= quarter
            terms[f"Z{j}"] -= quarter
    return PauliSum.from_terms(terms, qubits=n)


def table(h, temperature, sigma=1e-3, seed=0):
    return exact_table(gibbs_state(h, 1 / temperature), sigma=sigma, seed=seed)


def shots(h, temperature, count=4000, seed=0):
    return sample_shots(gibbs_state(h, 1 / temperature), count, seed)


def snapshots(h, temperature, count=4000, seed=0):
    """Shots × sites in the Z basis."""
    chances = np.diag(gibbs_state(h, 1 / temperature)).real
    states = np.random.default_rng(seed).choice(len(chances), count, p=chances)
    return (states[:, None] >> np.arange(h.qubits)[::-1] & 1).astype(np.uint8)


def assert_near(group, truth, errors=4):
    assert abs(group.coefficient - truth) < errors * group.uncertainty
    assert group.uncertainty < 0.3 * abs(truth)
