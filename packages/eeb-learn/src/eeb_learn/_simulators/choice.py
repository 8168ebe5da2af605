"""Finding the installed simulators, and choosing one for a model."""

from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points

import numpy as np

from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._simulators.protocol import (
    Simulator,
    is_stochastic,
    name_of,
    predicted_by,
    refusal_of,
)
from eeb_learn._vocabulary.errors import InputError
from pauli_algebra import PauliBatch

ENTRY_POINT_GROUP = "eeb_learn.simulators"
#: Up to here a diagonalisation takes under a second, which no approximate engine beats.
QUICK_DENSE_QUBITS = 10

_INSTALL = (
    "The package gibbs-sim adds simulators for long chains, and for models of Z, ZZ and X terms on "
    "any lattice. From a clone of the project, run: pip install ./packages/pauli-algebra "
    "./packages/gibbs-sim"
)


@cache
def installed_simulators() -> dict[str, Callable[[], Callable[[], Simulator]]]:
    """For each name, what loads the simulator's class."""
    points = sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda point: point.name)
    return {DenseSimulator.name: lambda: DenseSimulator} | {p.name: p.load for p in points}


def _advice() -> str:
    return f" {_INSTALL}" if len(installed_simulators()) == 1 else ""


def require_simulator(wanted: object) -> None:
    """Refuse what is neither the name of an installed simulator nor an object that is one."""
    if not isinstance(wanted, str):
        if isinstance(wanted, type) or not callable(getattr(wanted, "simulate", None)):
            raise InputError(
                "Expected the simulator to be a name, or an object with a method "
                f"simulate(request), got {wanted!r}."
            )
    elif wanted != "auto" and wanted not in installed_simulators():
        names = ", ".join(installed_simulators())
        raise InputError(f"Expected the simulator to be auto, {names}; got {wanted!r}.{_advice()}")


def choose_simulator(
    wanted: str | Simulator, terms: PauliBatch, measured: Callable[[], PauliBatch], *, precise: bool
) -> Simulator:
    """The simulator that was asked for, or else the best one that can treat the terms.

    Args:
        wanted: A name, ``auto``, or a user's object.
        terms: The model's strings.
        measured: Lists those of them that the data measure, which a simulator had better predict.
        precise: Whether the data's errors are beyond the reach of Monte Carlo.
    """
    if wanted != "auto":
        simulator = installed_simulators()[wanted]()() if isinstance(wanted, str) else wanted
        if (reason := refusal_of(simulator, terms)) is not None:
            raise InputError(
                f"The simulator {name_of(simulator)} cannot treat this model: {reason}."
            )
        return simulator
    if terms.qubits <= QUICK_DENSE_QUBITS:
        return DenseSimulator()

    simulators = [load()() for load in installed_simulators().values()]
    reasons = [refusal_of(simulator, terms) for simulator in simulators]
    able = [s for s, reason in zip(simulators, reasons, strict=True) if reason is None]
    if not able:
        raise InputError(
            f"No simulator can treat this model: {'; '.join(map(str, reasons))}."
            + (_advice() or " In Python, `simulator=` takes one of your own.")
        )
    seen = measured()
    return min(
        able,
        key=lambda simulator: (
            np.count_nonzero(~predicted_by(simulator, terms, seen)),
            is_stochastic(simulator) == precise,
            isinstance(simulator, DenseSimulator) != precise,
        ),
    )
