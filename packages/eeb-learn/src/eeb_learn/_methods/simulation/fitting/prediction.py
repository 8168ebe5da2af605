"""The model's side of the comparison, at one point."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from eeb_learn._methods.simulation.covariance import added, variances
from eeb_learn._methods.simulation.simulators.protocol import Simulation
from eeb_learn._model.model import Model
from eeb_learn._types import Mask, Reals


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
        return cls(
            parameters=parameters,
            units=units,
            values=np.mean([run.values for run in runs], axis=0),
            covariance=covariance,
            jacobian=jacobians.mean(axis=0),
            scatter=(jacobians - jacobians.mean(axis=0)) / np.sqrt(count * max(count - 1, 1)),
            expectations=np.mean(singles, axis=0) if singles else None,
            equilibrated=all(run.equilibrated for run in runs),
            coarseness=float((np.sqrt(variances(covariance)) / errors).max()),
        )

    @classmethod
    def exact(cls, parameters: Reals, units: Reals, values: Reals, jacobian: Reals) -> Self:
        """Values that have no errors."""
        scatter = np.zeros((0, *jacobian.shape))
        return cls(parameters, units, values, 0 * values, jacobian, scatter, None, True, 0.0)

    def pooled_with(self, earlier: Self) -> Self:
        """The mean with a nearby point's simulation, moved here along the slopes."""
        share = self.coarseness**2 / (self.coarseness**2 + earlier.coarseness**2)
        jacobian = (1 - share) * self.jacobian + share * earlier.jacobian
        moved = earlier.values + jacobian @ ((self.parameters - earlier.parameters) / self.units)
        return replace(
            self,
            values=(1 - share) * self.values + share * moved,
            covariance=added((1 - share) ** 2 * self.covariance, share**2 * earlier.covariance),
            jacobian=jacobian,
            scatter=np.concatenate([(1 - share) * self.scatter, share * earlier.scatter]),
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


def enters_linearly(model: Model, parameters: Reals) -> Mask:
    """For each parameter, whether the coefficients are linear in it while the others are fixed."""
    if model.is_linear:
        return np.ones(len(parameters), dtype=bool)
    here = model.jacobian(parameters).toarray()
    moved = parameters + np.diag(np.where(parameters, parameters, 1) / 8)
    there = np.column_stack([model.jacobian(p).toarray()[:, k] for k, p in enumerate(moved)])
    changes, sizes = np.abs(there - here).max(axis=0), np.abs(here).max(axis=0)
    return np.asarray(changes < 1e-5 * sizes)
