"""One run's βh = beta × h, as a function of the parameters that are not known."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array, eye, hstack, issparse

from eeb_learn._model.affine import lifted, offset_of
from eeb_learn._model.functions import fixed
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import Reals

# Below this many entries, making a sparse matrix costs more than it saves.
_MOST_DENSE = 10**4


class DifferentiableMap:
    """A model's function that knows its own derivatives."""

    def __call__(self, parameters: Reals) -> Reals:
        raise NotImplementedError

    def slopes(self, parameters: Reals) -> csr_array:
        """Terms × parameters."""
        raise NotImplementedError

    def as_model(self, like: Model) -> Model:
        """That model with this map. Differences would cost two calls for each parameter."""
        own = {field.name: getattr(like, field.name) for field in fields(like)}
        return replace(_ExactlyDerived(**own), function=self, weights=self.slopes(like.typical))


class _ExactlyDerived(Model):
    def jacobian(self, parameters: Reals) -> csr_array:
        if not isinstance(self.function, DifferentiableMap):
            return super().jacobian(parameters)
        return self.function.slopes(np.where(np.isnan(parameters), self.typical, parameters))


@dataclass(frozen=True, eq=False)
class RunForm(DifferentiableMap):
    """The run's own parameters are its free energies φ, and then beta unless that is known.

    Attributes:
        energy: The model of h in φ. Beside an offset, only its weights count.
        offset: The h₀ of h = weights · φ + h₀; None where h is not of that form.
        beta: Its value, or None where it is fitted.
        beta_start: A guess at it, or NaN.
    """

    energy: Model
    offset: Reals | None
    beta: float | None
    beta_start: float = np.nan

    @classmethod
    def of(cls, whole: Model, known: Mapping[str, float], beta: float | None) -> Self:
        """From the model in all its energies, and the values of some."""
        given = np.array([known.get(name or "", np.nan) for name in whole.names])
        free = np.flatnonzero(np.isnan(given))
        if not whole.is_linear and free.size:
            energy = replace(fixed(whole, known), findings=whole.findings) if known else whole
            return cls(energy, offset_of(energy), beta)
        if not known:
            return cls(whole, np.zeros(len(whole.terms)), beta)
        offset, weights = whole.coefficients(np.nan_to_num(given)), whole.weights[:, free]
        used = np.flatnonzero((offset != 0) | (np.diff(weights.indptr) > 0))
        used = used if used.size else np.arange(len(offset))
        energy = replace(
            whole,
            terms=whole.terms[used],
            weights=weights[used],
            names=tuple(whole.names[number] for number in free),
            function=None,
            start=None if whole.start is None else whole.start[free],
            physical=True,
        )
        return cls(energy, offset[used], beta)

    @property
    def names(self) -> tuple[str | None, ...]:
        """Those of the run's own parameters."""
        return (*self.energy.names, *["beta"] * (self.beta is None))

    @property
    def has_own_scale(self) -> bool:
        """Whether something known in h keeps beta from trading against the free energies."""
        if self.offset is not None:
            return bool(self.offset.any())
        here, slopes = self.energy.coefficients(self.energy.typical), self.energy.weights.toarray()
        rest = here - slopes @ np.linalg.lstsq(slopes, here, rcond=None)[0]
        return bool(np.abs(rest).max() > 1e-6 * np.abs(here).max())

    @cached_property
    def model(self) -> Model:
        """That of βh, which is linear wherever it can be."""
        energy, offset, beta = self.energy, self.offset, self.beta
        if beta is not None and offset is not None and not offset.any() and energy.names:
            return replace(energy, weights=beta * energy.weights, function=None)
        if beta == 1 and offset is None:
            return energy
        own = replace(
            energy,
            names=self.names,
            start=np.append(energy.guesses, [self.beta_start] * (beta is None)),
        )
        if beta is None and offset is not None and not energy.names:
            return replace(own, weights=csr_array(offset[:, None]))
        return self.as_model(own)

    @cached_property
    def linear(self) -> tuple[Model, float]:
        """A linear model of βh in beta × φ, and in beta × the size of h₀; and that size."""
        assert self.offset is not None
        start = self.energy.start
        start = None if start is None or self.beta is None else self.beta * start
        return lifted(replace(self.energy, start=start, findings=()), self.offset)

    def products(self, parameters: Reals) -> tuple[Reals, Any]:
        """The parameters of `linear`, and their derivatives as a dense or a sparse matrix."""
        energies, beta = self._split(parameters)
        size = self.linear[1]
        factors = np.append(energies, [size] * bool(size))
        return beta * factors, self._with_beta(beta * self._identity, factors)

    def __call__(self, parameters: Reals) -> Reals:
        energies, beta = self._split(parameters)
        return beta * self._energy(energies)

    def slopes(self, parameters: Reals) -> csr_array:
        energies, beta = self._split(parameters)
        slopes = self.energy.jacobian(energies) if self.offset is None else self._weights
        return csr_array(self._with_beta(beta * slopes, self._energy(energies)))

    @cached_property
    def _weights(self) -> Any:
        return _dense_if_small(self.energy.weights)

    @cached_property
    def _identity(self) -> Any:
        return _dense_if_small(csr_array(eye(len(self.linear[0].names), len(self.energy.names))))

    def _energy(self, energies: Reals) -> Reals:
        if self.offset is None:
            return self.energy.coefficients(energies)
        return np.asarray(self._weights @ energies + self.offset)

    def _split(self, parameters: Reals) -> tuple[Reals, float]:
        return (parameters[:-1], parameters[-1]) if self.beta is None else (parameters, self.beta)

    def _with_beta(self, slopes: Any, column: Reals) -> Any:
        if self.beta is not None:
            return slopes
        if issparse(slopes):
            return csr_array(hstack([slopes, csr_array(column[:, None])], format="csr"))
        return np.column_stack([slopes, column])


def _dense_if_small(matrix: csr_array) -> Any:
    return matrix.toarray() if matrix.shape[0] * matrix.shape[1] < _MOST_DENSE else matrix
