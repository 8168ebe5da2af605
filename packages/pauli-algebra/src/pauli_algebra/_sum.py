"""Weighted sums of Pauli strings."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pauli_algebra import _matrices
from pauli_algebra._bases import all_strings
from pauli_algebra._batch import REPR_LIMIT, PauliBatch, checked_batch
from pauli_algebra._products import PHASES
from pauli_algebra._string import PauliString
from pauli_algebra._types import Complexes, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Rounding in a sum of thousands of doubles stays below this share of the largest one.
_ROUNDING = 1e-12


class PauliSum:
    """The immutable operator Σ_i coefficients[i] · strings[i].

    Arithmetic keeps every term, repeated or zero, until `simplify` is called. ``*`` and ``/`` take
    a number, ``@`` is the operator product, and ``==`` compares the operators exactly.

    >>> x, y = PauliSum.from_terms({"X0": 1}), PauliSum.from_terms({"Y0": 1})
    >>> (x @ y - y @ x).simplify()
    PauliSum.from_terms([('Z0', 2j)], qubits=1)
    """

    __slots__ = ("_coefficients", "_strings")
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to __rmul__

    def __init__(self, strings: PauliBatch, coefficients: ArrayLike) -> None:
        self._strings = checked_batch(strings)
        self._coefficients: Complexes = np.array(coefficients, np.complex128)
        self._coefficients.flags.writeable = False
        if self._coefficients.shape != (len(strings),):
            raise ValueError(
                f"expected {len(strings)} coefficients, one for each string, "
                f"got shape {self._coefficients.shape}"
            )
        if not (finite := np.isfinite(self._coefficients)).all():
            at = int(finite.argmin())
            raise ValueError(
                f"expected a finite coefficient for {strings[at]}, got {self._coefficients[at]}"
            )

    @staticmethod
    def from_terms(
        terms: Mapping[str, complex]
        | Mapping[PauliString, complex]
        | Iterable[tuple[str | PauliString, complex]],
        *,
        qubits: int | None = None,
    ) -> PauliSum:
        """Build a sum from ``{"X0 X1": 1.0}``, or from (label or string, coefficient) pairs."""
        pairs = list(terms.items() if isinstance(terms, Mapping) else terms)
        labels = [key.label if isinstance(key, PauliString) else key for key, _ in pairs]
        return PauliSum(PauliBatch.from_labels(labels, qubits=qubits), [c for _, c in pairs])

    @staticmethod
    def from_matrix(matrix: ArrayLike) -> PauliSum:
        """Decompose a dense 2ⁿ × 2ⁿ matrix in O(n·4ⁿ) steps. Only exact zeros are left out."""
        array, qubits = _matrices.checked_matrix(matrix)
        strings = all_strings(qubits)
        coefficients = _matrices.traces(strings._bits, qubits, array) / len(array)
        return PauliSum(strings[coefficients != 0], coefficients[coefficients != 0])

    @property
    def strings(self) -> PauliBatch:
        """The string of each term."""
        return self._strings

    @property
    def coefficients(self) -> Complexes:
        """The coefficient of each term, read-only."""
        return self._coefficients

    @property
    def qubits(self) -> int:
        """The number of sites."""
        return self._strings.qubits

    def coefficients_of(self, strings: PauliBatch) -> Complexes:
        """The total coefficient of each of `strings`; 0 for one that is absent."""
        merged = self.simplify()
        # An absent string is found at −1, where the zero is.
        return np.append(merged._coefficients, 0)[merged._strings.find(strings)]

    def simplify(self, tolerance: float = 0) -> PauliSum:
        """Merge repeated strings, then drop terms with ``abs(coefficient) <= tolerance``."""
        if not tolerance >= 0:
            raise ValueError(f"expected a tolerance of at least 0, got {tolerance}")
        strings, inverse = self._strings.unique()
        totals = np.zeros(len(strings), np.complex128)
        np.add.at(totals, inverse, self._coefficients)
        kept = np.abs(totals) > tolerance
        return PauliSum(strings[kept], totals[kept])

    def adjoint(self) -> PauliSum:
        """The Hermitian conjugate."""
        return PauliSum(self._strings, self._coefficients.conj())

    def is_hermitian(self, *, relative_tolerance: float = _ROUNDING) -> bool:
        """Whether each merged coefficient is real, to within a share of the largest one."""
        merged = self.simplify()._coefficients
        scale = np.abs(merged).max(initial=0)
        return bool((np.abs(merged.imag) <= relative_tolerance * scale).all())

    def commutator(self, other: PauliSum) -> PauliSum:
        """[self, other], with one term for each pair of strings that anticommute."""
        commute = self._strings.commutation_table(checked_sum(other)._strings)
        return 2 * self._pair_products(other, *np.nonzero(~commute))

    def anticommutator(self, other: PauliSum) -> PauliSum:
        """{self, other}, with one term for each pair of strings that commute."""
        commute = self._strings.commutation_table(checked_sum(other)._strings)
        return 2 * self._pair_products(other, *np.nonzero(commute))

    def tensor(self, other: PauliSum) -> PauliSum:
        """self ⊗ other, with the sites of `other` numbered after those of `self`."""
        qubits = self.qubits + checked_sum(other).qubits
        return self @ other.relabel(np.arange(self.qubits, qubits), qubits=qubits)

    def with_qubits(self, qubits: int) -> PauliSum:
        """The same terms on more qubits, or on fewer if only identities are cut off."""
        return PauliSum(self._strings.with_qubits(qubits), self._coefficients)

    def relabel(self, new_sites: ArrayLike, *, qubits: int) -> PauliSum:
        """Move site i to ``new_sites[i]``, in a system of `qubits` sites."""
        return PauliSum(self._strings.relabel(new_sites, qubits=qubits), self._coefficients)

    def restrict(self, sites: ArrayLike) -> PauliSum:
        """The terms that act only on `sites`, renumbered from 0 in the order given.

        This is the partial trace over the other sites, divided by their dimension.
        """
        strings = self._strings.restrict(sites)
        inside = strings.weights() == self._strings.weights()
        return PauliSum(strings[inside], self._coefficients[inside])

    def to_matrix(self) -> Complexes:
        """The dense matrix, with site 0 the first Kronecker factor."""
        return _matrices.dense_matrix(self._strings._bits, self.qubits, self._coefficients)

    def to_sparse(self) -> csr_array:
        """The matrix as a SciPy CSR array, with site 0 the first Kronecker factor."""
        return _matrices.sparse_matrix(self._strings._bits, self.qubits, self._coefficients)

    def _pair_products(self, other: PauliSum, left: Indices, right: Indices) -> PauliSum:
        strings, powers = self._strings[left].product(other._strings[right])
        weights = self._coefficients[left] * other._coefficients[right]
        return PauliSum(strings, weights * PHASES[powers])

    def __len__(self) -> int:
        return len(self._strings)

    def __iter__(self) -> Iterator[tuple[PauliString, complex]]:
        return zip(self._strings, self._coefficients.tolist(), strict=True)

    def __add__(self, other: PauliSum) -> PauliSum:
        if not isinstance(other, PauliSum):
            return NotImplemented
        return PauliSum(
            PauliBatch.concatenate([self._strings, other._strings]),
            np.concatenate([self._coefficients, other._coefficients]),
        )

    def __radd__(self, other: int) -> PauliSum:
        """Accept the 0 that the built-in `sum` starts from."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __sub__(self, other: PauliSum) -> PauliSum:
        return self + -other if isinstance(other, PauliSum) else NotImplemented

    def __neg__(self) -> PauliSum:
        return PauliSum(self._strings, -self._coefficients)

    def __mul__(self, factor: complex) -> PauliSum:
        if not isinstance(factor, numbers.Complex):
            return NotImplemented
        return PauliSum(self._strings, self._coefficients * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> PauliSum:
        if not isinstance(divisor, numbers.Complex):
            return NotImplemented
        if divisor == 0:
            raise ZeroDivisionError("cannot divide a PauliSum by zero")
        return PauliSum(self._strings, self._coefficients / divisor)

    def __matmul__(self, other: PauliSum) -> PauliSum:
        if not isinstance(other, PauliSum):
            return NotImplemented
        strings, powers = self._strings.outer_product(other._strings)
        weights = np.outer(self._coefficients, other._coefficients).ravel()
        return PauliSum(strings, weights * PHASES[powers])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PauliSum):
            return NotImplemented
        return self.qubits == other.qubits and not (self.simplify() - other.simplify()).simplify()

    def __reduce__(self) -> tuple[Any, ...]:
        return PauliSum, (self._strings, self._coefficients)

    def __repr__(self) -> str:
        if len(self) > REPR_LIMIT:
            return f"<PauliSum of {len(self)} terms on {self.qubits} qubits>"
        # Adding 0 clears negative zeros, which would print as (-0-1j).
        terms = [(string.label, c + 0j if c.imag else c.real) for string, c in self]
        return f"PauliSum.from_terms({terms!r}, qubits={self.qubits})"


def checked_sum(operator: object) -> PauliSum:
    if not isinstance(operator, PauliSum):
        raise TypeError(f"expected a PauliSum, got {type(operator).__name__}")
    return operator
