"""Joint fits of several runs: coverage, errors beside the Cramér–Rao bound, and stray runs."""

from collections.abc import Iterator, Mapping
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import eeb_learn
from eeb_experiments._studies.exact import Terms, draw_bits, gibbs_matrix, outcome_chances
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Reals, Row

_DRAWS, _STEP = 50, 1e-5
# A stray run is this much warmer than its manifest says.
_STRAY = 1.4
# More shots than this are drawn as counts.
_MOST_LISTED = 10**5


class _Design(NamedTuple):
    model: str | None
    sites: int
    only_z: bool
    runs: int
    shots: int
    known: str
    methods: tuple[str, ...]


# Each run has between half and twice the stated shots.
_DESIGNS = {
    "temperatures": _Design(
        "tfim", 4, False, 4, 3000, "temperature", ("simulation", "windows", "eeb")
    ),
    "precise": _Design("tfim", 3, False, 4, 10**7, "temperature", ("eeb",)),
    "stray run": _Design("tfim", 4, False, 5, 6000, "temperature", ("simulation", "windows")),
    "detunings": _Design("rydberg", 4, True, 4, 5000, "delta", ("simulation",)),
    "detunings, all bases": _Design("rydberg", 3, False, 4, 5000, "delta", ("windows",)),
    "thermometer": _Design("rydberg", 4, True, 1, 20000, "omega", ("simulation",)),
    "free search": _Design(None, 3, False, 3, 6000, "", ("windows",)),
    "classical": _Design("ising", 5, True, 4, 2000, "", ("pseudolikelihood",)),
    "many short runs": _Design("ising", 5, True, 20, 300, "temperature", ("pseudolikelihood",)),
}


def _cases(small: bool) -> list[Case]:
    if small:
        return every(draw=[0], design=["classical"], method=["pseudolikelihood"])
    return [
        {"draw": draw, "design": name, "method": method}
        for draw in range(_DRAWS)
        for name, design in _DESIGNS.items()
        for method in design.methods
    ]


def _operators(model: str | None, sites: int) -> dict[str, Terms]:
    """What each energy multiplies."""
    bonds, everywhere = [(i, i + 1) for i in range(sites - 1)], range(sites)
    if model == "tfim":
        return {"J": {f"Z{i} Z{j}": -1 for i, j in bonds}, "B": {f"X{i}": -1 for i in everywhere}}
    if model == "rydberg":
        pairs = {pair: (pair[1] - pair[0]) ** -6 / 4 for pair in combinations(everywhere, 2)}
        shifts = {f"Z{i}": -sum(v for pair, v in pairs.items() if i in pair) for i in everywhere}
        return {
            "V": {f"Z{i} Z{j}": v for (i, j), v in pairs.items()} | shifts,
            "delta": {f"Z{i}": 0.5 for i in everywhere},
            "omega": {f"X{i}": -0.5 for i in everywhere},
        }
    letters = "Z" if model == "ising" else "XYZ"
    labels = [f"{p}{i}" for p, i in product(letters, everywhere)]
    labels += [f"{p}{i} {q}{j}" for p, q, (i, j) in product(letters, letters, bonds)]
    return {label: {label: 1} for label in labels}


def _truth(design: _Design, names: list[str], rng: np.random.Generator) -> dict[str, float]:
    """Every parameter. Those of run r are called ``beta[r]`` and ``delta[r]``."""
    if design.model == "rydberg":
        truth = {"V": rng.uniform(2, 4), "omega": rng.uniform(1, 2)}
        truth |= {f"delta[{r}]": rng.uniform(0.5, 2.5) for r in range(design.runs)}
    else:
        sizes = rng.uniform(0.3, 0.8, len(names)) * (0.4 if design.model is None else 1)
        truth = dict(zip(names, sizes * rng.choice([-1, 1], len(names)), strict=True))
    truth |= {f"beta[{r}]": rng.uniform(0.4, 1.1) for r in range(design.runs)}
    return truth if design.known else truth | {"beta[0]": 1.0}


def _chances(design: _Design, values: Mapping[str, float], run: int) -> Reals:
    terms: dict[str, float] = {}
    for name, operator in _operators(design.model, design.sites).items():
        size = values[f"beta[{run}]"] * values.get(f"{name}[{run}]", values.get(name, 0))
        terms |= {label: terms.get(label, 0) + size * weight for label, weight in operator.items()}
    return outcome_chances(gibbs_matrix(terms, design.sites))


