"""The engines as fits see them, through their entry points."""

import pickle
from importlib.metadata import entry_points
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array
from sim_reference import adjacency, dense_state, ising, random_ising, xxz

from pauli_algebra import Lattice, PauliBatch, PauliSum

HAMILTONIAN = random_ising(4, seed=6).simplify()
STRINGS = PauliBatch.from_labels(["X1", "Z0 Z1", "Z2", "X3", "Z0 Z2 Z3"])
WEIGHTS = csr_array([[0, 0.5, 0, 0, 0.5], [1, 0, -2, 0.5, 0]])
TRUTH = STRINGS.expectations(dense_state(HAMILTONIAN, 1.0))


def simulator(name):
    return pickle.loads(pickle.dumps(entry_points(group="eeb_learn.simulators")[name].load()()))


def request(hamiltonian=HAMILTONIAN, **changes):
    fields = {
        "terms": hamiltonian.strings,
        "coefficients": hamiltonian.coefficients.real,
        "strings": STRINGS.with_qubits(hamiltonian.qubits),
        "weights": WEIGHTS,
        "directions": hamiltonian.coefficients.real[None],
        "tolerance": np.array([0.004, 0.012]),
        "budget": np.inf,
        "seed": 1,
        "start": None,
    }
    return SimpleNamespace(**fields | changes)


@pytest.mark.parametrize("name", ["mps", "worldlines"])
def test_sums_meet_their_tolerances(name):
    answer = simulator(name).simulate(request())
    variances = answer.covariance if name == "mps" else np.diag(answer.covariance)
    assert answer.equilibrated
    assert (np.sqrt(variances) <= [0.004, 0.012]).all()
    assert (np.abs(answer.values - WEIGHTS @ TRUTH) < 4.5 * np.sqrt(variances)).all()
    assert answer.expectations == pytest.approx(TRUTH, abs=0.025)
    assert WEIGHTS @ answer.expectations == pytest.approx(answer.values)


def test_worldlines_resume_from_a_start_and_give_derivatives():
    engine = simulator("worldlines")
    start = pickle.loads(pickle.dumps(engine.simulate(request(budget=0.0)).state))
    first, again = (engine.simulate(request(start=start)) for _ in range(2))
    slopes = (STRINGS.expectations(dense_state(HAMILTONIAN, 1 + 1e-6)) - TRUTH) / 1e-6
    assert first.derivatives[:, 0] == pytest.approx(WEIGHTS @ slopes, abs=0.06)
    assert np.array_equal(first.values, again.values)


def test_worldlines_keep_to_the_budget_and_say_when_they_did_not_mix():
    engine = simulator("worldlines")
    answer = engine.simulate(request(tolerance=np.full(2, 1e-9), budget=0.05))
    assert answer.work == pytest.approx(0.05, rel=0.1)
    couplings = 4 * adjacency(Lattice.torus(6, 6)) * np.random.default_rng(0).normal(size=(36, 36))
    assert not engine.simulate(request(ising(couplings, x=0.2), budget=0.05)).equilibrated


def test_each_says_what_it_cannot_treat():
    mps, worldlines = simulator("mps"), simulator("worldlines")
    ladder, grid = (ising(adjacency(Lattice.grid(8, width))).strings for width in (4, 5))
    assert mps.refusal(xxz(30, ring=True).strings) is mps.refusal(ladder) is None
    assert "5 sites" in mps.refusal(grid)
    assert worldlines.refusal(grid) is None
    assert "X0 Y1" in worldlines.refusal((xxz(4) + PauliSum.from_terms({"X0 Y1": 1})).strings)
    strings = PauliBatch.from_labels(["Z0 Z3", "X1", "X0 X1", "Z0 Y2"])
    assert worldlines.predicts(HAMILTONIAN.strings, strings).tolist() == [True, True, False, False]


@pytest.mark.parametrize("name", ["mps", "worldlines"])
def test_shots_have_the_right_mean(name):
    bits = simulator(name).sample(HAMILTONIAN, np.full((4000, 4), 3, dtype=np.uint8), 0)
    assert 1 - 2 * bits[:, 2].mean() == pytest.approx(TRUTH[2], abs=0.07)
