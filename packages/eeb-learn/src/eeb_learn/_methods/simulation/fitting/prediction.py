"""The model's side of the comparison, at one point."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from eeb_learn._methods.simulation.covariance import added, variances
from eeb_learn._model.model import Model
from eeb_learn._simulators.protocol import Simulation
from eeb_learn._vocabulary.types import Mask, Reals


@dataclass(frozen=True, eq=False)
class Prediction:
    """The simulated moments and their slopes.

    Attributes:
        parameters: The point θ.
        units: For each parameter, the change that moves some coefficient by 1.
        values: The moments m(θ).
        covariance: That of the simulation's errors in them.
        jacobian: Moments × parameters: ∂m/∂θ, per unit.
        scatter: Runs × moments × parameters. Its squares add up to the jacobian's variance.
        expectations: The value of each single string, if the simulator gave them.
        equilibrated: Whether the simulator trusts its own errors.
        coarseness: The largest of those errors, each over that of the data.
        last_coarseness: The same for the last simulation alone, which gave the `expectations`.
    """

    parameters: Reals
    units: Reals
    values: Reals
    covariance: Reals
    jacobian: Reals
    scatter: Reals
    expectations: Reals | None
    equilibrated: bool
    coarseness: float
    last_coarseness: float

    @classmethod
    def mean_of(
        cls, runs: list[Simulation], parameters: Reals, units: Reals, errors: Reals
    ) -> Self:
        """Of independent runs. `errors` are those of the data."""
        count = len(runs)
        covariances = [run.covariance for run in runs if run.covariance is not None]
        covariance = reduce(added, covariances, np.zeros(len(errors))) / count**2
        jacobians = np.array([run.derivatives for run in runs])
        singles = [run.expectations for run in runs if run.expectations is not None]
        coarseness = float((np.sqrt(variances(covariance)) / errors).max())
        return cls(
            parameters=parameters,
            units=units,
            values=np.mean([run.values for run in runs], axis=0),
            covariance=covariance,
            jacobian=jacobians.mean(axis=0),
            scatter=(jacobians - jacobians.mean(axis=0)) / np.sqrt(count * max(count - 1, 1)),
            expectations=np.mean(singles, axis=0) if singles else None,
            equilibrated=all(run.equilibrated for run in runs),
            coarseness=coarseness,
            last_coarseness=coarseness,
        )

    @classmethod
    def exact(cls, parameters: Reals, units: Reals, values: Reals, jacobian: Reals) -> Self:
        """Values that have no errors."""
        scatter = np.zeros((0, *jacobian.shape))
        return cls(parameters, units, values, 0 * values, jacobian, scatter, None, True, 0, 0)

    def pooled_with(self, earlier: Self, errors: Reals) -> Self:
        """The mean with another point's simulation, moved here along the slopes, if that is near.

        The two slopes differ by their noise and by the curvature, which tells how far the moved
        values may be off. `errors` are those of the data.
        """
        if not (self.equilibrated and earlier.equilibrated and self.coarseness):
            return self
        rescaled, step = self.units / earlier.units, (self.parameters - earlier.parameters)
        jacobian, step = earlier.jacobian * rescaled, step / self.units
        doubt = np.mean(((self.jacobian - jacobian) @ step / 2 / errors) ** 2)
        noise = np.mean(variances(earlier.covariance) / errors**2)
        if doubt >= noise:
            return self
        widening = 1 + doubt / noise
        share = self.coarseness**2 / (self.coarseness**2 + widening * earlier.coarseness**2)
        moved = earlier.values + (self.jacobian + jacobian) @ step / 2
        return replace(
            self,
            values=(1 - share) * self.values + share * moved,
            covariance=added(
                (1 - share) ** 2 * self.covariance, share**2 * widening * earlier.covariance
            ),
            jacobian=(1 - share) * self.jacobian + share * jacobian,
            scatter=np.concatenate(
                [(1 - share) * self.scatter, share * rescaled * earlier.scatter]
            ),
            coarseness=self.coarseness * (1 - share) ** 0.5,
        )

    @property
    def size(self) -> float:
        """See `size_of`."""
        return size_of(self.parameters, self.units)


def size_of(parameters: Reals, units: Reals) -> float:
    """The largest parameter in its unit, or 1 if that is larger."""
    return max(1.0, float(np.abs(parameters / units).max()))


def parameter_units(model: Model, parameters: Reals) -> Reals:
    """For each parameter, the change that moves some coefficient by 1.

    One that has no effect here, such as the exponent of a vanishing coupling, would get an
    endless unit. Where the model is not linear, a unit is therefore at most the parameter's size.
    """
    slopes = np.abs(model.jacobian(parameters).toarray()).max(axis=0, initial=0)
    units = 1 / np.where(slopes > 0, slopes, 1)
    if model.is_linear:
        return np.asarray(units)
    limited = np.minimum(units, np.maximum(np.abs(parameters), 1))
    return np.where(enters_linearly(model, parameters), units, limited)


def unit_directions(model: Model, parameters: Reals, units: Reals) -> Reals:
    """Parameters × terms: how a unit of each parameter changes the coefficients."""
    return np.ascontiguousarray((model.jacobian(parameters).toarray() * units).T)


def enters_linearly(model: Model, parameters: Reals) -> Mask:
    """For each parameter, whether the coefficients are linear in it while the others are fixed."""
    if model.is_linear:
        return np.ones(len(parameters), dtype=bool)
    here = model.jacobian(parameters).toarray()
    moved = parameters + np.diag(np.where(parameters, parameters, 1) / 8)
    there = np.column_stack([model.jacobian(p).toarray()[:, k] for k, p in enumerate(moved)])
    changes, sizes = np.abs(there - here).max(axis=0), np.abs(here).max(axis=0)
    return np.asarray(changes < 1e-5 * sizes)
