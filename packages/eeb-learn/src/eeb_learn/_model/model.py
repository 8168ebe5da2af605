"""What every method fits: strings, and a map from parameters to their coefficients."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import Lattice, PauliBatch

# The cube root of the machine epsilon balances a central difference's two errors, at about 1e-11.
_EPSILON = float(np.finfo(float).eps)
_STEP = _EPSILON ** (1 / 3)
# A step within this factor of the ideal one still gives seven digits.
_STEP_SLACK = 100.0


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
        positive: The names of the parameters that are scales, all of one sign and never 0.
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
    positive: tuple[str, ...] = ()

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
        here, curved = function(point), replace(self, function=function)
        if not len(point):
            return replace(curved, weights=csr_array((len(here), 0)))
        # Each coefficient is judged by its own size, since the parameters' units may differ.
        strides = np.abs(point)
        changes = np.stack([function(point + s) - here for s in np.diag(strides)], axis=1)
        weights, rounding = changes / strides, 1e3 * _EPSILON * np.abs(changes).sum(axis=1)
        # A function is asked about negative parameters only once it has looked linear.
        probes = (point, point * np.linspace(1.3, 1.7, len(point)), -point)
        if all(
            (np.abs(function(at) - weights @ at) <= rounding + _EPSILON * np.abs(here).max()).all()
            for at in probes
        ):
            used = np.flatnonzero(weights.any(axis=1))
            matrix = csr_array(weights[used])
            return replace(self, terms=self.terms[used], function=None, weights=matrix)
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

    @property
    def guesses(self) -> Reals:
        """The user's guess at each parameter; NaN where there is none."""
        return np.full(len(self.names), np.nan) if self.start is None else self.start

    @cached_property
    def spoken_names(self) -> tuple[str, ...]:
        """Each parameter's name; a free term goes by its label."""
        firsts = self.first_terms
        return tuple(name or self.terms[int(firsts[k])].label for k, name in enumerate(self.names))

    @cached_property
    def linear(self) -> Mask:
        """The parameters in which the coefficients are linear while the others are held."""
        point, linear = self.typical, np.ones(len(self.names), dtype=bool)
        if (function := self.function) is not None:
            here = function(point)
            for k, stride in enumerate(np.diag(point) / 8):
                near, far = function(point + stride) - here, function(point + 2 * stride) - here
                allowed = 1e-9 * np.abs(far).max() + 1e2 * _EPSILON * np.abs(here)
                linear[k] = far.any() and (np.abs(far - 2 * near) <= allowed).all()
        return linear

    def defined_at(self, parameters: Reals) -> Reals | None:
        """c; None where the model's function fails, as at the root of a negative number."""
        try:
            with np.errstate(all="ignore"):
                coefficients = self.coefficients(parameters)
        except (ArithmeticError, ValueError, TypeError):
            return None
        return coefficients if np.isfinite(coefficients).all() else None

    def coefficients(self, parameters: Reals) -> Reals:
        """c. A parameter that is NaN makes NaN of its own terms only."""
        linear = np.asarray(self.weights @ parameters)
        if self.function is None:
            return linear
        return np.where(np.isnan(linear), np.nan, self.function(self._filled(parameters)))

    def jacobian(self, parameters: Reals) -> csr_array:
        """∂c/∂parameters."""
        if (function := self.function) is None or not len(parameters):
            return self.weights
        point = self._filled(parameters)
        sizes = np.maximum(np.abs(point), np.abs(self.typical))
        slopes = [_slope(function, point, k, size) for k, size in enumerate(sizes)]
        return csr_array(np.stack(slopes, axis=1))

    @cached_property
    def members(self) -> list[Indices]:
        """For each parameter, the numbers of its terms."""
        columns = self.weights.tocsc()
        return np.split(columns.indices.astype(np.intp), columns.indptr[1:])[:-1]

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


def _slope(function: Callable[[Reals], Reals], point: Reals, number: int, size: float) -> Reals:
    """A central difference, whose step is set by how much it changes the coefficients."""
    axis = np.arange(len(point)) == number

    def difference(step: float) -> tuple[Reals, Reals]:
        ahead, behind = function(point + step * axis), function(point - step * axis)
        return (ahead - behind) / 2, np.abs(ahead)

    step = _STEP * (abs(point[number]) or size)
    change, sizes = difference(step)
    largest, moved = np.abs(change).max(), sizes[change != 0].max(initial=0)
    if largest > _STEP_SLACK * _STEP * max(moved, 1):
        step *= _STEP * max(moved, 1) / largest
    elif largest <= _STEP * moved / _STEP_SLACK:
        step = min(step * _STEP * moved / largest if largest else np.inf, size / _STEP_SLACK)
    else:
        return np.asarray(change / step)
    return np.asarray(difference(step)[0] / step)
