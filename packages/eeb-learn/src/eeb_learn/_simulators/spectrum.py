"""Diagonalising a sum of strings, in the blocks that it leaves unconnected."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch

Matrix = NDArray[Any]

# A fit asks about the same few lists of strings again and again.
_REMEMBERED = 16
# Strings × basis states. Beyond this, a transform over all states is quicker than a table of signs.
_LARGEST_TABLE = 2**21
# From this size of block, a sparse product repays its overhead.
_SPARSE_FROM = 128


class _Action(NamedTuple):
    """P|k⟩ = phase × sign[k] × |k ⊕ flip⟩, for strings sorted by their flips.

    Attributes:
        order: The strings' numbers.
        phases: Theirs; real if all can be.
        signs: Strings × basis states.
        flips: The distinct flips.
        starts: Where the strings of each flip begin.
        owners: For each string, the number of its flip.
    """

    order: Indices
    phases: Matrix
    signs: NDArray[np.int8]
    flips: Indices
    starts: Indices
    owners: Indices


class _Sets(NamedTuple):
    """Sets of basis states of one size, which nothing connects.

    Attributes:
        states: Sets × size.
        sources: Where an operator's entries within them stand, in its array of flips × states.
        rows: Those entries' places in `states`, flattened.
        columns: Their columns within their sets.
    """

    states: Indices
    sources: Indices
    rows: Indices
    columns: Indices

    def of(self, entries: Matrix) -> Matrix:
        """The operator within each set."""
        count, size = self.states.shape
        blocks = np.zeros((count * size, size), entries.dtype)
        blocks[self.rows, self.columns] = entries.ravel()[self.sources]
        return blocks.reshape(count, size, size)

    def times(self, entries: Matrix, vectors: Matrix) -> Matrix:
        """The operator times a matrix within each set."""
        if (size := self.states.shape[1]) < _SPARSE_FROM:
            return np.asarray(self.of(entries) @ vectors)
        places = self.rows, self.rows // size * size + self.columns
        operator = csr_array((entries.ravel()[self.sources], places), (self.states.size,) * 2)
        return np.asarray(operator @ vectors.reshape(-1, size)).reshape(vectors.shape)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The levels and eigenvectors of βh, in blocks that some further operators keep as well.

    Attributes:
        blocks: One entry for each size of block. So have `levels` and `vectors`.
        levels: Blocks × size.
        vectors: Blocks × size × size, as columns.
        operators: The further ones, each as flips × states.
        side: The dimension of the whole space.
    """

    blocks: tuple[_Sets, ...]
    levels: list[Reals]
    vectors: list[Matrix]
    operators: list[Matrix]
    side: int

    @classmethod
    def of(
        cls, terms: PauliBatch, coefficients: Reals, others: Reals, total: int | None = None
    ) -> Self:
        """`others` is operators × terms. With a total, all are cut to the sector Σ Z = total."""
        action = _action_of(terms)
        hamiltonian, *operators = (_entries(action, row) for row in (coefficients, *others))
        connected = hamiltonian != 0
        for operator in operators:
            connected |= operator != 0
        blocks = _blocks_of(action.flips.tobytes(), connected.tobytes(), terms.qubits, total)
        levels, vectors = zip(*(np.linalg.eigh(b.of(hamiltonian)) for b in blocks), strict=True)
        return cls(blocks, list(levels), list(vectors), operators, 2**terms.qubits)

    @property
    def log_partition(self) -> float:
        """log Tr exp(−βh)."""
        lowest = min(levels.min() for levels in self.levels)
        return float(np.log(sum(np.exp(lowest - each).sum() for each in self.levels)) - lowest)

    def in_eigenbasis(self, number: int) -> list[Matrix]:
        """The blocks of one of the further operators."""
        return [
            _adjoint(vectors) @ blocks.times(self.operators[number], vectors)
            for blocks, vectors in zip(self.blocks, self.vectors, strict=True)
        ]

    def flattened(self) -> tuple[Reals, Matrix]:
        """All levels, and their eigenvectors in the whole space, as rows."""
        rows = []
        for blocks, vectors in zip(self.blocks, self.vectors, strict=True):
            count, size = blocks.states.shape
            whole = np.zeros((count, self.side, size), vectors.dtype)
            whole[np.arange(count)[:, None], blocks.states] = vectors
            rows.append(whole.transpose(0, 2, 1).reshape(-1, self.side))
        return np.concatenate([each.ravel() for each in self.levels]), np.concatenate(rows)

    def assembled(self, parts: list[Matrix]) -> Matrix:
        """The whole matrix, from its blocks in the eigenbasis, or from only their diagonals."""
        matrix = np.zeros((self.side, self.side), np.result_type(*parts, *self.vectors))
        for blocks, vectors, part in zip(self.blocks, self.vectors, parts, strict=True):
            left = vectors * part[:, None, :] if part.ndim == 2 else vectors @ part
            matrix[blocks.states[:, :, None], blocks.states[:, None, :]] = left @ _adjoint(vectors)
        return matrix


