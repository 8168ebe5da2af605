"""Results with a chosen state and covariance, and plain matrices to check predictions against."""

from functools import reduce

import numpy as np
from scipy.linalg import expm
from scipy.sparse import csr_array

from eeb_learn import Result
from eeb_learn._result.fitted_state import FittedState
from pauli_algebra import Lattice, PauliBatch

_PAULIS = {
    "I": [[1, 0], [0, 1]],
    "X": [[0, 1], [1, 0]],
    "Y": [[0, -1j], [1j, 0]],
    "Z": [[1, 0], [0, -1]],
}


def result_of(
    terms, lattice, *, error=0.0, slopes=None, verdict="consistent", record=None, **state
):
    """Each term is a parameter, unless `slopes` says otherwise, and each has this error."""
    lattice = Lattice.chain(lattice) if isinstance(lattice, int) else lattice
    strings = PauliBatch.from_labels(terms, qubits=lattice.qubits)
    slopes = csr_array(np.eye(len(terms)) if slopes is None else np.array(slopes, dtype=float))
    count, coefficients = slopes.shape[1], np.array([*terms.values()], dtype=float)
    defaults = {
        "covariance": error**2 * np.eye(count),
        "systematic": np.zeros(count),
        "unbounded": np.zeros((0, count)),
    }
    fitted = FittedState(
        terms=strings, coefficients=coefficients, slopes=slopes, **defaults | state
    )
    return Result(
        method="windows",
        lattice=lattice,
        terms=strings,
        coefficients=coefficients,
        verdict=verdict,
        significance=0.01,
        states=(fitted,),
        **record or {},
    )


def random_chain(qubits, seed, scale=0.4):
    rng = np.random.default_rng(seed)
    labels = [f"{a}{i}" for i in range(qubits) for a in "XYZ"]
    labels += [f"{a}{i} {b}{i + 1}" for i in range(qubits - 1) for a in "XYZ" for b in "XYZ"]
    return {label: rng.normal(scale=scale) for label in labels}


def matrix(terms, qubits):
    total = np.zeros((2**qubits, 2**qubits), dtype=complex)
    for label, coefficient in terms.items():
        letters = {int(factor[1:]): factor[0] for factor in label.split()}
        factors = [np.array(_PAULIS[letters.get(site, "I")]) for site in range(qubits)]
        total += coefficient * reduce(np.kron, factors)
    return total


def gibbs(terms, qubits):
    weights = expm(-matrix(terms, qubits))
    return weights / np.trace(weights)


def entropy(rho, sites=None):
    qubits = len(rho).bit_length() - 1
    sites = range(qubits) if sites is None else sites
    columns = [qubits + site if site in sites else site for site in range(qubits)]
    kept = [*sites, *(qubits + site for site in sites)]
    part = np.einsum(rho.reshape((2,) * 2 * qubits), [*range(qubits), *columns], kept)
    weights = np.linalg.eigvalsh(part.reshape(2 ** len(sites), -1))
    return -sum(weight * np.log(weight) for weight in weights if weight > 1e-15)
