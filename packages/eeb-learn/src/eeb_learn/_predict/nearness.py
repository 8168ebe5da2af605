"""Quick measures of how near a fitted state is to a target βh, less what noise adds."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._predict.error_axes import ErrorAxes
from eeb_learn._predict.error_budget import ErrorBudget
from eeb_learn._predict.matrices import predict_from_matrices
from eeb_learn._predict.quantities import Quantity
from eeb_learn._predict.responses import simulated_responses
from eeb_learn._predict.simulated_state import SimulatedState
from eeb_learn._predict.subject import Subject
from eeb_learn._vocabulary.errors import InputError
from pauli_algebra import PauliSum

#: Up to here a fidelity with its error takes a few seconds.
QUICK_FIDELITY_QUBITS = 8


def fidelity(subject: Subject) -> ErrorBudget:
    """That to the subject's target."""
    return predict_from_matrices(subject, [Quantity("fidelity", "fidelity")])[0][0]


def rough_relative_entropy(subject: Subject) -> float | None:
    """½ Δᵀ K Δ, for a target whose terms are among the fit's. None if no simulator gives it.

    Δ is the target's βh less the fit's, and K is minus the response. A third of the way along Δ,
    the next order vanishes. The same form of one drawn error is what noise adds.
    """
    assert isinstance(subject.target, PauliSum)
    fitted = subject.fitted
    difference = subject.target.coefficients_of(fitted.terms).real - fitted.coefficients
    noise = subject.shift(subject.axes.probes(1, subject.generator()).sum(axis=0))
    between = replace(
        fitted,
        coefficients=fitted.coefficients + difference / 3,
        slopes=csr_array(np.column_stack([difference, noise])),
    )
    plane = replace(subject, fitted=between, axes=ErrorAxes(np.eye(2), 2))
    operators = [PauliSum(fitted.terms, difference), PauliSum(fitted.terms, noise)]
    try:
        state = SimulatedState(plane.simulators()[0], plane.hamiltonian, seed=subject.seed)
        whole, noisy = -simulated_responses(plane, state, operators).diagonal() / 2
    except InputError:
        return None
    return float(whole - noisy) if whole > noisy else None
