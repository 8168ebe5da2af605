"""The covariances of free searches, against the Cramér–Rao bound and against repeated draws."""

import numpy as np
import pytest
from reference import classical_ising, exact_table, gibbs_state, sample_shots, tilted_ising
from scipy.linalg import eigvalsh
from scipy.sparse import diags_array

from eeb_learn._data.run import Run
from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._methods import correlations
from eeb_learn._methods.protocol import Problem
from eeb_learn._methods.pseudolikelihood import errors
from eeb_learn._methods.registry import configured_methods
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import no_progress
from pauli_algebra import Lattice, local_strings


def fit(name, data, terms, **options):
    model = Model.tied(Lattice.chain(data.qubits), terms)
    problem = Problem((Run(data),), (model,), 0.01, Stopwatch(no_progress))
    return configured_methods(name, workers=1, **options)[name].fit(problem)


@pytest.mark.parametrize(
    ("name", "most_dense"), [("windows", 500), ("pseudolikelihood", 500), ("pseudolikelihood", 0)]
)
def test_a_classical_chain_has_the_inverse_fisher_matrix(name, most_dense, monkeypatch):
    monkeypatch.setattr(errors, "MOST_DENSE", most_dense)
    h, shots = classical_ising(9), 10**6
    rho = gibbs_state(h)
    values = np.array([np.diag(term.to_matrix(9)).real for term in h.strings])
    fisher = shots * np.cov(values, aweights=np.diag(rho).real, ddof=0)
    estimate = fit(name, sample_shots(rho, shots, 0, ["Z" * 9]), h.strings)
    ratios = eigvalsh(estimate.covariance, np.linalg.inv(fisher))
    assert 0.85 < ratios.min() < ratios.max() < 1.4
    # The variances alone would be far off.
    assert eigvalsh(np.diag(estimate.stderr**2), np.linalg.inv(fisher)).max() > 3


@pytest.mark.parametrize("name", ["windows", "eeb"])
def test_errors_of_a_quantum_chain_have_the_stated_size_in_every_direction(name):
    h, terms = tilted_ising(4), local_strings(Lattice.chain(4), 2)
    squares = []
    for seed in range(4):
        estimate = fit(name, exact_table(gibbs_state(h), sigma=1e-4, seed=seed), terms)
        error = estimate.parameters - h.coefficients_of(terms).real
        squares.append(error @ np.linalg.solve(estimate.covariance, error) / len(error))
    assert 0.7 < np.mean(squares) < 1.4


def test_past_its_threshold_eeb_owns_up_to_its_bias():
    h = tilted_ising(4)
    estimate = fit("eeb", sample_shots(gibbs_state(h, 1.5), 30_000, 0), h.strings)
    error = estimate.parameters - 1.5 * h.coefficients.real
    assert error @ estimate.bias > 0
    assert (np.abs(error) < 2 * estimate.uncertainty).all()


@pytest.mark.parametrize("size", [50, 600])
def test_impossible_correlations_are_shrunk_and_possible_ones_kept(size):
    def banded(value):
        return diags_array([value, 1.0, value], offsets=[-1, 0, 1], shape=(size, size)).tocsr()

    assert (correlations.made_positive(banded(0.4)) != banded(0.4)).nnz == 0
    shrunk = correlations.made_positive(banded(0.6)).toarray()
    np.testing.assert_allclose(shrunk.diagonal(), 1)
    assert 0 < np.linalg.eigvalsh(shrunk)[0] < 0.03
