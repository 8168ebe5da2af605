"""Values of single strings, for ``gibbs-sim expect --method clusters``."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array

from gibbs_sim._clusters.simulator import ClusterSimulator
from gibbs_sim._errors import AccuracyWarning, InputError
from gibbs_sim._terms import checked_hamiltonian
from gibbs_sim._types import Reals
from pauli_algebra import PauliBatch, PauliSum

DEFAULT_TOLERANCE = 1e-4


@dataclass
class _StringRequest:
    terms: PauliBatch
    coefficients: Reals
    strings: PauliBatch
    weights: csr_array
    directions: Reals
    tolerance: Reals
    budget: float = np.inf
    seed: int = 0
    start: object = None


def cluster_expectations(
    hamiltonian: PauliSum, beta: float, strings: PauliBatch, tolerance: float | None = None
) -> tuple[Reals, Reals]:
    """⟨P⟩ for each string, and its estimated error. The terms show which chain or grid it is.

    Raises:
        InputError: If the terms or the strings reach too far, or the series does not converge.

    Warns:
        AccuracyWarning: If an error is above a `tolerance` that was given.
    """
    hamiltonian = checked_hamiltonian(hamiltonian)
    if not 0 <= beta < np.inf:
        raise InputError(f"Expected beta to be a finite number of at least 0, got {beta!r}.")
    terms, coefficients = hamiltonian.strings, beta * hamiltonian.coefficients.real
    simulator = ClusterSimulator()
    if (reason := simulator.refusal_at(terms, coefficients)) is not None:
        raise InputError(f"The method clusters cannot treat this Hamiltonian: {reason}.")
    request = _StringRequest(
        terms,
        coefficients,
        strings.with_qubits(terms.qubits),
        eye_array(len(strings), format="csr"),
        np.zeros((0, len(terms))),
        np.full(len(strings), tolerance or DEFAULT_TOLERANCE),
    )
    answer = simulator.simulate(request)
    if not answer.equilibrated:
        raise InputError(
            "The state is too cold for the method clusters: its series does not converge. The "
            "method mps takes chains, and worldlines take magnets without frustration."
        )
    variances = np.zeros(len(strings)) if answer.covariance is None else np.diag(answer.covariance)
    if answer.systematic is not None:
        variances = variances + (answer.systematic**2).sum(axis=0)
    errors = np.sqrt(variances)
    if tolerance is not None and errors.max(initial=0) > tolerance:
        message = (
            f"The estimated errors reach {errors.max():.1e}, and the tolerance is {tolerance:g}."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return answer.values, errors
