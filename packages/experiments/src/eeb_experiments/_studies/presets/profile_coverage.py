"""How often a profile's error bars hold the truth, on true Gibbs states with such a profile.

The states come from dense matrices or an MPS, and the longer chains are fitted by Monte Carlo.
Every shot is misread with a known chance.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

import eeb_learn
import gibbs_sim
from eeb_experiments._studies.scoring import scored_values, tally
from eeb_experiments._studies.settings import SETTINGS, SHOTS_EACH, repeated_settings
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Row
from pauli_algebra import PauliSum

_READOUT_ERROR = 0.02
# Each model's terms, its second parameter, and the peak of beta for each site of the chain. For
# the first two, that is about half of what the middle of a critical ground state has.
_MODELS: dict[str, tuple[dict[str, float], dict[str, float], float]] = {
    "heisenberg": ({"XX": 0.25, "YY": 0.25, "ZZ": 0.25}, {}, 0.6),
    "xxz": ({"XX": 1, "YY": 1, "ZZ": 0.5}, {"Jz": 0.5}, 0.15),
    "tfim": ({"ZZ": -1, "X": -0.9}, {"B": 0.9}, 0.25),
}
_REGIME = ["sites", "model", "profile", "measured"]


def _cases(small: bool) -> list[Case]:
    if small:
        return every(draw=[0], sites=[4], model=["tfim"], profile=["free"], measured=["bases"])
    ways, both = ("settings", "bases", "axes"), ("free", "parabola")
    short = every(draw=range(5), sites=[5], model=_MODELS, profile=both, measured=ways)
    return short + every(draw=range(2), sites=[12], model=_MODELS, profile=["free"], measured=ways)


@cache
def _state(sites: int, model: str, profile: str) -> tuple[gibbs_sim.ThermalState, dict[str, float]]:
    """The state, and its parameters."""
    words, others, slope = _MODELS[model]
    x = np.arange(2 * sites + 1) / 2
    betas = slope * sites * 4 * x * (sites - x) / sites**2
    truth = {"beta": slope * sites}
    if profile == "free":
        betas[::2] *= 1 + 0.1 * (-1) ** np.arange(sites + 1)
        betas[1::2] = (betas[:-2:2] + betas[2::2]) / 2
        truth = {f"beta{bond}": betas[2 * bond + 2] for bond in range(sites - 1)}
    terms = {
        " ".join(f"{letter}{first + k}" for k, letter in enumerate(word)): (
            weight * betas[2 * first + len(word)]
        )
        for word, weight in words.items()
        for first in range(sites + 1 - len(word))
    }
    h = PauliSum.from_terms(terms)
    state = gibbs_sim.thermal_state(h, 1, method="exact" if sites <= 10 else "mps", tolerance=1e-4)
    return state, truth | others


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    sites, shots = case["sites"], SETTINGS * SHOTS_EACH
    state, truth = _state(sites, case["model"], case["profile"])
    data: eeb_learn.Shots | eeb_learn.RotatedShots
    if case["measured"] == "axes":
        data = eeb_learn.RotatedShots(
            *state.sample_rotated(shots, seed=rng, settings=SETTINGS, readout_error=_READOUT_ERROR)
        )
    else:
        settings = repeated_settings(sites) if case["measured"] == "settings" else None
        data = eeb_learn.Shots(
            *state.sample(shots, seed=rng, settings=settings, readout_error=_READOUT_ERROR)
        )
    result = eeb_learn.learn(
        data, model=case["model"], profile=case["profile"], readout_error=_READOUT_ERROR, workers=1
    )
    found = [result.parameters[name] for name in truth]
    values, errors = np.array([(p.coefficient, p.uncertainty) for p in found], dtype=float).T
    true = np.array([*truth.values()])
    worst = {"verdict": result.verdict, "largest_error": float(np.max(errors / true))}
    yield worst | scored_values(values, errors, true)


def _summarise(rows: pd.DataFrame) -> Outputs:
    tables = {
        "summary": tally(rows, ["sites", "model"], ("largest_error",)),
        "by_measurement": tally(rows, ["sites", "measured"], ("largest_error",)),
        "by_regime": tally(rows, _REGIME, ("largest_error",)),
    }
    return {name: table.drop(columns="coverage_of_zeros") for name, table in tables.items()}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
