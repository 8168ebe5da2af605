"""Differences of log Z, by integrating an expectation value from one Hamiltonian to another."""

from dataclasses import replace

import numpy as np

from eeb_learn._predict.simulated_state import Simulated, SimulatedState, as_observables
from eeb_learn._vocabulary.types import Progress, Reals
from pauli_algebra import PauliSum

# The numbers of intervals that are tried. Each rule's nodes include those of the one before.
_INTERVALS = (2, 4, 8, 16, 32)


def log_partition_ratio(state: SimulatedState, other: PauliSum, progress: Progress) -> Simulated:
    """log (Z_other / Z) = −∫₀¹ ⟨Δ⟩_s ds, in the states of βh + s Δ, where Δ = other − βh.

    Between similar states Δ is small, and so is the noise of a Monte Carlo simulation.
    """
    strings, weights = as_observables([state.hamiltonian, other])
    start, end = weights.toarray()
    difference = as_observables([PauliSum(strings, end - start)])
    wanted = state.precision * np.abs(end - start).sum()
    found: dict[float, Simulated] = {}
    earlier = np.inf
    for intervals in _INTERVALS:
        nodes, shares = _fejer_rule(intervals)
        for done, node in enumerate(nodes.tolist()):
            if (key := round(node, 12)) not in found:
                progress("integrating the free energy", done, len(nodes))
                between = PauliSum(strings, start + node * (end - start))
                there = replace(state, hamiltonian=between, seed=64 * state.seed + len(found) + 2)
                found[key] = Simulated.of(there.simulation(*difference))
        points = Simulated.joined([found[round(node, 12)] for node in nodes.tolist()])
        integral = points.summed(-shares[None])
        change, earlier = abs(integral.values[0] - earlier), integral.values[0]
        if change <= max(wanted, 2 * integral.total_errors[0]):
            break
    return integral._replace(systematic=np.hypot(integral.systematic, change))


def _fejer_rule(intervals: int) -> tuple[Reals, Reals]:
    """The nodes and weights of Fejér's second rule on (0, 1). It needs neither end."""
    angles = np.arange(1, intervals) * np.pi / intervals
    odd = np.arange(1, intervals, 2)
    weights = 2 * np.sin(angles) / intervals * (np.sin(np.outer(angles, odd)) / odd).sum(axis=1)
    return (1 - np.cos(angles)) / 2, weights
