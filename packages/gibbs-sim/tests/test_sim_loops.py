"""XXZ couplings by directed loops, against dense matrices and free fermions."""

import itertools
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.sparse import eye_array
from scipy.special import logsumexp
from sim_reference import adjacency, ising, power_law, random_ising

from gibbs_sim import InputError, load_state, thermal_state
from gibbs_sim._worldlines import chains
from gibbs_sim._worldlines.integration import integrate_energy
from gibbs_sim._worldlines.simulator import WorldlineSimulator
from gibbs_sim._worldlines.xxz.arrays import Vertices
from pauli_algebra import Lattice, PauliBatch, PauliSum

# A right value is this many standard errors off with a chance below 1e-4.
LIMIT = 4.5
STRINGS = ["Z0", "Z0 Z1", "Z1 Z4", "Z0 Z2 Z3", "X0 X1", "Y1 Y2", "X0 X3", "Y0 Y4", "X0 Y1", "X2"]
CHAIN, RING = adjacency(Lattice.chain(5)), adjacency(Lattice.ring(5))
LADDER = adjacency(Lattice.grid(2, 3))


def magnet(exchanges, couplings, fields=0.0, letters="XYZ"):
    """Σ_{i<j} [exchanges (XX + YY) + couplings ZZ] + Σ fields Z, with the letters renamed."""
    (x, y, z), qubits = letters, len(exchanges)
    terms = {f"{z}{i}": size for i, size in enumerate(np.broadcast_to(fields, qubits)) if size}
    for letter, sizes in ((x, exchanges), (y, exchanges), (z, couplings + 0 * exchanges)):
        for i, j in np.argwhere(np.triu(sizes, 1)):
            terms[f"{letter}{i} {letter}{j}"] = sizes[i, j]
    return PauliSum.from_terms(terms, qubits=qubits)


def spectrum(hamiltonian, total):
    """The levels within the sector, and their vectors in the whole space."""
    totals = hamiltonian.qubits - 2 * np.bitwise_count(np.arange(2**hamiltonian.qubits)).astype(int)
    kept = np.eye(len(totals))[:, (totals == total) | (total is None)]
    energies, vectors = np.linalg.eigh(kept.T @ hamiltonian.to_matrix() @ kept)
    return energies, kept @ vectors


def dense(hamiltonian, total=None):
    energies, vectors = spectrum(hamiltonian, total)
    return (vectors * np.exp(-energies - logsumexp(-energies))) @ vectors.conj().T


def exact(hamiltonian, strings=STRINGS, total=None):
    batch = PauliBatch.from_labels(strings, qubits=hamiltonian.qubits)
    return batch.expectations(dense(hamiltonian, total))


def worldlines(hamiltonian, **options):
    return thermal_state(hamiltonian, 1.0, method="worldlines", **{"tolerance": 0.015, **options})


def agree(values, errors, truth):
    return (np.abs(values - truth) <= LIMIT * errors + 1e-8).all()


def request(hamiltonian, strings=(), **changes):
    fields = {
        "terms": hamiltonian.strings,
        "coefficients": hamiltonian.coefficients.real,
        "strings": PauliBatch.from_labels(strings, qubits=hamiltonian.qubits),
        "weights": eye_array(len(strings), format="csr"),
        "directions": hamiltonian.coefficients.real[None],
        "tolerance": np.full(len(strings) or 1, 0.02),
        "budget": np.inf,
        "seed": 1,
        "start": None,
    }
    return SimpleNamespace(**fields | changes)


FIELDS = [0.5, -0.3, 0.9, 0.0, 0.4]
MODELS = {
    "Heisenberg ladder": (magnet(0.8 * LADDER, 0.8 * LADDER), None),
    "dipolar XY": (magnet(-0.3 * power_law((2, 3), 3), 0), None),
    "easy axis in uneven fields": (magnet(0.4 * CHAIN, 0.7 * CHAIN, FIELDS), None),
    "Ising-like ferromagnet": (magnet(-0.3 * RING, -0.6 * RING, 0.1), None),
    "cold, in a strong field": (magnet(6 * CHAIN, 6 * CHAIN, 14), None),
    "repulsive bosons on an odd ring": (magnet(-0.8 * RING, 0.9 * RING), None),
    "cold sector far from 0": (magnet(8 * LADDER, 8 * LADDER), 2),
    "hot sector": (magnet(-0.02 * RING, 0.3 * RING, FIELDS), -1),
    "classical sector": (ising(0.5 * CHAIN, z=FIELDS), 1),
    "one state": (magnet(CHAIN, CHAIN), 5),
    "an idle site in a field": (magnet(np.pad(CHAIN[1:, 1:], (1, 0)), 0, FIELDS), None),
}


