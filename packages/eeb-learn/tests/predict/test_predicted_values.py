"""Each quantity and its error, against plain matrices and their finite differences."""

import numpy as np
import pytest
from predicted_cases import entropy, gibbs, matrix, random_chain, result_of
from scipy.linalg import logm, sqrtm
from scipy.sparse import diags_array

from eeb_learn import Simulation
from eeb_learn._api.predict import predict
from eeb_learn._predict.error_axes import MOST_EXACT_AXES, ErrorAxes
from eeb_learn._predict.error_budget import ErrorBudget
from eeb_learn._simulators.dense import DenseSimulator

QUBITS = 4
TERMS, OTHER = random_chain(QUBITS, 0), random_chain(QUBITS, 1)
SIGMA = gibbs(OTHER, QUBITS)


def plainly(terms):
    rho = gibbs(terms, QUBITS)
    root = sqrtm(rho)
    return {
        "X0 Y3": np.trace(rho @ matrix({"X0 Y3": 1}, QUBITS)).real,
        "energy": np.trace(rho @ matrix(terms, QUBITS)).real,
        "entropy": entropy(rho),
        "entropy:1,3": entropy(rho, [1, 3]),
        "mutual_information:0:1-2": entropy(rho, [0])
        + entropy(rho, [1, 2])
        - entropy(rho, [0, 1, 2]),
        "spectrum:3": -np.log(np.linalg.eigvalsh(rho)[::-1][:3]),
        "fidelity": np.trace(sqrtm(root @ SIGMA @ root)).real ** 2,
        "trace_distance": np.linalg.norm(rho - SIGMA, "nuc") / 2,
        "relative_entropy": np.trace(rho @ (logm(rho) - logm(SIGMA))).real,
    }


@pytest.fixture(scope="module")
def reference():
    """Three random parameters with a covariance, and each quantity's value and linear error."""
    rng = np.random.default_rng(2)
    slopes, root = rng.normal(size=(len(TERMS), 3)), 1e-5 * rng.normal(size=(3, 3))
    here = plainly(TERMS)
    beside = [
        plainly(dict(zip(TERMS, s + list(TERMS.values()), strict=True))) for s in (slopes @ root).T
    ]
    errors = {q: np.linalg.norm([b[q] - here[q] for b in beside], axis=0) for q in here}
    return result_of(TERMS, QUBITS, slopes=slopes, covariance=root @ root.T), here, errors


@pytest.mark.parametrize("target", [OTHER, SIGMA], ids=["hamiltonian", "matrix"])
def test_values_and_linear_errors(reference, target):
    result, values, errors = reference
    found = predict(result, list(values), target=target)
    for quantity, value in values.items():
        assert found[quantity].value == pytest.approx(value, abs=1e-9), quantity
        assert found[quantity].uncertainty == pytest.approx(errors[quantity], rel=0.01), quantity


class ValuesOnly:
    """A user's simulator, with neither derivatives nor log Z."""

    def __init__(self):
        self.calls = 0

    def simulate(self, request):
        self.calls += 1
        rho = gibbs(dict(zip(request.terms.labels(), request.coefficients, strict=True)), QUBITS)
        return Simulation(request.weights @ request.strings.expectations(rho))


def test_a_simulator_of_values_alone_serves(reference):
    result, values, errors = reference
    quantities = ["X0 Y3", "energy", "entropy", "relative_entropy"]
    found = predict(result, quantities, target=OTHER, simulator=ValuesOnly())
    for quantity in quantities:
        assert found[quantity].value == pytest.approx(values[quantity], abs=1e-5), quantity
        assert found[quantity].uncertainty == pytest.approx(errors[quantity], rel=0.1), quantity


def test_one_perturbation_gives_the_error_for_all_parameters():
    result, simulator = result_of(TERMS, QUBITS, error=0.01), ValuesOnly()
    found = predict(result, "X0 Y3", simulator=simulator)["X0 Y3"]
    exact = predict(result, "X0 Y3", simulator=DenseSimulator())["X0 Y3"]
    assert found.uncertainty == pytest.approx(exact.uncertainty, rel=0.01)
    assert simulator.calls <= 4 < len(TERMS)


def test_noise_lowers_the_entropy_by_half_the_parameters_over_the_shots():
    shots, spins = 1000, 6
    fields = {f"Z{site}": 0.1 * site for site in range(spins)}
    covariance = np.diag(np.cosh([*fields.values()]) ** 2) / shots
    found = predict(result_of(fields, spins, covariance=covariance), "entropy")
    assert found["entropy"].bias == pytest.approx(-spins / 2 / shots)


def test_a_fidelity_of_1_has_an_error_though_it_has_no_slope():
    error, rng = 0.02, np.random.default_rng(3)
    root = sqrtm(gibbs(TERMS, QUBITS))
    losses = []
    for _ in range(40):
        noisy = gibbs({label: c + error * rng.normal() for label, c in TERMS.items()}, QUBITS)
        losses.append(1 - np.trace(sqrtm(root @ noisy @ root)).real ** 2)
    found = predict(result_of(TERMS, QUBITS, error=error), "fidelity", target=TERMS)["fidelity"]
    assert found.value == pytest.approx(1)
    assert -found.bias == pytest.approx(np.mean(losses), rel=0.2)
    assert np.mean(losses) < 2 * found.uncertainty < 1.2 * max(losses)


