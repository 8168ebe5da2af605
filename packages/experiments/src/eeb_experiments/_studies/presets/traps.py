"""Random problems of the kinds that mislead a search: is any fit by simulation silently wrong?

The kinds are states near the ground state, a fixed magnetisation, negative temperatures, parameters
of size 10⁻⁶ and 10⁶, a field that is a wave of unknown length, and frustrated graphs too large to
be searched whole. The model is always the true one, and no starting values are given.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import eeb_learn
from eeb_experiments._studies.exact import Terms, gibbs_matrix, matrix
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Reals, Row
from pauli_algebra import Lattice

_KINDS = ("cold", "sector", "negative", "units", "wave", "hidden-wave", "large")
_WRONG = 6.0  # errors
_TURNS = {"X": np.array([[1, 1], [1, -1]]) / np.sqrt(2), "Z": np.eye(2)}


class _Trap(NamedTuple):
    """βh as a function of the parameters, their true values, and what `learn` is told."""

    terms: Callable[..., Terms]
    truth: Reals
    options: dict[str, Any]
    bases: str = "Z"
    total: int | None = None


def _cases(small: bool) -> list[Case]:
    if small:
        return every(draw=[0], kind=["sector", "cold"], graph=["chain"])
    return every(draw=range(10), kind=_KINDS, graph=("chain", "ring", "zigzag"))


def _trap(kind: str, lattice: Lattice, rng: np.random.Generator) -> _Trap:
    sites = range(lattice.qubits)

    def bonds(letters: str, value: float) -> dict[str, float]:
        return {f"{p}{i} {p}{j}": value for p in letters for i, j in lattice.edges}

    def xxz(planar: float, axial: float) -> Terms:
        return bonds("XY", planar) | bonds("Z", axial)

    def tfim(coupling: float, field: float) -> Terms:
        return bonds("Z", -coupling) | {f"X{i}": -field for i in sites}

    def drawn(low: float, high: float, count: int = 2) -> Reals:
        scale = np.exp(rng.uniform(np.log(low), np.log(high)))
        return np.asarray(scale * rng.uniform(0.3, 1, count) * rng.choice([-1, 1], count))

    name, bases = str(rng.choice(["xxz", "tfim"])), str(rng.choice(["Z", "X", "ZX"]))
    named = {"xxz": xxz, "tfim": tfim}[name]
    if kind == "cold":
        return _Trap(named, drawn(2, 40), {"model": name}, bases)
    if kind == "large":
        return _Trap(named, drawn(0.3, 1.2), {"model": name}, bases[0])
    if kind == "sector":
        total = lattice.qubits - 2 * int(rng.integers(2, lattice.qubits - 1))
        return _Trap(xxz, drawn(0.2, 8), {"model": "xxz"}, total=total)
    if kind == "negative":
        known = named(*drawn(1, 1))
        return _Trap(
            lambda beta: {label: beta * value for label, value in known.items()},
            -np.abs(drawn(0.3, 2, 1)),
            {"hamiltonian": known},
            bases,
        )
    if kind == "units":
        units = rng.choice([1e-6, 1e6], 3)

        def stretched(coupling: float, field: float, decay: float = units[2]) -> Terms:
            fields = {f"X{i}": field / units[1] * np.exp(-i * decay / units[2]) for i in sites}
            return bonds("Z", coupling / units[0]) | fields

        return _Trap(
            stretched, units * [*drawn(0.5, 1.2), rng.uniform(0, 0.5)], {"model": stretched}, "ZX"
        )

    letter, other = "ZX" if kind == "wave" else "XZ"

    def wave(coupling: float, height: float, k: float) -> Terms:
        fields = {f"{letter}{i}": height * np.cos(k * i) for i in sites}
        return bonds("Z", coupling) | {f"{other}{i}": 0.4 for i in sites} | fields

    return _Trap(wave, np.append(drawn(0.6, 1.2), rng.uniform(0.3, 2.9)), {"model": wave})


def _chances(trap: _Trap, values: Reals, sites: int) -> Reals:
    """Bases × outcomes."""
    terms = trap.terms(*values)
    if trap.total is None:
        rho = gibbs_matrix(terms, sites)
    else:
        inside = sites - 2 * np.bitwise_count(np.arange(2**sites)).astype(int) == trap.total
        levels, vectors = np.linalg.eigh(matrix(terms, sites)[inside][:, inside])
        rho = np.zeros((2**sites,) * 2, dtype=complex)
        rho[np.ix_(inside, inside)] = vectors * np.exp(levels[0] - levels) @ vectors.conj().T
    rows = []
    for basis in trap.bases:
        turn = np.eye(1)
        for _ in range(sites):
            turn = np.kron(turn, _TURNS[basis])
        rows.append(np.maximum((turn @ rho * turn).sum(axis=1).real, 0))
    return np.asarray(rows / np.sum(rows, axis=1, keepdims=True))


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    sites = int(rng.integers(8, 10) if case["kind"] == "large" else rng.integers(4, 8))
    gaps = (
        (1, 2) if case["graph"] == "zigzag" else (1, sites - 1) if case["graph"] == "ring" else (1,)
    )
    lattice = Lattice(sites, tuple((i, i + gap) for gap in gaps for i in range(sites - gap)))
    trap, shots = _trap(case["kind"], lattice, rng), int(np.exp(rng.uniform(7, 10.5)))
    chances = _chances(trap, trap.truth, sites)
    settings = rng.integers(len(trap.bases), size=shots)
    outcomes = (chances.cumsum(axis=1)[settings, :-1] < rng.random((shots, 1))).sum(axis=1)
    recipes = np.array(["XYZ".index(basis) for basis in trap.bases])[settings, None].repeat(
        sites, 1
    )
    data = eeb_learn.Shots(recipes, outcomes[:, None] >> np.arange(sites)[::-1] & 1)
    row = {"sites": sites, "bases": trap.bases, "shots": shots, "truth": _listed(trap.truth)}
    try:
        result = eeb_learn.learn(data, lattice=lattice, workers=1, **trap.options)
    except eeb_learn.InputError as error:
        yield row | {"verdict": "refused", "message": str(error)[:200]}
        return
    values, errors = np.array(
        [(g.coefficient, g.uncertainty) for g in result.groups], dtype=float
    ).T
    known, limits = np.isfinite(errors), np.isfinite(values) & ~np.isfinite(errors)
    # A sign that no number of such shots could show is no error.
    misses = np.abs(values - trap.truth) / errors
    for signs in product((1, -1), repeat=len(values)):
        other = np.abs(values - trap.truth * signs) / errors
        nearer = other[known].max(initial=0) < misses[known].max(initial=0)
        if nearer and np.abs(_chances(trap, trap.truth * signs, sites) - chances).max() < 1e-10:
            misses = other
    yield row | {
        "method": result.method,
        "verdict": result.verdict,
        "fit": _listed(values),
        "errors": _listed(errors),
        "determined": int(known.sum()),
        "covered": int((misses[known] < 1.96).sum()),
        "worst_miss": float(misses[known].max(initial=0)),
        "limited": bool(limits.any()),
        "limit_holds": bool((np.abs(values) <= np.abs(trap.truth))[limits].all()),
        "rivals": len(result.alternatives),
        "warnings": len(result.warnings),
    }


def _listed(values: Reals) -> str:
    return " ".join(f"{value:.3g}" for value in values)


def _tally(rows: pd.DataFrame) -> Row:
    verdicts = ("consistent", "inconclusive", "ruled_out", "refused")
    trusted = rows[(rows.verdict == "consistent") & (rows.warnings == 0)]
    limited = rows[rows.limited.eq(True)]
    return {
        "problems": len(rows),
        **{verdict: int((rows.verdict == verdict).sum()) for verdict in verdicts},
        "unwarned": len(trusted),
        "silently_wrong": int((trusted.worst_miss > _WRONG).sum()),
        "coverage": 100 * trusted.covered.sum() / max(trusted.determined.sum(), 1),
        "with_rivals": int((rows.rivals > 0).sum()),
        "lower_limits": len(limited),
        "limits_above_truth": int(limited.limit_holds.eq(False).sum()),
    }


def _summarise(rows: pd.DataFrame) -> Outputs:
    groups = [("all", rows), *rows.groupby("kind", sort=False)]
    return {"summary": pd.DataFrame([{"kind": kind} | _tally(group) for kind, group in groups])}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