@pytest.mark.parametrize("name", MODELS)
def test_values_and_derivatives_agree_with_dense_matrices(name):
    (hamiltonian, total), step = MODELS[name], 1e-5
    anisotropy = PauliSum.from_terms({"Z0 Z1": 1.0, "Z0 Z4": -0.5, "Z2": 0.5})
    state = worldlines(hamiltonian, sector=total)
    for directions in ([state.hamiltonian], [anisotropy]):
        found = state.estimate(STRINGS, directions=directions)
        ends = [exact(hamiltonian + t * directions[0], total=total) for t in (step, -step)]
        assert agree(found.values, found.stderr, np.mean(ends, axis=0))
        errors, unseen = found.derivative_stderr[:, 0], found.stderr
        assert agree(found.derivatives[:, 0], errors + unseen, np.subtract(*ends) / (2 * step))
        assert errors.max() < 0.25


def test_the_derivative_of_a_distant_pair_follows_its_own_loop():
    """Leaving out the change of the score along the loop would miss these by many errors."""
    hamiltonian, strings, step = magnet(-0.5 * CHAIN, 0.2 * CHAIN, 0.3), ["X0 X2", "X1 X4"], 1e-5
    directions = [magnet(CHAIN, 0), magnet(0 * CHAIN, CHAIN), magnet(0 * CHAIN, 0, 1.0)]
    found = worldlines(hamiltonian, tolerance=0.003).estimate(strings, directions=directions)
    ends = [[exact(hamiltonian + t * d, strings) for d in directions] for t in (step, -step)]
    assert found.derivative_stderr.max() < 0.02
    assert agree(found.derivatives, found.derivative_stderr, np.subtract(*ends).T / (2 * step))


def test_infinite_temperature_keeps_the_sector():
    state = thermal_state(magnet(CHAIN, CHAIN), 0.0, method="worldlines", sector=1, tolerance=0.02)
    found = state.estimate(["Z0", "Z0 Z1", "X0 X1"])
    assert agree(found.values, found.stderr, [0.2, -0.2, 0])


def test_a_random_xy_chain_of_60_sites_agrees_with_free_fermions():
    generator = np.random.default_rng(2)
    bonds, fields = generator.uniform(-1.5, 1.5, 59), generator.uniform(-1, 1, 60)
    hopping = np.diag(bonds, 1) + np.diag(bonds, -1)
    energies, modes = np.linalg.eigh(hopping + np.diag(fields))
    g = -(modes * np.tanh(energies)) @ modes.T  # ⟨Z⟩ on the diagonal, and ⟨XX⟩ beside it
    strings = [f"X{i} X{i + reach}" for reach in (1, 2) for i in range(60 - reach)]
    second = [np.linalg.det(g[i : i + 2, i + 1 : i + 3]) for i in range(58)]
    found = worldlines(magnet(hopping, 0, fields), tolerance=0.03).estimate(strings)
    assert agree(found.values, found.stderr, np.append(np.diag(g, 1), second))


@pytest.mark.parametrize(
    ("hamiltonian", "basis", "total"),
    [
        (magnet(0.6 * CHAIN, 0.9 * CHAIN, FIELDS), "Z", None),
        (magnet(0.6 * CHAIN, 0.3 * CHAIN), "Z", 1),
        (magnet(0.6 * CHAIN, 0.3 * CHAIN), "X", None),
        (magnet(-0.5 * RING, 0.4 * RING), "Y", None),
        (magnet(-0.4 * power_law(5, 3), 0, letters="ZXY"), "Z", None),
    ],
    ids=["fields", "sector", "across", "across an odd ring", "renamed"],
)
def test_snapshots_follow_the_exact_distribution(hamiltonian, basis, total):
    _, bits = worldlines(hamiltonian, sector=total).sample(4000, seed=1, settings=[basis * 5])
    letter = PauliSum.from_terms({f"{basis}0": 1.0}).to_matrix()
    turn = np.ones((1, 1))
    for _ in range(5):
        turn = np.kron(turn, np.linalg.eigh(-letter)[1])
    chances = np.diag(turn.conj().T @ dense(hamiltonian, total) @ turn).real
    counts, possible = np.bincount(bits @ 2 ** np.arange(5)[::-1], minlength=32), chances > 1e-12
    assert not counts[~possible].any()
    assert stats.chisquare(counts[possible], 4000 * chances[possible]).pvalue > 1e-4


@pytest.mark.parametrize(
    ("hamiltonian", "total"),
    [
        (random_ising(5, seed=1).simplify(), None),
        (ising(-3 * RING, z=0.2).simplify(), None),
        (magnet(2 * CHAIN, 2 * CHAIN, 3), None),
        MODELS["hot sector"],
    ],
    ids=["Ising-type", "classical", "XXZ", "sector"],
)
def test_log_z_agrees_with_the_spectrum(hamiltonian, total):
    answer = WorldlineSimulator(total).log_partition(request(hamiltonian, tolerance=[0.08]))
    error = np.sqrt(answer.covariance + answer.systematic**2)
    assert answer.equilibrated
    assert error < 0.1
    assert agree(answer.values, error, logsumexp(-spectrum(hamiltonian, total)[0]))


