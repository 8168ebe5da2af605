"""A given Hamiltonian that is ruled out comes with how far off the state is."""

import re

import numpy as np
import pytest
from predicted_cases import gibbs, random_chain, result_of
from scipy.linalg import logm, sqrtm

from eeb_learn import learn
from eeb_learn._predict.error_axes import ErrorAxes
from eeb_learn._predict.nearness import rough_relative_entropy
from eeb_learn._predict.subject import Subject
from pauli_algebra import PauliSum, all_strings

WANTED = {"Z0 Z1": -0.6, "Z1 Z2": -0.6, "X0": -0.5, "X1": -0.5, "X2": -0.5}
RHO = gibbs(WANTED | {"Z1": 0.15}, 3)


def test_the_fidelity_is_stated():
    result = learn(RHO, sigma=1e-3, hamiltonian=WANTED, workers=1)
    beta = result.parameters["beta"].coefficient
    root = sqrtm(gibbs({label: beta * c for label, c in WANTED.items()}, 3))
    (stated,) = re.findall(r"How far off.*fidelity of ([\d.]+)", result.summary(width=500))
    assert result.verdict == "ruled_out"
    assert float(stated) == pytest.approx(np.trace(sqrtm(root @ RHO @ root)).real ** 2, abs=2e-4)


def test_data_in_one_basis_give_the_difference_of_means():
    strings = all_strings(3)[1:]
    strings = strings[~strings.to_symplectic()[0].any(axis=1)]
    data = strings, strings.expectations(RHO)
    result = learn(data, sigma=1e-3, hamiltonian=WANTED, workers=1)
    assert "How far off: the measured means differ" in result.evidence[0]


def test_the_rough_relative_entropy_is_close():
    terms = random_chain(3, 0)
    other = {label: c + 0.2 * random_chain(3, 1)[label] for label, c in terms.items()}
    result, rho = result_of(terms, 3, error=1e-4), gibbs(terms, 3)
    subject = Subject(
        fitted=result.states[0],
        lattice=result.lattice,
        axes=ErrorAxes.of(result.states[0], np.random.default_rng(0)),
        target=PauliSum.from_terms(other),
        simulator="auto",
        seed=0,
        progress=lambda *_: None,
    )
    exact = np.trace(rho @ (logm(rho) - logm(gibbs(other, 3)))).real
    assert rough_relative_entropy(subject) == pytest.approx(exact, rel=0.02)
