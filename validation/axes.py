"""Coverage, false alarms and power of ``windows`` on shots along any axes.

    python validation/axes.py > results/axes/windows.md

The figures are in docs/howto/randomised-measurements.md. Every draw is seeded, and is simulated
here with dense matrices. The study takes about eight minutes of one core.
"""

import argparse
from contextlib import nullcontext
from dataclasses import dataclass
from functools import reduce
from unittest.mock import patch

import numpy as np
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from eeb_learn import Result, learn
from pauli_algebra import PauliSum

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
#: The rotation vectors that take X, Y and Z to Z.
PAULI_TURNS = np.array([[0, -np.pi / 2, 0], [np.pi / 2, 0, 0], [0, 0, 0]])
BOND, FIELD = {"ZZ": -0.6, "XY": 0.3}, {"X": 0.5, "Z": -0.3}
MISSING = {"X0 Z2": 0.2}


@dataclass(frozen=True)
class Regime:
    """An experiment. Each rotation is off by ``wobble`` radians about each axis, at random."""

    axes: str
    settings: int
    shots: int
    wobble: float = 0.0
    qubits: int = 4
    #: "stated" gives the mean effect of the wobble as a readout error, so that the truth is known.
    #: "ignored" does not. "shot noise" states it, and switches the allowance for scatter off.
    treatment: str = "stated"
    uniform: bool = False


REGIMES = (
    Regime("Haar", 300, 100),
    Regime("Haar", 300, 100, 0.05),
    Regime("Haar", 300, 100, 0.15),
    Regime("Haar", 300, 100, 0.15, treatment="ignored"),
    Regime("Haar", 300, 100, 0.15, treatment="shot noise"),
    Regime("Haar", 40, 1000, 0.1),
    Regime("Haar", 10_000, 1),
    Regime("near Z", 300, 100),
    Regime("Pauli", 81, 400),
    Regime("Pauli", 81, 400, 0.1),
    Regime("Pauli", 81, 400, 0.1, treatment="shot noise"),
    Regime("Pauli", 9, 4000, 0.05),
    Regime("Haar", 100, 200, 0.15, qubits=7, uniform=True),
)


def chain(qubits: int) -> dict[str, float]:
    terms = {f"{p[0]}{i} {p[1]}{i + 1}": c for i in range(qubits - 1) for p, c in BOND.items()}
    return terms | {f"{p}{i}": c for i in range(qubits) for p, c in FIELD.items()}


def turns(vectors: np.ndarray) -> np.ndarray:
    """exp(−i v·σ/2) for each rotation vector v."""
    parts = Rotation.from_rotvec(vectors.reshape(-1, 3)).as_quat().reshape(*vectors.shape[:-1], 4)
    return parts[..., 3, None, None] * np.eye(2) - 1j * np.tensordot(parts[..., :3], PAULIS, 1)


def draw_unitaries(regime: Regime, rng: np.random.Generator) -> np.ndarray:
    shape = (regime.settings, regime.qubits)
    if regime.axes == "Haar":
        return np.linalg.qr(rng.normal(size=(*shape, 2, 2, 2)) @ [1, 1j])[0]
    if regime.axes == "near Z":
        return turns(rng.normal(0, 0.6, (*shape, 3)))
    period = round(np.log(regime.settings) / np.log(3))
    letters = np.indices((3,) * period).reshape(period, -1).T
    return turns(PAULI_TURNS[letters[:, np.arange(regime.qubits) % period]])


def experiment(regime: Regime, terms: dict[str, float], seed: int) -> Result:
    """Measure the Gibbs state of ``terms``, and learn from the shots."""
    rng, qubits = np.random.default_rng([seed, regime.settings]), regime.qubits
    root = expm(-PauliSum.from_terms(terms, qubits=qubits).to_matrix() / 2)
    unitaries = draw_unitaries(regime, rng)
    applied = turns(rng.normal(0, regime.wobble, (regime.settings, qubits, 3))) @ unitaries
    whole = reduce(
        lambda a, b: np.einsum("sij,skl->sikjl", a, b).reshape(len(a), 2 * a.shape[1], -1),
        applied.swapaxes(0, 1),
    )
    weights = (np.abs(whole @ root) ** 2).sum(axis=2).cumsum(axis=1)
    picks = rng.random((regime.settings, regime.shots, 1)) * weights[:, None, -1:]
    bits = (picks > weights[:, None]).sum(axis=2, keepdims=True) >> np.arange(qubits)[::-1] & 1

    contrast = (1 + 2 * (1 - regime.wobble**2) * np.exp(-(regime.wobble**2) / 2)) / 3
    stated = regime.wobble and regime.treatment != "ignored"
    switched_off = patch("eeb_learn._data.setting_scatter._LIKELY", -1)
    with switched_off if regime.treatment == "shot noise" else nullcontext():
        return learn(
            {"unitaries": unitaries, "bits": bits},
            method="windows",
            readout_error=(1 - contrast) / 2 if stated else None,
            uniform=regime.uniform,
            workers=1,
        )


def row(regime: Regime, draws: int) -> list[str]:
    truth = chain(regime.qubits)
    results = [experiment(regime, truth, seed) for seed in range(draws)]
    rivals = [experiment(regime, truth | MISSING, draws + seed) for seed in range(draws // 4)]
    true = np.array([truth.get(label, 0) for label in results[0].terms.labels()])
    scores = np.array([(r.coefficients - true) / r.stderr for r in results])
    covered = np.abs(scores) < 1.96
    said = [
        any("settings" in text for text in (*r.notes, *r.warnings) if "scatter" in text)
        for r in results
    ]
    return [
        f"{regime.axes}, {regime.settings:,} × {regime.shots:,}"
        + f", {regime.qubits} qubits, uniform" * regime.uniform,
        f"{regime.wobble:g}" + f" ({regime.treatment})" * (regime.treatment != "stated"),
        f"{np.mean(said):.0%}",
        f"{covered[:, true != 0].mean():.1%}",
        f"{covered[:, true == 0].mean():.1%}",
        f"{np.sqrt(np.mean(scores[:, true != 0] ** 2)):.2f}",
        f"{sum(r.verdict == 'ruled_out' for r in results)} of {len(results)}",
        f"{sum(r.verdict == 'ruled_out' for r in rivals)} of {len(rivals)}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200, help="a fifth of it past four qubits")
    draws = parser.parse_args().draws
    header = [
        "Axes, settings × shots",
        "Wobble",
        "Scatter reported",
        "Coverage, non-zero",
        "Coverage, zero",
        "RMS error / stated",
        "False `ruled_out`",
        "Missing term found",
    ]
    for cells in (header, ["---"] * len(header)):
        print("|", " | ".join(cells), "|")
    for regime in REGIMES:
        print(
            "|",
            " | ".join(row(regime, draws if regime.qubits <= 4 else draws // 5)),
            "|",
            flush=True,
        )


if __name__ == "__main__":
    main()
