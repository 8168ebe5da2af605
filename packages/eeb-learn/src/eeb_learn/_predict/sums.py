"""Quantities that are an expectation value, or one plus log Z. They work at any size.

    energy = ⟨βh⟩ / beta     entropy = ⟨βh⟩ + log Z     S(fit ‖ target) = ⟨βh′ − βh⟩ + log (Z′ / Z)

To first order, the last two change only as the expectation value of their fixed operator does.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._predict.engines import best_of, doubt_of
from eeb_learn._predict.error_budget import ErrorBudget
from eeb_learn._predict.exact_state import ExactState, sector_of_target
from eeb_learn._predict.free_energy import log_partition_ratio
from eeb_learn._predict.quantities import Quantity
from eeb_learn._predict.responses import exact_responses, simulated_responses
from eeb_learn._predict.simulated_state import Simulated, SimulatedState, as_observables
from eeb_learn._predict.subject import Subject
from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._simulators.protocol import (
    Simulator,
    is_stochastic,
    name_of,
    predicted_by,
    refusal_of,
)
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.phrases import named
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliBatch, PauliSum

# Random errors that measure the second order, where each is cheap and where each is a simulation.
_MANY_PROBES, _FEW_PROBES = 16, 3
_CHEAP_QUBITS = 8
# How much noise in the fit moves each, in units of the fit's relative entropy to the truth.
_SECOND_ORDER = {"entropy": -1, "relative_entropy": 1, "energy": -2}
_ENTROPIES = ("entropy", "relative_entropy")


class _Slopes(NamedTuple):
    """Gives operators × axes of changes, and the terms' values; and how many probes to afford."""

    responses: Callable[[list[PauliSum]], Reals]
    term_values: Callable[[], Reals]
    probes: int


def predict_sums(subject: Subject, quantities: list[Quantity]) -> list[list[ErrorBudget]]:
    """Labels, the energy, the whole entropy and the relative entropy to a βh."""
    operators = [_operator(subject, quantity) for quantity in quantities]
    strings, _ = as_observables(operators)

    def attempt(simulator: Simulator) -> list[ErrorBudget]:
        if isinstance(simulator, DenseSimulator):
            return _exactly(subject, quantities, operators)
        _require_able(subject, simulator, quantities, strings)
        return _by_simulation(subject, simulator, quantities, operators)

    budgets = best_of(subject.simulators(strings), attempt)
    return [[_bounded(*pair)] for pair in zip(quantities, budgets, strict=True)]


def _operator(subject: Subject, quantity: Quantity) -> PauliSum:
    if quantity.string is not None:
        return PauliSum(quantity.string, [1.0])
    if quantity.kind == "relative_entropy":
        strings, weights = as_observables([_target(subject), subject.hamiltonian])
        return PauliSum(strings, np.array([1, -1]) @ weights)
    beta = subject.fitted.beta if quantity.kind == "energy" else None
    return subject.hamiltonian * (1 / (beta or 1))


def _target(subject: Subject) -> PauliSum:
    assert isinstance(subject.target, PauliSum)
    return subject.target


def _bounded(quantity: Quantity, budget: ErrorBudget) -> ErrorBudget:
    """Only a simulation's error can make an entropy negative."""
    is_entropy = quantity.kind in _ENTROPIES
    return replace(budget, value=max(budget.value, 0.0)) if is_entropy else budget


def _exactly(
    subject: Subject, quantities: list[Quantity], operators: list[PauliSum]
) -> list[ErrorBudget]:
    subject.progress("diagonalising", 0, None)
    state = ExactState(subject.hamiltonian, subject.total)
    slopes = _Slopes(
        lambda operators: exact_responses(subject, state, operators),
        lambda: subject.fitted.terms.expectations(state.matrix),
        _MANY_PROBES if state.qubits <= _CHEAP_QUBITS else _FEW_PROBES,
    )
    strings, weights = as_observables(operators)
    values = weights @ strings.expectations(state.matrix)
    for row, quantity in enumerate(quantities):
        if quantity.kind == "entropy":
            values[row] = np.exp(-state.levels) @ state.levels
        elif quantity.kind == "relative_entropy":
            target = ExactState(_target(subject), sector_of_target(_target(subject), state.total))
            values[row] += target.log_partition - state.log_partition
    budgets = _errors(subject, quantities, operators, slopes)
    return [replace(b, value=value) for b, value in zip(budgets, values.tolist(), strict=True)]


