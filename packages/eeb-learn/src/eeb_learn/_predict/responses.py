"""How expectation values change with the parameters' errors, at a cost that ignores their number.

The response ∂⟨A⟩/∂c_P is symmetric in A and P. So one simulation, perturbed along A, gives ⟨A⟩'s
derivative by every coefficient.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._predict.error_axes import MOST_EXACT_AXES
from eeb_learn._predict.exact_state import ExactState
from eeb_learn._predict.simulated_state import ROUGH, SimulatedState, as_observables
from eeb_learn._predict.subject import Subject
from eeb_learn._simulators.protocol import is_stochastic, refusal_of
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliSum

#: Where each direction takes simulations of its own, so many stand for all the parameters.
MOST_DIRECTIONS = 16
# A central difference changes no coefficient by more than this share of itself, or of 1.
_STEP, _NOISY_STEP = 0.05, 0.2
# One string's slope needs this precision. The errors of many strings average out.
_PRECISION_FOR_ONE = 1e-3
_STAGE = "propagating the errors"


def exact_responses(subject: Subject, state: ExactState, operators: Sequence[PauliSum]) -> Reals:
    """Operators × axes: the change of each expectation value along each axis."""
    terms, slopes = subject.fitted.terms, subject.fitted.slopes
    if slopes.shape[1] < len(operators):
        strings, weights = as_observables(operators)
        return subject.axes.changes(
            lambda step: weights @ state.response(PauliSum(terms, slopes @ step), strings),
            len(operators),
            subject.generator(),
        )
    rows = []
    for done, operator in enumerate(operators):
        subject.progress(_STAGE, done, len(operators))
        rows.append(state.response(operator, terms))
    return subject.along_axes(np.array(rows))


def simulated_responses(
    subject: Subject, state: SimulatedState, operators: Sequence[PauliSum]
) -> Reals:
    """The same from a simulator: by its own derivatives, or else by differences."""
    subject.progress(_STAGE, 0, None)
    slopes, rows = subject.fitted.slopes, subject.axes.rows
    strings, weights = as_observables(operators)
    by_parameter = slopes.shape[1] <= MOST_EXACT_AXES
    directions = slopes.T.toarray() if by_parameter else (slopes @ rows.T).T
    derivatives = state.simulation(strings, weights, directions).derivatives
    if derivatives is not None:
        return np.asarray(derivatives @ rows.T) if by_parameter else derivatives

    def along_parameters(chosen: Sequence[PauliSum], most: int) -> Reals:
        strings, weights = as_observables(chosen)
        fine = _fine_enough(state, min(map(len, chosen)))
        return subject.axes.changes(
            lambda step: slope_along(
                fine, slopes @ step, lambda near: near.simulation(strings, weights).values
            ),
            most,
            subject.generator(),
        )

    if slopes.shape[1] <= len(operators):
        return along_parameters(operators, len(operators))
    found = []
    for done, operator in enumerate(operators):
        subject.progress(_STAGE, done, len(operators))
        changes = _by_symmetry(subject, state, operator)
        found.append(
            along_parameters([operator], MOST_DIRECTIONS)[0] if changes is None else changes
        )
    return np.array(found)


def slope_along(
    state: SimulatedState, shift: Reals, values_of: Callable[[SimulatedState], Reals]
) -> Reals:
    """The values' derivative along a change of the coefficients, by a central difference."""
    relative = np.abs(shift) / np.maximum(np.abs(state.hamiltonian.coefficients), 1)
    step = (_NOISY_STEP if is_stochastic(state.simulator) else _STEP) / (relative.max() or 1.0)
    ahead, behind = (values_of(state.moved(sign * step * shift)) for sign in (1, -1))
    return np.asarray((ahead - behind) / (2 * step))


def _by_symmetry(subject: Subject, state: SimulatedState, operator: PauliSum) -> Reals | None:
    """From states perturbed along the operator; None where the simulator cannot treat those."""
    strings, weights = as_observables([state.hamiltonian, operator])
    if subject.lattice.infinite or refusal_of(state.simulator, strings) is not None:
        return None
    coefficients, shift = weights.toarray()
    widened = replace(
        _fine_enough(state, len(operator)), hamiltonian=PauliSum(strings, coefficients)
    )
    terms, parameters = subject.fitted.terms, csr_array(subject.fitted.slopes.T)
    gradient = slope_along(widened, shift, lambda near: near.simulation(terms, parameters).values)
    return np.asarray(subject.axes.rows @ gradient)


def _fine_enough(state: SimulatedState, strings: int) -> SimulatedState:
    return replace(state, precision=min(ROUGH, _PRECISION_FOR_ONE * max(strings, 1) ** 0.5))
