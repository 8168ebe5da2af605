"""The model's side of a comparison, at one point."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from eeb_learn._methods.simulation.covariance import BlockCovariance, Weights, added
from eeb_learn._methods.simulation.fitting.observed import Observed
from eeb_learn._methods.simulation.fitting.space import Position
from eeb_learn._simulators.protocol import Simulation
from eeb_learn._vocabulary.types import Indices, Reals

# A systematic error is a guess at one vector, whose direction is not exact. So each value may
# also be off on its own, by this share.
_STRAYING = 0.3


@dataclass(frozen=True, eq=False)
class Predicted:
    """The simulated values and their slopes.

    Attributes:
        position: The point θ.
        values: The values m(θ).
        covariance: That of the errors that a longer simulation would shrink.
        systematic: Rows × values: independent errors that it would not.
        jacobian: Values × parameters: ∂m/∂θ, per unit.
        scatter: Replicas × values × parameters. Its squares add up to the jacobian's variance.
        expectations: For each run, the value of each single string, if the simulator gave them.
        equilibrated: Whether the simulator trusts its own errors.
        coarseness: The largest error in `covariance`, each over that of the data.
        last_coarseness: The same for the last simulation alone, which gave the `expectations`.
    """

    position: Position
    values: Reals
    covariance: BlockCovariance
    systematic: Reals
    jacobian: Reals
    scatter: Reals
    expectations: tuple[Reals | None, ...] = ()
    equilibrated: bool = True
    coarseness: float = 0.0
    last_coarseness: float = 0.0

    @classmethod
    def mean_of(
        cls,
        position: Position,
        answers: list[list[Simulation]],
        places: list[Indices],
        errors: Reals,
    ) -> Self:
        """From each run's independent replicas. `errors` are those of the data."""
        covariance = BlockCovariance(tuple(map(_covariance_of_mean, answers)))
        most = max(map(len, answers))
        jacobian = np.zeros((len(errors), len(position.units)))
        scatter = np.zeros((most * (most > 1), *jacobian.shape))
        guesses = [[a.systematic for a in run if a.systematic is not None] for run in answers]
        shifts = [np.atleast_2d(np.mean(each, axis=0)) if each else None for each in guesses]
        systematic = np.zeros((max(0 if s is None else len(s) for s in shifts), len(errors)))
        for replicas, own, rows, shift in zip(
            answers, places, covariance.rows, shifts, strict=True
        ):
            slopes, count = np.array([one.derivatives for one in replicas]), len(replicas)
            jacobian[rows, own] = slopes.mean(axis=0)
            if count > 1:
                scatter[:count, rows, own] = (slopes - slopes.mean(0)) / np.sqrt(count**2 - count)
            # One engine errs alike on like runs, so more runs do not average this away.
            if shift is not None:
                systematic[: len(shift), rows] = shift
        coarseness = float((np.sqrt(covariance.variances) / errors).max())
        return cls(
            position=position,
            values=np.concatenate([np.mean([a.values for a in run], axis=0) for run in answers]),
            covariance=covariance,
            systematic=systematic,
            jacobian=jacobian,
            scatter=scatter,
            expectations=tuple(map(_mean_expectations, answers)),
            equilibrated=all(one.equilibrated for replicas in answers for one in replicas),
            coarseness=coarseness,
            last_coarseness=coarseness,
        )

    @classmethod
    def exact(cls, position: Position, values: Reals, jacobian: Reals) -> Self:
        """Values that have no errors."""
        none = np.zeros((0, *jacobian.shape))
        return cls(position, values, BlockCovariance((0 * values,)), none[..., 0], jacobian, none)

    @property
    def out_of_reach(self) -> bool:
        """Whether an approximation has broken down, which no longer simulation would mend."""
        return bool(len(self.systematic)) and not self.equilibrated

    def weights(self, observed: Observed, *, noise: bool = True, bias: bool = True) -> Weights:
        """For the errors of the data, with the simulation's noise and its systematic error."""
        covariance = observed.covariance + self.covariance if noise else observed.covariance
        if not (bias and len(self.systematic)):
            return Weights(covariance)
        straying = covariance.independent(_STRAYING**2 * (self.systematic**2).sum(axis=0))
        return Weights(covariance + straying, self.systematic)

    def pooled_with(self, earlier: Self, errors: Reals) -> Self:
        """The mean with another point's simulation, moved here along the slopes, if that is near.

        The two slopes differ by their noise and by the curvature, which tells how far the moved
        values may be off. `errors` are those of the data.
        """
        if not (self.equilibrated and earlier.equilibrated and self.coarseness):
            return self
        here, there = self.position, earlier.position
        rescaled, step = here.units / there.units, (here.parameters - there.parameters) / here.units
        jacobian = earlier.jacobian * rescaled
        doubt = np.mean(((self.jacobian - jacobian) @ step / 2 / errors) ** 2)
        noise = np.mean(earlier.covariance.variances / errors**2)
        if doubt >= noise:
            return self
        widening = 1 + doubt / noise
        share = self.coarseness**2 / (self.coarseness**2 + widening * earlier.coarseness**2)
        moved = earlier.values + (self.jacobian + jacobian) @ step / 2
        return replace(
            self,
            values=(1 - share) * self.values + share * moved,
            covariance=self.covariance * (1 - share) ** 2
            + earlier.covariance * (share**2 * widening),
            jacobian=(1 - share) * self.jacobian + share * jacobian,
            scatter=np.concatenate(
                [(1 - share) * self.scatter, share * rescaled * earlier.scatter]
            ),
            coarseness=self.coarseness * (1 - share) ** 0.5,
        )


def _covariance_of_mean(replicas: list[Simulation]) -> Reals:
    given = [one.covariance for one in replicas if one.covariance is not None]
    return reduce(added, given, np.zeros(len(replicas[0].values))) / len(replicas) ** 2


def _mean_expectations(replicas: list[Simulation]) -> Reals | None:
    given = [one.expectations for one in replicas if one.expectations is not None]
    return np.mean(given, axis=0) if given else None
