"""Exact thermal values of open chains that are free fermions, such as the transverse Ising chain.

Jordan and Wigner's operators a_j = Z…Z X_j and b_j = Z…Z Y_j make βh = Σ M_jk i a_j b_k. With
M = U S Vᵀ, the matrix G_jk = ⟨i a_j b_k⟩ is −U tanh(S) Vᵀ, and by Wick's theorem the value of any
string is a minor of G, up to its sign.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from eeb_learn._simulators.protocol import Simulation, SimulationRequest
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import PauliBatch

#: A string across n sites costs n³, so a longer chain is quicker by the other engines.
MOST_QUBITS = 64
# New codes for I, X, Y and Z, which put the field along Z from each of the three axes.
_TURNS = np.array([[0, 1, 2, 3], [0, 3, 1, 2], [0, 2, 3, 1]])
# By letter, and by whether a Z of later fermions falls on the site: the site's own a and b, and
# the power of i in X^a Y^b Z = iⁿ × letter.
_A = np.array([[0, 1], [1, 0], [0, 1], [1, 0]], dtype=bool)
_B = np.array([[0, 1], [0, 1], [1, 0], [1, 0]], dtype=bool)
_POWERS = np.array([[0, 1], [0, 1], [0, 3], [1, 0]])
# Closer levels than this have lost half the digits of their difference quotient.
_DEGENERATE = 1e-8


@dataclass(frozen=True, eq=False)
class _Minors:
    """Strings as minors of G.

    Attributes:
        rows: Strings × sites: which a are among its factors.
        columns: Likewise, which b.
        signs: The value is this times the minor; 0 where the minor is not square.
    """

    rows: Mask
    columns: Mask
    signs: Reals

    @classmethod
    def of(cls, strings: PauliBatch, turn: Indices) -> Self:
        codes = turn[strings.to_codes()]
        flips = (codes == 1) | (codes == 2)
        later = (flips.sum(axis=1, keepdims=True) - flips.cumsum(axis=1)) % 2
        a, b = _A[codes, later], _B[codes, later]
        size = a.sum(axis=1)
        # The factors are reordered from site by site to a b a b …, and ⟨a b⟩ = −i G.
        swaps = (a * (b.cumsum(axis=1) - b)).sum(axis=1) + size * (size - 1) // 2
        power = (2 * swaps - size - _POWERS[codes, later].sum(axis=1)) % 4
        return cls(a, b, (1.0 - power) * (size == b.sum(axis=1)))

    def matrices(self, coefficients: Reals) -> Reals:
        """M for each row of coefficients, if every string is one a and one b."""
        matrices = np.zeros((len(coefficients), *(self.rows.shape[1],) * 2))
        matrices[:, self.rows.argmax(axis=1), self.columns.argmax(axis=1)] = (
            coefficients * self.signs
        )
        return matrices

    def values(self, green: Reals, changes: Reals) -> tuple[Reals, Reals]:
        """The strings' values, and strings × changes of G: their derivatives."""
        sizes = self.rows.sum(axis=1) * (self.signs != 0)
        values, slopes = np.ones(len(sizes)), np.zeros((len(sizes), len(changes)))
        for size in np.unique(sizes[sizes > 0]):
            alike = np.flatnonzero(sizes == size)
            rows = np.nonzero(self.rows[alike])[1].reshape(-1, size, 1)
            columns = np.nonzero(self.columns[alike])[1].reshape(-1, 1, size)
            values[alike], cofactors = _determinants(green[rows, columns])
            for number, change in enumerate(changes):
                slopes[alike, number] = (cofactors * change[rows, columns]).sum(axis=(1, 2))
        return self.signs * values, self.signs[:, None] * slopes


class FermionSimulator:
    """Takes open chains of XX and YY on neighbours and fields along Z, or the axes renamed."""

    name: ClassVar[str] = "fermions"

    def refusal(self, terms: PauliBatch) -> str | None:
        """Why the terms are not those of a short chain of free fermions, if they are not."""
        if terms.qubits > MOST_QUBITS:
            return f"free fermions take at most {MOST_QUBITS} qubits"
        return None if _turn_for(terms) is not None else "the model is no chain of free fermions"

    def seconds(self, terms: PauliBatch, coefficients: Reals | None = None) -> float:
        """Roughly what one request takes."""
        return 0.2 * (terms.qubits / 30) ** 3

    def simulate(self, request: SimulationRequest) -> Simulation:
        """The observables, and their derivatives along the request's directions."""
        turn, (matrix, *directions) = _quadratic_form(request)
        strings = _Minors.of(request.strings.with_qubits(request.terms.qubits), turn)
        values, slopes = strings.values(*_green_function(matrix, directions))
        weights = request.weights
        return Simulation(weights @ values, derivatives=weights @ slopes, expectations=values)

    def log_partition(self, request: SimulationRequest) -> Simulation:
        """log Tr exp(−βh) = Σ log 2 cosh S."""
        levels = np.linalg.svd(_quadratic_form(request)[1][0], compute_uv=False)
        return Simulation(np.logaddexp(levels, -levels).sum(keepdims=True))


def _turn_for(terms: PauliBatch) -> Indices | None:
    """The renaming of the axes after which each term is one a and one b, if there is one."""
    for turn in _TURNS:
        minors = _Minors.of(terms, turn)
        if ((minors.rows.sum(axis=1) == 1) & (minors.signs != 0)).all():
            return np.asarray(turn)
    return None


def _quadratic_form(request: SimulationRequest) -> tuple[Indices, Reals]:
    """The renaming of the axes, and M followed by its derivatives."""
    if (turn := _turn_for(request.terms)) is None:
        raise InputError("The model is no chain of free fermions.")
    rows = np.vstack([request.coefficients, *request.directions])
    return turn, _Minors.of(request.terms, turn).matrices(rows)


def _green_function(matrix: Reals, directions: list[Reals]) -> tuple[Reals, Reals]:
    """G and its derivatives. G is a corner of −tanh of the symmetric matrix that holds M."""
    size, empty = len(matrix), np.zeros_like(matrix)
    levels, vectors = np.linalg.eigh(np.block([[empty, matrix], [matrix.T, empty]]))
    upper, lower, tanh = vectors[:size], vectors[size:], np.tanh(levels)
    gaps = levels[:, None] - levels
    apart = np.abs(gaps) > _DEGENERATE
    quotients = np.where(apart, (tanh[:, None] - tanh) / np.where(apart, gaps, 1), 1 - tanh**2)
    moved = upper.T @ np.reshape(directions, (-1, size, size)) @ lower
    return -upper * tanh @ lower.T, -upper @ (quotients * (moved + moved.mT)) @ lower.T


def _determinants(matrices: Reals) -> tuple[Reals, Reals]:
    """Each matrix's determinant and cofactors. A singular one has cofactors too, so no inverse."""
    left, sizes, right = np.linalg.svd(matrices)
    signs = np.sign(np.linalg.det(left @ right))
    others = np.where(np.eye(sizes.shape[1], dtype=bool), 1, sizes[:, None]).prod(axis=2)
    return signs * sizes.prod(axis=1), (left * (signs[:, None] * others)[:, None]) @ right
