"""Errors of ``simulation`` beside the Cramér–Rao bound, on data that another engine made."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import gibbs_sim
from eeb_experiments._studies.exact import gibbs_matrix, outcome_chances
from eeb_experiments._studies.hamiltonians import ions, rydberg, tfim, xxz
from eeb_experiments._studies.scoring import scored_values, tally
from eeb_experiments._studies.study import Case, Outputs, Study
from eeb_experiments._types import Reals, Row
from eeb_learn import Shots, Simulation, SimulationRequest, learn
from pauli_algebra import Lattice, PauliSum

_STEP = 1e-4  # for the derivatives of exact chances


class _ValuesAlone:
    """Exact values and nothing else. The fit then rests on moments, as a large system's does."""

    def simulate(self, request: SimulationRequest) -> Simulation:
        levels, vectors = np.linalg.eigh(request.hamiltonian.to_matrix())
        weights = np.exp(levels[0] - levels)
        values = request.strings.expectations(vectors * weights / weights.sum() @ vectors.conj().T)
        return Simulation(request.weights @ values, expectations=values)


@dataclass(frozen=True)
class _Experiment:
    """A model, its shots, and the engines that make and fit them.

    Attributes:
        bases: ``random``, or letters, each of which is a setting for all sites.
        extra: Terms of the true Hamiltonian that the model lacks.
        mixture: If not 0, the shots come from two states, colder and warmer by this share.
    """

    model: Callable[..., PauliSum]
    lattice: Lattice
    truth: Sequence[float]
    bases: str
    shots: int
    draws: int = 100
    maker: Any = "mps"
    fitter: str = "dense"
    readout: float | None = None
    extra: dict[str, float] = field(default_factory=dict)
    mixture: float = 0.0

    def chances(self, parameters: Reals) -> Reals:
        """Of each setting and outcome."""
        h, sites = self.model(self.lattice, *parameters), self.lattice.qubits
        terms = dict(zip(h.strings.labels(), h.coefficients.real, strict=True))
        chances = outcome_chances(gibbs_matrix(terms, sites))
        if self.bases != "random":
            settings = [("XYZ".index(letter), slice(None)) * sites for letter in self.bases]
            chances = np.array([chances[setting] for setting in settings])
        for axis in range(1, chances.ndim, 2 if self.bases == "random" else 1):
            chances = chances + (self.readout or 0) * (np.flip(chances, axis) - chances)
        return np.asarray(chances.ravel() / chances.sum())

    def cramer_rao(self) -> Reals:
        """The least errors of any unbiased estimate."""
        truth = np.array(self.truth, dtype=float)
        steps = _STEP * np.eye(len(truth))
        slopes = np.array([self.chances(truth + s) - self.chances(truth - s) for s in steps])
        scores = slopes / (2 * _STEP) / np.sqrt(np.maximum(self.chances(truth), 1e-14))
        return np.asarray(np.sqrt(np.diag(np.linalg.inv(self.shots * scores @ scores.T))))


_CHAIN, _SHORT, _ARRAY = Lattice.chain(7), Lattice.chain(6), Lattice.grid(2, 4)
_ATOMS, _MAGNET = (4.62, 3, 2), (1, 1.2)
_REGIMES = {
    "tfim": _Experiment(tfim, _CHAIN, _MAGNET, "Z", 5000),
    "tfim, 500 shots": _Experiment(tfim, _CHAIN, _MAGNET, "Z", 500),
    "tfim, 3 % readout error": _Experiment(tfim, _CHAIN, _MAGNET, "ZX", 5000, readout=0.03),
    "xxz, β = 0.25": _Experiment(xxz, _SHORT, (-0.25, -0.125), "random", 10_000),
    "xxz, β = 3": _Experiment(xxz, _SHORT, (-3, -1.5), "random", 10_000),
    "xxz, β = 8": _Experiment(xxz, _SHORT, (-8, -4), "random", 100_000, 40, "exact"),
    "ions": _Experiment(ions, _SHORT, (0.35, 1.2, 1.5), "ZX", 10_000, maker="exact"),
    "xxz, β = 3, by moments": _Experiment(xxz, _SHORT, (-3, -1.5), "random", 10_000, fitter="own"),
    "atoms, by worldlines": _Experiment(
        rydberg, _ARRAY, _ATOMS, "Z", 5000, 20, "exact", "worldlines"
    ),
    "xxz, by MPS": _Experiment(xxz, _CHAIN, (-1.5, -0.75), "XYZ", 9000, 20, "exact", "mps"),
    "wrong: β = 1 ± 0.3": _Experiment(tfim, _CHAIN, _MAGNET, "Z", 20_000, 20, mixture=0.3),
    "wrong: β = 1 ± 0.6": _Experiment(tfim, _CHAIN, _MAGNET, "Z", 20_000, 20, mixture=0.6),
    "wrong: lacks 0.2 Z2 Z4": _Experiment(
        tfim, _CHAIN, _MAGNET, "Z", 5000, 20, extra={"Z2 Z4": 0.2}
    ),
}


def _cases(small: bool) -> list[Case]:
    if small:
        return [{"regime": "ions", "repeats": 1}]
    return [{"regime": name, "repeats": regime.draws} for name, regime in _REGIMES.items()]


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    regime = _REGIMES[case["regime"]]
    lattice, truth, bound = regime.lattice, np.array(regime.truth, float), regime.cramer_rao()
    h = regime.model(lattice, *truth) + PauliSum.from_terms(regime.extra, qubits=lattice.qubits)
    betas = sorted({1 - regime.mixture, 1 + regime.mixture})
    states = [gibbs_sim.thermal_state(h, beta, method=regime.maker) for beta in betas]
    settings = None if regime.bases == "random" else [p * lattice.qubits for p in regime.bases]
    how: dict[str, Any] = {"settings": settings, "readout_error": regime.readout, "seed": rng}
    for seed in range(case["repeats"]):
        parts = [state.sample(regime.shots // len(states), **how) for state in states]
        order = rng.permutation(regime.shots)
        recipes, bits = (np.concatenate(arrays)[order] for arrays in zip(*parts, strict=True))
        result = learn(
            Shots(recipes, bits),
            model=regime.model.__name__,
            lattice=lattice,
            simulator=_ValuesAlone() if regime.fitter == "own" else regime.fitter,
            readout_error=regime.readout,
            seed=seed,
            workers=1,
        )
        values, errors = np.array([(g.coefficient, g.uncertainty) for g in result.groups], float).T
        yield scored_values(values, errors, truth) | {
            "verdict": result.verdict,
            "error_over_bound": float(np.max(errors / bound)),
        }


def _summarise(rows: pd.DataFrame) -> Outputs:
    return {"summary": tally(rows, ["regime"], ("error_over_bound",))}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
