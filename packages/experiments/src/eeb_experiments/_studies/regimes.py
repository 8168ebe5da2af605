"""A regime of the validation grid: a state, a kind of data, a search space and a method."""

import itertools
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

import gibbs_sim
from eeb_experiments._studies.hamiltonians import disordered, uniform
from eeb_experiments._types import Reals
from eeb_learn import ExpectationTable, Result, Shots, learn, plan
from pauli_algebra import Lattice, PauliBatch, PauliSum, local_strings

# All but the long chain are diagonalised. The first five are larger than a window.
_LATTICES = {
    "chain": Lattice.chain(10),
    "long chain": Lattice.chain(16),
    "wide grid": Lattice.grid(3, 4),
    "ring": Lattice.ring(10),
    "grid": Lattice.grid(3, 3),
    "short chain": Lattice.chain(6),
    "short ring": Lattice.ring(8),
    "small grid": Lattice.grid(2, 4),
}
# The couplings of each bond and of each site. Those of "random" and "glass" are drawn instead.
_UNIFORM = {
    "xxz": {"XX": -0.5, "YY": -0.5, "ZZ": -0.25},
    "odd Y": {"ZZ": -0.4, "XY": 0.3, "YX": -0.3, "Y": 0.35},
    "tilted": {"ZZ": -0.5, "X": -0.45, "Z": 0.2},
    "ferromagnet": {"ZZ": -0.3, "Z": 0.05},
}
# What a wrong search space lacks: this coupling of h, between two sites that are not neighbours.
_MISSING = 0.2
_SHOTS = 10**5
TABLES = ("σ = 1e-7", "σ = 1e-5", "σ = 1e-3", "σ = 1e-2")
RANDOM, NINE, Z, REPEATED = "random bases", "9 settings", "Z only", "Z, each twice on average"


@dataclass(frozen=True)
class GridRegime:
    """``terms`` is "local" (all strings on a bond), "uniform" (those, tied), "ising" or "own"."""

    method: str
    model: str
    lattice: str
    beta: float
    search: str
    data: str
    terms: str

    @property
    def truth(self) -> PauliSum:
        """βh."""
        return _hamiltonian(self.model, self.lattice, self.search) * self.beta

    def draw(self, rng: np.random.Generator) -> ExpectationTable | Shots:
        """One experiment's data."""
        state = _state(self.model, self.lattice, self.beta, self.search)
        if self.data in TABLES:
            sigma, strings = float(self.data.split()[-1]), _strings(self.lattice, self.method)
            exact = _values(state, self.lattice, self.method)
            noisy = gibbs_sim.add_noise(strings, exact, sigma, seed=rng)
            return ExpectationTable(strings, noisy, np.full(len(strings), sigma))
        if self.data == RANDOM:
            return Shots(*state.sample(_SHOTS, seed=rng))
        pairs = itertools.product("XYZ" if self.data == NINE else "Z", repeat=2)
        settings = [("".join(pair) * state.qubits)[: state.qubits] for pair in pairs]
        if self.data != REPEATED:
            return Shots(*state.sample(_SHOTS, seed=rng, settings=settings))
        recipes, bits = state.sample(_SHOTS // 2, seed=rng, settings=settings)
        repeats = rng.geometric(0.5, len(bits))
        return Shots(recipes.repeat(repeats, axis=0), bits.repeat(repeats, axis=0))

    def fit(self, data: ExpectationTable | Shots) -> Result:
        """What a user would get."""
        lattice = _LATTICES[self.lattice]
        form: dict[str, Any] = {"uniform": self.terms == "uniform"}
        if self.terms == "ising":
            form = {"model": "ising"}
        elif self.terms == "own":
            couplings = _UNIFORM[self.model]
            form = {"model": {name: uniform(lattice, {name: 1}) for name in couplings}}
            if self.data == Z:  # Z shots cannot tell every sign, so there the signs are given.
                form["start"] = {name: 0.1 * np.sign(value) for name, value in couplings.items()}
        return learn(data, method=self.method, lattice=lattice, workers=1, **form)


def _hamiltonian(model: str, lattice: str, search: str) -> PauliSum:
    graph = _LATTICES[lattice]
    if model in _UNIFORM:
        h = uniform(graph, _UNIFORM[model])
    else:
        h = disordered(graph, 0.3 if model == "glass" else 0.15, classical=model == "glass")
    if search == "right":
        return h
    pair = "Z0 Z4" if graph.shape == (3, 3) else "Z1 Z3"
    return h + PauliSum.from_terms({pair: _MISSING}, qubits=graph.qubits)


@lru_cache(maxsize=1)
def _state(model: str, lattice: str, beta: float, search: str) -> gibbs_sim.ThermalState:
    h = _hamiltonian(model, lattice, search)
    if lattice == "long chain":
        return gibbs_sim.thermal_state(h, beta, method="mps", tolerance=1e-8)
    return gibbs_sim.thermal_state(h, beta, method="exact")


@cache
def _strings(lattice: str, method: str) -> PauliBatch:
    graph = _LATTICES[lattice]
    if method == "simulation":
        return local_strings(Lattice.complete(graph.qubits), 2)
    return plan(graph.qubits, lattice=graph, method=method).strings


@lru_cache(maxsize=1)
def _values(state: gibbs_sim.ThermalState, lattice: str, method: str) -> Reals:
    return state.expectations(_strings(lattice, method))