def test_the_integration_refines_at_a_sharp_transition_and_states_what_is_left():
    def energy(sharpness, share, tolerance=0, budget=0):
        value = -50 * (1 + np.tanh(sharpness * (share - 0.6)))
        return SimpleNamespace(values=[value], covariance=[[0.0]], work=0, equilibrated=True)

    for sharpness, converges in ((15, True), (1e4, False)):
        found = integrate_energy(
            partial(energy, sharpness), energy(sharpness, 0).values[0], 4.0, 0.01, np.inf
        )
        assert (abs(found.systematic[0]) < 0.01) == converges
        assert found.values[0] == pytest.approx(40, abs=0.01 + 2 * abs(found.systematic[0]))


def test_a_fit_resumes_its_chains_and_gets_no_derivative_that_one_run_cannot_give():
    engine, strings = WorldlineSimulator(), ["Z0 Z1", "X0 X1", "X0 X2"]
    hamiltonian = magnet(0.5 * CHAIN, 0.5 * CHAIN)
    first = engine.simulate(request(hamiltonian, strings))
    assert first.derivatives.shape == (3, 1)
    assert first.expectations == pytest.approx(first.values)
    cut = hamiltonian.coefficients.real * [
        label[1] != "0" for label in hamiltonian.strings.labels()
    ]
    second = engine.simulate(request(hamiltonian, strings, coefficients=cut, start=first.state))
    assert second.derivatives is None
    assert agree(second.values, np.sqrt(np.diag(second.covariance)), 0)


def test_the_simulator_says_what_it_cannot_treat():
    engine, ring = WorldlineSimulator(), magnet(RING, RING)
    sizes, is_x = ring.coefficients.real, np.char.startswith(ring.strings.labels(), "X")
    assert engine.refusal(ring.strings) is engine.refusal_at(ring.strings, -sizes) is None
    assert "sign problem" in engine.refusal_at(ring.strings, sizes)
    assert "XX equals YY" in engine.refusal_at(ring.strings, -sizes - is_x)
    assert "X0" in engine.in_sector(1).refusal(ising(RING, x=1.0).strings)
    assert "no state" in engine.in_sector(0).refusal(ring.strings)
    strings = PauliBatch.from_labels(["Z0 Z1 Z3", "Y0 Y4", "X0 Z1", "X0 Z1 X2", "X0 X1 X2 X3"])
    assert engine.predicts(ring.strings, strings).tolist() == [True, True, True, False, False]


def test_an_unfit_request_is_named():
    state = worldlines(MODELS["easy axis in uneven fields"][0])
    for terms, message in (
        ({"X0 X2": 1.0, "Y0 Y2": 1.0}, "coupling is 0"),
        ({"X0 X1": 1.0}, "does not conserve"),
        ({"X0": 1.0}, "does not conserve"),
        ({"Z0 Z1 Z2": 1.0}, "more than two sites"),
    ):
        with pytest.raises(InputError, match=message):
            state.estimate(["X0 X3"], directions=[PauliSum.from_terms(terms)])
    with pytest.raises(InputError, match=r"one basis at a time \(Z\)"):
        state.sample(5, seed=0, settings=["XXXXX"])
    with pytest.raises(InputError, match="only the method worldlines"):
        thermal_state(state.hamiltonian, 1.0, sector=1)
    with pytest.raises(InputError, match="units"):
        worldlines(1e7 * state.hamiltonian)


def test_a_saved_state_keeps_its_sector_and_damage_is_refused(tmp_path):
    hamiltonian, total = MODELS["cold sector far from 0"]
    state = worldlines(hamiltonian, sector=total)
    state.save(path := tmp_path / "state.npz")
    assert load_state(path).sector == total
    assert np.array_equal(load_state(path).sample(40, seed=2)[1], state.sample(40, seed=2)[1])
    with np.load(path) as stored:
        arrays = dict(stored)
    names, damages = (
        ("kinks", "kink_bonds", "kink_counts", "tuning", "spins"),
        (np.flip, np.negative),
    )
    for name, damage in itertools.product(names, damages):
        np.savez(path, **arrays | {name: damage(arrays[name])})
        with pytest.raises(InputError, match="not a valid gibbs-sim state"):
            load_state(path)


def test_results_do_not_depend_on_the_room_for_vertices(monkeypatch):
    def run():
        return WorldlineSimulator().simulate(request(MODELS["dipolar XY"][0], STRINGS)).values

    roomy, usual = run(), chains.Chain.__init__

    def cramped(self, *arguments):
        usual(self, *arguments)
        self.lines = Vertices.of(self.lines.spins, *self.lines.kinks, self.lines.tuning)

    monkeypatch.setattr(chains.Chain, "__init__", cramped)
    assert np.array_equal(run(), roomy)
