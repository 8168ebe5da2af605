"""The cluster engines against dense matrices, free fermions, Onsager and Monte Carlo."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import eye_array
from scipy.special import ellipk, logsumexp

from gibbs_sim import InputError
from gibbs_sim._clusters import traces
from gibbs_sim._clusters.expectations import cluster_expectations
from gibbs_sim._clusters.simulator import ClusterSimulator, TypicalitySimulator
from pauli_algebra import Lattice, PauliBatch, PauliSum, local_strings

NEAREST, DIAGONALS = [(0, 1), (1, 0)], [(1, 1), (1, -1)]
SQUARE = Lattice.grid(4, 4).in_bulk()


def repeated(lattice, words, steps=((0, 1),), size=0.25):
    """Each word of two letters on every pair of sites that a step joins, or of one on each site."""
    rows, columns = lattice.shape or (1, lattice.qubits)
    labels = set()
    for word, (down, across), site in itertools.product(words, steps, range(lattice.qubits)):
        row, column = site // columns + down, site % columns + across
        if lattice.kind in ("ring", "torus"):
            row, column = row % rows, column % columns
        if len(word) == 1:
            labels.add(f"{word}{site}")
        elif 0 <= row < rows and 0 <= column < columns:
            labels.add(f"{word[0]}{site} {word[1]}{row * columns + column}")
    strings = PauliBatch.from_labels(sorted(labels), qubits=lattice.qubits)
    return PauliSum(strings, np.full(len(strings), size))


def exchange(lattice, steps=((0, 1),), strength=1.0):
    return repeated(lattice, ["XX", "YY", "ZZ"], steps, strength / 4)


def request(hamiltonian, strings=(), *, directions=(), tolerance=1.0, start=None):
    if not isinstance(strings, PauliBatch):
        strings = PauliBatch.from_labels(strings, qubits=hamiltonian.qubits)
    return SimpleNamespace(
        terms=hamiltonian.strings,
        coefficients=hamiltonian.coefficients.real,
        strings=strings,
        weights=eye_array(len(strings), format="csr"),
        directions=np.reshape(directions, (-1, len(hamiltonian))),
        tolerance=np.full(max(len(strings), 1), tolerance),
        budget=np.inf,
        seed=0,
        start=start,
    )


def simulate(lattice, hamiltonian, strings, **options):
    return ClusterSimulator(lattice).simulate(request(hamiltonian, strings, **options))


def truncation(answer):
    return np.linalg.norm(answer.systematic, axis=0)


def dense(hamiltonian, strings, total=None):
    """The strings' values and log Z."""
    matrix, states = hamiltonian.to_matrix(), np.arange(2**hamiltonian.qubits)
    if total is not None:
        states = states[hamiltonian.qubits - 2 * np.bitwise_count(states).astype(int) == total]
    levels, vectors = np.linalg.eigh(matrix[np.ix_(states, states)])
    rho, log_z = np.zeros_like(matrix), logsumexp(-levels)
    rho[np.ix_(states, states)] = (vectors * np.exp(-levels - log_z)) @ vectors.conj().T
    return strings.expectations(rho), log_z


def random_strings(qubits, count, seed=0):
    generator = np.random.default_rng(seed)
    codes = generator.integers(1, 4, (count, qubits)) * (generator.random((count, qubits)) < 0.3)
    return PauliBatch.from_codes(codes)


WORDS = {
    "heisenberg": ["XX", "YY", "ZZ"],
    "in a field": ["XX", "YY", "Z"],
    "parity": ["XX", "ZZ"],
    "transverse": ["ZZ", "X"],
    "complex": ["XY", "ZX", "Y", "Z"],
}
SMALL = [Lattice.chain(7), Lattice.ring(6), Lattice.grid(3, 2), Lattice.torus(2, 4)]


@pytest.mark.parametrize("words", WORDS.values(), ids=WORDS)
@pytest.mark.parametrize("lattice", SMALL, ids=repr)
def test_small_arrays_are_exact_whatever_their_symmetries(lattice, words):
    steps = NEAREST if lattice.shape else [(0, 1)]
    hamiltonian = repeated(lattice, words, steps, 0.6).simplify()
    strings = PauliBatch.concatenate([hamiltonian.strings, random_strings(lattice.qubits, 60)])
    direction = hamiltonian.coefficients.real
    answer = simulate(lattice, hamiltonian, strings, directions=[direction])
    values, log_z = dense(hamiltonian, strings)
    slopes = (dense(hamiltonian * (1 + 1e-6), strings)[0] - values) / 1e-6
    assert answer.values == pytest.approx(values, abs=1e-11)
    assert answer.derivatives[:, 0] == pytest.approx(slopes, abs=1e-5)
    assert answer.systematic is None
    found = ClusterSimulator(lattice).log_partition(request(hamiltonian))
    assert found.values == pytest.approx([log_z])


