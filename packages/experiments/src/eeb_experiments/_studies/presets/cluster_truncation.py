"""Is the error that the clusters engine states as large as the one it makes?

Its mean ⟨ZZ⟩ at three distances is compared with that of the worldlines, or on a small frustrated
array with that of typicality. Both sides have errors, and the score allows for both.
"""

from collections.abc import Iterator
from importlib.metadata import entry_points

import numpy as np
import pandas as pd
from scipy.sparse import block_diag, csr_array

import eeb_learn
from eeb_experiments._studies.magnets import DIAGONAL, NEAREST, j1j2, lattice_named, pairs
from eeb_experiments._studies.study import Case, Outputs, Study
from eeb_experiments._types import Row
from pauli_algebra import PauliBatch

_DISTANCES = {"1": NEAREST, "√2": DIAGONAL, "2": ((0, 2), (2, 0))}
# The error wanted of the reference, and the seconds that it may take.
_TOLERANCE, _SECONDS = 3e-4, 6.0
# The lattice, J1, J2, the reference and the temperatures.
_SYSTEMS = [
    ("grid:8x8", 1, 0, "worldlines", (0.7, 0.6, 0.5, 0.42)),
    ("grid:8x8", 1, -0.3, "worldlines", (0.7, 0.5)),
    ("grid:8x8", -1, 0, "worldlines", (0.3,)),
    ("torus:6x6", 1, 0, "worldlines", (1.0,)),
    ("torus:8x8", 1, 0, "worldlines", (0.7,)),
    ("triangular:8x8", -1, 0, "worldlines", (0.7,)),
    ("ring:32", 1, 0, "worldlines", (0.2,)),
    ("grid:4x5", 1, 0.5, "typicality", (0.6, 0.4)),
    ("grid:4x5", 1, 1.0, "typicality", (0.7,)),
    ("triangular:4x5", 1, 0, "typicality", (0.5,)),
]


def _cases(small: bool) -> list[Case]:
    systems = [("grid:2x7", 1, 0.5, "typicality", (1.0,))] if small else _SYSTEMS
    return [
        {"lattice": lattice, "J1": j1, "J2": j2, "T": temperature, "reference": reference}
        for lattice, j1, j2, reference, temperatures in systems
        for temperature in temperatures
    ]


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    lattice = lattice_named(case["lattice"])
    hamiltonian = j1j2(lattice, case["J1"], case["J2"]) * (1 / case["T"])
    shells = {name: shell for name, steps in _DISTANCES.items() if (shell := pairs(lattice, steps))}
    labels = [f"Z{i} Z{j}" for shell in shells.values() for i, j in shell]
    means = block_diag([np.full((1, len(shell)), 1 / len(shell)) for shell in shells.values()])

    def simulated(name: str, tolerance: float) -> eeb_learn.Simulation:
        engine = entry_points(group="eeb_learn.simulators")[name].load()()
        request = eeb_learn.SimulationRequest(
            terms=hamiltonian.strings,
            coefficients=hamiltonian.coefficients.real,
            strings=PauliBatch.from_labels(labels, qubits=lattice.qubits),
            weights=csr_array(means),
            directions=np.zeros((0, len(hamiltonian))),
            tolerance=np.full(len(shells), tolerance),
            budget=_SECONDS,
            seed=int(rng.integers(2**31)),
        )
        placed = engine.on_lattice(lattice) if hasattr(engine, "on_lattice") else engine
        answer: eeb_learn.Simulation = placed.simulate(request)
        return answer

    reference = simulated(case["reference"], _TOLERANCE)
    for answer, tolerance in (("quick", 1.0), ("refined", _TOLERANCE / 3)):
        found = simulated("clusters", tolerance)
        for k, distance in enumerate(shells):
            yield {
                "answer": answer,
                "distance": distance,
                "converged": found.equilibrated,
                "value": found.values[k],
                "miss": found.values[k] - reference.values[k],
                "stated": _error(found, k),
                "noise": _error(reference, k),
            }


def _error(answer: eeb_learn.Simulation, k: int) -> float:
    variance = 0.0 if answer.covariance is None else answer.covariance[k, k]
    truncation = 0.0 if answer.systematic is None else (answer.systematic[:, k] ** 2).sum()
    return float(np.sqrt(variance + truncation))


def _summarise(rows: pd.DataFrame) -> Outputs:
    rows = rows.assign(score=(rows.miss / np.hypot(rows.stated, rows.noise)).abs())
    grouped = rows.assign(miss=rows.miss.abs()).groupby(["lattice", "J1", "J2", "T", "answer"])
    worst = grouped[["converged", "miss", "stated", "noise", "score"]].max().round(5)
    scores = rows[rows.converged].groupby("answer").score
    return {
        "systems": worst.reset_index(),
        "summary": scores.agg(
            values="size",
            within_two_errors=lambda score: int((score < 2).sum()),
            rms_score=lambda score: round(float(np.sqrt((score**2).mean())), 2),
            worst_score=lambda score: round(float(score.max()), 2),
        ).reset_index(),
    }


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
