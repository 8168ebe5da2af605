"""log Z, by integrating the energy from infinite temperature.

    log Z = log Z(0) − ∫ ⟨βh⟩_s ds,        where ⟨ ⟩_s is the state of s·βh, and 0 ≤ s ≤ 1.

The energy changes fastest where s·βh is of order 1, so the variable is x ∝ log(1 + s·strength). The
rule is Clenshaw and Curtis's, whose nodes all serve again when their number doubles.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gibbs_sim._simulation import Answer
from gibbs_sim._types import Reals

_FEWEST_INTERVALS, _MOST_INTERVALS = 8, 64
# Two rules differ by more than their noise if they do by this many standard errors.
_SIGNIFICANT = 2.0
# The nodes of the first rule get this share of the budget, and each doubling that of what is left.
_BUDGET_SHARE = 0.6

#: Simulates ⟨βh⟩ in the state of s·βh, given s, a tolerance and a budget.
Energy = Callable[[float, float, float], Answer]


@dataclass(frozen=True)
class _Rule:
    """The nodes s and their weights."""

    nodes: Reals
    weights: Reals


def integrate_energy(
    energy: Energy, hottest: float, strength: float, tolerance: float, budget: float
) -> Answer:
    """−∫⟨βh⟩ ds, given its value at s = 0 and the size of the terms on one site."""
    found = [Answer(values=np.array([hottest]), covariance=np.zeros((1, 1)))]
    intervals = _FEWEST_INTERVALS
    while True:
        rule, coarse = _rule(intervals, strength), _rule(intervals // 2, strength)
        known = dict(zip(range(0, intervals + 1, 2), found, strict=False))
        wanted = [node for node in range(intervals + 1) if node not in known]
        # Work in proportion to the weights gives the least variance, if all are equally noisy.
        shares = rule.weights[wanted] / rule.weights[wanted].sum()
        allowed = _BUDGET_SHARE * (budget - sum(answer.work for answer in found))
        for node, share in zip(wanted, shares, strict=True):
            error = tolerance / math.sqrt(rule.weights[node])
            known[node] = energy(rule.nodes[node], error, share * allowed)
        found = [known[node] for node in range(intervals + 1)]
        values = np.concatenate([answer.values for answer in found])
        variances = np.ravel([np.asarray(answer.covariance) for answer in found])
        change = rule.weights.copy()
        change[::2] -= coarse.weights
        gap, noise = change @ values, _SIGNIFICANT * math.sqrt(change**2 @ variances)
        excess = math.copysign(math.sqrt(max(gap**2 - noise**2, 0)), gap)
        work = sum(answer.work for answer in found)
        if abs(excess) <= tolerance / 2 or intervals == _MOST_INTERVALS or work >= budget:
            return Answer(
                values=np.array([-rule.weights @ values]),
                covariance=np.array([rule.weights**2 @ variances]),
                systematic=np.array([excess]),
                equilibrated=all(answer.equilibrated for answer in found),
                work=work,
            )
        intervals *= 2


def _rule(intervals: int, strength: float) -> _Rule:
    angles, waves = np.linspace(0, np.pi, intervals + 1), np.arange(1, intervals // 2 + 1)
    amplitudes = np.where(2 * waves < intervals, 2, 1) / (4 * waves**2 - 1)
    weights = (1 - amplitudes @ np.cos(2 * np.outer(waves, angles))) / intervals
    weights[[0, -1]] /= 2
    span = math.log1p(strength)
    nodes = np.expm1(span * (1 - np.cos(angles)) / 2) / strength
    return _Rule(nodes, weights * span * (nodes + 1 / strength))