def _by_simulation(
    subject: Subject, simulator: Simulator, quantities: list[Quantity], operators: list[PauliSum]
) -> list[ErrorBudget]:
    state = SimulatedState(simulator, subject.hamiltonian, seed=subject.seed)
    terms, parameters = subject.fitted.terms, csr_array(subject.fitted.slopes.T)

    def term_values() -> Reals:
        answer = state.simulation(terms, csr_array(abs(parameters).sum(axis=0)[None]))
        if answer.expectations is not None:
            return answer.expectations
        return state.simulation(terms, csr_array(np.eye(len(terms)))).values

    slopes = _Slopes(
        lambda operators: simulated_responses(subject, state, operators),
        term_values,
        _MANY_PROBES if is_stochastic(simulator) else _FEW_PROBES,
    )
    budgets = _errors(subject, quantities, operators, slopes)
    observables = as_observables(operators)
    kinds = [quantity.kind for quantity in quantities]
    logged = [kind for kind in _ENTROPIES if kind in kinds]
    adding = np.array([[kind == each for each in logged] for kind in kinds], dtype=float)

    def evaluate(state: SimulatedState) -> Simulated:
        subject.progress("simulating", 0, None)
        means = Simulated.of(state.simulation(*observables))
        parts = Simulated.joined([means, *_logarithms(subject, state, logged)])
        return parts.summed(np.hstack([np.eye(len(kinds)), adding]))

    wanted = np.array([subject.wanted(*pair) for pair in zip(quantities, budgets, strict=True)])
    found = state.refined(evaluate, wanted, np.maximum(abs(observables[1]).sum(axis=1), 1))
    return [
        replace(budget, value=value, simulation=error, doubt=doubt_of(simulator, found))
        for budget, value, error in zip(
            budgets, found.values.tolist(), found.total_errors.tolist(), strict=True
        )
    ]


def _logarithms(subject: Subject, state: SimulatedState, kinds: list[str]) -> list[Simulated]:
    """log Z for the entropy, and log (Z′ / Z) for the relative entropy."""
    direct = hasattr(state.simulator, "log_partition")

    @cache
    def own() -> Simulated:
        subject.progress("finding the free energy", 0, None)
        if direct:
            return state.log_partition()
        ratio = log_partition_ratio(state, 0 * state.hamiltonian, subject.progress)
        return ratio._replace(values=math.log(subject.dimension) - ratio.values)

    def relative() -> Simulated:
        if is_stochastic(state.simulator) or not direct:
            return log_partition_ratio(state, _target(subject), subject.progress)
        strings, weights = as_observables([subject.hamiltonian, _target(subject)])
        target = replace(state, hamiltonian=PauliSum(strings, weights.toarray()[1]))
        both = [own(), target.log_partition()]
        return Simulated.joined(both).summed(np.array([[-1.0, 1.0]]))

    return [own() if kind == "entropy" else relative() for kind in kinds]


def _errors(
    subject: Subject, quantities: list[Quantity], operators: list[PauliSum], slopes: _Slopes
) -> list[ErrorBudget]:
    """All but the values and the simulation's errors."""
    axes, fitted = subject.axes, subject.fitted
    if not len(axes.rows):
        return [ErrorBudget(0.0)] * len(quantities)
    curved = any(quantity.kind in _SECOND_ORDER for quantity in quantities)
    probes = axes.probes(slopes.probes, subject.generator())[: None if curved else 0]
    noises = [PauliSum(fitted.terms, subject.shift(probe)) for probe in probes]
    changes, bends = np.split(slopes.responses([*operators, *noises]), [len(operators)])
    # S(fit ‖ truth) = ½ δᵀ K δ, where K is minus the response. These are its mean and variance.
    distance = max(-float((probes * bends).sum()) / 2, 0)
    scatter = float(np.square(bends[:, : axes.statistical]).sum()) / 2
    if 0 < len(probes) < axes.statistical:
        scatter *= 1 + 1 / len(probes)  # The mean is itself an estimate.
    budgets = []
    for quantity, change in zip(quantities, changes, strict=True):
        moved, factor = change, float(_SECOND_ORDER.get(quantity.kind, 0))
        if quantity.kind == "energy":
            moved, factor = change + _energy_change(subject, slopes), factor / (fitted.beta or 1)
        variances = axes.variances(moved)
        budgets.append(ErrorBudget(0.0, *variances, factor * distance, factor**2 * scatter))
    return budgets


def _energy_change(subject: Subject, slopes: _Slopes) -> Reals:
    """That of ⟨βh⟩ / beta in a fixed state, since the operator itself depends on the parameters."""
    fitted, values = subject.fitted, slopes.term_values()
    change, beta = subject.along_axes(values), fitted.beta or 1.0
    if fitted.beta_slopes is not None:
        change = change - fitted.coefficients @ values / beta * (
            subject.axes.rows @ fitted.beta_slopes
        )
    return change / beta


def _require_able(
    subject: Subject, simulator: Simulator, quantities: list[Quantity], strings: PauliBatch
) -> None:
    name, terms = name_of(simulator), subject.fitted.terms
    if any(quantity.kind == "relative_entropy" for quantity in quantities):
        target = _target(subject)
        both, _ = as_observables([subject.hamiltonian, target])
        if (reason := refusal_of(simulator, both)) is not None:
            raise InputError(f"The simulator {name} cannot treat the target: {reason}.")
        if sector_of_target(target, subject.total) != subject.total:
            raise InputError(
                f"The simulator {name} needs a target that conserves Σ Z, as the fit does."
            )
    if not (able := predicted_by(simulator, terms, strings)).all():
        raise InputError(
            f"The simulator {name} cannot give {named(strings[~able].labels())} in this model. "
            "Strings of Z, and those on a few neighbouring sites, are the likeliest to work."
        )
