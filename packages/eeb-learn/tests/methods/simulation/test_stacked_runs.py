"""Several runs in one χ², and the turn from one simulator to the next."""

import numpy as np
import pytest
from reference import exact_table, gibbs_state, sample_shots
from simulation_cases import (
    Noisy,
    assert_recovers,
    fit,
    numbers,
    sector_state,
    snapshots,
    tfim,
    xxz,
)

import eeb_learn
from eeb_learn._methods.simulation import engines
from eeb_learn._simulators.dense import DenseSimulator

H, TEMPERATURES = tfim(qubits=4), (0.8, 1.5, 3.0)


def series(shots=20_000):
    return [
        (snapshots(H * (1 / t), shots, k), {"temperature": t}) for k, t in enumerate(TEMPERATURES)
    ]


def test_runs_reach_their_joint_cramer_rao_bound():
    def chances(parameters):
        states = [gibbs_state(tfim(*parameters, 4), 1 / t) for t in TEMPERATURES]
        return np.concatenate([np.diag(state).real for state in states])

    truth = np.array([0.8, 1.1])
    slopes = np.array([chances(truth + s) - chances(truth - s) for s in 1e-5 * np.eye(2)]) / 2e-5
    bound = np.linalg.inv(20_000 * (slopes / chances(truth)) @ slopes.T)
    result = fit(series(), model="tfim")
    assert_recovers(result, truth)
    np.testing.assert_allclose(numbers(result)[1], np.sqrt(np.diag(bound)), rtol=0.1)


def test_a_table_and_shots_add_their_information():
    table = (exact_table(gibbs_state(H), sigma=0.03), {"temperature": 1.0})
    shots, both = (fit(runs, model="tfim") for runs in (series(), [*series(), table]))
    assert_recovers(both, [0.8, 1.1])
    assert both.simulation.by_likelihood
    np.testing.assert_array_less(numbers(both)[1], 0.95 * numbers(shots)[1])


def test_a_noisy_simulator_serves_several_runs():
    assert_recovers(fit(series(200_000), model="tfim", simulator=Noisy()), [0.8, 1.1])


def test_each_run_keeps_its_own_sector():
    h = xxz(0.6, 0.4, 5)
    runs = [
        (sample_shots(state, 30_000, 0, ["ZZZZZ"]), {"temperature": 1.0})
        for state in (sector_state(h, 1), sector_state(h, -3), gibbs_state(h))
    ]
    assert_recovers(fit(runs, model="xxz"), [0.6, 0.4])


def test_a_run_without_errors_cannot_be_weighed():
    table = exact_table(gibbs_state(H))
    bare = (eeb_learn.ExpectationTable(table.strings, table.values), {"temperature": 1.0})
    with pytest.raises(eeb_learn.InputError, match="Run 3 states no errors"):
        fit([*series(), bare], model="tfim", method="simulation")


class Series:
    """Exact, but it owns to an error that grows with the couplings, and gives out at 1."""

    name = "series"

    def simulate(self, request):
        exact, size = DenseSimulator().simulate(request), np.abs(request.coefficients).max()
        errors = np.full(len(exact.values), 1e-4 * size**4)
        return eeb_learn.Simulation(
            exact.values, None, exact.derivatives, size < 1, systematic=errors
        )


@pytest.mark.parametrize(("beta", "used"), [(0.6, "series"), (1.5, "dense")])
def test_the_next_simulator_takes_over_where_one_gives_out(monkeypatch, beta, used):
    monkeypatch.setattr(engines, "ranked_simulators", lambda *_, **__: [Series(), DenseSimulator()])
    result = fit(sample_shots(gibbs_state(H, beta), 100_000, 0), model="tfim")
    assert_recovers(result, [0.8 * beta, 1.1 * beta])
    assert result.simulation.simulator == used
