"""Cool from infinite temperature: one short Trotter step, then doublings of β.

With R = e^(−τh + δ) after the first step, k doublings give exactly e^(−2ᵏτh + 2ᵏδ). The Trotter
error is therefore an error in the Hamiltonian, and can be measured before the costly doublings.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from gibbs_sim._estimates import SimulationErrors
from gibbs_sim._mps.canonical import Truncated, bond_dimensions, distance
from gibbs_sim._mps.squaring import square
from gibbs_sim._mps.tebd_step import TebdStep
from gibbs_sim._terms import Term, energy_scale, is_nearest_neighbour, significant
from gibbs_sim._types import Progress, Reals, Tensor

logger = logging.getLogger(__name__)

DEFAULT_MAX_BOND = 320

# The shares of the tolerance for the Trotter error and for the last truncation.
_TROTTER_SHARE, _TRUNCATION_SHARE = 0.25, 0.19
# Each doubling doubles the earlier errors. Cutting a little harder than that at each earlier one
# keeps their root sum of squares below twice the last.
_CUTOFF_RATIO = 2.35
# Below this, Schmidt values are rounding noise, and keeping them only widens the bond.
_SMALLEST_CUTOFF = 3e-15
# τ‖h‖ of the first step stays below this, where the error follows its leading order.
_LONGEST_STEP = 0.25


class _FirstStep(Protocol):
    order: int
    error_constant: float

    def tensors(self, tau: float, cutoff: float) -> tuple[list[Tensor], float]: ...


class Cooled(NamedTuple):
    """Right-canonical tensors of e^(−h/2), their errors, and log tr e^(−h)."""

    tensors: list[Reals]
    errors: SimulationErrors
    log_partition: float


def cool(
    terms: list[Term], qubits: int, *, tolerance: float, max_bond: int, progress: Progress
) -> tuple[list[Reals], SimulationErrors]:
    """The state of `cooled`, without its norm."""
    return cooled(terms, qubits, tolerance=tolerance, max_bond=max_bond, progress=progress)[:2]


def cooled(
    terms: list[Term], qubits: int, *, tolerance: float, max_bond: int, progress: Progress
) -> Cooled:
    """The thermal state at β = 1: the terms are those of βh."""
    if not (terms := significant(terms)):
        identity = np.eye(4)[0].reshape(1, 4, 1)
        return Cooled([identity] * qubits, SimulationErrors(bond_dimension=1), qubits * math.log(2))
    return _Cooling(terms, qubits, tolerance, max_bond, progress).run()


def _first_step(terms: list[Term], qubits: int) -> _FirstStep:
    if qubits > 1 and is_nearest_neighbour(terms):
        return TebdStep(terms, qubits)
    from gibbs_sim._mps.mpo_step import MpoStep

    return MpoStep(terms, qubits)


class _Cooling:
    """The state at ``level`` k is e^(−h/2^(k+1)): k doublings remain."""

    def __init__(
        self, terms: list[Term], qubits: int, tolerance: float, max_bond: int, progress: Progress
    ) -> None:
        progress("First step", 0, None)
        self.scale = energy_scale(terms, qubits)
        unit_terms = [term._replace(coefficient=term.coefficient / self.scale) for term in terms]
        self.step = _first_step(unit_terms, qubits)
        self.qubits, self.tolerance, self.max_bond = qubits, tolerance, max_bond
        self.progress = progress

    def run(self) -> Cooled:
        level, state, trotter = self.accurate_start()
        truncation, capped = 2**level * state.discarded, state.capped
        while level > 0:
            level -= 1
            state = self.doubled(state, level, f"Cooling to β/{2**level}".removesuffix("/1"))
            truncation = math.hypot(truncation, 2**level * state.discarded)
            capped |= state.capped
            logger.info("%d doublings left, χ = %d", level, max(bond_dimensions(state.tensors)))
        errors = SimulationErrors(
            truncation=2 * truncation,  # R enters an expectation value twice
            trotter=trotter,
            bond_dimension=max(bond_dimensions(state.tensors)),
            bond_capped=capped,
        )
        return Cooled(state.tensors, errors, self.qubits * math.log(2) + 2 * state.log_norm)

    def accurate_start(self) -> tuple[int, Truncated, float]:
        """Halve the step until it agrees with two half steps. Return (level, state, error)."""
        order, target = self.step.order, _TROTTER_SHARE * self.tolerance
        predicted = self.step.error_constant * self.scale * math.sqrt(self.qubits)
        length = min(_LONGEST_STEP, (target / predicted) ** (1 / order))
        level = max(0, math.ceil(math.log2(self.scale / (4 * length))) - 1)
        coarse, previous = self.start(level), math.inf
        while True:
            half = self.start(level + 1)
            fine = self.doubled(half, level, "First step")
            # Richardson's estimate, scaled from R at this level to βh.
            error = 2 ** (level + 1) * distance(coarse.tensors, fine.tensors) / (2**order - 1)
            logger.info("Start %d doublings from the end: Trotter error %.1e", level, error)
            # An error that no longer falls is rounding, which more doublings would only amplify.
            if error <= target or error > previous / 2:
                discarded = math.hypot(fine.discarded, 2 * half.discarded)
                capped = fine.capped or half.capped
                return level, replace(fine, discarded=discarded, capped=capped), error
            level, coarse, previous = level + 1, half, error

    def start(self, level: int) -> Truncated:
        tau = self.scale / 2 ** (level + 2)
        # TEBD truncates each bond five or six times in its step.
        cutoff = max(self.cutoff(level + 1) / 10, _SMALLEST_CUTOFF)
        tensors, dropped = self.step.tensors(tau, cutoff)
        state = self.square(tensors, level, "First step")
        return replace(state, discarded=math.hypot(state.discarded, 2 * dropped))

    def doubled(self, state: Truncated, level: int, stage: str) -> Truncated:
        squared = self.square(state.tensors, level, stage)
        return replace(squared, log_norm=squared.log_norm + 2 * state.log_norm)

    def square(self, tensors: Sequence[Tensor], level: int, stage: str) -> Truncated:
        return square(
            tensors,
            cutoff=self.cutoff(level),
            # A doubling costs χ⁴ in the bond that it starts from, and roughly doubles that bond.
            max_bond=self.max_bond if level == 0 else (self.max_bond + 1) // 2,
            on_site=lambda site: self.progress(stage, site + 1, self.qubits),
        )

    def cutoff(self, level: int) -> float:
        return max(_TRUNCATION_SHARE * self.tolerance / _CUTOFF_RATIO**level, _SMALLEST_CUTOFF)
