"""The search, on plain functions whose minima and errors are known in closed form."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from eeb_learn import InputError, Simulation
from eeb_learn._execution.pool import IN_THIS_THREAD
from eeb_learn._methods.simulation.covariance import BlockCovariance, Weights
from eeb_learn._methods.simulation.fitting import search
from eeb_learn._methods.simulation.fitting.minima import Minima
from eeb_learn._methods.simulation.fitting.minimum import Stop
from eeb_learn._methods.simulation.fitting.observed import Observed
from eeb_learn._methods.simulation.fitting.predictor import FunctionPredictor, RefusedPoint
from eeb_learn._methods.simulation.fitting.search import Search
from eeb_learn._methods.simulation.fitting.space import ParameterSpace
from eeb_learn._methods.simulation.fitting.trust_region import TrustRegion
from eeb_learn._methods.simulation.simulating.budget import Budget
from eeb_learn._methods.simulation.stages import fit_values, rise_between
from eeb_learn._model.model import Model
from pauli_algebra import Lattice, PauliBatch

X = np.linspace(0.2, 2, 10)
SIGMA = 1e-3


def predictor_of(function, values, units, sigma=SIGMA, **kinds):
    def evaluate(parameters):
        answer = function(*parameters)
        return answer if isinstance(answer, Simulation) else Simulation(answer)

    space = ParameterSpace.of_units(tuple(f"p{k}" for k in range(len(units))), units, **kinds)
    covariance = BlockCovariance((np.full(len(values), sigma**2),))
    observed = Observed(("value",) * len(values), np.asarray(values), covariance)
    return FunctionPredictor(space, observed, evaluate, IN_THIS_THREAD, "toy")


def estimate_of(predictor, *starts):
    labels = [f"Z{k}" for k in range(len(predictor.space))]
    model = Model.tied(Lattice.chain(len(labels)), PauliBatch.from_labels(labels))
    return fit_values(predictor, [np.array(start, dtype=float) for start in starts], model, 0.01)


def said(estimate, kind):
    return [str(found) for found in estimate.findings if type(found).__name__ == kind]


def decay(height, rate):
    return height * np.exp(-rate * X)


def test_weights_invert_blocks_with_shared_errors():
    generator = np.random.default_rng(0)
    root, diagonal, shared = (generator.normal(size=s) for s in ((3, 5), 4, (2, 7)))
    blocks = BlockCovariance((root @ root.T, diagonal**2))
    plain = block_diag(root @ root.T, np.diag(diagonal**2))
    weights = Weights(blocks, shared)
    matrix, whole = weights(np.eye(7)), plain + shared.T @ shared
    np.testing.assert_allclose(matrix.T @ matrix, np.linalg.inv(whole), atol=1e-9)
    assert weights.log_determinant == pytest.approx(np.linalg.slogdet(whole)[1])
    assert Weights(blocks).expected_chi_squared(blocks * 2) == pytest.approx(14)


def test_a_straight_line_has_the_errors_of_least_squares():
    design = np.column_stack([np.ones(10), X])
    values = design @ [0.3, -0.7] + SIGMA * np.random.default_rng(0).normal(size=10)
    estimate = estimate_of(predictor_of(lambda a, b: a + b * X, values, np.ones(2)), [1, 1])
    np.testing.assert_allclose(estimate.parameters, np.linalg.lstsq(design, values)[0], atol=1e-7)
    covariance = SIGMA**2 * np.linalg.inv(design.T @ design)
    np.testing.assert_allclose(estimate.covariance, covariance, rtol=1e-4)
    assert (estimate.verdict, estimate.alternatives, len(estimate.unbounded)) == (
        "consistent",
        (),
        0,
    )


def test_units_change_nothing_but_the_values():
    def descended(units):
        predictor = predictor_of(lambda a, b: decay(*[a, b] / units), decay(2, 3), units)
        return Search(predictor).descend(0.3 * units).parameters / units, predictor.rounds

    (plain, steps), (stretched, same) = map(descended, np.array([[1, 1], [1e6, 1e-6]]))
    np.testing.assert_allclose(plain, [2, 3], atol=1e-3)
    np.testing.assert_allclose(stretched, plain, rtol=1e-8)
    assert steps == same


def test_many_scales_grow_as_fast_as_one():
    def steps(count):
        truth, scales = np.full(count, 30.0), np.ones(count, dtype=bool)
        predictor = predictor_of(lambda *p: np.log(p), np.log(truth), truth / 30, positive=scales)
        np.testing.assert_allclose(
            Search(predictor).descend(truth / 60).parameters, truth, rtol=1e-3
        )
        return predictor.rounds

    assert steps(19) == steps(1) < 10


def test_a_search_says_that_it_ran_out_of_steps(monkeypatch):
    monkeypatch.setattr(search, "MOST_STEPS", 2)
    minimum = Search(predictor_of(decay, decay(2, 3), np.ones(2))).descend(np.full(2, 0.1))
    assert (minimum.stop, minimum.converged) == (Stop.OUT_OF_STEPS, False)


def series(beta):
    """tanh, but with a truncation error, and useless beyond 1."""
    values = np.tanh(beta * X)
    return Simulation(values, systematic=1e-4 * beta**6 * X, equilibrated=abs(beta) < 1)


@pytest.mark.parametrize("start", [0.2, 3])
def test_a_state_beyond_a_series_ends_quickly_with_a_limit(start):
    predictor = predictor_of(series, np.tanh(2.5 * X), np.ones(1))
    estimate = estimate_of(predictor, [start])
    assert estimate.verdict == "inconclusive"
    assert 0.7 < estimate.parameters[0] < 1
    assert np.isinf(estimate.uncertainty).all()
    assert "p0 is above 0." in said(estimate, "BeyondSimulator")[0]
    assert predictor.rounds < 10


def test_a_systematic_error_enters_the_uncertainty_and_the_test():
    def biased(admitted):
        def line(slope):
            return Simulation(slope * X + 0.02 * X**2, systematic=0.02 * X**2 if admitted else None)

        return estimate_of(predictor_of(line, 0.5 * X, np.ones(1)), [1])

    hidden, admitted = biased(False), biased(True)
    assert (hidden.verdict, admitted.verdict) == ("ruled_out", "consistent")
    assert abs(hidden.parameters[0] - 0.5) > 50 * hidden.uncertainty[0]
    assert abs(admitted.parameters[0] - 0.5) < admitted.uncertainty[0]
    assert admitted.stderr == pytest.approx(hidden.stderr, rel=0.01)
    assert admitted.uncertainty[0] > 3 * admitted.stderr[0]


def only_positive(value):
    if value < 0:
        raise RefusedPoint("it has a sign problem")
    return value * X


def test_refused_parameters_rule_nothing_out():
    beyond = estimate_of(predictor_of(only_positive, -0.5 * X, np.ones(1)), [0.4])
    assert (beyond.verdict, len(said(beyond, "RefusedState"))) == ("inconclusive", 1)
    untried = estimate_of(predictor_of(only_positive, 0.5 * X, np.ones(1)), [0.4], [-0.5])
    assert untried.verdict == "consistent"
    assert "sign problem" in said(untried, "UntriedRival")[0]
    with pytest.raises(InputError, match="sign problem"):
        estimate_of(predictor_of(only_positive, 0.5 * X, np.ones(1)), [-0.5])


@pytest.mark.parametrize(("odd", "rivals"), [(0.0003, 1), (0.01, 0)])
def test_a_second_minimum_is_a_rival_until_the_data_reject_it(odd, rivals):
    def nearly_even(value):
        return value**2 * X + odd * value * np.cos(5 * X)

    estimate = estimate_of(predictor_of(nearly_even, nearly_even(-0.8), np.ones(1)), [1], [-1])
    assert estimate.parameters == pytest.approx([-0.8], abs=1e-4)
    assert len(estimate.alternatives) == len(said(estimate, "Rival")) == rivals
    for parameters, chi_square in estimate.alternatives:
        assert parameters == pytest.approx([0.8], abs=1e-3)
        assert 0.5 < chi_square < 2


def test_an_image_under_a_symmetry_is_no_rival():
    def sum_and_product(a, b):
        return (a + b) * X + a * b

    exchanged = predictor_of(
        sum_and_product, sum_and_product(1, 3), np.ones(2), exchanges=((0, 1),)
    )
    estimate = estimate_of(exchanged, [1, 2], [2, 1])
    assert estimate.parameters == pytest.approx([3, 1], abs=1e-3)
    assert estimate.alternatives == ()
    even = predictor_of(lambda a: a**2 * X, 4 * X, np.ones(1), unsigned=np.ones(1, dtype=bool))
    estimate = estimate_of(even, [-1], [1])
    assert estimate.parameters == pytest.approx([2], abs=1e-3)
    assert (estimate.alternatives, len(said(estimate, "HiddenSign"))) == ((), 1)


def test_starts_are_spared_once_one_fits():
    minima = Minima(predictor := predictor_of(decay, decay(2, 3), np.ones(2)), 0.01)
    minima.search_from([np.ones(2)])
    rounds = predictor.rounds
    minima.search_until_fit([np.full(2, 5.0)])
    assert (predictor.rounds, len(minima.found)) == (rounds, 1)


def test_what_is_undetermined_has_an_anchor_and_a_direction():
    estimate = estimate_of(predictor_of(lambda a, b: (a + 2 * b) * X, X, np.ones(2)), [1, 1])
    assert np.isnan(estimate.parameters).all()
    assert estimate.anchor @ [1, 2] == pytest.approx(1, abs=1e-4)
    (direction,) = estimate.unbounded
    assert direction[0] / direction[1] == pytest.approx(-2, rel=1e-3)


def test_the_rise_of_chi_squared():
    predictor = predictor_of(only_positive, 0.5 * X, np.ones(1))
    best, expected = np.array([0.5]), X @ X * (0.01 / SIGMA) ** 2
    assert rise_between(predictor, best, best + 0.01) == pytest.approx(expected)
    assert np.isnan(rise_between(predictor, best, -best))


def test_a_trust_region_follows_the_progress_and_breaks_a_cycle():
    region, step = TrustRegion(0.7), np.array([0.6, -0.3])
    region.learn(step, 0.1, 1)
    assert region.radius == pytest.approx(0.2)
    region.learn(step, 0.9, 1)
    assert region.radius == pytest.approx(0.7)
    region.forbid_cycles(step)
    region.forbid_cycles(-step)
    region.learn(step, 0.9, 1)
    assert region.radius == pytest.approx(0.3)


def test_a_budget_buys_less_as_it_is_spent():
    budget = Budget()
    budget.charge(1.0, 1.0)
    first = budget.affordable()
    budget.charge(25.0, 0.2)
    assert first < budget.affordable()
    assert budget.replicas(1.0, 20, fine=False) == 2 < budget.replicas(0.01, 20, fine=True)
