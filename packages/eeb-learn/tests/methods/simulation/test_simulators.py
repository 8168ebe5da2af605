"""The dense simulator, a user's own, and the choice among them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from reference import gibbs_state, random_chain, sample_shots
from scipy.sparse import eye_array
from simulation_cases import Noisy, assert_recovers, fit, fitted_tfim, numbers, snapshots, tfim, xxz

import eeb_learn
from eeb_learn._methods.simulation.covariance import BlockCovariance
from eeb_learn._methods.simulation.fitting.prediction import Predicted
from eeb_learn._methods.simulation.fitting.space import ParameterSpace
from eeb_learn._simulators import choice
from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._simulators.protocol import SimulationRequest
from pauli_algebra import PauliSum, all_strings


class ValuesOnly:
    def simulate(self, request):
        values = request.strings.expectations(gibbs_state(request.hamiltonian))
        return SimpleNamespace(values=request.weights @ values)


@pytest.fixture
def _alone(monkeypatch):
    monkeypatch.setattr(choice, "installed_simulators", lambda: {"dense": lambda: DenseSimulator})


@pytest.mark.parametrize("h", [random_chain(3, 0), xxz(), 30 * tfim(qubits=3)], ids=range(3))
def test_dense_values_and_slopes_match_a_plain_diagonalisation(h):
    strings, coefficients = all_strings(h.qubits), h.coefficients.real
    direction = np.random.default_rng(0).normal(size=len(coefficients))
    answer = DenseSimulator().simulate(
        SimulationRequest(
            terms=h.strings,
            coefficients=coefficients,
            strings=strings,
            weights=eye_array(len(strings), format="csr"),
            directions=direction[None],
            tolerance=np.zeros(len(strings)),
        )
    )
    here, ahead, behind = (
        strings.expectations(gibbs_state(PauliSum(h.strings, coefficients + step * direction)))
        for step in (0, 1e-5, -1e-5)
    )
    np.testing.assert_allclose(answer.values, here, atol=1e-12)
    np.testing.assert_allclose(answer.derivatives[:, 0], (ahead - behind) / 2e-5, atol=1e-7)


def test_dense_shots_have_the_states_means():
    h, recipes = 2 * random_chain(3, 1), np.random.default_rng(0).integers(3, size=(40_000, 3))
    shots = eeb_learn.Shots(recipes, DenseSimulator().sample(h, recipes + 1, 0))
    table = shots.to_table(all_strings(3)[1:])
    misses = np.abs(table.values - table.strings.expectations(gibbs_state(h)))
    np.testing.assert_array_less(misses, 4 * table.stderr)


def test_a_simulator_needs_to_give_only_values():
    result = fit(snapshots(tfim()), model="tfim", simulator=ValuesOnly())
    np.testing.assert_allclose(numbers(result)[0], numbers(fitted_tfim())[0], rtol=0.005)
    np.testing.assert_allclose(numbers(result)[1], numbers(fitted_tfim())[1], rtol=0.1)


def test_what_a_simulator_cannot_predict_is_left_out_and_named():
    class OnlyZ(ValuesOnly):
        def predicts(self, terms, strings):
            return ~strings.x.any(axis=1)

    result = fit(sample_shots(gibbs_state(tfim()), 10**6, 0), model="tfim", simulator=OnlyZ())
    assert_recovers(result, [0.8, 1.1])
    assert any("Left out" in note and "X0" in note for note in result.notes)


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [(3.0, "must return an"), (SimpleNamespace(values=[0.0]), r"got shape \(1,\)")],
)
def test_a_malformed_answer_is_refused(answer, complaint):
    simulator = SimpleNamespace(simulate=lambda request: answer)
    with pytest.raises(eeb_learn.InputError, match=complaint):
        fit(snapshots(tfim()), model="tfim", method="simulation", simulator=simulator)


def test_the_result_depends_on_the_seed_and_not_on_the_executor():
    shots, options, stages = snapshots(tfim(qubits=3)), {"model": "tfim", "simulator": Noisy()}, []
    serial = fit(shots, **options, progress=lambda stage, *_: stages.append(stage))
    with ThreadPoolExecutor(3) as executor:
        assert fit(shots, **options, workers=None, executor=executor).groups == serial.groups
    assert fit(shots, **options, seed=1).groups != serial.groups
    assert any(stage.startswith("step 2, J = ") for stage in stages)


@pytest.mark.usefixtures("_alone")
def test_without_gibbs_sim_a_large_system_is_told_what_to_install():
    bits = np.random.default_rng(0).integers(2, size=(100, 30))
    shots = eeb_learn.Shots(np.full_like(bits, 2), bits)
    with pytest.raises(eeb_learn.InputError, match=r"at most 12 qubits.*pip install"):
        eeb_learn.learn(shots, model="ions")
    with pytest.raises(eeb_learn.InputError, match=r"auto, dense; got 'mps'.*pip install"):
        eeb_learn.learn(shots, model="ions", simulator="mps")


def test_near_simulations_are_pooled_along_the_curve_and_far_ones_are_not():
    def of_square(x):
        position = ParameterSpace.of_units(("x",), np.ones(1)).at(np.array([x]))
        exact = Predicted.exact(position, np.array([x**2]), np.array([[2 * x]]))
        noise = BlockCovariance((np.array([1e-4]),))
        return replace(exact, covariance=noise, coarseness=1.0, last_coarseness=1.0)

    errors, here = np.array([0.01]), of_square(1.0)
    near = here.pooled_with(of_square(1.05), errors)
    assert near.values == pytest.approx([1.0], abs=1e-12)
    assert 0.5e-4 < near.covariance.variances[0] < 0.55e-4
    assert (near.coarseness**2, near.last_coarseness) == pytest.approx(
        (near.covariance.variances[0] / 1e-4, 1)
    )
    assert here.pooled_with(of_square(1.2), errors) is here
    assert here.pooled_with(replace(of_square(1.0), equilibrated=False), errors) is here
