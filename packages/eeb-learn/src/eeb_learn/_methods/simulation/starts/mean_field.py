"""The high-temperature estimate of the parameters, which needs no simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.simulation.comparison import Comparison
from eeb_learn._methods.simulation.fitting.space import ParameterSpace, Position
from eeb_learn._methods.simulation.fitting.trust_region import length_of
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import Mask, Reals
from pauli_algebra import PauliBatch

# The start is warm: no site's couplings add up to more than this. Warm states are cheap to
# simulate and their moments respond to every parameter, which a frozen state's do not.
_STRONGEST_COUPLING = 1.5
# The size of a term that the data do not measure. It is never zero, where the moments would not
# respond to it. Beside a measured term, this guess has next to no weight.
_UNSEEN, _UNSEEN_WEIGHT = 0.7, 1e-3
_MOST_POLARISED = 0.95
# Products of parameters take a few steps to fit.
_MOST_STEPS, _SETTLED = 12, 1e-3


@dataclass(frozen=True, eq=False)
class MeanField:
    """Each run's coefficients, to first order in the couplings.

    Attributes:
        space: The parameters that are to give them.
        targets: The coefficients.
        weights: How much each counts.
    """

    space: ParameterSpace
    targets: list[Reals]
    weights: list[Reals]

    @classmethod
    def of(cls, comparisons: Sequence[Comparison], space: ParameterSpace) -> Self:
        targets, weights = [], []
        for each in comparisons:
            seen, first_order = _first_order(each.model.terms, each.moments.singles)
            targets.append(np.where(seen, first_order, _unseen_terms(each.model, ~seen)))
            weights.append(np.where(seen, 1, _UNSEEN_WEIGHT))
        return cls(space, targets, weights)

    def misfit(self, position: Position, free: Mask) -> float:
        """How far the coefficients stay from these after the best step of the `free` parameters."""
        return position.gap_after_step(self.targets, self.weights, free) ** 2

    def closest(self, parameters: Reals, free: Mask) -> Reals:
        """These parameters, with the `free` ones, which must enter linearly, fitted."""
        space = self.space
        for _ in range(_MOST_STEPS * free.any()):
            position = space.at(parameters)
            step = position.step_towards(self.targets, self.weights, free)
            moved = parameters + step * position.units
            if space.positive.any():
                # Scales keep their sign from here on, so all take that of their mean.
                sign, floor = (
                    np.copysign(1, moved[space.positive].sum()),
                    np.abs(moved[space.positive]).mean() / 4,
                )
                moved = np.where(
                    space.positive & free, sign * np.maximum(sign * moved, floor), moved
                )
            if length_of((moved - parameters) / position.units) < _SETTLED * position.strongest:
                return moved
            # A factor of exactly zero would hide its partners for good.
            parameters = np.where(moved == 0, _SETTLED * position.units, moved)
        return parameters


def _unseen_terms(model: Model, unseen: Mask) -> Reals:
    """Typical coefficients, scaled together wherever they depend on the same parameters."""
    coefficients = model.coefficients(model.typical) * unseen
    marks = np.sqrt(np.arange(len(model.names)) + np.pi)
    _, kinds = np.unique((model.weights != 0) @ marks, return_inverse=True)
    rows, sites, _ = model.terms.factors()
    loads = csr_array((np.abs(coefficients[rows]), (kinds[rows], sites))).max(axis=1).toarray()
    largest = np.zeros(kinds.max() + 1)
    np.maximum.at(largest, kinds, np.abs(coefficients))
    scales = np.maximum(largest, loads.ravel() / 2)[kinds]
    return np.asarray(_UNSEEN * coefficients / np.where(scales > 0, scales, 1))


def _first_order(terms: PauliBatch, measured: ExpectationTable) -> tuple[Mask, Reals]:
    """Which terms were measured, and their coefficients to first order in the couplings.

    A coupling is minus the connected correlation over the sites' variances. A field is what gives
    the site its polarisation, less the mean field of the couplings.
    """
    found = measured.strings.find(terms)
    seen, values = found >= 0, np.append(measured.values, 0)[found]
    rows, sites, codes = terms.factors()
    letters = PauliBatch.from_factors(
        np.arange(len(rows)), sites, codes, size=len(rows), qubits=terms.qubits
    )
    means = np.append(measured.values, 0)[measured.strings.find(letters)]
    means = np.clip(means, -_MOST_POLARISED, _MOST_POLARISED)
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    product, spread = (np.multiply.reduceat(x, starts) for x in (means, 1 - means**2))
    coupling = seen & (terms.weights() > 1)
    coefficients = np.where(coupling, (product - values) / spread, 0)
    load = np.bincount(sites, np.abs(coefficients[rows])).max()
    coefficients *= _STRONGEST_COUPLING / max(load, _STRONGEST_COUPLING)

    others = np.divide(product[rows], means, out=np.zeros(len(rows)), where=means != 0)
    mean_field = csr_array((others, (terms.find(letters) + 1, rows)), (len(terms) + 1, len(terms)))
    fields = -np.arctanh(means[starts]) - (mean_field @ coefficients)[1:]
    return seen, np.where(terms.weights() == 1, fields, coefficients)
