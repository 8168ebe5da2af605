"""Time the worldlines on one core, beside the path-integral sampler of dwave-samplers.

The model is βh = −J Σ ZZ − B Σ X on a torus. Times are process CPU time, without compiling and
warm-up. A series of snapshots is worth as many independent samples as the more correlated of its
squared magnetisation and its bond energy says. Exits 1 if the two samplers' energies disagree.
"""

import platform
import sys
import time
from importlib.metadata import version

import dimod
import numpy as np
from dwave.samplers.sqa import PathIntegralAnnealingSampler

from gibbs_sim import thermal_state
from gibbs_sim._worldlines.chains import Ensemble
from gibbs_sim._worldlines.choice import model_of
from gibbs_sim._worldlines.ising.moves import IsingMoves
from gibbs_sim._worldlines.representation import CHAINS
from pauli_algebra import Lattice, PauliSum

SIDE = 16
# J and B. The critical points are Onsager's, and Hesselmann and Wessel's for B = 2.5 J.
POINTS = {
    "warm": (0.25, 0.4),
    "critical, no field": (0.4407, 0.0),
    "ordered": (0.7, 0.7),
    "cold, disordered": (0.6, 3.0),
    "critical, strong field": (0.785, 1.963),
}
SWEEPS, DWAVE_SWEEPS, SHOTS = 8_000, 24_000, 3_200
SIDES, SITE_SWEEPS = (10, 32, 100), 3_000_000


def hamiltonian(lattice, coupling, field):
    terms = {f"Z{i} Z{j}": -coupling for i, j in lattice.edges}
    return PauliSum.from_terms(terms | {f"X{i}": -field for i in range(lattice.qubits)})


def timed(call, *arguments, **options):
    start = time.process_time()
    answer = call(*arguments, **options)
    return answer, time.process_time() - start


def correlation_time(series):
    """½ + Σ ρ(lag) of steps × chains, summed up to the first lag beyond five times the result."""
    spectrum = np.abs(np.fft.rfft(series - series.mean(), 2 * len(series), axis=0)) ** 2
    covariances = np.fft.irfft(spectrum.sum(axis=1))[: len(series)]
    times = np.cumsum(covariances / covariances[0]) - 0.5
    return max(0.5, times[np.argmax(np.arange(len(times)) > 5 * times)])


def worth(spins, lattice):
    """The independent samples in steps × chains × sites, and ⟨ZZ⟩ with its standard error."""
    one, other = np.transpose(lattice.edges)
    bonds = (spins[..., one] * spins[..., other]).mean(axis=2)
    longest = max(correlation_time(bonds), correlation_time(spins.mean(axis=2) ** 2))
    samples = bonds.size / (2 * longest)
    return samples, bonds.mean(), bonds.std() / np.sqrt(samples)


def as_spins(bits, chains):
    return (1 - 2 * bits.view(np.int8)).reshape(-1, chains, bits.shape[1])


def warm_chains(lattice, point):
    model = model_of(hamiltonian(lattice, *point))
    seed = np.random.SeedSequence(0)
    chains = Ensemble.from_unlike_starts(model, 2, seed, lambda *_: None, parallel=False)
    chains.warm_up(30)
    return chains


def dwave_snapshots(lattice, coupling, field):
    model = dimod.BQM.from_ising(
        dict.fromkeys(range(lattice.qubits), 0.0), {tuple(edge): -1.0 for edge in lattice.edges}
    )
    answer, seconds = timed(
        PathIntegralAnnealingSampler().sample,
        model,
        beta_schedule_type="custom",
        Hp_field=np.full(DWAVE_SWEEPS, coupling),
        Hd_field=np.full(DWAVE_SWEEPS, field),
        schedule_sample_interval=1,
        initial_states=(np.ones((1, lattice.qubits), dtype=np.int8), range(lattice.qubits)),
        seed=1,
    )
    spins = np.reshape(answer.info["statistics"], (-1, 1, lattice.qubits))
    return spins[len(spins) // 10 :], 0.9 * seconds


def compare():
    lattice = Lattice.torus(SIDE, SIDE)
    print(f"\nIndependent samples a second, {SIDE} × {SIDE} torus\n")
    print("| state | J | B | every sweep | `sample` | dwave-samplers | every sweep / dwave |")
    print("| --- " * 7 + "|")
    for name, point in POINTS.items():
        bits, seconds = timed(warm_chains(lattice, point).snapshots, SWEEPS, 1)
        samples, bond, error = worth(as_spins(bits, 2), lattice)
        state = thermal_state(hamiltonian(lattice, *point), 1.0, method="worldlines")
        (_, bits), shot_seconds = timed(state.sample, SHOTS, seed=1)
        shots, _, _ = worth(as_spins(bits, CHAINS), lattice)
        spins, their_seconds = dwave_snapshots(lattice, *point)
        theirs, their_bond, their_error = worth(spins, lattice)
        if abs(bond - their_bond) > 5 * np.hypot(error, their_error):
            sys.exit(f"{name}: the samplers disagree, ⟨ZZ⟩ = {bond:.4f} and {their_bond:.4f}")
        rates = samples / seconds, shots / shot_seconds, theirs / their_seconds
        cells = [name, *point, *(f"{rate:,.0f}" for rate in rates), f"{rates[0] / rates[2]:.1f}"]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def scale():
    print("\nMillions of site updates a second, without cluster updates; with them in brackets\n")
    print("| J | B | " + " | ".join(f"{side} × {side}" for side in SIDES) + " |")
    print("| --- " * (2 + len(SIDES)) + "|")
    for point in [(0.25, 0.4), (0.4, 1.0), (1.0, 3.0)]:
        cells = []
        for side in SIDES:
            chains, rates = warm_chains(Lattice.torus(side, side), point), []
            sweeps = round(SITE_SWEEPS / (2 * side**2 * (1 + point[1])))
            for chance in (0.0, 1.0):
                chains.moves = IsingMoves(chains.moves.graph._replace(cluster_chance=chance))
                rates.append(2e-6 * sweeps * side**2 / timed(chains.warm_up, sweeps)[1])
            cells.append(f"{rates[0]:.1f} ({rates[1]:.1f})")
        print("| " + " | ".join([*map(str, point), *cells]) + " |", flush=True)


def main():
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "dwave-samplers"))
    print(f"{platform.machine()}, {libraries}")
    compare()
    scale()


if __name__ == "__main__":
    main()
