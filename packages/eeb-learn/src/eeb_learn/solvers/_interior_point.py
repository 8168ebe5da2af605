"""A predictor-corrector interior-point method for small dense programs.

It minimises μ subject to S = A₀ + Σ x_k A_k + μI ⪰ 0 and lower ≤ x ≤ upper. The iterates are kept
in Nesterov–Todd scaling, G†SG = G⁻¹ΛG⁻† = diag(d), and G is updated by factors, so that S and Λ
stay accurate as they become singular.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from eeb_learn._vocabulary.types import Complexes, Reals

_MAX_ITERATIONS = 100
_REFINEMENTS = 2
# The share of the way to the boundary that a step takes. Shorter than is usual, because staying
# near the central path is what ends the run well inside a flat optimal face.
_STEP_SHARE = 0.95


@dataclass(frozen=True)
class BoxedOptimum:
    """The last iterate, with a lower bound on μ that holds throughout the box."""

    x: Reals
    mu: float
    dual: Complexes
    lower_bound: float


@dataclass(frozen=True)
class _Step:
    variables: Reals
    slack: Complexes
    dual: Complexes
    box_slack: Reals
    box_dual: Reals


def minimise_in_box(
    constant: Complexes,
    matrices: Complexes,
    *,
    start: Reals,
    lower: Reals,
    upper: Reals,
    tolerance: float,
) -> BoxedOptimum:
    """Iterate until the duality gap is below ``tolerance``, or rounding stops the progress.

    Args:
        constant: A₀, with eigenvalues of order 1 or less.
        matrices: The A_k, stacked, on the same scale.
        start: A point strictly inside the box.
        lower: The box's lower corner.
        upper: The box's upper corner.
        tolerance: The gap to reach.
    """
    iterate = _Iterate(constant, matrices, start, lower, upper)
    best = iterate.optimum()
    for _ in range(_MAX_ITERATIONS):
        if best.mu - best.lower_bound <= tolerance or iterate.complementarity() < 1e-3 * tolerance:
            break
        try:
            iterate.advance()
        except np.linalg.LinAlgError:
            break
        best = min(iterate.optimum(), best, key=lambda point: point.mu - point.lower_bound)
    return best


class _Iterate:
    """A strictly feasible point (x, μ), with multipliers that become feasible on the way."""

    def __init__(
        self, constant: Complexes, matrices: Complexes, start: Reals, lower: Reals, upper: Reals
    ) -> None:
        size, count = len(constant), len(start)
        self.constant, self.lower, self.upper = constant, lower, upper
        self.matrices: Complexes = np.concatenate([matrices, np.eye(size)[None]])
        self.objective = np.eye(count + 1)[-1]
        self.box_normals = np.vstack([np.eye(count, count + 1), -np.eye(count, count + 1)])

        slack = constant + np.tensordot(start, matrices, 1)
        spectrum = np.linalg.eigvalsh(slack)
        mu = max(spectrum[-1] - spectrum[0], 1e-3) - spectrum[0]
        self.variables = np.append(start, mu)
        self.scaling: Complexes = np.eye(size, dtype=np.complex128)
        self._rescale(slack + mu * np.eye(size), np.diag(np.full(size, 1 / size, complex)))
        self.box_slack = np.concatenate([start - lower, upper - start])
        self.box_dual = np.mean(self.diagonal**2) / self.box_slack

    def complementarity(self) -> float:
        return float(self.diagonal @ self.diagonal + self.box_slack @ self.box_dual)

    def optimum(self) -> BoxedOptimum:
        dual: Complexes = (self.scaling * self.diagonal) @ self.scaling.conj().T
        dual /= np.trace(dual).real
        slopes = as_real_rows(self.matrices[:-1]) @ as_real_rows(dual[None])[0]
        rise = np.maximum(slopes * self.lower, slopes * self.upper).sum()
        bound = -np.vdot(dual, self.constant).real - rise
        return BoxedOptimum(self.variables[:-1].copy(), self.variables[-1], dual, float(bound))

    def advance(self) -> None:
        """Take one Mehrotra step."""
        d, slack, dual = self.diagonal, self.box_slack, self.box_dual
        scaled = self.scaling.conj().T @ self.matrices @ self.scaling
        rows = as_real_rows(scaled)
        schur = rows @ rows.T + (self.box_normals.T * (dual / slack)) @ self.box_normals
        norms = np.sqrt(np.diag(schur))
        factor = _regularised_cholesky(schur / np.outer(norms, norms))

        def newton(target: Complexes, box_target: Reals) -> _Step:
            # The targets are the new multipliers that the step would give if x did not move.
            move = np.zeros_like(self.variables)
            slack_move, box_move = np.zeros_like(target), np.zeros_like(slack)
            # The Schur matrix squares the condition number; further passes win the digits back.
            for _ in range(_REFINEMENTS):
                pull = rows @ as_real_rows((target - slack_move)[None])[0]
                pull += self.box_normals.T @ (box_target - box_move * dual / slack)
                change = scipy.linalg.cho_solve(factor, (pull - self.objective) / norms) / norms
                move += change
                slack_move += np.tensordot(change, scaled, 1)
                box_move += self.box_normals @ change
            return _Step(
                variables=move,
                slack=slack_move,
                dual=target - np.diag(d) - slack_move,
                box_slack=box_move,
                box_dual=box_target - dual - box_move * dual / slack,
            )

        affine = newton(np.zeros_like(self.scaling), np.zeros_like(slack))
        shortest = min(self._step_lengths(affine, share=1.0))
        centre = max((1 - shortest) ** 2, 0.01) * self.complementarity() / (len(d) + len(slack))
        second_order = affine.slack @ affine.dual
        step = newton(
            np.diag(centre / d) - (second_order + second_order.conj().T) / np.add.outer(d, d),
            (centre - affine.box_slack * affine.box_dual) / slack,
        )
        primal_length, dual_length = self._step_lengths(step, share=_STEP_SHARE)
        self._rescale(np.diag(d) + primal_length * step.slack, np.diag(d) + dual_length * step.dual)
        self.variables = self.variables + primal_length * step.variables
        self.box_slack = slack + primal_length * step.box_slack
        self.box_dual = dual + dual_length * step.box_dual

    def _step_lengths(self, step: _Step, *, share: float) -> tuple[float, float]:
        root = np.sqrt(np.outer(self.diagonal, self.diagonal))

        def length(move: Complexes, box_ratio: Reals) -> float:
            fastest_fall = -min(np.linalg.eigvalsh(move / root)[0], box_ratio.min(initial=0))
            return float(share / max(fastest_fall, share))

        return (
            length(step.slack, step.box_slack / self.box_slack),
            length(step.dual, step.box_dual / self.box_dual),
        )

    def _rescale(self, slack: Complexes, dual: Complexes) -> None:
        """Update G so that the given S and Λ, in the present scaling, become one diagonal."""
        left, right = np.linalg.cholesky(slack), np.linalg.cholesky(dual)
        product = left.conj().T @ right
        # Near the central path the product is well conditioned, so squaring it loses nothing.
        squares, vectors = np.linalg.eigh(product.conj().T @ product)
        if not squares[0] > 0:
            raise np.linalg.LinAlgError("the iterate has left the cone")
        self.diagonal: Reals = np.sqrt(squares)
        self.scaling = self.scaling @ (right @ vectors / np.sqrt(self.diagonal))


def as_real_rows(stack: Complexes) -> Reals:
    """Flatten Hermitian matrices so that a dot product of two rows is tr(AB)."""
    rows = np.ascontiguousarray(stack, dtype=complex).reshape(len(stack), stack.shape[-1] ** 2)
    return rows.view(np.float64)


def _regularised_cholesky(matrix: Reals) -> tuple[Reals, bool]:
    """Factor a matrix of unit diagonal that dependent A_k may have made singular."""
    factor: tuple[Reals, bool] = scipy.linalg.cho_factor(matrix + 1e-14 * np.eye(len(matrix)))
    return factor
