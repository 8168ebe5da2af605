"""Quantities for each spin, which a simulator's ``thermodynamics`` gives."""

from functools import partial
from typing import Any

import numpy as np

from eeb_learn._model.sample import observable_sizes
from eeb_learn._predict.conditions import moved
from eeb_learn._predict.engines import best_of, doubt_of
from eeb_learn._predict.error_budget import ErrorBudget
from eeb_learn._predict.quantities import Quantity
from eeb_learn._predict.responses import MOST_DIRECTIONS
from eeb_learn._predict.simulated_state import Simulated, refusals_of
from eeb_learn._predict.subject import Subject
from eeb_learn._result.fitted_state import FittedState
from eeb_learn._simulators.protocol import Simulator, name_of
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals

#: In the order of the simulator's columns.
OBSERVABLES = ("energy", "specific_heat", "magnetisation", "susceptibility", "entropy")


def predict_per_spin(subject: Subject, quantities: list[Quantity]) -> list[list[ErrorBudget]]:
    """Their errors come from differences of one standard error in each parameter."""
    columns, fitted = [OBSERVABLES.index(quantity.kind) for quantity in quantities], subject.fitted

    def attempt(simulator: Simulator) -> list[ErrorBudget]:
        if not hasattr(simulator, "thermodynamics"):
            raise InputError(
                f"The simulator {name_of(simulator)} gives no {quantities[0].kind} for each spin; "
                "dense and clusters do."
            )

        observed = partial(_observed, simulator, subject.units)

        def change_along(step: Reals) -> Reals:
            subject.progress("propagating the errors", 0, None)
            ahead, behind = (observed(moved(fitted, sign * step)) for sign in (1, -1))
            return (ahead.values - behind.values) / 2

        subject.progress("simulating", 0, None)
        found, changes = observed(fitted), np.empty((len(OBSERVABLES), 0))
        if len(subject.axes.rows):
            changes = subject.axes.changes(change_along, MOST_DIRECTIONS, subject.generator())
        return [
            ErrorBudget(
                float(found.values[column]),
                *subject.axes.variances(changes[column]),
                simulation=float(found.total_errors[column]),
                doubt=doubt_of(simulator, found),
            )
            for column in columns
        ]

    return [[budget] for budget in best_of(subject.simulators(), attempt)]


def _observed(simulator: Any, units: str | None, fitted: FittedState) -> Simulated:
    """βh is simulated at the temperature 1, and beta restores the units."""
    with refusals_of(simulator):
        found = simulator.thermodynamics(fitted.terms, fitted.coefficients, np.ones(1), np.zeros(1))
    beta = fitted.beta or 1.0
    sizes = 1 if fitted.g is None else observable_sizes(units, fitted.g)
    return Simulated.of(found).summed(np.diag(sizes * np.array([1 / beta, 1, 1, beta, 1])))