@pytest.mark.parametrize("total", [0, 2, -4])
def test_a_sector_is_kept(total):
    lattice = Lattice.triangular(2, 4)
    hamiltonian = exchange(lattice, [*NEAREST, (1, 1)], 2.0)
    strings = local_strings(lattice, 2)
    simulator = ClusterSimulator(lattice).in_sector(total)
    values, log_z = dense(hamiltonian, strings, total)
    assert simulator.simulate(request(hamiltonian, strings)).values == pytest.approx(values)
    assert simulator.log_partition(request(hamiltonian)).values == pytest.approx([log_z])


def test_what_cannot_be_done_is_refused():
    large, small = Lattice.grid(6, 6), Lattice.chain(6)
    bonds = exchange(large, NEAREST)
    assert "sector" in ClusterSimulator(large, 0).refusal(bonds.strings)
    assert "at most 20" in TypicalitySimulator(large).refusal(bonds.strings)
    assert "Z0 Z15" in ClusterSimulator(large).refusal(repeated(large, ["ZZ"], [(2, 3)]).strings)
    with pytest.raises(InputError, match="Z0 Z35 is too long"):
        simulate(large, bonds, ["Z0 Z1", "Z0 Z35"])
    with pytest.raises(InputError, match="changes Σ Z"):
        ClusterSimulator(small, 0).simulate(request(repeated(small, ["ZZ", "X"]), ["Z0"]))
    with pytest.raises(InputError, match="no state of 6 spins"):
        ClusterSimulator(small, 1).simulate(request(exchange(small), ["Z0"]))
    terms = exchange(SQUARE, NEAREST).strings
    uneven = np.random.default_rng(0).random(len(terms))
    assert "must repeat" in ClusterSimulator(SQUARE).refusal_at(terms, uneven)


def test_a_large_disordered_array_is_refused_and_a_short_disordered_chain_is_not():
    lattice, generator = Lattice.grid(32, 32), np.random.default_rng(0)
    terms = repeated(lattice, ["ZZ", "X"], NEAREST).strings
    signs = generator.choice([-1.0, 1.0], len(terms))
    assert "too little symmetry" in ClusterSimulator(lattice).refusal_at(terms, signs)
    bonds = generator.uniform(0.1, 0.4, 29)
    answer = simulate(Lattice.chain(30), xx_chain(bonds), [f"X{i} X{i + 1}" for i in range(29)])
    assert answer.values == pytest.approx(hopping(bonds), abs=1e-6)


@pytest.mark.parametrize("lattice", [Lattice.chain(1), Lattice.chain(30), SQUARE], ids=repr)
@pytest.mark.parametrize("field", [0.0, 30.0])
def test_free_spins_are_exact_at_any_temperature(lattice, field):
    hamiltonian = repeated(lattice, ["Z"], size=field)
    answer = simulate(lattice, hamiltonian, ["Z0", "I"], directions=[np.ones(lattice.qubits)])
    assert answer.values == pytest.approx([-np.tanh(field), 1], abs=1e-9)
    assert answer.derivatives[:, 0] == pytest.approx([np.tanh(field) ** 2 - 1, 0], abs=1e-5)


def test_random_vectors_are_within_their_errors(monkeypatch):
    lattice = Lattice.grid(3, 4)
    hamiltonian = exchange(lattice, NEAREST, 1.5) + exchange(lattice, DIAGONALS, 0.6)
    asked = request(hamiltonian, hamiltonian.strings, directions=[hamiltonian.coefficients.real])
    exact = TypicalitySimulator(lattice).simulate(asked)
    monkeypatch.setattr("gibbs_sim._clusters.summing.QUICK_SECONDS", 0)
    typical = TypicalitySimulator(lattice).simulate(asked)
    # The stated variances are up to twice those of the vectors' scatter, by design.
    scores = (typical.values - exact.values) / np.sqrt(np.diag(typical.covariance) / 2)
    assert 0.5 < np.sqrt(np.mean(scores**2)) < 1.6
    assert typical.derivatives.mean() == pytest.approx(exact.derivatives.mean(), rel=0.1)


