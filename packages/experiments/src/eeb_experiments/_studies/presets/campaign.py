"""Random small problems, judged by exact likelihoods: is any fit silently wrong?

A problem draws its graph, its couplings with their signs, its temperature and its number of shots.
The model is always the true one, and nothing else is given: no method, no starting values.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

import eeb_learn
from eeb_experiments._studies.exact import (
    Codes,
    Terms,
    draw_bits,
    gibbs_matrix,
    log_likelihood,
    outcome_chances,
)
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Reals, Row
from pauli_algebra import Lattice

_MODELS = ("xxz", "tfim", "xxz-field", "xyz", "mixed-ising", "ising", "free")
_GRAPHS = ("chain", "ring", "zigzag", "star", "random")
_BASES = ("Z", "X", "uniform", "random")
_WRONG = 6.0  # errors
# Two fits are the same to an experiment when no outcome's chance differs by more than rounding.
_SAME_CHANCE = 1e-10

_Edges = list[tuple[int, int]]


def _cases(small: bool) -> list[Case]:
    if small:
        return every(draw=[0], model=["xxz", "ising"], graph=["zigzag"], bases=["Z"])
    # A free search needs every basis, and X shots of a classical model are only noise.
    needs = {"ising": ("Z",), "free": ("random",)}
    cases = every(draw=range(10), model=_MODELS, graph=_GRAPHS, bases=_BASES)
    return [case for case in cases if case["bases"] in needs.get(case["model"], _BASES)]


def _edges(graph: str, sites: int, rng: np.random.Generator) -> _Edges:
    chain = [(i, i + 1) for i in range(sites - 1)]
    others = [pair for pair in combinations(range(sites), 2) if pair not in chain]
    return {
        "chain": chain,
        "ring": [*chain, (0, sites - 1)],
        "zigzag": chain + [(i, i + 2) for i in range(sites - 2)],
        "star": [(0, i) for i in range(1, sites)],
        "random": chain + [pair for pair in others if rng.random() < 0.35],
    }[graph]


def _operators(model: str, sites: int, edges: _Edges) -> dict[str, Terms]:
    """Each parameter's operator."""
    xx, yy, zz = ({f"{p}{i} {p}{j}": 1.0 for i, j in edges} for p in "XYZ")
    x, z = ({f"{p}{i}": 1.0 for i in range(sites)} for p in "XZ")
    negated = {"J": dict.fromkeys(zz, -1.0), "B": dict.fromkeys(x, -1.0)}
    operators: dict[str, dict[str, Terms]] = {
        "xxz": {"Jxy": xx | yy, "Jz": zz},
        "tfim": {**negated},
        "xxz-field": {"Jxy": xx | yy, "Jz": zz, "h": z},
        "xyz": {"Jx": xx, "Jy": yy, "Jz": zz},
        "mixed-ising": {"J": zz, "hx": x, "hz": z},
        "ising": {label: {label: 1.0} for label in zz | z},
        "free": {label: {label: 1.0} for label in xx | zz | x | z},
    }
    return operators[model]


def _draw_bases(kind: str, shots: int, sites: int, rng: np.random.Generator) -> Codes:
    """``uniform`` measures all sites along one axis, which changes from shot to shot."""
    codes = rng.integers(0, 3, (shots, sites if kind == "random" else 1), dtype=np.uint8)
    if kind in ("X", "Z"):
        codes[:] = "XYZ".index(kind)
    return np.broadcast_to(codes, (shots, sites)).copy()


def _chances(operators: Mapping[str, Terms], values: Reals, sites: int) -> Reals:
    terms = {
        label: weight * value
        for operator, value in zip(operators.values(), values, strict=True)
        for label, weight in operator.items()
    }
    return outcome_chances(gibbs_matrix(terms, sites))


def _twins(operators: Mapping[str, Terms], truth: Reals, bases: Codes) -> Iterator[Reals]:
    """The truth with other signs, wherever shots in these bases have the very same chances."""
    sites = bases.shape[1]
    seen = [tuple(k for b in row for k in (b, slice(None))) for row in np.unique(bases, axis=0)]
    true = _chances(operators, truth, sites)
    for signs in product((1, -1), repeat=len(truth)):
        other = _chances(operators, truth * signs, sites)
        if all(np.abs(other[setting] - true[setting]).max() < _SAME_CHANCE for setting in seen):
            yield truth * signs


