"""Finding the installed simulators, and choosing one for a model."""

from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import numpy as np

from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._simulators.fermions import FermionSimulator
from eeb_learn._simulators.protocol import (
    Simulator,
    is_stochastic,
    name_of,
    placed,
    predicted_by,
    refusal_of,
)
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import Lattice, PauliBatch

ENTRY_POINT_GROUP = "eeb_learn.simulators"
#: Up to here a diagonalisation takes under a second, which no approximate engine beats.
QUICK_DENSE_QUBITS = 10
# A fit whose simulations take this long each is over in half a minute.
_QUICK_SECONDS = 1.5
# A diagonalisation is repeated for each parameter, where one Monte Carlo run serves them all.
_FEW_COUPLINGS = 8

_BUILT_IN: dict[str, Callable[[], Callable[[], Simulator]]] = {
    DenseSimulator.name: lambda: DenseSimulator,
    FermionSimulator.name: lambda: FermionSimulator,
}
_INSTALL = (
    "The package gibbs-sim adds simulators for long chains, and for magnets in two "
    "dimensions. From a clone of the project, run: pip install ./packages/pauli-algebra "
    "./packages/gibbs-sim"
)


@cache
def installed_simulators() -> dict[str, Callable[[], Callable[[], Simulator]]]:
    """For each name, what loads the simulator's class."""
    points = sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda point: point.name)
    return _BUILT_IN | {point.name: point.load for point in points}


def _advice() -> str:
    return f" {_INSTALL}" if installed_simulators().keys() <= _BUILT_IN.keys() else ""


def require_simulator(wanted: object) -> None:
    """Refuse what is neither the name of an installed simulator nor an object that is one."""
    if not isinstance(wanted, str):
        methods = (getattr(wanted, name, None) for name in ("simulate", "thermodynamics"))
        if isinstance(wanted, type) or not any(map(callable, methods)):
            raise InputError(
                "Expected the simulator to be a name, or an object with a method "
                f"simulate(request) or, for curves, thermodynamics; got {wanted!r}."
            )
    elif wanted != "auto" and wanted not in installed_simulators():
        names = ", ".join(installed_simulators())
        raise InputError(f"Expected the simulator to be auto, {names}; got {wanted!r}.{_advice()}")


def choose_simulator(
    wanted: str | Simulator, terms: PauliBatch, measured: Callable[[], PauliBatch], **options: Any
) -> Simulator:
    """The first of `ranked_simulators`."""
    return ranked_simulators(wanted, terms, measured, **options)[0]


def ranked_simulators(
    wanted: str | Simulator,
    terms: PauliBatch,
    measured: Callable[[], PauliBatch],
    *,
    precise: bool,
    lattice: Lattice | None = None,
    total: int | None = None,
    coefficients: Reals | None = None,
    parameters: int = 1,
) -> list[Simulator]:
    """The simulator that was asked for, or else all that can treat the terms, best first.

    Args:
        wanted: A name, ``auto``, or a user's object.
        terms: The model's strings.
        measured: Lists strings that a simulator had better predict.
        precise: Whether the data's errors are beyond the reach of Monte Carlo.
        lattice: The simulators come placed on it.
        total: They come placed in this sector of Σ Z.
        coefficients: A guess at those of βh. A simulator that would refuse them comes last.
        parameters: How many derivatives each simulation must give.

    Raises:
        InputError: If there is none.
    """
    lattice = lattice or Lattice.from_edges([], qubits=terms.qubits)
    if wanted != "auto":
        given = installed_simulators()[wanted]()() if isinstance(wanted, str) else wanted
        simulator = placed(given, lattice, total)
        if (reason := refusal_of(simulator, terms)) is not None:
            raise InputError(
                f"The simulator {name_of(simulator)} cannot treat this model: {reason}."
            )
        return [simulator]
    if terms.qubits <= QUICK_DENSE_QUBITS and not lattice.infinite:
        return [placed(DenseSimulator(), lattice, total)]

    able, seen = _able_simulators(terms, lattice, total), measured()
    guess = np.ones(len(terms)) if coefficients is None else coefficients
    rows, _, codes = terms.factors()
    # Monte Carlo of Ising couplings is as quick as any diagonalisation, and sees every distance.
    ising = len(np.unique(codes[terms.weights()[rows] > 1])) <= 1
    uniform = max(parameters, len(np.unique(guess))) <= _FEW_COUPLINGS

    def precedence(simulator: Simulator) -> int:
        """The engines that diagonalise pieces of the lattice come before or after all others.

        They are the ones that tell their `seconds`. They go first where they are quick, since
        little is lost if the state then proves too cold for them.
        """
        if not hasattr(simulator, "seconds") or isinstance(simulator, DenseSimulator):
            return 0
        suited = uniform and not ising and not precise
        return -1 if suited and simulator.seconds(terms, guess) <= _QUICK_SECONDS else 1

    def rank(simulator: Simulator) -> tuple[int, ...]:
        refuses = refusal_of(simulator, terms, guess) is not None
        return (
            refuses,
            int(np.count_nonzero(~predicted_by(simulator, terms, seen))),
            not isinstance(simulator, FermionSimulator),  # exact and quick, where it applies
            0 if refuses else precedence(simulator),
            is_stochastic(simulator) == precise,
            isinstance(simulator, DenseSimulator) != precise,
        )

    return sorted(able, key=rank)


def _able_simulators(terms: PauliBatch, lattice: Lattice, total: int | None) -> list[Simulator]:
    able, reasons = [], []
    for load in installed_simulators().values():
        try:
            simulator = placed(load()(), lattice, total)
        except InputError as error:
            reasons.append(str(error))
            continue
        if (reason := refusal_of(simulator, terms)) is None:
            able.append(simulator)
        else:
            reasons.append(reason)
    if not able:
        raise InputError(
            f"No simulator can treat this model: {'; '.join(reasons)}."
            + (_advice() or " In Python, `simulator=` takes one of your own.")
        )
    return able