def test_a_finer_request_is_not_answered_with_an_earlier_coarser_one(monkeypatch):
    monkeypatch.setattr("gibbs_sim._clusters.summing.QUICK_SECONDS", 0)
    lattice = Lattice.triangular(2, 7)
    hamiltonian, simulator = exchange(lattice, [*NEAREST, (1, 1)], 2), TypicalitySimulator(lattice)
    first = simulator.simulate(request(hamiltonian, ["Z0 Z1"]))
    error = np.sqrt(first.covariance[0, 0])
    second = simulator.simulate(request(hamiltonian, ["Z0 Z1"], tolerance=error / 1.2))
    third = simulator.simulate(request(hamiltonian, ["Z0 Z1"], tolerance=1e-4, start=second.state))
    assert second.covariance is not None
    assert third.covariance is None
    assert third.values == pytest.approx(first.values, abs=3 * error)


def hopping(bonds, ring=False):
    """⟨X_i X_i+1⟩ for βh = Σ bonds[i] (XX + YY), by free fermions."""
    matrix = np.diag(2.0 * bonds, 1)
    levels, modes = np.linalg.eigh(matrix + matrix.T)
    return 2 * np.diag((modes / (1 + np.exp(levels))) @ modes.T, 1)


def xx_chain(bonds):
    terms = {f"{p}{i} {p}{i + 1}": bond for i, bond in enumerate(bonds) for p in "XY"}
    return PauliSum.from_terms(terms)


@pytest.mark.parametrize("cell", [(0.5, 0.5), (1.0, 1.0), (1.6, 1.6), (2.0, 0.7)])
def test_chains_match_free_fermions_within_the_stated_error(cell):
    bonds = np.tile(cell, 20)[:-1]
    labels = [f"X{i} X{i + 1}" for i in range(len(bonds))]
    finite = simulate(Lattice.chain(40), xx_chain(bonds), labels)
    misses = finite.values - hopping(bonds)
    assert np.linalg.norm(misses) < 1.5 * np.linalg.norm(truncation(finite))
    bulk = simulate(Lattice.chain(8).in_bulk(), xx_chain(bonds[:7]), labels[:2])
    misses = bulk.values - hopping(np.tile(cell, 200)[:-1])[200:202]
    assert (np.abs(misses) < 1.5 * truncation(bulk)).all()
    assert (truncation(bulk) < 0.004).all()


@pytest.mark.parametrize("coupling", [0.2, 0.3, 0.35])
def test_the_ising_model_matches_onsager_within_the_stated_error(coupling):
    twice = 2 * coupling
    integral = ellipk((2 * np.sinh(twice) / np.cosh(twice) ** 2) ** 2)
    exact = (1 + 2 / np.pi * (2 * np.tanh(twice) ** 2 - 1) * integral) / np.tanh(twice) / 2
    answer = simulate(SQUARE, repeated(SQUARE, ["ZZ"], NEAREST, -coupling), ["Z0 Z1"])
    assert abs(answer.values[0] - exact) < 2 * truncation(answer)[0] < 0.02


@pytest.mark.parametrize(("temperature", "value"), [(1, -0.2584), (0.6, -0.3658), (0.5, -0.3962)])
def test_the_square_antiferromagnet_matches_monte_carlo(temperature, value):
    answer = simulate(SQUARE, exchange(SQUARE, NEAREST, 1 / temperature), ["Z0 Z1", "X5 X9"])
    assert answer.equilibrated
    assert answer.values[0] == pytest.approx(answer.values[1], abs=1e-9)
    assert abs(answer.values[0] - value) < truncation(answer)[0] + 1e-4 < 0.01


def test_a_cold_magnet_is_said_not_to_converge():
    assert not simulate(SQUARE, exchange(SQUARE, NEAREST, 4), ["Z0 Z1"]).equilibrated


@pytest.mark.parametrize(
    ("lattice", "steps"),
    [
        (Lattice.chain(14), [(0, 1), (0, 2)]),
        (Lattice.torus(3, 5), NEAREST),
        (Lattice.triangular(2, 7), [*NEAREST, (1, 1)]),
    ],
    ids=["chain", "torus", "ladder"],
)
def test_the_sum_over_rectangles_matches_the_whole_array(lattice, steps, monkeypatch):
    hamiltonian = exchange(lattice, steps, 0.8)
    strings = repeated(lattice, ["ZZ"], steps).strings
    # Small periodic arrays are otherwise taken whole.
    with monkeypatch.context() as patch:
        patch.setattr("gibbs_sim._clusters.simulator.MOST_SITES", 0)
        summed = simulate(lattice, hamiltonian, strings)
    monkeypatch.setattr("gibbs_sim._clusters.summing.QUICK_SECONDS", np.inf)
    whole = TypicalitySimulator(lattice).simulate(request(hamiltonian, strings))
    assert whole.covariance is None
    misses = np.linalg.norm(summed.values - whole.values)
    assert 0 < misses < min(2 * np.linalg.norm(truncation(summed)), 0.03)


