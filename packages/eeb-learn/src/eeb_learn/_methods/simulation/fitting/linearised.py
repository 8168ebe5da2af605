"""The comparison near one simulated point, where the moments are linear in the parameters."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from eeb_learn._methods.simulation.covariance import Whitener, added, whitener
from eeb_learn._methods.simulation.fitting.prediction import Prediction
from eeb_learn._methods.simulation.moments.moments import Moments
from eeb_learn._vocabulary.types import Mask, Reals

# A direction about which the data say nothing gets an error of this many times the parameters'
# size. Any parameter with more than a thirtieth of a share in it is then undetermined.
_IGNORANCE = 30.0
# The moments depend on the square of a parameter of hidden sign. One step may shrink that square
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
        residual: The measured less the simulated moments, whitened.
        slopes: The jacobian, whitened.
        noise: Parameters × parameters: the part of slopesᵀ·slopes that is Monte Carlo noise.
        value_noise: The part of χ² that is expected of the simulation's errors.
    """

    point: Prediction
    residual: Reals
    slopes: Reals
    noise: Reals
    value_noise: float

    @classmethod
    def at(cls, point: Prediction, moments: Moments, whiten: Whitener | None = None) -> Self:
        """Weighted by `whiten`, or by the covariance of the data and the simulation together."""
        whiten = whiten or whitener(added(moments.covariance, point.covariance))
        scatter = np.concatenate([whiten(run) for run in point.scatter])
        residual = whiten(moments.values - point.values)
        own = point.covariance
        if own.ndim == moments.covariance.ndim == 1:
            value_noise = (whiten(np.sqrt(own)) ** 2).sum()
        else:
            value_noise = np.trace(whiten(whiten(own if own.ndim == 2 else np.diag(own)).T))
        return cls(point, residual, whiten(point.jacobian), scatter.T @ scatter, float(value_noise))

    def chi_squared(self, step: Reals | None = None) -> float:
        """χ² after the step, or without one."""
        left = self.residual if step is None else self.residual - self.slopes @ step
        return float(left @ left)

    def best_step(self, radius: float, unsigned: Mask) -> Reals:
        """The step of at most this length that lowers χ² most, and keeps `unsigned` off zero."""
        position = self.point.parameters / self.point.units
        step, held = np.zeros(len(position)), np.zeros(len(position), dtype=bool)
        while not held.all():
            target = self.residual - self.slopes[:, held] @ step[held]
            step[~held] = self._damped_solution(~held, target, radius)
            over = unsigned & ~held & (step * position < -_LARGEST_SHRINKAGE * position**2)
            if not over.any():
                break
            step[over], held = -_LARGEST_SHRINKAGE * position[over], held | over
        return step

    def moved(self, step: Reals, unsigned: Mask) -> Reals:
        """The parameters after the step. Those of hidden sign shrink by way of their squares."""
        before, change = self.point.parameters, step * self.point.units
        shrunk = np.sign(before) * np.sqrt(np.abs(before**2 + 2 * before * change))
        return np.where(unsigned & (before * change < 0), shrunk, before + change)

    def covariance(self) -> Reals:
        """That of the best step: (JᵀΣ⁻¹J)⁻¹, allowing for the noise in J.

        Noise N adds to the apparent information, and scatters the estimate as well. With I the
        information less N, the covariance is I⁻¹ (I + N) I⁻¹. It is applied along the principal
        directions, and one in which N is half of the whole counts as unknown.
        """
        apparent, axes = np.linalg.eigh(self.slopes.T @ self.slopes)
        noise = np.einsum("ak,ab,bk->k", axes, self.noise, axes)
        real = apparent > np.maximum(2 * noise, 1e-14 * apparent[-1])
        information = np.where(real, (apparent - noise) ** 2 / np.where(real, apparent, 1), 0)
        return np.asarray(axes / (information + (_IGNORANCE * self.point.size) ** -2) @ axes.T)

    def parameter_covariance(self) -> Reals:
        """The same in the user's units."""
        return self.covariance() * np.outer(self.point.units, self.point.units)

    def hidden_gains(self) -> Reals:
        """For each principal direction, weakest first: how far χ² could fall unseen along it.

        Where a slope is mostly noise, the true one may be as large, and point anywhere.
        """
        apparent, axes = np.linalg.eigh(self.slopes.T @ self.slopes)
        noise = np.einsum("ak,ab,bk->k", axes, self.noise, axes)
        return np.asarray((3 * noise > apparent) * noise * (2 * self.point.size) ** 2)

    def without_noise(self) -> Self:
        """As if the slopes were exact. Noise adds information, so this gives the least errors."""
        return replace(self, noise=0 * self.noise)

    def holding(self, parameter: int) -> Self:
        """With one parameter kept where it is."""
        moving = np.arange(len(self.noise)) != parameter
        return replace(
            self, slopes=self.slopes * moving, noise=self.noise * np.outer(moving, moving)
        )

    def rank(self) -> int:
        """How many combinations of the parameters the fit can use to lower χ²."""
        sizes = np.linalg.svd(self.slopes, compute_uv=False)
        return int(np.count_nonzero(sizes * self.point.size > 1))

    def _damped_solution(self, free: Mask, target: Reals, radius: float) -> Reals:
        """Levenberg and Marquardt's step: least squares, damped until it fits within the radius."""
        left, sizes, right = np.linalg.svd(self.slopes[:, free], full_matrices=False)
        pulls, size = sizes * (along := left.T @ target), self.point.size
        noise = np.einsum("ka,ab,kb->k", right, self.noise[free][:, free], right)
        # What no step removes still pulls on the noise of the slopes.
        misfit = max(1.0, (target @ target - along @ along) / len(target))
        longest = np.where(
            pulls**2 < _CHANCE_PULL**2 * noise * misfit, _CAUTIOUS_STEP * size, np.inf
        )
        pulls = np.sign(pulls) * np.minimum(np.abs(pulls), longest * np.maximum(sizes**2, 1e-300))
        damping = max((_IGNORANCE * size) ** -2, 1e-14 * sizes[0] ** 2)
        while (length := np.linalg.norm(step := pulls / (sizes**2 + damping))) > 1.01 * radius:
            # Newton's method on 1/length, which is nearly linear in the damping.
            damping += (length / radius - 1) * length**2 / (step**2 / (sizes**2 + damping)).sum()
        return np.asarray(right.T @ step)
