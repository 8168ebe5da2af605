"""How often the method eeb rules out true and false search spaces: `python validation/eeb.py`."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy.linalg

import eeb_learn
import gibbs_sim
from eeb_learn.eeb import MomentIndex
from pauli_algebra import Lattice, PauliSum, local_strings

QUBITS = 5
TERMS = local_strings(Lattice.chain(QUBITS), 2)
INDEX = MomentIndex(TERMS, TERMS)
STRINGS = INDEX.strings[1:]

Draw = Callable[[int], eeb_learn.ExpectationTable | eeb_learn.Shots]


def uniform(couplings: dict[str, float]) -> PauliSum:
    """Return the sum of every translate of each dense label."""
    terms = {
        ("I" * start + label).ljust(QUBITS, "I"): value
        for label, value in couplings.items()
        for start in range(QUBITS - len(label) + 1)
    }
    return PauliSum.from_terms(terms)


def tables(values: np.ndarray, sigmas: list[float]) -> Draw:
    """Return seeded noisy tables, whose noise levels take turns."""

    def draw(seed: int) -> eeb_learn.ExpectationTable:
        sigma = sigmas[seed % len(sigmas)]
        noisy = gibbs_sim.add_noise(STRINGS, values, sigma, seed=seed)
        return eeb_learn.ExpectationTable(STRINGS, noisy).with_sigma(sigma)

    return draw


def shots(hamiltonian: PauliSum, counts: list[int]) -> Draw:
    """Return seeded random-basis shots, whose numbers take turns."""
    state = gibbs_sim.thermal_state(hamiltonian, 1.0)
    return lambda seed: eeb_learn.Shots(*state.sample(counts[seed % len(counts)], seed=seed))


def thermal(hamiltonian: PauliSum) -> np.ndarray:
    """Return the exact values at β = 1."""
    return np.asarray(gibbs_sim.thermal_state(hamiltonian, 1.0).expectations(STRINGS))


def tally(draw: Draw, draws: int) -> Counter[str]:
    """Count the verdicts, and the certificates that hold on an independent draw."""
    counts: Counter[str] = Counter(draws=draws)
    for seed in range(draws):
        result = eeb_learn.learn(draw(seed), method="eeb", index=INDEX, certify=True)
        counts[result.verdict] += 1
        if result.certificate is not None:
            counts["verified"] += eeb_learn.verify(result.certificate, draw(seed + draws)).holds
    return counts


def main() -> None:
    """Print one row per kind of data."""
    xxz = uniform({"XX": -1, "YY": -1, "ZZ": -0.5})
    models = {
        "XXZ": xxz,
        "tilted Ising": uniform({"ZZ": -0.8, "X": -0.7, "Z": -0.4}),
        "classical Ising": uniform({"ZZ": -0.6, "Z": 0.2}),
        "random": PauliSum(TERMS, np.random.default_rng(0).normal(0, 0.3, len(TERMS))),
    }
    rows = {}
    for name, hamiltonian in models.items():
        sigmas = [0, 1e-5, 1e-4, 1e-3, 1e-2]
        rows[f"{name}, σ from 0 to 1e-2"] = tally(tables(thermal(hamiltonian), sigmas), 50)
        rows[f"{name}, 1e4 to 1e6 shots"] = tally(shots(hamiltonian, [10**4, 10**5, 10**6]), 50)
    for name in ("XXZ", "random"):
        distant = models[name] + PauliSum.from_terms({"Z0 Z2": 0.4}, qubits=QUBITS)
        rows[f"{name} + 0.4 Z0 Z2, σ = 1e-4"] = tally(tables(thermal(distant), [1e-4]), 100)
    matrix = xxz.to_matrix()
    rho = scipy.linalg.expm(-0.3 * matrix - 0.15 * matrix @ matrix)
    values = STRINGS.expectations(rho / np.trace(rho))
    rows["exp(−0.3h − 0.15h²), σ = 1e-5"] = tally(tables(values, [1e-5]), 100)
    print(pd.DataFrame(rows).T.fillna(0).astype(int).to_string())


if __name__ == "__main__":
    main()