@pytest.mark.parametrize("coupling", [0.5, 1.0])
def test_the_way_round_a_ring_is_in_the_error(coupling):
    ring, t = Lattice.ring(30), np.tanh(coupling)
    answer = simulate(ring, repeated(ring, ["ZZ"], size=-coupling), ["Z0 Z1", "Z27 Z3"])
    exact = np.array([t**d + t ** (30 - d) for d in (1, 6)]) / (1 + t**30)
    assert (np.abs(answer.values - exact) < truncation(answer)).all()
    assert (truncation(answer) < 10 * np.abs(answer.values - exact)).all()


def test_derivatives_are_those_of_the_values():
    lattice = Lattice.grid(5, 6)
    first, second = exchange(lattice, NEAREST), exchange(lattice, DIAGONALS)
    labels, hamiltonian = ["Z0 Z1", "Z14 Z21"], first + second * 0.4
    direction = 0.25 * (second.strings.find(hamiltonian.strings) >= 0)
    answer = simulate(lattice, hamiltonian, labels, directions=[direction])
    beside = simulate(lattice, first + second * 0.4001, labels)
    assert answer.derivatives[:, 0] == pytest.approx(
        (beside.values - answer.values) / 1e-4, rel=1e-3
    )


def test_a_grid_is_recognised_from_its_terms():
    lattice = Lattice.grid(4, 6)
    hamiltonian = exchange(lattice, NEAREST)
    unplaced = simulate(None, hamiltonian, ["Z7 Z13"])
    assert unplaced.values == pytest.approx(simulate(lattice, hamiltonian, ["Z7 Z13"]).values)


def test_a_higher_order_is_computed_once_and_serves_nearby(monkeypatch):
    lattice, solved = Lattice.chain(8).in_bulk(), []

    def counting(cluster, *arguments, **options):
        solved.append(cluster.sites)
        return traces.traces(cluster, *arguments, **options)

    monkeypatch.setattr("gibbs_sim._clusters.summing.traces", counting)
    coarse = simulate(lattice, xx_chain(np.full(7, 1.6)), ["X0 X1"])
    tolerance = truncation(coarse)[0] / 3
    fine = simulate(lattice, xx_chain(np.full(7, 1.6)), ["X0 X1"], tolerance=tolerance)
    assert max(solved) == 14
    assert truncation(fine) < 0.6 * truncation(coarse)
    solved.clear()
    near = xx_chain(np.full(7, 1.61))
    again = simulate(lattice, near, ["X0 X1"], tolerance=tolerance, start=fine.state)
    assert max(solved) == 12
    assert abs(again.values - hopping(np.full(399, 1.61))[200]) < truncation(again)
    assert truncation(again) < 0.6 * truncation(coarse)


@pytest.mark.parametrize(
    "lattice", [Lattice.chain(9), Lattice.chain(40), Lattice.chain(9).in_bulk()], ids=repr
)
def test_the_scatter_of_snapshots_is_that_of_the_ising_chain(lattice):
    """Its bonds are independent, and its spins have the correlation tanh(J) to the distance."""
    sites, t = lattice.qubits, np.tanh(0.4)
    hamiltonian = repeated(lattice, ["ZZ"], size=-0.4)
    spins = repeated(lattice, ["Z"]).strings
    asked = request(hamiltonian, PauliBatch.concatenate([spins, hamiltonian.strings]))
    asked.weights = np.repeat(np.eye(2), [sites, sites - 1], axis=1)
    distances = np.abs(np.subtract.outer(range(sites), range(sites)))
    expected = np.diag([(t**distances).sum(), (sites - 1) * (1 - t**2)])
    assert ClusterSimulator(lattice).snapshot_covariance(asked) == pytest.approx(expected, abs=1e-3)


