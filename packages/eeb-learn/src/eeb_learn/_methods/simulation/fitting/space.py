"""The parameters of a fit, measured by what they do to βh and never by their own size."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from scipy.sparse import csr_array, diags_array

from eeb_learn._vocabulary.types import Indices, Mask, Reals

# Its square still is a number.
_HUGE = 1e100
# Parameters within this share of the largest coefficient of a minimum lead to that minimum.
_NEAR = 0.1


class CoefficientMap(Protocol):
    """What gives one run's coefficients. A `Model` is one."""

    @property
    def typical(self) -> Reals:
        """Parameters of a likely size."""

    @property
    def linear(self) -> Mask:
        """The parameters in which the coefficients are linear while the others are held."""

    def coefficients(self, parameters: Reals) -> Reals:
        """c."""

    def jacobian(self, parameters: Reals) -> csr_array:
        """∂c/∂parameters."""


@dataclass(frozen=True, eq=False)
class _InUnits:
    typical: Reals

    @property
    def linear(self) -> Mask:
        return np.ones(len(self.typical), dtype=bool)

    def coefficients(self, parameters: Reals) -> Reals:
        return parameters / self.typical

    def jacobian(self, parameters: Reals) -> csr_array:
        return csr_array(diags_array(1 / self.typical))


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """One vector θ, of which each run takes some entries.

    Attributes:
        names: What messages call the parameters.
        maps: For each run, the map from its own parameters to its coefficients.
        places: For each run, where its parameters stand in θ.
        positive: The parameters that are scales, and so are stepped in their logarithms.
        mirrors: Sets of parameters whose signs can change together unseen. A set's first is in no
            other set.
        exchanges: Pairs of parameters that can change places unseen.
        start: The user's guesses; NaN where there is none.
    """

    names: tuple[str, ...]
    maps: tuple[CoefficientMap, ...]
    places: tuple[Indices, ...]
    positive: Mask
    start: Reals
    mirrors: tuple[Indices, ...] = ()
    exchanges: tuple[tuple[int, int], ...] = ()

    @classmethod
    def of_units(
        cls,
        names: tuple[str, ...],
        units: Reals,
        *,
        unsigned: Mask | None = None,
        positive: Mask | None = None,
        exchanges: tuple[tuple[int, int], ...] = (),
    ) -> Self:
        """For values that are not moments. A unit is the change that alters them by order 1."""
        count = len(names)
        return cls(
            names,
            (_InUnits(np.asarray(units, dtype=float)),),
            (np.arange(count),),
            np.zeros(count, dtype=bool) if positive is None else positive,
            np.full(count, np.nan),
            () if unsigned is None else tuple(np.flatnonzero(unsigned)[:, None]),
            exchanges,
        )

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def unsigned(self) -> Mask:
        """The first parameter of each mirror. The data see its square, so it is kept off zero."""
        return np.isin(np.arange(len(self)), [members[0] for members in self.mirrors])

    @cached_property
    def typical(self) -> Reals:
        """Parameters near the user's guesses, or else of a likely size."""
        typical = np.ones(len(self))
        for own, places in zip(self.maps[::-1], self.places[::-1], strict=True):
            typical[places] = own.typical
        return typical

    @cached_property
    def linear(self) -> Mask:
        """The parameters in which the coefficients are linear while the others are held."""
        linear = np.ones(len(self), dtype=bool)
        for own, places in zip(self.maps, self.places, strict=True):
            linear[places] &= own.linear
        return linear

    def coefficients(self, parameters: Reals) -> list[Reals]:
        """Those of each run."""
        pairs = zip(self.maps, self.places, strict=True)
        return [own.coefficients(parameters[places]) for own, places in pairs]

    def at(self, parameters: Reals) -> "Position":
        """The point, with the units that hold near it."""
        coefficients, slopes, steepest = self.coefficients(parameters), [], np.zeros(len(self))
        for own, places in zip(self.maps, self.places, strict=True):
            slopes.append(own.jacobian(parameters[places]).toarray().T)
            steepest[places] = np.maximum(steepest[places], np.abs(slopes[-1]).max(axis=1))
        strongest = max(float(np.abs(each).max()) for each in coefficients)
        # A parameter with no effect here, such as the exponent of a vanishing coupling, would get
        # an endless unit.
        own_size = np.maximum(np.abs(parameters), np.abs(self.typical))
        units = np.divide(1, steepest, out=own_size.copy(), where=steepest > 0)
        units = np.where(self.linear, units, np.minimum(units, own_size))
        units = np.where(self.positive, np.abs(parameters) / max(strongest, 1), units)
        directions = [s * units[p, None] for s, p in zip(slopes, self.places, strict=True)]
        return Position(self, parameters, units, strongest, coefficients, directions)

    def within_domain(self, parameters: Reals) -> "Position | None":
        """The point; None where a model's function fails or overflows."""
        try:
            with np.errstate(all="ignore"):
                position = self.at(parameters)
        except (ArithmeticError, ValueError, TypeError):
            return None
        arrays = (*position.coefficients, *position.directions)
        return position if all((np.abs(each) < _HUGE).all() for each in arrays) else None

    def conventional(self, parameters: Reals) -> Reals:
        """The matrix that maps the parameters to the one of their images that is reported.

        A mirror takes the sign of its start, or else a positive first. Of two that can change
        places, the first is the larger.
        """
        start, flips = np.nan_to_num(self.start), np.ones(len(self))
        for members in self.mirrors:
            leader = members[np.argmax(start[members] != 0)]
            if flips[leader] * parameters[leader] * (start[leader] or 1) < 0:
                flips[members] *= -1
        matrix = np.diag(flips)
        for first, second in self.exchanges:
            if abs(parameters[first]) < abs(parameters[second]):
                matrix[[first, second]] = matrix[[second, first]]
        return matrix

    def reported(self, parameters: Reals) -> Reals:
        """The one of the parameters' images that is reported."""
        return self.conventional(parameters) @ parameters