def traces(strings: PauliBatch, matrix: Matrix) -> Reals:
    """tr(M P) for each string."""
    if len(strings) * len(matrix) > _LARGEST_TABLE or not len(strings):
        return strings.expectations(matrix)
    action, states = _action_of(strings), np.arange(len(matrix))
    entries = matrix[states, states ^ action.flips[:, None]]
    values = np.empty(len(strings))
    values[action.order] = ((entries[action.owners] * action.signs).sum(1) * action.phases).real
    return values


def _entries(action: _Action, coefficients: Reals) -> Matrix:
    """Flips × states: the entries M[k ⊕ flip, k]. Those that cancel but for rounding are zero."""
    amplitudes = coefficients[action.order] * action.phases
    entries = np.add.reduceat(amplitudes[:, None] * action.signs, action.starts)
    entries[np.abs(entries) <= 1e-14 * np.add.reduceat(abs(amplitudes), action.starts)[:, None]] = 0
    return entries if np.iscomplexobj(entries) and entries.imag.any() else entries.real


def _action_of(strings: PauliBatch) -> _Action:
    return _action(strings.x[:, 0].tobytes(), strings.z[:, 0].tobytes(), strings.qubits)


@lru_cache(_REMEMBERED)
def _action(x_words: bytes, z_words: bytes, qubits: int) -> _Action:
    # Site 0 is the first Kronecker factor, and so the highest bit of a basis state.
    sites = np.arange(qubits)
    x, z = (
        (np.frombuffer(words, np.int64)[:, None] >> sites & 1) @ (1 << sites[::-1])
        for words in (x_words, z_words)
    )
    order = np.argsort(x, kind="stable")
    x, z = x[order], z[order]
    phases = np.array([1, 1j, -1, -1j])[np.bitwise_count(x & z) % 4]
    odd = np.bitwise_count(z.astype(np.uint16)[:, None] & np.arange(2**qubits, dtype=np.uint16)) % 2
    flips, starts, owners = np.unique(x, return_index=True, return_inverse=True)
    phases = phases if phases.imag.any() else phases.real
    return _Action(order, phases, 1 - 2 * odd.astype(np.int8), flips, starts, owners)


@lru_cache(_REMEMBERED)
def _blocks_of(flips: bytes, mask: bytes, qubits: int, total: int | None) -> tuple[_Sets, ...]:
    from scipy.sparse.csgraph import connected_components  # slow to import

    side = 2**qubits
    sources = np.flatnonzero(np.frombuffer(mask, bool))
    columns = sources % side
    rows = columns ^ np.frombuffer(flips, np.int64)[sources // side]
    allowed = np.ones(side, dtype=bool)
    if total is not None:
        allowed = np.bitwise_count(np.arange(side)) == (qubits - total) // 2
    sources, rows, columns = (a[allowed[rows] & allowed[columns]] for a in (sources, rows, columns))
    graph = csr_array((np.ones(len(rows)), (rows, columns)), (side, side))
    _, set_of = connected_components(graph, directed=False)
    sizes = np.bincount(set_of)[set_of] * allowed
    order, place, blocks = np.argsort(set_of, kind="stable"), np.zeros(side, dtype=np.intp), []
    for size in np.unique(sizes[allowed]).tolist():
        states, own = order[sizes[order] == size], sizes[rows] == size
        place[states] = np.arange(len(states))
        within = place[rows[own]], place[columns[own]] % size
        blocks.append(_Sets(states.reshape(-1, size), sources[own], *within))
    return tuple(blocks)


def _adjoint(blocks: Matrix) -> Matrix:
    return blocks.conj().transpose(0, 2, 1)
