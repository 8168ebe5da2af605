"""Measured and simulated curves, in the form that the search takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from eeb_learn._execution.pool import Pool
from eeb_learn._methods.simulation.covariance import BlockCovariance
from eeb_learn._methods.simulation.curves.parameters import typical_values
from eeb_learn._methods.simulation.curves.response import Response
from eeb_learn._methods.simulation.fitting.observed import Noise, Observed
from eeb_learn._methods.simulation.fitting.predictor import FunctionPredictor
from eeb_learn._methods.simulation.fitting.space import ParameterSpace
from eeb_learn._simulators.protocol import Simulation, name_of
from eeb_learn._vocabulary.types import Mask, Reals

# Differences move each parameter by this share of its unit.
_STEP = 1e-5
#: A series reaches the rows where its error is under this share of the curve's size.
REACHED = 0.03
# A gap Δ gives a slope of (Δ/T)³ exp(−Δ/T) times the curve's size, or so: under this at any T.
_STEEPEST = 5.0


@dataclass(frozen=True, eq=False)
class CurveFunction:
    """From θ to every row's value, slopes and systematic errors.

    Attributes:
        response: Simulates.
        space: θ.
        energies: Its entries that are proportional to terms.
        scaled: For each last entry of θ that is the logarithm of a factor, the rows it multiplies.
    """

    response: Response
    space: ParameterSpace
    energies: Mask
    scaled: Sequence[Reals] = ()
    _answers: dict[bytes, Simulation] = field(default_factory=dict, init=False)

    def __call__(self, parameters: Reals) -> Simulation:
        """Each stage starts where the last one ended, so the answers are kept."""
        if (key := parameters.tobytes()) not in self._answers:
            self._answers[key] = self._simulated(parameters)
        return self._answers[key]

    def _simulated(self, parameters: Reals) -> Simulation:
        units = self.space.at(parameters).units
        steps, ray = np.eye(len(units)), parameters / units * self.energies
        if ray.any():  # A step that scales all the energies needs no simulation of its own.
            steps[np.abs(ray).argmax()] = ray / np.abs(ray).max()
        points = np.vstack([parameters, parameters + _STEP * steps * units])
        (spins, systematic), factors = (
            self.response.spins(points),
            [self._factors(point) for point in points],
        )
        here, *beside = (
            factor * part + self.response.backgrounds(point)
            for point, part, factor in zip(points, spins, factors, strict=True)
        )
        slopes = np.linalg.solve(steps, np.subtract(beside, here)).T / (_STEP * units)
        errors = self._systematic_rows(factors[0] * systematic[0])
        answer = Simulation(here, derivatives=slopes, systematic=errors)
        # Where a series breaks down, its slopes are far wilder than its values, and would pass for
        # information.
        sizes = typical_values(self.response)
        steepest = np.where(systematic_sizes(answer) < REACHED * sizes, np.inf, _STEEPEST * sizes)
        limits = steepest[:, None] / units
        return replace(answer, derivatives=np.clip(slopes, -limits, limits))

    def predictor(self, errors: Reals, pool: Pool, noise: Noise = "stated") -> FunctionPredictor:
        """For data with these errors."""
        response, labels = self.response, []
        for curve in response.curves:
            along = response.column(f"{curve.axis}s")[curve.rows]
            labels += [f"{curve.label} and {curve.axis} {value:g}" for value in along]
        blocks = BlockCovariance(tuple(errors[curve.rows] ** 2 for curve in response.curves))
        observed = Observed(tuple(labels), response.column("values"), blocks, noise=noise)
        name = name_of(response.runs[0].simulator)
        return FunctionPredictor(self.space, observed, self, pool, name)

    def _factors(self, point: Reals) -> Reals | float:
        if not len(self.scaled):
            return 1.0
        return np.exp(point[-len(self.scaled) :] @ np.array(self.scaled))

    def _systematic_rows(self, estimate: Reals) -> Reals | None:
        """Each curve errs on its own."""
        if not estimate.any():
            return None
        rows = np.zeros((len(self.response.curves), len(estimate)))
        for row, curve in zip(rows, self.response.curves, strict=True):
            row[curve.rows] = estimate[curve.rows]
        return rows


def systematic_sizes(simulation: Simulation) -> Reals:
    """Each row's systematic error."""
    rows = simulation.systematic
    return 0 * simulation.values if rows is None else np.linalg.norm(rows, axis=0)
