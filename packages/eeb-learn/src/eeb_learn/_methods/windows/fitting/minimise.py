"""Damped quasi-Newton descent, for a loss whose curvature costs ten times its gradient."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from eeb_learn._methods.windows.gibbs import GibbsState
from eeb_learn._vocabulary.types import Reals

# A longer step changes Gibbs weights by more than the quadratic model can follow.
_LONGEST_STEP = 0.7
# A step below this is lost in the rounding of the loss.
_SHORTEST_STEP = 1e-9
# Where rounding stops the descent, a Newton step this short still counts as converged.
_STALLED_STEP = 1e-5
#: The curvature holds to a few per cent while no coefficient has moved further than this.
STALE_DISTANCE = 0.02
# Updates of the curvature between recomputations: about as many as cost one recomputation.
_UPDATES = 10
# Fits that have an optimum take a tenth of this.
_MOST_STEPS = 250
#: A fit that has not settled with a coefficient of this size is on its way to infinity: the ratio
#: of Gibbs weights is e^(−2·10) = 2e-9 already.
HUGE = 10.0
#: The descent gives up here, where every weight but those of the ground space is rounding error.
ABANDONED = 5 * HUGE


@dataclass(frozen=True)
class Point:
    """The loss and its gradient at some parameters, and the state that they give."""

    parameters: Reals
    hamiltonian: Reals
    state: GibbsState
    loss: float
    gradient: Reals


@dataclass(frozen=True)
class Curvature:
    """A positive approximation of the Hessian, and the Hamiltonian at which it was computed."""

    matrix: Reals
    hamiltonian: Reals


class Objective(Protocol):
    """A loss to minimise."""

    def evaluate(self, parameters: Reals) -> Point:
        """The loss and its gradient."""

    def curvature(self, point: Point) -> Curvature:
        """The curvature there."""

    def tolerance(self, point: Point) -> float:
        """The fall of the loss that is no longer worth a step."""


def minimise(
    objective: Objective,
    start: Reals,
    curvature: Curvature | None,
    *,
    rough: bool = False,
    limit: float = ABANDONED,
) -> tuple[Point, Curvature, bool]:
    """Descend from ``start``; return the last point, its curvature and whether it converged.

    Steps are Levenberg–Marquardt's, with BFGS updates between recomputations of the curvature.
    With ``rough``, the curvature is not brought up to date at the end. The descent gives up
    once a parameter passes ``limit``.
    """
    point = objective.evaluate(start)
    curvature = curvature or objective.curvature(point)
    hessian, updates = curvature.matrix, 0
    for _ in range(_MOST_STEPS):
        if np.abs(point.parameters).max(initial=0) > limit:
            return point, curvature, False
        newton = _step(hessian, point.gradient, 0.0)
        length = np.abs(newton).max(initial=0)
        gain = abs(point.gradient @ newton) / 2
        done = gain < objective.tolerance(point) or length < _SHORTEST_STEP
        moved = np.abs(point.hamiltonian - curvature.hamiltonian).max()
        if done and (rough or moved < STALE_DISTANCE):
            return point, curvature, True
        better = (
            None if done or updates >= _UPDATES else _descend(objective, point, hessian, newton)
        )
        if better is not None:
            hessian = _updated(
                hessian, better.parameters - point.parameters, better.gradient - point.gradient
            )
            point, updates = better, updates + 1
        elif moved == 0:
            return point, curvature, bool(length < _STALLED_STEP)
        else:
            curvature = objective.curvature(point)
            hessian, updates = curvature.matrix, 0
    return point, objective.curvature(point), False


def _step(hessian: Reals, gradient: Reals, damping: float) -> Reals:
    rounding = 4 * np.finfo(float).eps * np.diagonal(hessian).max(initial=0)
    damped = hessian + (damping + rounding) * np.eye(len(hessian))
    return np.asarray(np.linalg.solve(damped, -gradient), dtype=float)


def _descend(objective: Objective, point: Point, hessian: Reals, step: Reals) -> Point | None:
    """A point of lower loss, found by damping the step more and more; None if there is none."""
    while (length := np.abs(step).max()) >= _SHORTEST_STEP:
        if length <= _LONGEST_STEP:
            trial = objective.evaluate(point.parameters + step)
            if trial.loss < point.loss:
                return trial
        # Damping by the curvature along the step, the last damping included, shortens it by half.
        damping = float(2 * abs(point.gradient @ step) / (step @ step))
        step = _step(hessian, point.gradient, damping)
    return None


def _updated(hessian: Reals, step: Reals, change: Reals) -> Reals:
    """The BFGS update, with Powell's damping to keep the matrix positive."""
    predicted = hessian @ step
    expected, found = step @ predicted, step @ change
    if expected <= 0:
        return hessian
    if found < 0.2 * expected:
        share = 0.8 * expected / (expected - found)
        change = share * change + (1 - share) * predicted
    lost = np.outer(predicted, predicted) / expected
    updated: Reals = hessian + np.outer(change, change) / (step @ change) - lost
    return updated
