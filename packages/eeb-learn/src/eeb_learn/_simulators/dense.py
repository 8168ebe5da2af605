"""Exact thermal values and their derivatives, by diagonalisation."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from eeb_learn._simulators.protocol import Simulation, SimulationRequest
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch, PauliSum

#: One diagonalisation takes ten seconds or more at this size, and eight times that at the next.
MOST_QUBITS = 12

_AMPLITUDES_PER_STEP = 2**18

Matrix = NDArray[Any]

# Rows are the bras of the outcomes +1 and −1, for the letters X, Y and Z.
_BRAS = np.array([[[1, 1], [1, -1]], [[1, -1j], [1, 1j]], np.sqrt(2) * np.eye(2)]) / np.sqrt(2)


class DenseSimulator:
    """Takes any Hamiltonian on a few qubits."""

    name: ClassVar[str] = "dense"

    def refusal(self, terms: PauliBatch) -> str | None:
        """Why the system is too large, if it is."""
        if terms.qubits <= MOST_QUBITS:
            return None
        return f"dense matrices take at most {MOST_QUBITS} qubits, and there are {terms.qubits}"

    def simulate(self, request: SimulationRequest) -> Simulation:
        """The observables, and their derivatives along the request's directions."""
        directions = [PauliSum(request.terms, row) for row in request.directions]
        matrices = state_and_derivatives(request.hamiltonian, directions)
        traces = np.array([request.strings.expectations(matrix) for matrix in matrices]).T
        sums = request.weights @ traces
        return Simulation(sums[:, 0], derivatives=sums[:, 1:], expectations=traces[:, 0])

    def sample(self, hamiltonian: PauliSum, bases: NDArray[np.uint8], seed: int) -> Matrix:
        """One shot in each row of `bases`: draw an eigenstate, and measure its sites in turn."""
        generator = np.random.default_rng(seed)
        levels, vectors = np.linalg.eigh(_sparse(hamiltonian).toarray())
        populations = np.exp(levels[0] - levels)
        drawn = generator.choice(len(levels), len(bases), p=populations / populations.sum())
        bits = np.empty(bases.shape, dtype=np.uint8)
        for first in range(0, len(bases), step := _AMPLITUDES_PER_STEP // len(levels)):
            rows = slice(first, first + step)
            states = vectors.T[drawn[rows]]
            for site in range(hamiltonian.qubits):
                branches = _BRAS[bases[rows, site] - 1] @ states.reshape(len(states), 2, -1)
                zero, one = (np.abs(branches) ** 2).sum(axis=2).T
                bits[rows, site] = generator.random(len(states)) * (zero + one) < one
                states = branches[np.arange(len(states)), bits[rows, site]]
        return bits


def state_and_derivatives(hamiltonian: PauliSum, directions: list[PauliSum]) -> Iterator[Matrix]:
    """Yield ρ, and then its derivative along each direction V.

    With the levels E and populations p, ∂ρ_mn = V_mn (p_m − p_n) / (E_m − E_n) + ⟨V⟩ ρ_mn.
    """
    operators = [_sparse(operator) for operator in (hamiltonian, *directions)]
    sectors = _sectors(operators)
    spectra = [np.linalg.eigh(_blocks(operators[0], states)) for states in sectors]
    lowest = min(levels.min() for levels, _ in spectra)
    total = sum(np.exp(lowest - levels).sum() for levels, _ in spectra)
    populations = [np.exp(lowest - levels) / total for levels, _ in spectra]

    def assembled(blocks: list[Matrix]) -> Matrix:
        matrix = np.zeros(operators[0].shape, np.result_type(*blocks))
        for states, block in zip(sectors, blocks, strict=True):
            matrix[states[:, :, None], states[:, None, :]] = block
        return matrix

    bases = [vectors for _, vectors in spectra]
    state = assembled(
        [(u * p[:, None, :]) @ _adjoint(u) for u, p in zip(bases, populations, strict=True)]
    )
    yield state
    slopes = [_slopes(levels, p) for (levels, _), p in zip(spectra, populations, strict=True)]
    for operator in operators[1:]:
        change = assembled(
            [
                u @ (slope * (_adjoint(u) @ _applied(operator, states, u))) @ _adjoint(u)
                for states, u, slope in zip(sectors, bases, slopes, strict=True)
            ]
        )
        yield change - np.trace(change).real * state


def _slopes(levels: Reals, populations: Reals) -> Reals:
    """(p_m − p_n) / (E_m − E_n), in a form that neither overflows nor cancels."""
    gaps = np.maximum(np.abs(levels[:, :, None] - levels[:, None, :]), np.finfo(float).tiny)
    larger = np.maximum(populations[:, :, None], populations[:, None, :])
    return np.asarray(larger * (np.expm1(-gaps) / gaps))


def _sparse(operator: PauliSum) -> csr_array:
    matrix = operator.to_sparse()
    return matrix if matrix.data.imag.any() else matrix.real


def _sectors(operators: list[csr_array]) -> list[Indices]:
    """The sets of basis states that no operator connects, as one array (sets × size) a size."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    _, sector_of = connected_components(sum(map(abs, operators)), directed=False)
    order = np.argsort(sector_of, kind="stable")
    sizes = np.bincount(sector_of)[sector_of[order]]
    return [order[sizes == size].reshape(-1, size) for size in np.unique(sizes)]


def _blocks(operator: csr_array, states: Indices) -> Matrix:
    """The operator within each of the sectors."""
    count, size = states.shape
    entries = operator[states.ravel()][:, states.ravel()].tocoo()
    blocks = np.zeros((count, size, size), operator.dtype)
    blocks[entries.row // size, entries.row % size, entries.col % size] = entries.data
    return blocks


def _applied(operator: csr_array, states: Indices, blocks: Matrix) -> Matrix:
    """The operator times a matrix within each of the sectors."""
    within = operator[states.ravel()][:, states.ravel()]
    return np.asarray(within @ blocks.reshape(states.size, -1)).reshape(blocks.shape)


def _adjoint(blocks: Matrix) -> Matrix:
    return blocks.conj().transpose(0, 2, 1)