def test_single_strings_come_with_errors_or_not_at_all():
    bonds, strings = np.full(29, 0.5), PauliBatch.from_labels(["I", "X14 X15"])
    values, errors = cluster_expectations(xx_chain(bonds), 2.0, strings, 1e-3)
    assert values[0] == pytest.approx(1)
    assert abs(values[1] - hopping(2 * bonds)[14]) < errors[1] < 1e-3
    with pytest.raises(InputError, match="too cold"):
        cluster_expectations(
            exchange(Lattice.grid(6, 6), NEAREST), 5.0, repeated(SQUARE, ["ZZ"]).strings[:1]
        )


def fermion_curves(strong, weak, temperatures, fields):
    """The five quantities of the alternating XX chain H = Σ J (XX + YY)/4 − field Σ Z/2."""
    band = np.abs(strong + weak * np.exp(1j * np.pi * (np.arange(2000) + 0.5) / 2000)) / 2
    ratios = (np.append(band, -band) - fields[:, None]) / temperatures[:, None]
    filled = (1 - np.tanh(ratios / 2)) / 2
    spread, spins = filled * (1 - filled), filled - 0.5
    columns = [
        ratios * spins * temperatures[:, None],
        ratios**2 * spread,
        spins,
        spread / temperatures[:, None],
        np.logaddexp(0, -ratios) + ratios * filled,
    ]
    return np.mean(columns, axis=2).T


@pytest.mark.parametrize("weak", [1.0, 0.7, 0.25])
def test_curves_of_chains_match_free_fermions_even_where_they_are_too_cold(weak):
    temperatures, fields = (
        a.ravel() for a in np.meshgrid(np.geomspace(0.01, 5, 25), [0, 0.4, 1.2])
    )
    chain = xx_chain(np.tile([1, weak], 4)[:-1] / 4)
    simulator = ClusterSimulator(Lattice.chain(8).in_bulk())
    answer = simulator.thermodynamics(chain.strings, chain.coefficients.real, temperatures, fields)
    misses = np.abs(answer.values - fermion_curves(1, weak, temperatures, fields))
    assert (misses < 3 * np.abs(answer.systematic) + 1e-9).all()
    assert np.abs(answer.systematic[temperatures > 0.3]).max() < 1e-4


@pytest.mark.parametrize("words", WORDS.values(), ids=WORDS)
@pytest.mark.parametrize("lattice", [Lattice.ring(6), Lattice.grid(2, 3)], ids=repr)
def test_curves_of_small_arrays_match_dense_matrices(lattice, words):
    hamiltonian = repeated(lattice, words, NEAREST if lattice.shape else [(0, 1)]).simplify()
    spin = repeated(lattice, ["Z"], size=0.5).to_matrix()

    def exact(temperature, field):
        levels, vectors = np.linalg.eigh(hamiltonian.to_matrix() - field * spin)
        chances = np.exp(-levels / temperature - logsumexp(-levels / temperature))
        energy, spins = chances @ levels, np.diag(vectors.conj().T @ spin @ vectors).real
        heat = chances @ (levels - energy) ** 2 / temperature**2
        return np.array([energy, heat, chances @ spins, 0, -chances @ np.log(chances)]) / 6

    temperatures, fields = np.array([0.3, 0.3, 2.0]), np.array([0.0, 0.8, 0.8])
    answer = ClusterSimulator(lattice).thermodynamics(
        hamiltonian.strings, hamiltonian.coefficients.real, temperatures, fields
    )
    for found, temperature, field in zip(answer.values, temperatures, fields, strict=True):
        expected = exact(temperature, field)
        expected[3] = (exact(temperature, field + 1e-6)[2] - expected[2]) / 1e-6
        assert found == pytest.approx(expected, abs=1e-5)


def test_curves_and_values_agree_on_the_infinite_triangular_lattice():
    lattice = Lattice.triangular(4, 4).in_bulk()
    hamiltonian, simulator = exchange(lattice, [*NEAREST, (1, 1)]), ClusterSimulator(lattice)
    curve = simulator.thermodynamics(hamiltonian.strings, hamiltonian.coefficients.real, [1], [0])
    bonds = simulate(lattice, hamiltonian, ["Z0 Z1", "Z0 Z4", "Z0 Z5"])
    log_z = simulator.log_partition(request(hamiltonian)).values[0] / 16
    (energy, *_, entropy), errors = curve.values[0], np.abs(curve.systematic[0])
    assert abs(0.75 * bonds.values.sum() - energy) < errors[0] < 0.01
    assert abs(log_z + energy - entropy) < errors[4] < 0.01
