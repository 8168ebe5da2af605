"""The input files of the timed commands. Each function writes into a folder."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

import gibbs_sim
from eeb_experiments._studies import ising
from eeb_experiments._studies.closed_forms import xx_chain
from eeb_experiments._studies.ground_states import ground_state
from eeb_experiments._studies.hamiltonians import XXZ, rydberg, tfim, uniform
from eeb_experiments._studies.magnets import snapshot_chances
from eeb_experiments._studies.settings import repeated_settings
from pauli_algebra import Lattice, PauliSum

_SNAPSHOTS = 5000


def samples(model: ising.Ising, count: int, folder: Path, *, exact: bool = True) -> None:
    """``data.npy`` and ``edges.csv`` of classical spins."""
    sample = ising.exact_sampler(model) if exact else ising.heat_bath(model, 40)
    np.save(folder / "data.npy", sample(count, np.random.default_rng(0)))
    np.savetxt(folder / "edges.csv", ising.edges_of(model), "%d", delimiter=",")


def snapshots(h: PauliSum, shape: tuple[int, ...], folder: Path, count: int = _SNAPSHOTS) -> None:
    """``data.npy`` of βh, by Monte Carlo."""
    state = gibbs_sim.thermal_state(h, 1.0, method="worldlines")
    bits = state.sample(count, settings=["Z" * h.qubits], seed=1)[1]
    np.save(folder / "data.npy", bits.reshape(count, *shape))


def frustrated_snapshots(folder: Path) -> None:
    """``data.npy`` of a 4 × 5 array with J1 = 1.5 and J2 = 0.6."""
    (chances,) = snapshot_chances("grid:4x5", 0.4, (1 / 1.5,))
    outcomes = np.random.default_rng(0).choice(len(chances), _SNAPSHOTS, p=chances)
    np.save(folder / "data.npy", (outcomes[:, None] >> np.arange(20) & 1).reshape(-1, 4, 5))


def torus_values(coupling: float, field: float, folder: Path) -> None:
    """``data.csv``: two means over a 32 × 32 torus, simulated more precisely than their noise."""
    h, stderr = tfim(Lattice.torus(32, 32), coupling, field), [3e-4, 2e-4]
    state = gibbs_sim.thermal_state(h, 1.0, method="worldlines", tolerance=3e-3)
    values, weights = state.expectations(h.strings), h.strings.weights()
    means = np.random.default_rng(1).normal([values[weights == w].mean() for w in (2, 1)], stderr)
    table = pd.DataFrame({"pauli": ["Z0 Z1", "X0"], "value": means, "stderr": stderr})
    table.to_csv(folder / "data.csv", index=False)


def chain_shots(sites: int, beta: float, folder: Path) -> None:
    """``data.npz``: 10⁵ shots of the paper's chain, in random bases."""
    h = uniform(Lattice.chain(sites), XXZ)
    state = gibbs_sim.thermal_state(h, beta, method="mps", tolerance=1e-4)
    recipes, bits = state.sample(10**5, seed=1)
    np.savez(folder / "data.npz", recipes=recipes, bits=bits)


def dipolar_table(folder: Path) -> None:
    """``data.csv``: ⟨XX⟩ by distance on 10 × 10 sites with J = 0.82."""
    places = np.argwhere(np.ones((10, 10)))
    first, second = np.transpose([*combinations(range(100), 2)])
    distances = np.linalg.norm(places[first] - places[second], axis=1)
    pairs = zip(first, second, distances, strict=True)
    h = PauliSum.from_terms({f"{p}{i} {p}{j}": -0.25 / r**3 for i, j, r in pairs for p in "XY"})
    state = gibbs_sim.thermal_state(h, 0.82, method="worldlines")
    spins = 1 - 2 * state.sample(20_000, settings=["X" * 100], seed=1)[1].astype(np.int8)
    rows = []
    for distance in np.unique(distances.round(4)):
        shell = distances.round(4) == distance
        means = (spins[:, first[shell]] * spins[:, second[shell]]).mean(axis=1)
        rows.append((distance, means.mean(), means.std() / np.sqrt(len(means))))
    pd.DataFrame(rows, columns=["distance", "XX", "stderr"]).to_csv(
        folder / "data.csv", index=False
    )


def chain_curves(folder: Path) -> None:
    """``data.csv``: two curves of 50 points of the XX chain with Jxy = 1."""
    temperatures, rng = np.geomspace(0.6, 12, 50), np.random.default_rng(0)
    exact, columns = xx_chain(4, temperatures, 0), {"temperature": temperatures}
    for name in ("specific_heat", "susceptibility"):
        stderr = 0.01 * exact[name].max()
        columns |= {name: rng.normal(exact[name], stderr), f"{name}_stderr": np.full(50, stderr)}
    pd.DataFrame(columns).to_csv(folder / "data.csv", index=False)


def subsystem_shots(folder: Path) -> None:
    """``data.npz``: the middle 20 sites of the ground state of a Heisenberg chain of 50."""
    recipes, state = repeated_settings(20), ground_state(50, xy=1, zz=1)
    bits = state.sample(range(15, 35), np.eye(3)[recipes], np.random.default_rng(0))
    np.savez(folder / "data.npz", recipes=recipes, bits=bits)


def series_of_runs(count: int, folder: Path) -> None:
    """``data.csv``: a manifest of snapshots of eight atoms, against the detuning."""
    rows = []
    for run, delta in enumerate(np.linspace(1, 4, count)):
        state = gibbs_sim.thermal_state(rydberg(Lattice.chain(8), 4.62, delta, 2), 1.0)
        np.save(folder / f"{run}.npy", state.sample(_SNAPSHOTS, settings=["Z" * 8], seed=run)[1])
        rows.append({"file": f"{run}.npy", "delta": delta})
    pd.DataFrame(rows).to_csv(folder / "data.csv", index=False)
