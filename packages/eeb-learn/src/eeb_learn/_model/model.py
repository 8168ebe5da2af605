"""What every method fits: strings, and a map from parameters to their coefficients."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import Lattice, PauliBatch

# The cube root of the machine epsilon balances a central difference's two errors, at about 1e-11.
_STEP = float(np.finfo(float).eps) ** (1 / 3)


@dataclass(frozen=True, eq=False)
class Model:
    """βh = Σ c_P P, with c = weights · parameters, or c = function(parameters).

    Attributes:
        lattice: Which sites are neighbours.
        terms: The strings P: distinct, and without the identity.
        weights: Terms × parameters: the identity for a free search, zeros and ones for ties.
            Beside a function, its derivatives at `typical`, which show what depends on what.
        names: For each parameter its name, or None for a free term.
        function: The map, where it is not linear.
        start: The user's guess at each parameter; NaN where there is none.
        positions: Sites × dimensions, where the user gave them.
        physical: Whether the user stated the Hamiltonian's form, and not only where to search.
        findings: What was assumed or doubted in building it.
    """

    lattice: Lattice
    terms: PauliBatch
    weights: csr_array
    names: tuple[str | None, ...]
    function: Callable[[Reals], Reals] | None = None
    start: Reals | None = None
    positions: Reals | None = None
    physical: bool = False
    findings: tuple[Finding, ...] = ()

    @classmethod
    def tied(
        cls, lattice: Lattice, terms: PauliBatch, groups: Sequence[str | None] | None = None
    ) -> Self:
        """The model in which the terms of each group share a coefficient, and the rest are free."""
        numbers: dict[str | int, int] = {}
        keys = [term if name is None else name for term, name in enumerate(groups or ())]
        columns = [numbers.setdefault(key, len(numbers)) for key in keys or range(len(terms))]
        weights = csr_array((np.ones(len(terms)), columns, np.arange(len(terms) + 1)))
        return cls(
            lattice, terms, weights, tuple(k if isinstance(k, str) else None for k in numbers)
        )

    def through(self, function: Callable[[Reals], Reals]) -> Self:
        """With this map from its parameters, which becomes a matrix if it proves to be linear."""
        point = self.typical
        here = function(point)
        weights = np.stack([function(point + unit) - here for unit in np.eye(len(point))], axis=1)
        rounding = 1e3 * np.finfo(float).eps * (np.abs(weights) @ (1 + np.abs(point))).max()
        # A function is asked about negative parameters only once it has looked linear.
        probes = (point, point * np.linspace(1.3, 1.7, len(point)), -point)
        if all(np.abs(function(at) - weights @ at).max() <= rounding for at in probes):
            used = np.flatnonzero(weights.any(axis=1))
            matrix = csr_array(weights[used])
            return replace(self, terms=self.terms[used], function=None, weights=matrix)
        curved = replace(self, function=function)
        return replace(curved, weights=curved.jacobian(point))

    @property
    def is_linear(self) -> bool:
        """Whether ``weights`` is the whole map."""
        return self.function is None

    @property
    def typical(self) -> Reals:
        """Parameters near the start or near 1, and so unlike each other that nothing cancels."""
        start = np.ones(len(self.names)) if self.start is None else self.start
        uneven = 1 + 0.1 * np.sin(1 + np.arange(len(start)))
        return np.where(np.abs(start) > 0, start, 1) * uneven

    def coefficients(self, parameters: Reals) -> Reals:
        """c. A parameter that is NaN makes NaN of its own terms only."""
        linear = np.asarray(self.weights @ parameters)
        if self.function is None:
            return linear
        return np.where(np.isnan(linear), np.nan, self.function(self._filled(parameters)))

    def jacobian(self, parameters: Reals) -> csr_array:
        """∂c/∂parameters."""
        if (function := self.function) is None:
            return self.weights
        point = self._filled(parameters)
        steps = np.diag(_STEP * np.maximum(np.abs(point), 1))
        slopes = [(function(point + s) - function(point - s)) / (2 * s.sum()) for s in steps]
        return csr_array(np.stack(slopes, axis=1))

    @cached_property
    def members(self) -> list[Indices]:
        """For each parameter, the numbers of its terms."""
        columns = self.weights.tocsc()
        return np.split(columns.indices.astype(np.intp), columns.indptr[1:-1])

    @cached_property
    def first_terms(self) -> Indices:
        """For each parameter, the number of its first term."""
        columns = self.weights.tocsc()
        return np.asarray(columns.indices[columns.indptr[:-1]], dtype=np.intp)

    @cached_property
    def ties(self) -> Indices | None:
        """For each term, the first term of its parameter; None unless the map only ties terms."""
        weights = self.weights
        if not self.is_linear or (np.diff(weights.indptr) != 1).any() or (weights.data != 1).any():
            return None
        return np.asarray(self.first_terms[weights.indices])

    def numbers_of(self, names: Iterable[str]) -> Indices:
        """The parameters of these names, and those that the terms of these labels depend on."""
        numbers = set()
        for name in names:
            if name in self.names:
                numbers.add(self.names.index(name))
                continue
            try:
                row = self.terms.find(PauliBatch.from_labels([name], qubits=self.terms.qubits))[0]
            except (ValueError, TypeError):
                row = -1
            if row < 0:
                raise InputError(f"{name!r} is neither a parameter nor a term of the model.")
            numbers.update(self.weights[[row]].indices.tolist())
        return np.array(sorted(numbers), dtype=np.intp)

    def _filled(self, parameters: Reals) -> Reals:
        return np.where(np.isnan(parameters), self.typical, parameters)
