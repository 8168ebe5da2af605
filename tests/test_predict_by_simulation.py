"""Predictions through gibbs-sim's engines, against closed forms that share no code with them."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.special import entr, expit, logsumexp

import eeb_learn
from eeb_learn._result.fitted_state import FittedState
from pauli_algebra import Lattice, PauliBatch


def fitted(lattice, terms, error, *, tied):
    """A result whose terms are free, or else share one parameter, each with this error."""
    strings, values = PauliBatch.from_labels(terms), np.array([*terms.values()])
    slopes = csr_array(np.ones((len(terms), 1)) if tied else np.eye(len(terms)))
    count = slopes.shape[1]
    state = FittedState(
        terms=strings,
        coefficients=values,
        slopes=slopes,
        covariance=error**2 * np.eye(count),
        systematic=np.zeros(count),
        unbounded=np.zeros((0, count)),
    )
    known = {"method": "windows", "verdict": "consistent", "significance": 0.01}
    return eeb_learn.Result(
        lattice=lattice, terms=strings, coefficients=values, states=(state,), **known
    )


def slopes_of(function, point, step=1e-5):
    steps = step * np.eye(len(point))
    return np.array([function(point + s) - function(point - s) for s in steps]) / (2 * step)


def majorana_chain(couplings, other):
    """X0, Z0 Z1, X1, … are the products of neighbouring Majorana operators."""

    def solved(values):
        upper = np.diag(values, 1)
        energies, modes = np.linalg.eigh(1j * (upper - upper.T))
        return np.logaddexp(energies, -energies).sum() / 2, energies, modes

    log_partition, energies, modes = solved(couplings)
    pairs = 1j * (modes * np.tanh(energies)) @ modes.conj().T
    means = np.diag(pairs, 1).real

    def entropy(first, last):
        block = pairs[2 * first : 2 * last + 2, 2 * first : 2 * last + 2]
        return entr((1 + np.linalg.eigvalsh(1j * block)) / 2).sum()

    return {
        "X20": means[40],
        "energy": couplings @ means,
        "entropy": entr(expit(2 * energies)).sum(),
        "mutual_information:17-18:19-21": entropy(17, 18) + entropy(19, 21) - entropy(17, 21),
        "relative_entropy": (other - couplings) @ means + solved(other)[0] - log_partition,
    }


@pytest.mark.slow
def test_a_chain_of_40_sites_against_free_fermions():
    labels = [f"Z{k // 2} Z{k // 2 + 1}" if k % 2 else f"X{k // 2}" for k in range(79)]
    couplings, other = np.random.default_rng(0).uniform(0.2, 0.6, (2, len(labels)))
    exact, error = majorana_chain(couplings, other), 3e-3
    gradients = slopes_of(lambda c: np.array([*majorana_chain(c, other).values()]), couplings)
    result = fitted(Lattice.chain(40), dict(zip(labels, couplings, strict=True)), error, tied=False)
    target = dict(zip(labels, other, strict=True)) | {"I": 5.0}
    found = result.predict(list(exact), target=target, simulator="mps")
    for (quantity, value), gradient in zip(exact.items(), gradients.T, strict=True):
        assert abs(found[quantity].value - value) < 2 * found[quantity].simulation_error, quantity
        wanted = error * np.linalg.norm(gradient)
        assert found[quantity].uncertainty == pytest.approx(wanted, rel=0.15), quantity


def kaufman(k, side):
    """log Z of the Ising ferromagnet on a torus, in Kaufman's form of Onsager's solution."""
    angles = np.pi * np.arange(1, 2 * side) / side
    gammas = np.arccosh(np.cosh(2 * k) / np.tanh(2 * k) - np.cos(angles))
    halves = side * np.append(2 * k + np.log(np.tanh(k)), gammas) / 2
    factors = [2 * f(halves[start::2]) for start in (0, 1) for f in (np.cosh, np.sinh)]
    logarithms = [np.log(np.abs(each)).sum() for each in factors]
    total = logsumexp(logarithms, b=[np.sign(each).prod() for each in factors])
    return side**2 * np.log(2 * np.sinh(2 * k)) / 2 + total - np.log(2)


@pytest.mark.slow
def test_a_torus_against_onsager():
    side, k, error, step = 8, 0.42, 0.01, 1e-4
    behind, here, ahead = (kaufman(k + shift, side) for shift in (-step, 0, step))
    slope, bend = (ahead - behind) / (2 * step), (ahead - 2 * here + behind) / step**2
    exact = {
        "entropy": here - k * slope,
        "energy": -k * slope,
        "Z0 Z1": slope / (2 * side**2),
        "relative_entropy": 0.05 * slope + kaufman(k - 0.05, side) - here,
    }
    lattice = Lattice.torus(side, side)
    terms = {f"Z{i} Z{j}": -k for i, j in lattice.edges}
    result = fitted(lattice, terms, error, tied=True)
    found = result.predict(list(exact), target=dict.fromkeys(terms, 0.05 - k))
    for quantity, value in exact.items():
        assert abs(found[quantity].value - value) < 4 * found[quantity].simulation_error, quantity
        assert found[quantity].simulation_error < 0.6 * found[quantity].uncertainty, quantity
    assert found["entropy"].uncertainty == pytest.approx(error * k * bend, rel=0.2)


@pytest.mark.slow
def test_the_infinite_xx_chain_against_free_fermions():
    waves = np.cos(np.linspace(0, np.pi, 400, endpoint=False) + np.pi / 800)

    def exact(c):
        filling = expit(-4 * c * waves)
        entropy = (entr(filling) + entr(1 - filling)).mean()
        return np.array([entropy, 2 * (waves * filling).mean(), (filling * (1 - filling)).mean()])

    terms = {f"{p}{i} {p}{i + 1}": 0.3 for i in range(7) for p in "XY"}
    result = fitted(Lattice.chain(8).in_bulk(), terms, 0.01, tied=True)
    found = result.predict("entropy", "X3 X4", "susceptibility").values()
    errors = 0.01 * np.abs(slopes_of(exact, np.array([0.3]))[0])
    assert [each.value for each in found] == pytest.approx(exact(0.3), abs=1e-4)
    assert [each.uncertainty for each in found] == pytest.approx(errors, rel=0.02)
