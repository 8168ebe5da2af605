"""Products of distant terms sharpen a table, but only where that is valid."""

import numpy as np
import pytest

from eeb_learn import ExpectationTable, Shots, learn
from eeb_learn._methods.windows.geometry.supports import TermLayout
from eeb_learn._methods.windows.likelihoods.distant_products import sharpen
from pauli_algebra import Lattice, PauliBatch

QUBITS, SIGMA = 80, 0.02
FIELDS = PauliBatch.from_labels([f"Z{i}" for i in range(QUBITS)])
FIRST, SECOND = np.triu_indices(QUBITS, 2)
STRINGS = PauliBatch.concatenate([FIELDS, FIELDS[FIRST].product(FIELDS[SECOND])[0]])
MEANS = np.random.default_rng(0).uniform(0.4, 0.7, QUBITS)
GEOMETRY = TermLayout(Lattice.chain(QUBITS), FIELDS, 8)


def table(connected=0.0, sigma=SIGMA):
    values = np.concatenate([MEANS, MEANS[FIRST] * MEANS[SECOND] + connected])
    values += np.random.default_rng(1).normal(0, sigma, len(values))
    return ExpectationTable(STRINGS, values, np.full(len(values), sigma))


@pytest.mark.parametrize("stated", [True, False])
def test_independent_rows_shrink_the_errors_honestly(stated):
    data = table() if stated else ExpectationTable(STRINGS, table().values)
    result = learn(data, method="windows", terms=FIELDS, window=4)
    assert any("products of distant terms" in note for note in result.notes)
    assert result.stderr.max() < SIGMA / 2
    scores = (result.coefficients + np.arctanh(MEANS)) / result.stderr
    assert 0.75 < np.sqrt(np.mean(scores**2)) < 1.25


@pytest.mark.parametrize(
    "connected", [0.03, 0.2 * np.exp((FIRST - SECOND) / 8)], ids=["long-range order", "slow decay"]
)
def test_correlated_terms_are_left_alone(connected):
    assert sharpen(table(connected), FIELDS, GEOMETRY) is None


def test_rows_from_the_same_shots_are_left_alone():
    bits = np.random.default_rng(2).random((2500, QUBITS)) > (1 + MEANS) / 2
    shared = Shots(np.full(bits.shape, 2), bits.astype(np.uint8)).to_table(STRINGS)
    assert sharpen(shared, FIELDS, GEOMETRY) is None


def test_a_precise_table_is_left_alone():
    assert sharpen(table(sigma=1e-4), FIELDS, GEOMETRY) is None
