"""The statistical study of the method ``simulation``.

    python validation/simulation.py [REGIME ...]

Each regime's data come from another engine than the one that fits them. Every draw is seeded and
kept in results/simulation/draws.csv, so a run resumes where the last one stopped; delete that file
to start afresh. The tables go to results/simulation/accuracy.md. It takes half an hour of CPU.
"""

import argparse
import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from simulation_models import ions, rydberg, tfim, xxz

import gibbs_sim
from eeb_learn import ExpectationTable, Shots, Simulation, SimulationRequest, learn
from pauli_algebra import Lattice, PauliSum

FOLDER = Path(__file__).parents[1] / "results" / "simulation"
COLUMNS = ("regime", "seed", "verdict", "errors", "stderr")
# Row b of entry k is the bra of outcome b in the basis X, Y or Z.
BRAS = np.array([[[1, 1], [1, -1]], [[1, -1j], [1, 1j]], [[2**0.5, 0], [0, 2**0.5]]]) / 2**0.5


class OwnSimulator:
    """Exact values alone. The fit then rests on the moments, as that of a large system does."""

    def simulate(self, request: SimulationRequest) -> Simulation:
        values = request.strings.expectations(state_of(request.hamiltonian))
        return Simulation(request.weights @ values, expectations=values)


def state_of(hamiltonian: PauliSum) -> np.ndarray:
    matrix = hamiltonian.to_matrix()
    levels, vectors = np.linalg.eigh(matrix if matrix.imag.any() else matrix.real)
    weights = np.exp(levels[0] - levels)
    return (vectors * weights / weights.sum()) @ vectors.conj().T


