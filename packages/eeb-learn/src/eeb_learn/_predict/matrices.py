"""Quantities that need a density matrix: entropies of subsystems, and distances to a target."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eeb_learn._predict.engines import doubt_of
from eeb_learn._predict.error_budget import ErrorBudget
from eeb_learn._predict.exact_state import MOST_MATRIX_QUBITS, ExactState, Local, sector_of_target
from eeb_learn._predict.hermitian import real_if_possible
from eeb_learn._predict.matrix_functions import (
    EntropySum,
    Fidelity,
    MatrixFunction,
    RelativeEntropy,
    SquaredTraceDistance,
    Target,
)
from eeb_learn._predict.quantities import Quantity
from eeb_learn._predict.responses import simulated_responses, slope_along
from eeb_learn._predict.second_order import Tangent, mean_of, most_draws, with_second_order
from eeb_learn._predict.simulated_state import Simulated, SimulatedState
from eeb_learn._predict.spectrum import lowest_levels
from eeb_learn._predict.subject import Subject
from eeb_learn._simulators.protocol import Simulator
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliSum

_DISTANCES: dict[str, Callable[[Target], MatrixFunction]] = {
    "fidelity": Fidelity,
    "trace_distance": SquaredTraceDistance,
    "relative_entropy": RelativeEntropy,
}
# The most draws of parameters, where each takes a simulation.
_DRAWS_BY_SIMULATION = 12
# Up to so many parameters, each gets a finite difference of its own.
_FEW_PARAMETERS = 4
# The precision of the states whose differences give the errors.
_PRECISION = 2e-3


def predict_from_matrices(subject: Subject, quantities: list[Quantity]) -> list[list[ErrorBudget]]:
    """Entropies of subsystems, mutual information, the spectrum and the distances."""
    if all(quantity.regions for quantity in quantities) and (simulator := reducer(subject)):
        return [[_by_simulation(subject, simulator, quantity)] for quantity in quantities]
    subject.progress("diagonalising", 0, None)
    state = ExactState(subject.hamiltonian, subject.total)

    distances = [quantity for quantity in quantities if quantity.kind in _DISTANCES]
    entropies = [quantity for quantity in quantities if quantity.regions]
    functions: list[MatrixFunction] = [_entropies(quantity) for quantity in entropies]
    if distances:
        target = _target(subject)
        functions += [_DISTANCES[quantity.kind](target) for quantity in distances]
    found = dict(zip(entropies + distances, _exactly(subject, state, functions), strict=True))
    return [
        lowest_levels(subject, state, quantity.count)
        if quantity.kind == "spectrum"
        else [replace(found[quantity], squared=quantity.kind == "trace_distance")]
        for quantity in quantities
    ]


def reducer(subject: Subject) -> Simulator | None:
    """The simulator that gives the states of subsystems; None where dense matrices do.

    Raises:
        InputError: If neither can.
    """
    small = subject.lattice.qubits <= MOST_MATRIX_QUBITS and not subject.lattice.infinite
    for simulator in subject.simulators()[: 1 if small else None]:
        if hasattr(simulator, "reduced_state"):
            return simulator
    if small:
        return None
    raise InputError(
        f"A subsystem's entropy needs a finite system of at most {MOST_MATRIX_QUBITS} qubits, or a "
        "chain for the simulator mps, without a fixed magnetisation. Labels, energy and the whole "
        "entropy work here. For a subsystem, fit it alone with --sites and predict its entropy."
    )


def _entropies(quantity: Quantity) -> EntropySum:
    parts = [(1, sites) for sites in quantity.regions]
    if len(parts) == 2:
        parts.append((-1, tuple(sorted(quantity.regions[0] + quantity.regions[1]))))
    return EntropySum(tuple(parts))


def _target(subject: Subject) -> Target:
    if isinstance(given := subject.target, PauliSum):
        return Target(ExactState(given, sector_of_target(given, subject.total)).root)
    assert given is not None
    return Target.of(real_if_possible(given))


def _exactly(
    subject: Subject, state: ExactState, functions: list[MatrixFunction]
) -> list[ErrorBudget]:
    if not len(subject.axes.rows):
        return [ErrorBudget(max(function.value(state), 0.0)) for function in functions]
    tangents = []
    for done, function in enumerate(functions):
        subject.progress("propagating the errors", done, len(functions))
        value, gradient = function.linearised(state)
        changes = subject.along_axes(state.response(gradient, subject.fitted.terms))
        tangents.append(Tangent(function, value, gradient, changes))
    return with_second_order(subject, state, tangents, most_draws(state.qubits))


def _by_simulation(subject: Subject, simulator: Simulator, quantity: Quantity) -> ErrorBudget:
    state = SimulatedState(simulator, subject.hamiltonian, _PRECISION, subject.seed)
    function, budget = _entropies(quantity), ErrorBudget(0.0)
    sites, known = function.parts[-1][1], {}
    if len(subject.axes.rows):
        subject.progress("simulating", 0, None)
        known[state.precision], gradient = function.linearised(state)
        changes, exact = _simulated_changes(subject, state, gradient)
        tangent = Tangent(function, known[state.precision], gradient, changes, exact)
        most = min(_DRAWS_BY_SIMULATION, most_draws(len(sites)))
        (budget,) = with_second_order(subject, state, [tangent], most)

    def evaluate(state: SimulatedState) -> Simulated:
        subject.progress("simulating", 0, None)
        value = known.get(state.precision) or function.value(state)
        # Fannes's bound, where the trace distance is the precision.
        bound = state.precision * (len(sites) - math.log(state.precision))
        values, errors, systematic = np.array([[value], [bound], [0.0]])
        return state.reduction(sites)._replace(values=values, errors=errors, systematic=systematic)

    found = state.refined(evaluate, np.array([subject.wanted(quantity, budget)]), np.ones(1))
    return replace(
        budget,
        value=max(float(found.values[0]), 0.0),
        simulation=float(found.total_errors[0]),
        doubt=doubt_of(simulator, found),
    )


def _simulated_changes(
    subject: Subject, state: SimulatedState, gradient: list[Local]
) -> tuple[Reals, bool]:
    """The change of ⟨G⟩ along each axis, and whether that is all of it.

    G is no sum of a few strings, so no simulator can be perturbed along it. Its part that lies in
    the model's terms shows the direction in which ⟨G⟩ changes most. The slope is measured there.
    """
    terms, slopes = subject.fitted.terms, subject.fitted.slopes

    def slope(shift: Reals) -> Reals:
        return slope_along(state, shift, lambda near: np.array([mean_of(near, gradient)]))

    if slopes.shape[1] <= _FEW_PARAMETERS:
        found = subject.axes.changes(
            lambda step: slope(slopes @ step), _FEW_PARAMETERS, subject.generator()
        )
        return found[0], True
    weights = np.zeros(len(terms))
    for sites, matrix in gradient:
        inside = (part := terms.restrict(sites)).weights() == terms.weights()
        weights[inside] += part[inside].expectations(matrix) / len(matrix)
    if not weights.any():
        return np.zeros(len(subject.axes.rows)), False
    guess = PauliSum(terms[weights != 0], weights[weights != 0])
    (direction,) = simulated_responses(subject, state, [guess])
    direction = direction / (np.linalg.norm(direction) or 1)
    return slope(subject.shift(direction))[0] * direction, False