def test_a_known_bias_adds_coherently_and_other_systematic_errors_do_not():
    fields = {f"Z{site}": 0.5 for site in range(4)}
    slope, sizes = 0.5 / np.cosh(0.5) ** 2, np.full(4, 0.01)
    signed = predict(result_of(fields, 4, systematic=sizes, bias=sizes), "entropy")
    unsigned = predict(result_of(fields, 4, systematic=sizes), "entropy")
    assert signed["entropy"].uncertainty == pytest.approx(4 * slope * 0.01)
    assert unsigned["entropy"].uncertainty == pytest.approx(2 * slope * 0.01)


def test_the_state_of_a_sector():
    hopping = {f"{p}{i} {p}{i + 1}": 0.3 for i in range(3) for p in "XY"} | {"Z0": 0.4}
    inside = np.diag(matrix({f"Z{site}": 1 for site in range(4)}, 4)).real == 2
    rho = gibbs(hopping, 4) * np.outer(inside, inside)
    result = result_of(hopping, 4, error=1e-3, slopes=np.ones((7, 1)), magnetisation=2)
    found = predict(result, "entropy", "entropy:0-1", "fidelity", target=hopping)
    assert found["entropy"].value == pytest.approx(entropy(rho / np.trace(rho)))
    assert found["entropy:0-1"].value == pytest.approx(entropy(rho / np.trace(rho), [0, 1]))
    assert found["fidelity"].value == pytest.approx(1)


def test_the_energy_and_another_temperature_and_field():
    """One spin with h = a Z: the parameters are a = 2 ± 0.01 and beta = 0.25 ± 0.002."""
    errors = np.array([0.01, 0.002])
    result = result_of(
        {"Z0": 0.5},
        1,
        slopes=[[0.25, 2]],
        covariance=np.diag(errors**2),
        beta=0.25,
        beta_slopes=np.array([0.0, 1.0]),
    )
    energy = predict(result, "energy")["energy"]
    gradient = [np.tanh(0.5) + 0.5 / np.cosh(0.5) ** 2, 4 / np.cosh(0.5) ** 2]
    assert energy.value == pytest.approx(-2 * np.tanh(0.5))
    assert energy.uncertainty == pytest.approx(np.linalg.norm(gradient * errors), rel=1e-3)
    spin = predict(result, "Z0", temperature=2, field=1)["Z0"]
    assert spin.value == pytest.approx(-np.tanh(0.75))
    assert spin.uncertainty == pytest.approx(0.01 / 2 / np.cosh(0.75) ** 2)


@pytest.mark.parametrize("bias", [0, 0.5, 2, 10])
def test_twice_the_uncertainty_covers_95_per_cent_at_any_bias(bias):
    errors = bias + np.random.default_rng(0).normal(size=10**5)
    reach = 1.96 * ErrorBudget(0, statistical=1, bias=bias).uncertainty
    assert np.mean(np.abs(errors) < reach) == pytest.approx(0.95, abs=0.003)


def test_random_axes_stand_for_a_large_sparse_covariance():
    count = MOST_EXACT_AXES + 1
    covariance = diags_array([0.45, 1.0, 0.45], offsets=[-1, 0, 1], shape=(count, count)).tocsr()
    (state,) = result_of({"Z0": 1}, 1, slopes=np.ones((1, count)), covariance=covariance).states
    rows = ErrorAxes.of(state, np.random.default_rng(0)).rows
    assert np.square(rows).sum(axis=0).mean() == pytest.approx(1, abs=0.02)
    assert (rows[:, 1:] * rows[:, :-1]).sum(axis=0).mean() == pytest.approx(0.45, abs=0.02)


def test_a_fit_to_curves_predicts_in_its_units():
    """Free spins with g = 2 ± 0.02, at 1.5 K and 3 T."""
    state = {"slopes": [[0.0]], "error": 0.02, "g": 2.0, "g_slopes": np.ones(1), "beta": 1.0}
    result = result_of({"Z0 Z1": 0.0}, 2, record={"units": "K"}, **state)
    quantities = "magnetisation", "specific_heat", "entropy", "entropy:0-1"
    found = predict(result, *quantities, temperature=1.5, field=3)
    x = 0.671714 * 3 / 1.5
    nats = np.log(2 * np.cosh(x)) - x * np.tanh(x)
    exact = np.tanh(x), 8.31446 * (x / np.cosh(x)) ** 2, 8.31446 * nats, 2 * nats
    assert [found[quantity].value for quantity in quantities] == pytest.approx(exact, rel=1e-5)
    slope = (np.tanh(x) + x / np.cosh(x) ** 2) / 2
    assert found["magnetisation"].uncertainty == pytest.approx(0.02 * slope, rel=1e-3)
    curie = predict(result, "susceptibility", temperature=10)["susceptibility"]
    assert curie.value == pytest.approx(0.375148 / 10, rel=1e-5)