def _shots(
    design: _Design, chances: Reals, count: int, rng: np.random.Generator
) -> eeb_learn.Shots:
    if count < _MOST_LISTED:
        bases = rng.integers(2 * design.only_z, 3, (count, design.sites), dtype=np.uint8)
        return eeb_learn.Shots(bases, draw_bits(chances, bases, rng))
    counts = rng.multinomial(count, chances.ravel() / chances.sum())
    cells = np.indices(chances.shape, dtype=np.uint8).reshape(chances.ndim, -1).T[counts > 0]
    return eeb_learn.Shots(cells[:, ::2], cells[:, 1::2], counts[counts > 0])


def _bound(design: _Design, truth: dict[str, float], free: list[str], shots: list[int]) -> Reals:
    """The least possible errors: from the Fisher information of all runs' whole shots."""
    measured = (2, slice(None)) * design.sites if design.only_z else (...,)
    information = np.zeros((len(free), len(free)))
    for run, count in enumerate(shots):
        here = _chances(design, truth, run)[measured].ravel()
        slopes = np.zeros((len(free), len(here)))
        for row, name in enumerate(free):
            if "[" not in name or name.endswith(f"[{run}]"):
                moved = _chances(design, truth | {name: truth[name] + _STEP}, run)
                slopes[row] = (moved[measured].ravel() - here) / _STEP
        information += count / here.sum() * (slopes / here) @ slopes.T
    return np.asarray(np.sqrt(np.linalg.inv(information).diagonal()))


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    design = _DESIGNS[case["design"]]
    truth = _truth(design, [*_operators(design.model, design.sites)], rng)
    shots = (design.shots * 2 ** rng.uniform(-1, 1, design.runs)).astype(int).tolist()
    stray = int(rng.integers(design.runs)) if case["design"] == "stray run" else None
    runs = []
    for run, count in enumerate(shots):
        conditions = {}
        if design.known == "temperature":
            conditions["temperature"] = 1 / truth[f"beta[{run}]"] / (_STRAY if run == stray else 1)
        elif design.known == "delta":
            conditions["delta"] = truth[f"delta[{run}]"]
        runs.append((_shots(design, _chances(design, truth, run), count, rng), conditions))
    options: dict[str, Any] = {"model": design.model, "method": case["method"], "workers": 1}
    if design.known == "omega":
        options |= {"units": "MHz", "fix": {"omega": truth["omega"]}}
    elif design.known != "temperature":
        options["per_run"] = "beta"
    result = eeb_learn.learn(runs, **options)

    if stray is not None:
        named = any(f"disagrees most is run {stray} " in line for line in result.evidence)
        yield {"verdict": result.verdict, "named": float(named)}
        return
    found = _estimates(result)
    bounds = _bound(design, truth, [*found], shots)
    for (name, (value, error)), bound in zip(found.items(), bounds, strict=True):
        miss = value - truth[name]
        numbers = {"score": miss / error, "miss": miss / bound, "error": error / bound}
        yield {"verdict": result.verdict, "parameter": name} | numbers


def _estimates(result: eeb_learn.Result) -> dict[str, tuple[float, float]]:
    """Each fitted parameter and its uncertainty, NaN where there is none."""
    own = "" if result.runs else "[0]"
    named = {g.name + own * (g.name in ("beta", "delta")): g for g in result.groups}
    named |= {f"{g.name}[{k}]": g for k, run in enumerate(result.runs) for g in run.groups}
    found = {
        name: (group.coefficient or np.nan, group.uncertainty or np.nan)
        for name, group in named.items()
        if name != "temperature" and group.stderr != 0
    }
    if not result.groups:
        frame = result.to_frame()
        found |= dict(
            zip(frame.pauli, zip(frame.coefficient, frame.uncertainty, strict=True), strict=True)
        )
    return found


def _summarise(rows: pd.DataFrame) -> Outputs:
    tallies = []
    for (design, method), group in rows.groupby(["design", "method"], sort=False):
        draws = group.groupby("draw").first()
        tally = {"design": design, "method": method, "draws": len(draws)}
        tally |= {v: int((draws.verdict == v).sum()) for v in ("ruled_out", "inconclusive")}
        if design == "stray run":
            tally["stray_named"] = int(draws.named.sum())
        else:
            limited = group.dropna(subset="score")
            tally |= {
                "without_error": len(group) - len(limited),
                "coverage": 100 * (limited.score.abs() < 1.96).mean(),
                "error_over_bound": limited.error.median(),
                "scatter_over_bound": np.sqrt((limited.miss**2).mean()),
            }
        tallies.append(tally)
    return {"summary": pd.DataFrame(tallies)}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
