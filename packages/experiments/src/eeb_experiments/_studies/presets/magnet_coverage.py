"""Do the errors of a magnet's couplings hold, from T = 2 J down to where the clusters give out?

No snapshot comes from the engine that fits it. The worldlines make them where they can, and cooled
random vectors make those of the frustrated array. The fit gets the model's name and nothing else.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import eeb_learn
import gibbs_sim
from eeb_experiments._studies.magnets import j1j2, lattice_named, snapshot_chances
from eeb_experiments._studies.scoring import scored_values, tally
from eeb_experiments._studies.study import Case, Outputs, Study
from eeb_experiments._types import Row

_DRAWS, _SHOTS = 10, 3_000
_FRUSTRATED = (2.0, 1.0, 0.6, 0.5)
# The patch is cut from a torus that is much larger than the correlations reach.
_PATCH = 6
# What is simulated, whether only a patch of it is seen, J2/J1, and the temperatures.
_SYSTEMS = [
    ("grid:6x6", False, -0.25, (2.0, 1.0, 0.6)),
    ("grid:4x5", False, 0.5, _FRUSTRATED),
    ("torus:14x14", True, 0.0, (0.8,)),
    ("ring:64", False, 0.0, (0.5,)),
]


def _cases(small: bool) -> list[Case]:
    systems = [("grid:3x4", False, 0.5, (1.0,))] if small else _SYSTEMS
    return [
        {"draw": draw, "lattice": lattice, "patch": patch, "J2": j2, "T": temperature}
        for draw in range(1 if small else _DRAWS)
        for lattice, patch, j2, temperatures in systems
        for temperature in temperatures
    ]


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    lattice, beta = lattice_named(case["lattice"]), 1 / case["T"]
    if case["J2"] > 0:
        chances = snapshot_chances(case["lattice"], case["J2"], _FRUSTRATED)
        outcomes = rng.choice(chances.shape[1], _SHOTS, p=chances[_FRUSTRATED.index(case["T"])])
        bits = (outcomes[:, None] >> np.arange(lattice.qubits) & 1).astype(np.uint8)
    else:
        hamiltonian, seed = j1j2(lattice, 1, case["J2"]), int(rng.integers(2**31))
        state = gibbs_sim.thermal_state(hamiltonian, beta, method="worldlines", seed=seed)
        bits = state.sample(_SHOTS, seed=rng)[1]
    bits = bits.reshape(_SHOTS, *(lattice.shape or [-1]))
    result = eeb_learn.learn(
        bits[:, :_PATCH, :_PATCH] if case["patch"] else bits,
        model="j1j2" if case["J2"] else "heisenberg",
        lattice="infinite:square" if case["patch"] else case["lattice"],
        workers=1,
    )
    values, errors = np.array([(g.coefficient, g.uncertainty) for g in result.groups], float).T
    truth = beta * np.array([1, case["J2"]])[: len(values)]
    yield {
        "verdict": result.verdict,
        "by_clusters": vars(result.diagnostics["simulation"])["simulator"] == "clusters",
        "relative_error_of_J1": errors[0] / truth[0],
        "score_of_J1": (values[0] - truth[0]) / errors[0],
    } | scored_values(values, errors, truth)


def _summarise(rows: pd.DataFrame) -> Outputs:
    means = ("by_clusters", "relative_error_of_J1", "score_of_J1")
    tables = {
        "summary": tally(rows.assign(all=""), ["all"]).drop(columns="all"),
        "temperatures": tally(rows, ["T"]),
        "systems": tally(rows, ["lattice", "patch", "J2", "T"], means).round(3),
    }
    return {name: table.drop(columns="coverage_of_zeros") for name, table in tables.items()}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
