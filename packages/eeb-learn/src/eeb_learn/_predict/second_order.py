"""The error of a function of ρ beyond its slope, from states at drawn parameters.

Near its extremum a function is quadratic in the errors, as a fidelity near 1 is. Each drawn state
ρ′ gives one sample of that part: f(ρ′) − f(ρ) − tr G (ρ′ − ρ).
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eeb_learn._predict.error_budget import ErrorBudget
from eeb_learn._predict.exact_state import ExactState, Local
from eeb_learn._predict.matrix_functions import MatrixFunction, Reducible
from eeb_learn._predict.simulated_state import SimulatedState
from eeb_learn._predict.subject import Subject
from eeb_learn._vocabulary.types import Reals

# By the number of qubits in the largest matrix: one more qubit costs eight times as much.
_MOST_DRAWS = {8: 32, 9: 16, 10: 8, 11: 4, 12: 3}
_DRAWS_OF_SMALL_MATRICES, _FEWEST_DRAWS = 48, 3
# Draws stop once all that they measure is below this share of the first order's standard error.
_NEGLIGIBLE = 0.25


class Tangent(NamedTuple):
    """A function to first order.

    Attributes:
        gradient: The parts of the operator G with δf = tr(G δρ).
        changes: That of ⟨G⟩ along each axis of the errors.
        complete: False if the changes may miss some of the slope, which the draws then measure.
    """

    function: MatrixFunction
    value: float
    gradient: list[Local]
    changes: Reals
    complete: bool = True


def most_draws(qubits: int) -> int:
    """How many matrices of this size can be afforded."""
    return _MOST_DRAWS.get(qubits, _DRAWS_OF_SMALL_MATRICES)


def with_second_order(
    subject: Subject, state: ExactState | SimulatedState, tangents: list[Tangent], most: int
) -> list[ErrorBudget]:
    """Each function's budget. They share the drawn states."""
    axes, rng = subject.axes, subject.generator()
    budgets = [ErrorBudget(max(t.value, 0.0), *axes.variances(t.changes)) for t in tangents]
    here = [mean_of(state, tangent.gradient) for tangent in tangents]
    samples: dict[int, list[tuple[float, float]]] = {
        number: [] for number, tangent in enumerate(tangents) if math.isfinite(tangent.value)
    }
    # Systematic errors are drawn too where they would otherwise be missed.
    drawn = axes.statistical if all(t.complete for t in tangents) else len(axes.rows)
    for done in range(most):
        if not samples or not drawn:
            break
        subject.progress("drawing parameters", done, most)
        step = np.pad(rng.standard_normal(drawn), (0, len(axes.rows) - drawn))
        other = state.moved(subject.shift(step))
        for number, found in list(samples.items()):
            tangent = tangents[number]
            first_order = mean_of(other, tangent.gradient) - here[number]
            remainder = tangent.function.value(other) - tangent.value - first_order
            miss = 0.0 if tangent.complete else first_order - float(tangent.changes @ step)
            found.append((remainder, miss))
            if len(found) >= _FEWEST_DRAWS:
                budgets[number], settled = _measured(subject, tangent, budgets[number], found)
                if settled:
                    del samples[number]
    return [ErrorBudget(math.inf) if not math.isfinite(b.value + b.bias) else b for b in budgets]


def _measured(
    subject: Subject, tangent: Tangent, budget: ErrorBudget, samples: list[tuple[float, float]]
) -> tuple[ErrorBudget, bool]:
    """The budget with what the samples show, and whether more of them would be wasted."""
    remainders, misses = np.array(samples).T
    if not np.isfinite(remainders).all():
        return replace(budget, bias=math.inf), True
    statistical, systematic = subject.axes.variances(tangent.changes)
    missed, bias = float(np.mean(misses**2)), float(remainders.mean())
    scatter = float(remainders.var(ddof=1)) * (1 + 1 / len(samples))  # The mean is an estimate too.
    settled = missed + bias**2 + scatter <= _NEGLIGIBLE**2 * (statistical + systematic)
    return replace(budget, statistical=statistical + missed, bias=bias, scatter=scatter), settled


def mean_of(state: Reducible, operator: list[Local]) -> float:
    """The expectation value of the sum of the parts."""
    return sum(float(np.vdot(matrix, state.reduced(sites)).real) for sites, matrix in operator)
