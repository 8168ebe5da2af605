"""Values and derivatives from worldlines, against dense matrices and exact solutions."""

import numpy as np
import pytest
from scipy.special import ellipk
from sim_reference import adjacency, dense_state, ising, power_law, random_ising, rydberg, xxz

from gibbs_sim import AccuracyWarning, InputError, thermal_state
from gibbs_sim._worldlines import chains
from gibbs_sim._worldlines.ising.arrays import Worldlines
from gibbs_sim._worldlines.kernels import compiling
from pauli_algebra import Lattice, PauliBatch, PauliSum

# A right value is this many standard errors off with a chance below 1e-4.
LIMIT = 4.5
STRINGS = ["Z0", "Z3", "Z0 Z1", "Z1 Z4", "Z0 Z2 Z3", "Z0 Z1 Z2 Z4", "X0", "X2", "Y1", "I"]
MODELS = {
    "random fields of both signs": random_ising(6, seed=1),
    "frustrated": ising(0.8 * adjacency(Lattice.complete(5)), x=0.7),
    "blockaded": rydberg((2, 3), 100, 4, 3),
    "weak long-range couplings": ising(-0.3 * power_law(7, 1), x=1.5, z=0.1),
    "no transverse field": ising(-power_law(5, 1), z=[0.3, 0, -0.2, 0, 0]),
    "cold": ising(-12 * adjacency(Lattice.chain(5)), x=15),
    "fields along Y": random_ising(5, seed=2) + PauliSum.from_terms({"Y1": 0.8, "Y0": -0.4}),
    "idle sites": PauliSum.from_terms({"Z0 Z1": 1, "X0": 1, "X2": -1}, qubits=5),
}


def exact(hamiltonian, strings, beta=1.0):
    batch = PauliBatch.from_labels(strings, qubits=hamiltonian.qubits)
    return batch.expectations(dense_state(hamiltonian, beta))


def worldlines(hamiltonian, beta=1.0, **options):
    return thermal_state(hamiltonian, beta, method="worldlines", **{"tolerance": 0.01, **options})


def agree(values, errors, truth):
    return (np.abs(values - truth) <= LIMIT * errors + 1e-8).all()


@pytest.mark.parametrize("name", MODELS)
def test_values_agree_with_dense_matrices_to_the_tolerance(name):
    found = worldlines(MODELS[name], tolerance=0.006).estimate(STRINGS)
    assert found.stderr.max() <= 0.006
    assert agree(found.values, found.stderr, exact(MODELS[name], STRINGS))


def test_the_axes_may_be_renamed():
    hamiltonian = PauliSum.from_terms({"X0 X1": -1, "X1 X2": 0.6, "Z0": 0.7, "Z1": -1, "X2": 0.4})
    strings, state = ["X0 X2", "X1", "Z0", "Z1", "Z2"], worldlines(hamiltonian)
    found = state.estimate(strings)
    assert agree(found.values, found.stderr, exact(hamiltonian, strings))
    assert not state.sample(5, seed=0)[0].any()


@pytest.mark.slow
def test_standard_errors_are_right_where_sweeps_are_correlated():
    hamiltonian, strings = rydberg((2, 3), 30, 5, 2), ["Z0", "Z0 Z4", "Z1 Z2", "X1"]
    state, truth = worldlines(hamiltonian, tolerance=0.02), exact(hamiltonian, strings)
    assert state.errors.correlation_time > 3
    runs = [state.estimate(strings, seed=seed) for seed in range(50)]
    assert 0.75 < np.sqrt(np.mean([((r.values - truth) / r.stderr) ** 2 for r in runs])) < 1.25


def test_derivatives_agree_with_finite_differences():
    hamiltonian, beta, step = random_ising(5, seed=3), 1.3, 1e-5
    others = [{"X0": 1.0}, {"Z1 Z2": 1.0, "X2": -0.5}, {"Z0 Z3 Z4": 1.0}, {"Y1": 1.0}]
    directions = [hamiltonian, *(PauliSum.from_terms(terms, qubits=5) for terms in others)]
    found = worldlines(hamiltonian, beta, tolerance=0.004).estimate(STRINGS, directions=directions)
    ends = [
        [exact(hamiltonian + t * direction, STRINGS, beta) for direction in directions]
        for t in (step, -step)
    ]
    assert found.derivative_stderr.max() < 0.04
    assert agree(found.derivatives, found.derivative_stderr, np.subtract(*ends).T / (2 * step))