@dataclass(frozen=True, eq=False)
class Position:
    """A point of the space. Steps from it are in its units.

    Attributes:
        space: The space.
        parameters: θ.
        units: For each parameter, the change that moves some coefficient by 1.
        strongest: The size of the largest coefficient.
        coefficients: Those of each run.
        directions: For each run, its parameters × its terms: how a unit changes the coefficients.
    """

    space: ParameterSpace
    parameters: Reals
    units: Reals
    strongest: float
    coefficients: list[Reals]
    directions: list[Reals]

    @property
    def size(self) -> float:
        """The change in a coefficient over which the state changes thoroughly."""
        return max(1.0, self.strongest)

    def moved(self, step: Reals) -> Reals:
        """The parameters after the step. Those of hidden sign shrink by way of their squares."""
        before, change = self.parameters, step * self.units
        shrunk = np.sign(before) * np.sqrt(np.abs(before**2 + 2 * before * change))
        after = np.where(self.space.unsigned & (before * change < 0), shrunk, before + change)
        scales = self.space.positive
        after[scales] = before[scales] * np.exp(change[scales] / before[scales])
        return after

    def is_near(self, other: Reals, own: Reals | None = None) -> bool:
        """Whether a search from here, or from `own` close by, would end at the other parameters."""
        gap = self.space.reported(self.parameters if own is None else own) - self.space.reported(
            other
        )
        return bool(np.abs(gap / self.units).max() < _NEAR * self.strongest)

    def step_towards(self, targets: list[Reals], weights: list[Reals] | None, free: Mask) -> Reals:
        """The least step of the `free` parameters that brings the coefficients nearest to these."""
        pull, weights = np.zeros(len(free)), weights or self._even
        for places, directions, here, target, weight in zip(
            self.space.places, self.directions, self.coefficients, targets, weights, strict=True
        ):
            pull[places] += directions @ (weight**2 * (target - here))
        return np.asarray(_inverse(self._gram(weights) * np.outer(free, free)) @ pull)

    def gap_after_step(
        self, targets: list[Reals], weights: list[Reals] | None, free: Mask
    ) -> float:
        """How far from them that step leaves the coefficients, to first order."""
        step = self.step_towards(targets, weights, free)
        runs = zip(self.coefficients, self.directions, self.space.places, strict=True)
        gaps = np.concatenate([here + step[places] @ slopes for here, slopes, places in runs])
        gaps -= np.concatenate(targets)
        return float(np.linalg.norm(gaps * np.concatenate(weights or self._even)))

    def scaled(self, factor: float) -> Reals:
        """The parameters that give this multiple of βh, as nearly as one step can."""
        targets = [factor * each for each in self.coefficients]
        return self.parameters + self.units * self.step_towards(targets, None, self.space.linear)

    @cached_property
    def separable(self) -> Mask:
        """The parameters that the coefficients determine, unlike the two factors of a product."""
        gram = self._gram(self._even)
        return np.asarray(np.diag(_inverse(gram) @ gram) > 1 - 1e-6)

    @property
    def _even(self) -> list[Reals]:
        return [np.ones(len(each)) for each in self.coefficients]

    def _gram(self, weights: list[Reals]) -> Reals:
        gram = np.zeros((len(self.space),) * 2)
        for places, directions, weight in zip(
            self.space.places, self.directions, weights, strict=True
        ):
            gram[np.ix_(places, places)] += directions * weight**2 @ directions.T
        return gram


def _inverse(gram: Reals) -> Reals:
    return np.asarray(np.linalg.pinv(gram, 1e-12, hermitian=True))
