"""The comparison near one simulated point, where the values are linear in the parameters."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from eeb_learn._methods.simulation.covariance import Weights
from eeb_learn._methods.simulation.fitting.observed import Observed
from eeb_learn._methods.simulation.fitting.prediction import Predicted
from eeb_learn._methods.simulation.fitting.trust_region import length_of
from eeb_learn._vocabulary.types import Mask, Reals

# A direction about which the data say nothing gets an error of this many times the parameters'
# size. Any parameter with more than a thirtieth of a share in it is then undetermined.
_IGNORANCE = 30.0
# The values depend on the square of a parameter of hidden sign. One step may shrink that square
# to a ninth, which is a linear change of 4/9 of the parameter, so it never lands on zero.
_LARGEST_SHRINKAGE = 4 / 9
# A pull that noise in the slopes could explain, by up to this many of its standard deviations,
# moves the parameters by at most this share of their size.
_CHANCE_PULL, _CAUTIOUS_STEP = 2.5, 0.05


@dataclass(frozen=True, eq=False)
class Linearised:
    """χ²(x) = ‖residual − slopes·x‖², for a step x in the parameters' units.

    Attributes:
        point: Where the model was simulated.
        residual: The measured less the simulated values, whitened.
        slopes: The jacobian, whitened.
        noise: Parameters × parameters: the part of slopesᵀ·slopes that is Monte Carlo noise.
        value_noise: The part of χ² that is expected of the simulation's errors.
    """

    point: Predicted
    residual: Reals
    slopes: Reals
    noise: Reals
    value_noise: float

    @classmethod
    def at(cls, point: Predicted, observed: Observed, weights: Weights | None = None) -> Self:
        """With these weights, or with those for the data and this simulation together."""
        weights = weights or point.weights(observed)
        noise = np.zeros((point.jacobian.shape[1],) * 2)
        for scatter in map(weights, point.scatter):
            noise += scatter.T @ scatter
        residual, slopes = weights(observed.values - point.values), weights(point.jacobian)
        return cls(point, residual, slopes, noise, weights.expected_chi_squared(point.covariance))

    @property
    def size(self) -> float:
        """The parameters' size, in their units."""
        return self.point.position.size

    def chi_squared(self, step: Reals | None = None) -> float:
        """χ² after the step, or without one."""
        left = self.residual if step is None else self.residual - self.slopes @ step
        return float(left @ left)

    def best_step(self, radius: float, *, off_zero: bool = True) -> Reals:
        """The best step of at most this length, keeping parameters of hidden sign `off_zero`."""
        here = self.point.position
        position, unsigned = here.parameters / here.units, here.space.unsigned & off_zero
        step, held = np.zeros(len(position)), np.zeros(len(position), dtype=bool)
        while not held.all():
            target = self.residual - self.slopes[:, held] @ step[held]
            step[~held] = self._damped_solution(~held, target, radius)
            over = unsigned & ~held & (step * position < -_LARGEST_SHRINKAGE * position**2)
            if not over.any():
                break
            step[over], held = -_LARGEST_SHRINKAGE * position[over], held | over
        return step

    def covariance(self) -> Reals:
        """That of the best step: (JᵀΣ⁻¹J)⁻¹, allowing for the noise in J.

        Noise N adds to the apparent information, and scatters the estimate as well. With I the
        information less N, the covariance is I⁻¹ (I + N) I⁻¹. It is applied along the principal
        directions, and one in which N is half of the whole counts as unknown.
        """
        apparent, axes = np.linalg.eigh(self.slopes.T @ self.slopes)
        noise = (self.noise @ axes * axes).sum(axis=0)
        real = apparent > np.maximum(2 * noise, 1e-14 * apparent[-1])
        information = np.where(real, (apparent - noise) ** 2 / np.where(real, apparent, 1), 0)
        return np.asarray(axes / (information + (_IGNORANCE * self.size) ** -2) @ axes.T)

    def parameter_covariance(self) -> Reals:
        """The same in the user's units."""
        return self.covariance() * np.outer(units := self.point.position.units, units)

    def hidden_gains(self) -> Reals:
        """For each principal direction, weakest first: how far χ² could fall unseen along it.

        Where a slope is mostly noise, the true one may be as large, and point anywhere.
        """
        apparent, axes = np.linalg.eigh(self.slopes.T @ self.slopes)
        noise = (self.noise @ axes * axes).sum(axis=0)
        return np.asarray((3 * noise > apparent) * noise * (2 * self.size) ** 2)

    def slope_noise(self) -> float:
        """The noise's share in the apparent information, summed over the principal directions."""
        if not self.noise.any():
            return 0.0
        return float(np.trace(np.linalg.pinv(self.slopes.T @ self.slopes, 1e-12) @ self.noise))

    def without_noise(self) -> Self:
        """As if the slopes were exact. Noise adds information, so this gives the least errors."""
        return replace(self, noise=0 * self.noise)

    def holding(self, parameter: int) -> Self:
        """With one parameter kept where it is."""
        moving = np.arange(len(self.noise)) != parameter
        return replace(
            self, slopes=self.slopes * moving, noise=self.noise * np.outer(moving, moving)
        )

    def rank(self, *, resolved: bool = True) -> int:
        """How many combinations of the parameters move the values: by an error, or at all."""
        sizes = np.linalg.svd(self.slopes, compute_uv=False)
        return int(np.count_nonzero(sizes > (1 / self.size if resolved else 1e-9 * sizes[0])))

    def _damped_solution(self, free: Mask, target: Reals, radius: float) -> Reals:
        """Levenberg and Marquardt's step: least squares, damped until it fits within the radius."""
        left, sizes, right = np.linalg.svd(self.slopes[:, free], full_matrices=False)
        pulls, size = sizes * (along := left.T @ target), self.size
        noise = (right @ self.noise[free][:, free] * right).sum(axis=1)
        # What no step removes still pulls on the noise of the slopes.
        misfit = max(1.0, (target @ target - along @ along) / len(target))
        longest = np.where(
            pulls**2 < _CHANCE_PULL**2 * noise * misfit, _CAUTIOUS_STEP * size, np.inf
        )
        pulls = np.sign(pulls) * np.minimum(np.abs(pulls), longest * np.maximum(sizes**2, 1e-300))
        damping = max((_IGNORANCE * size) ** -2, 1e-14 * sizes[0] ** 2)
        while (excess := length_of((step := pulls / (sizes**2 + damping)) @ right) / radius) > 1.01:
            # Newton's method on 1/length, which is nearly linear in the damping.
            damping += (excess - 1) * (step @ step) / (step**2 / (sizes**2 + damping)).sum()
        return np.asarray(step @ right)