def test_a_chain_of_100_sites_agrees_with_free_fermions():
    generator = np.random.default_rng(4)
    bonds, fields = generator.uniform(-1.5, 1.5, 99), generator.uniform(-1.5, 1.5, 100)
    couplings = np.diag(np.insert(fields, np.arange(1, 100), bonds), 1)
    energies, modes = np.linalg.eigh(1j * (couplings - couplings.T))
    truth = np.diag(1j * (modes * np.tanh(energies)) @ modes.conj().T, 1).real
    strings = [f"Z{k // 2} Z{k // 2 + 1}" if k % 2 else f"X{k // 2}" for k in range(199)]
    found = worldlines(ising(np.diag(bonds, 1), x=fields)).estimate(strings)
    assert agree(found.values, found.stderr, truth)


def test_the_square_lattice_agrees_with_onsager():
    sinh, tanh = np.sinh(2 * 0.3), np.tanh(2 * 0.3)
    integral = ellipk((2 * sinh / (1 + sinh**2)) ** 2)
    truth = (1 + 2 / np.pi * (2 * tanh**2 - 1) * integral) / (2 * tanh)
    state = worldlines(ising(-0.3 * adjacency(Lattice.torus(16, 16))), tolerance=1e-3)
    found = state.estimate(["Z0 Z1"])
    assert agree(found.values, found.stderr, truth)


@pytest.mark.slow
def test_results_do_not_depend_on_the_number_of_cores(monkeypatch):
    def run(cores, seed):
        monkeypatch.setattr(compiling, "cores", lambda: cores)
        state = worldlines(MODELS["frustrated"], seed=seed)
        return state.expectations(STRINGS).tobytes(), state.sample(50, seed=1)[1].tobytes()

    assert run(1, seed=0) == run(3, seed=0) != run(1, seed=1)


def test_results_do_not_depend_on_the_room_for_kinks(monkeypatch):
    roomy, usual = worldlines(MODELS["cold"]).expectations(STRINGS), chains.Chain.__init__

    def cramped(self, *arguments):
        usual(self, *arguments)
        self.lines = Worldlines.with_room(self.lines, np.full(5, 2))

    monkeypatch.setattr(chains.Chain, "__init__", cramped)
    assert np.array_equal(worldlines(MODELS["cold"]).expectations(STRINGS), roomy)


def test_an_interruption_stops_an_endless_run():
    def interrupt(stage, done, total):
        if total > 10**5 and done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        worldlines(MODELS["frustrated"], tolerance=1e-5).expectations(["Z0"], progress=interrupt)


@pytest.mark.parametrize(
    ("hamiltonian", "options", "message"),
    [
        (-1 * xxz(5, ring=True), {}, r"sign problem.*Use the method exact .* or mps"),
        (PauliSum.from_terms({"Z0 Z1 Z2": 1.0}), {}, "Z0 Z1 Z2"),
        (MODELS["cold"], {"beta": 1e9}, "units"),
        (MODELS["cold"], {"tolerance": 0}, "tolerance"),
        (MODELS["cold"], {"seed": -1}, "seed"),
        (MODELS["cold"], {"max_sweeps": 0}, "max_sweeps"),
    ],
)
def test_an_unfit_hamiltonian_or_option_is_named(hamiltonian, options, message):
    with pytest.raises(InputError, match=message):
        worldlines(hamiltonian, **options)


def test_an_unfit_request_is_named():
    state = worldlines(MODELS["frustrated"])
    with pytest.raises(InputError, match=r"cannot measure X0 X1.* mps"):
        state.expectations(["Z0", "X0 X1"])
    with pytest.raises(InputError, match="differentiate along X0 Z1"):
        state.estimate(["Z0"], directions=[PauliSum.from_terms({"X0 Z1": 1.0})])
    with pytest.raises(InputError, match="CPU days"):
        state.estimate(["Z0"], tolerance=1e-9)
    with pytest.raises(InputError, match="method is exact"):
        thermal_state(xxz(2), 1.0).estimate(["Z0"])


def test_a_capped_mps_suggests_worldlines_only_where_they_apply():
    for hamiltonian, applies in ((MODELS["frustrated"], True), (-1 * xxz(5, ring=True), False)):
        with pytest.warns(AccuracyWarning, match="cap") as caught:
            thermal_state(hamiltonian, 0.5, method="mps", max_bond=2, tolerance=1e-2)
        assert ("worldlines" in str(caught[0].message)) == applies