@dataclass(frozen=True)
class Regime:
    """A model, its data, and the engines that make and fit them.

    Attributes:
        bases: ``random``, ``table``, or letters, each of which is a setting for all sites.
        size: The shots, or for a table 1/σ².
        thermometer: Whether only the scale is fitted.
        extra: Terms of the true Hamiltonian that the model lacks.
        mixture: If not 0, the shots come from two states, colder and warmer by this share.
    """

    model: Callable[..., PauliSum]
    lattice: Lattice
    truth: Sequence[float]
    bases: str
    size: int
    maker: str = "mps"
    fitter: str = "dense"
    draws: int = 300
    thermometer: bool = False
    readout: float | None = None
    extra: dict[str, float] = field(default_factory=dict)
    mixture: float = 0.0

    @property
    def parameters(self) -> np.ndarray:
        return np.ones(1) if self.thermometer else np.array(self.truth, dtype=float)

    def hamiltonian(self, parameters: np.ndarray) -> PauliSum:
        if self.thermometer:
            return self.model(self.lattice, *self.truth) * float(parameters[0])
        return self.model(self.lattice, *parameters)

    @cached_property
    def states(self) -> list[gibbs_sim.ThermalState]:
        true = self.hamiltonian(self.parameters)
        true += PauliSum.from_terms(self.extra, qubits=true.qubits)
        betas = sorted({1 - self.mixture, 1 + self.mixture})
        return [gibbs_sim.thermal_state(true, beta, method=self.maker) for beta in betas]

    def data(self, seed: int) -> ExpectationTable | Shots:
        generator, qubits = np.random.default_rng(seed), self.lattice.qubits
        if self.bases == "table":
            strings, sigma = self.hamiltonian(self.parameters).strings, self.size**-0.5
            values = generator.normal(self.states[0].expectations(strings), sigma)
            return ExpectationTable(strings, values, np.full(len(strings), sigma))
        settings = None if self.bases == "random" else [letter * qubits for letter in self.bases]
        how = {"seed": generator, "settings": settings, "readout_error": self.readout}
        parts = [state.sample(self.size // len(self.states), **how) for state in self.states]
        order = generator.permutation(self.size)
        return Shots(*(np.concatenate(arrays)[order] for arrays in zip(*parts, strict=True)))

    def draw(self, seed: int) -> dict[str, str]:
        form: dict[str, Any] = {"model": self.model.__name__}
        if self.thermometer:
            form = {"hamiltonian": self.hamiltonian(self.parameters)}
        simulator = OwnSimulator() if self.fitter == "own" else self.fitter
        how = {"simulator": simulator, "seed": seed, "workers": 1, "readout_error": self.readout}
        result = learn(self.data(seed), lattice=self.lattice, **form, **how)
        found = np.array([(g.coefficient, g.uncertainty) for g in result.groups], dtype=float)
        columns = {"errors": found[:, 0] - self.parameters, "stderr": found[:, 1]}
        words = {name: " ".join(f"{x:.3g}" for x in numbers) for name, numbers in columns.items()}
        return {"seed": str(seed), "verdict": result.verdict, **words}

    def cramer_rao(self) -> np.ndarray:
        """The least errors of any unbiased estimate, from the Fisher information of the data."""
        steps = 1e-4 * np.eye(len(self.parameters))
        slopes = [
            (self.means(self.parameters + step) - self.means(self.parameters - step)) / 2e-4
            for step in steps
        ]
        variances = 1 if self.bases == "table" else np.maximum(self.means(self.parameters), 1e-14)
        information = self.size * (np.array(slopes) / variances) @ np.array(slopes).T
        return np.sqrt(np.diag(np.linalg.inv(information)))

    def means(self, parameters: np.ndarray) -> np.ndarray:
        """A table's values, or the chance of each setting and outcome."""
        hamiltonian = self.hamiltonian(parameters)
        state = state_of(hamiltonian)
        if self.bases == "table":
            return hamiltonian.strings.expectations(state)
        effects = np.einsum("sbi,sbj->sbij", BRAS, BRAS.conj())
        effects += (self.readout or 0) * (effects[:, ::-1] - effects)
        if self.bases == "random":
            return chances(state, effects.reshape(6, 2, 2) / 3)
        each = [chances(state, effects["XYZ".index(letter)]) for letter in self.bases]
        return np.concatenate(each) / len(each)


def chances(state: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """The probabilities of measuring every site with these effects."""
    branches = state[None]
    while (side := branches.shape[1] // 2) > 0:
        split = branches.reshape(-1, 2, side, 2, side)
        branches = np.einsum("eab,kaibj->keij", effects, split).reshape(-1, side, side)
    return branches.real.ravel()


CHAIN, SHORT, ARRAY = Lattice.chain(8), Lattice.chain(6), Lattice.grid(3, 3)
ATOMS, IONS, MAGNET = (4.62, 3, 2), (0.35, 1.2, 1.5), (1, 1.2)
BY_WORLDLINES: dict[str, Any] = {"maker": "exact", "fitter": "worldlines", "draws": 50}
TRUE_MODELS = {
    "xxz, β = 0.25": Regime(xxz, SHORT, (-0.25, -0.125), "random", 10_000),
    "xxz, β = 1": Regime(xxz, SHORT, (-1, -0.5), "random", 10_000),
    "xxz, β = 3": Regime(xxz, SHORT, (-3, -1.5), "random", 10_000),
    "xxz, β = 8": Regime(xxz, SHORT, (-8, -4), "random", 100_000, "exact"),
    "xxz, table": Regime(xxz, CHAIN, (-2, -1), "table", 10**6),
    "tfim": Regime(tfim, CHAIN, MAGNET, "Z", 5000),
    "tfim, few shots": Regime(tfim, CHAIN, MAGNET, "Z", 500),
    "tfim, 3 % readout error": Regime(tfim, CHAIN, MAGNET, "ZX", 5000, readout=0.03),
    "thermometer": Regime(rydberg, CHAIN, ATOMS, "Z", 2000, "worldlines", thermometer=True),
    "ions": Regime(ions, SHORT, IONS, "ZX", 10_000, "exact"),
    "xxz, β = 1, by moments": Regime(xxz, SHORT, (-1, -0.5), "random", 10_000, fitter="own"),
    "xxz, β = 3, by moments": Regime(xxz, SHORT, (-3, -1.5), "random", 10_000, fitter="own"),
    "rydberg 3×3": Regime(rydberg, ARRAY, ATOMS, "Z", 5000, **BY_WORLDLINES),
    "ions, by worldlines": Regime(ions, CHAIN, (0.8, 1.2, 1.2), "Z", 5000, **BY_WORLDLINES),
    "xxz, by MPS": Regime(xxz, CHAIN, (-1.5, -0.75), "XYZ", 9000, "exact", "mps", 50),
}
WRONG_MODELS = {
    "tfim, β = 1 ± 0.3 mixed": Regime(tfim, CHAIN, MAGNET, "Z", 20_000, draws=20, mixture=0.3),
    "tfim, β = 1 ± 0.6 mixed": Regime(tfim, CHAIN, MAGNET, "Z", 20_000, draws=20, mixture=0.6),
    "xxz, β = 1 ± 0.3 mixed": Regime(xxz, CHAIN, (1, 0.5), "XYZ", 30_000, draws=20, mixture=0.3),
    "tfim + 0.2 Z2 Z4": Regime(tfim, CHAIN, MAGNET, "Z", 5000, draws=20, extra={"Z2 Z4": 0.2}),
    "xxz + 0.1 Z3": Regime(xxz, SHORT, (-1, -0.5), "random", 10_000, draws=20, extra={"Z3": 0.1}),
}


def report(rows: list[dict[str, str]]) -> str:
    lines = [
        "| True model | Data | Made by | Fitted by | Covered | Error bar / bound "
        "| Actual error / bound | `ruled_out` | `inconclusive` |",
        "| --- " * 9 + "|",
    ]
    wrong = ["| Wrong model | Data | `ruled_out` |", "| --- " * 3 + "|"]
    for name, regime in (TRUE_MODELS | WRONG_MODELS).items():
        if not (own := [row for row in rows if row["regime"] == name]):
            continue
        verdicts = [row["verdict"] for row in own]
        data = f"{regime.size:,} shots, {regime.bases}"
        data = f"σ = {regime.size**-0.5:g}" if regime.bases == "table" else data
        ruled_out = f"{verdicts.count('ruled_out')} of {len(own)}"
        if name in WRONG_MODELS:
            wrong.append(f"| {name} | {data} | {ruled_out} |")
            continue
        errors, stderr = (np.array([r[key].split() for r in own], float) for key in COLUMNS[3:])
        # A parameter without a finite error bar makes no claim, and is counted apart.
        claimed, bound = np.isfinite(stderr), regime.cramer_rao()
        covered = f"{np.mean(np.abs(errors[claimed]) < 1.96 * stderr[claimed]):.0%}"
        covered += f" ({1 - claimed.mean():.0%} no bar)" * (not claimed.all())
        stated = np.nanmedian(np.where(claimed, stderr, np.nan) / bound, axis=0).max()
        actual = np.sqrt(np.mean((errors / bound)[claimed] ** 2))
        cells = [name, data, regime.maker, regime.fitter, covered.replace("%", " %")]
        cells += [f"{stated:.2f}", f"{actual:.2f}", ruled_out, str(verdicts.count("inconclusive"))]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join([*lines, "", *wrong, ""])


def main() -> None:
    regimes = TRUE_MODELS | WRONG_MODELS
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("regimes", nargs="*", metavar="REGIME", help="by default all")
    parser.add_argument("--draws", type=int, help="at most this many of each")
    arguments, path = parser.parse_args(), FOLDER / "draws.csv"
    FOLDER.mkdir(parents=True, exist_ok=True)
    if not path.exists():
        path.write_text(",".join(COLUMNS) + "\n", "utf-8")
    rows = list(csv.DictReader(path.read_text("utf-8").splitlines()))
    with path.open("a", encoding="utf-8", newline="", buffering=1) as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        for name in arguments.regimes or regimes:
            done, wanted = sum(row["regime"] == name for row in rows), regimes[name].draws
            for seed in range(done, min(wanted, arguments.draws or wanted)):
                rows.append({"regime": name, **regimes[name].draw(seed)})
                writer.writerow(rows[-1])
    (FOLDER / "accuracy.md").write_text(tables := report(rows), "utf-8")
    print(tables)


if __name__ == "__main__":
    main()
