"""Verdicts, coverage and warnings where shots are correlated, sorted, drifting or partly hot."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from eeb_experiments._studies import exact, ising
from eeb_experiments._studies.exact import Codes
from eeb_experiments._studies.scoring import scored, tally
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Row
from eeb_learn import Shots, learn
from pauli_algebra import Lattice, PauliSum

_SHOTS, _CHAINS, _HOT_SHARE = 8000, 8, 0.01
_GLASS = ising.glass(ising.chimera(2), 0.7)
_LADDER = ising.glass(Lattice.grid(2, 3).edges, 0.6)
_QUANTUM = {f"Z{i} Z{i + 1}": -0.8 for i in range(3)} | {f"X{i}": -0.6 for i in range(4)}
_JOBS: dict[str, tuple[ising.Ising | None, dict[str, Any]]] = {
    "pseudolikelihood, 32 spins": (_GLASS, {"method": "pseudolikelihood"}),
    "windows, 6 spins": (_LADDER, {"method": "windows"}),
    "windows, quantum": (None, {"method": "windows"}),
    "simulation, quantum": (None, {"method": "simulation", "model": "tfim"}),
    "eeb, quantum": (None, {"method": "eeb", "model": "tfim"}),
}
_KINDS = ["independent", "thrice", "sticky", "chains", "histogram", "by energy", "drift", "hot"]
_WORDS = {"correlated": "are correlated", "drift": "state drifts", "hot": "hot tail"}

_Draw = Callable[[int, float], tuple[Codes, Codes]]


def _cases(small: bool) -> list[Case]:
    cases = every(draw=range(10), job=_JOBS, kind=_KINDS)
    classical = ("chains", "by energy")
    cases = [case for case in cases if _JOBS[case["job"]][0] or case["kind"] not in classical]
    return cases[8:10] if small else cases


def _sampler(model: ising.Ising | None, rng: np.random.Generator) -> _Draw:
    """Draws so many independent shots, at a multiple of beta."""

    def draw(count: int, beta: float) -> tuple[Codes, Codes]:
        if model is None:
            rho = exact.gibbs_matrix({label: beta * c for label, c in _QUANTUM.items()}, 4)
            bases = rng.integers(3, size=(count, 4), dtype=np.uint8)
            return bases, exact.draw_bits(exact.outcome_chances(rho), bases, rng)
        spins = ising.exact_sampler({sites: beta * c for sites, c in model.items()})(count, rng)
        return np.full(spins.shape, 2, np.uint8), (spins < 0).view(np.uint8)

    return draw


def _heat_bath(model: ising.Ising, start: Codes, steps: int, rng: np.random.Generator) -> Codes:
    """A chain from each row of ``start``, read after each sweep, one chain after the other."""
    spins = 1.0 - 2 * start
    fields, bonds = np.zeros(spins.shape[1]), np.zeros((spins.shape[1],) * 2)
    for sites, coefficient in model.items():
        if len(sites) == 1:
            fields[sites] = coefficient
        else:
            bonds[sites] = bonds[sites[::-1]] = coefficient
    history = np.empty((len(spins), steps, len(fields)), np.uint8)
    for step in range(steps):
        for site, noise in enumerate(rng.uniform(-1, 1, spins.T.shape)):
            spins[:, site] = np.sign(noise - np.tanh(fields[site] + spins @ bonds[site]))
        history[:, step] = spins < 0
    return history.reshape(-1, len(fields))


def _shots(kind: str, model: ising.Ising | None, rng: np.random.Generator) -> Shots:
    draw, rows = _sampler(model, rng), np.arange(_SHOTS)
    bases, bits = draw(_SHOTS, 1.0)
    if kind == "chains" and model is not None:
        bits = _heat_bath(model, bits[:_CHAINS], _SHOTS // _CHAINS, rng)
        return Shots(bases, bits, chains=(rows * _CHAINS // _SHOTS).astype(np.int32))
    if kind == "thrice":
        rows = rows.repeat(3)
    elif kind == "sticky":
        rows = np.maximum.accumulate(rows * (rng.random(_SHOTS) < 0.4))
    elif kind == "histogram":
        distinct = np.unique(np.hstack([bases, bits]), axis=0, return_inverse=True)[1].ravel()
        rows = np.argsort(rng.permutation(_SHOTS)[distinct], kind="stable")
    elif kind == "by energy" and model is not None:
        spins = 1 - 2 * bits.astype(int)
        rows = np.argsort(sum(c * spins[:, sites].prod(axis=1) for sites, c in model.items()))
    elif kind == "drift":
        bases[_SHOTS // 2 :], bits[_SHOTS // 2 :] = draw(_SHOTS // 2, 0.5)
    elif kind == "hot":
        hot = rng.choice(_SHOTS, round(_HOT_SHARE * _SHOTS), replace=False)
        bases[hot], bits[hot] = draw(len(hot), 1 / 7)
    return Shots(bases[rows], bits[rows])


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    model, options = _JOBS[case["job"]]
    if model is not None:
        lattice = Lattice.from_edges(ising.edges_of(model))
        options = options | {"model": "ising", "lattice": lattice}
    result = learn(_shots(case["kind"], model, rng), workers=1, **options)
    truth = PauliSum.from_terms(_QUANTUM) if model is None else ising.as_operator(model)
    said = " ".join(result.warnings)
    yield scored(result, truth) | {f"warns_{key}": words in said for key, words in _WORDS.items()}


def _summarise(rows: pd.DataFrame) -> Outputs:
    return {"summary": tally(rows, ["job", "kind"], tuple(f"warns_{key}" for key in _WORDS))}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