def _estimates(result: eeb_learn.Result, names: list[str]) -> tuple[Reals, Reals]:
    """The named parameters or terms and their uncertainties; NaN for those undetermined."""
    assert result.uncertainty is not None
    found: dict[str, Any] = dict(
        zip(result.terms.labels(), np.c_[result.coefficients, result.uncertainty], strict=True)
    )
    found |= {group.name: (group.coefficient, group.uncertainty) for group in result.groups}
    values, errors = np.array([found[name] for name in names], dtype=float).T
    return values, errors


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    model = case["model"]
    sites = int(rng.integers(3, 6 if model == "free" else 8))
    edges = _edges(case["graph"], sites, rng)
    operators = _operators(model, sites, edges)
    scale = float(np.exp(rng.uniform(np.log(0.1), np.log(2.0))))
    truth = scale * rng.uniform(0.25, 1, len(operators)) * rng.choice([-1, 1], len(operators))
    shots = int(np.exp(rng.uniform(np.log(500), np.log(30_000))))
    bases, chances = (
        _draw_bases(case["bases"], shots, sites, rng),
        _chances(operators, truth, sites),
    )
    bits = draw_bits(chances, bases, rng)
    search = {"xxz": "xxz", "tfim": "tfim", "ising": "ising", "free": None}.get(model, operators)
    row = {"sites": sites, "shots": shots, "scale": scale, "truth": _listed(truth)}
    try:
        result = eeb_learn.learn(
            eeb_learn.Shots(bases, bits),
            model=search,
            lattice=Lattice(sites, tuple(edges)),
            workers=1,
        )
    except (eeb_learn.InputError, eeb_learn.ComputationError) as error:
        yield row | {"verdict": "refused", "message": str(error)[:200]}
        return
    values, errors = _estimates(result, list(operators))
    known = np.isfinite(values) & np.isfinite(errors)

    def misses(target: Reals) -> Reals:
        return np.abs(values - target)[known] / errors[known]

    # A sign that no number of such shots could show is no error, provided that the result says so.
    target = truth
    says_sign = any("sign" in text for text in result.notes + result.warnings)
    if says_sign and model not in ("ising", "free") and (misses(truth) > 2).any():
        target = min(_twins(operators, truth, bases), key=lambda twin: misses(twin).max())
    if known.all() and model != "free":
        fitted = log_likelihood(_chances(operators, values, sites), bases, bits)
        row["likelihood_deficit"] = 2 * (log_likelihood(chances, bases, bits) - fitted)
    yield row | {
        "method": result.method,
        "verdict": result.verdict,
        "fit": _listed(values),
        "errors": _listed(errors),
        "determined": int(known.sum()),
        "covered": int((misses(target) < 1.96).sum()),
        "worst_miss": float(misses(target).max(initial=0)),
        "warnings": len(result.warnings),
    }


def _listed(values: Reals) -> str:
    return " ".join(f"{value:.3g}" for value in values[:4])


def _tally(rows: pd.DataFrame) -> Row:
    verdicts = ("consistent", "inconclusive", "ruled_out", "refused")
    trusted = rows[(rows.verdict == "consistent") & (rows.warnings == 0)]
    return {
        "problems": len(rows),
        **{verdict: int((rows.verdict == verdict).sum()) for verdict in verdicts},
        "unwarned": len(trusted),
        "silently_wrong": int((trusted.worst_miss > _WRONG).sum()),
        "coverage": 100 * trusted.covered.sum() / max(trusted.determined.sum(), 1),
        "worst_miss": trusted.worst_miss.max(),
        "worst_likelihood_deficit": trusted.likelihood_deficit.max(),
    }


def _summarise(rows: pd.DataFrame) -> Outputs:
    rows = rows.assign(all="", scale=pd.cut(rows.scale, [0.1, 0.3, 0.8, 2]))
    tallies = [
        {"problems_of": f"{column} {value}".strip()} | _tally(group)
        for column in ("all", "model", "graph", "bases", "scale")
        for value, group in rows.groupby(column, observed=True)
    ]
    return {"summary": pd.DataFrame(tallies)}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
