"""Two-dimensional magnets: the choice of an engine, and each engine on the other's data."""

import itertools

import numpy as np
import pytest

import eeb_learn
import gibbs_sim
from eeb_learn._model.posing import pose_model
from eeb_learn._simulators.choice import ranked_simulators
from gibbs_sim._clusters.expectations import cluster_expectations
from pauli_algebra import PauliBatch, PauliSum

SIDE, J1, J2, SHOTS = 5, 0.6, -0.2, 3000


def exchange(distance):
    places = enumerate(np.ndindex(SIDE, SIDE))
    pairs = itertools.combinations(places, 2)
    bonds = [
        (i, j) for (i, a), (j, b) in pairs if np.isclose(np.hypot(*np.subtract(a, b)), distance)
    ]
    return PauliSum.from_terms({f"{p}{i} {p}{j}": 0.25 for i, j in bonds for p in "XYZ"})


@pytest.fixture(scope="module")
def snapshots():
    hamiltonian = exchange(1) * J1 + exchange(2**0.5) * J2
    state = gibbs_sim.thermal_state(hamiltonian, 1.0, method="worldlines")
    return state.sample(SHOTS, seed=0)[1].reshape(-1, SIDE, SIDE)


@pytest.mark.parametrize(
    ("model", "lattice", "values", "total", "first"),
    [
        ("j1j2", "grid:10x10", [1, 0.5], None, ["clusters"]),
        ("j1j2", "grid:10x10", [1, -0.2], None, ["clusters", "worldlines"]),
        ("heisenberg", "infinite:triangular", [1], None, ["clusters"]),
        ("heisenberg", "ring:256", [1], None, ["clusters"]),
        ("heisenberg", "grid:3x3", [1], None, ["dense"]),
        ("heisenberg", "grid:6x6", [1], 0, ["worldlines"]),
        ("j1j2", "grid:4x4", [1, 0.5], 0, ["clusters"]),
        ("dipolar-xy", "grid:10x10", [1], None, ["worldlines"]),
        ("tfim", "grid:8x8", [1, 1], None, ["worldlines", "clusters"]),
        ("tfim", "chain:30", [1, 1], None, ["fermions"]),
    ],
)
def test_auto_ranks_the_engines(model, lattice, values, total, first):
    posed = pose_model(None, lattice, None, model=model)
    ranked = ranked_simulators(
        "auto",
        posed.terms,
        lambda: posed.terms[:0],
        precise=False,
        lattice=posed.lattice,
        total=total,
        coefficients=posed.coefficients(np.array(values, dtype=float)),
    )
    assert [engine.name for engine in ranked][: len(first)] == first


def test_clusters_fit_the_worldlines_snapshots_with_the_planned_errors(snapshots):
    result = eeb_learn.learn(snapshots, model="j1j2", workers=1)
    assert (result.verdict, result.diagnostics["simulation"].simulator) == (
        "consistent",
        "clusters",
    )
    start = {"J1": J1, "J2": J2}
    plan = eeb_learn.plan(lattice="grid:5x5", model="j1j2", start=start, shots=SHOTS)
    for group in result.groups:
        assert abs(group.coefficient - start[group.name]) < 3 * group.uncertainty
        assert group.uncertainty == pytest.approx(plan.errors[group.name], rel=0.1)


def test_a_missing_diagonal_is_named(snapshots):
    result = eeb_learn.learn(snapshots, model="heisenberg", workers=1)
    assert result.verdict == "ruled_out"
    assert "--model j1j2" in " ".join(result.summary().split())


def test_worldlines_fit_the_clusters_values():
    hamiltonian, sigma = exchange(1), 0.01
    strings = PauliBatch.concatenate([hamiltonian.strings, exchange(2**0.5).strings])[2::3]
    values, _ = cluster_expectations(hamiltonian, J1, strings)
    noisy = gibbs_sim.add_noise(strings, values, sigma, seed=0)
    result = eeb_learn.learn(
        dict(zip(strings.labels(), noisy, strict=True)),
        sigma=sigma,
        model="heisenberg",
        lattice="grid:5x5",
        simulator="worldlines",
        workers=1,
    )
    (found,) = result.groups
    assert result.verdict == "consistent"
    assert abs(found.coefficient - J1) < 3 * found.uncertainty < 0.03


def test_a_plan_for_a_cold_frustrated_magnet_is_refused():
    with pytest.raises(eeb_learn.InputError, match="too cold"):
        eeb_learn.plan(lattice="grid:8x8", model="j1j2", start={"J1": 4, "J2": 2}, precision=0.1)
