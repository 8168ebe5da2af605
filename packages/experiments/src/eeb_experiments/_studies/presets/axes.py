"""Coverage, false alarms and power of ``windows`` on shots along any axes, imperfectly set."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
import pandas as pd
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from eeb_experiments._studies.hamiltonians import uniform
from eeb_experiments._studies.scoring import scored, tally
from eeb_experiments._studies.study import Case, Outputs, Study
from eeb_experiments._types import Complexes, Reals, Row
from eeb_learn import learn
from pauli_algebra import Lattice, PauliSum

_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# The rotation vectors that take X, Y and Z to Z.
_PAULI_TURNS = np.array([[0, -np.pi / 2, 0], [np.pi / 2, 0, 0], [0, 0, 0]])
_QUBITS = 4
_TRUTH = uniform(Lattice.chain(_QUBITS), {"ZZ": -0.6, "XY": 0.3, "X": 0.5, "Z": -0.3})
_MISSING = PauliSum.from_terms({"X0 Z2": 0.2}, qubits=_QUBITS)

# Each rotation is off by ``wobble`` radians about each axis, at random. Its mean effect is a
# readout error, which is either stated or not.
_KEYS = ["axes", "settings", "shots", "wobble", "stated"]
_REGIMES = [
    ("Haar", 300, 100, 0.0, True),
    ("Haar", 300, 100, 0.15, True),
    ("Haar", 300, 100, 0.15, False),
    ("Haar", 40, 1000, 0.1, True),
    ("Haar", 10_000, 1, 0.0, True),
    ("near Z", 300, 100, 0.0, True),
    ("Pauli", 81, 400, 0.0, True),
    ("Pauli", 81, 400, 0.1, True),
    ("Pauli", 9, 4000, 0.05, True),
]


def _cases(small: bool) -> list[Case]:
    return [
        dict(zip(_KEYS, regime, strict=True)) | {"search": search, "repeats": 1 if small else draws}
        for search, draws in (("right", 60), ("wrong", 15))
        for regime in _REGIMES[: 1 if small else None]
    ]


def _turns(vectors: Reals) -> Complexes:
    """exp(−i v·σ/2) for each rotation vector v."""
    parts = Rotation.from_rotvec(vectors.reshape(-1, 3)).as_quat().reshape(*vectors.shape[:-1], 4)
    real, imaginary = parts[..., 3, None, None], np.tensordot(parts[..., :3], _PAULIS, 1)
    return np.asarray(real * np.eye(2) - 1j * imaginary)


def _unitaries(axes: str, settings: int, rng: np.random.Generator) -> Complexes:
    if axes == "Haar":
        gaussian = rng.normal(size=(settings, _QUBITS, 2, 2, 2)) @ np.array([1, 1j])
        return np.asarray(np.linalg.qr(gaussian)[0])
    if axes == "near Z":
        return _turns(rng.normal(0, 0.6, (settings, _QUBITS, 3)))
    period = round(np.log(settings) / np.log(3))
    letters = np.indices((3,) * period).reshape(period, -1).T
    return _turns(_PAULI_TURNS[letters[:, np.arange(_QUBITS) % period]])


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    settings, wobble = case["settings"], case["wobble"]
    root = expm(-(_TRUTH if case["search"] == "right" else _TRUTH + _MISSING).to_matrix() / 2)
    contrast = (1 + 2 * (1 - wobble**2) * np.exp(-(wobble**2) / 2)) / 3
    flips = (1 - contrast) / 2 if wobble and case["stated"] else None
    for _ in range(case["repeats"]):
        unitaries = _unitaries(case["axes"], settings, rng)
        applied = _turns(rng.normal(0, wobble, (settings, _QUBITS, 3))) @ unitaries
        whole = reduce(
            lambda a, b: np.einsum("sij,skl->sikjl", a, b).reshape(settings, 2 * a.shape[1], -1),
            applied.swapaxes(0, 1),
        )
        totals = (np.abs(whole @ root) ** 2).sum(axis=2).cumsum(axis=1)[:, None]
        picks = rng.random((settings, case["shots"], 1)) * totals[..., -1:]
        bits = (picks > totals).sum(axis=2, keepdims=True) >> np.arange(_QUBITS)[::-1] & 1
        data = {"unitaries": unitaries, "bits": bits}
        result = learn(data, method="windows", readout_error=flips, workers=1)
        reported = any("scatter" in text for text in result.notes + result.warnings)
        yield scored(result, _TRUTH) | {"scatter_reported": int(reported)}


def _summarise(rows: pd.DataFrame) -> Outputs:
    return {"summary": tally(rows, ["search", *_KEYS], ("scatter_reported",))}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
