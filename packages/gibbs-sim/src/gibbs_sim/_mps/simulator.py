"""The MPS as a simulator for fits. It gives no derivatives, so a fit takes finite differences."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gibbs_sim._mps.cooling import DEFAULT_MAX_BOND, Cooled, cool, cooled
from gibbs_sim._mps.reduction import reduced_state, widest_bond
from gibbs_sim._mps.representation import Purification
from gibbs_sim._simulation import Answer, Request
from gibbs_sim._terms import Term, checked_hamiltonian, list_terms
from gibbs_sim._types import Codes, Tensor, no_progress
from pauli_algebra import PauliBatch, PauliSum

# χ grows exponentially with the number of sites that are coupled across one cut of the chain.
_WIDEST_CUT = 4
# Rounding forbids tighter tolerances, and looser ones save no time.
_TIGHTEST, _LOOSEST = 1e-9, 1e-2
# Far below the noise of any number of shots that a plan asks for.
_SHOT_TOLERANCE = 1e-4
# A site takes about the first number of seconds, plus the second times χ⁴.
_SECONDS_PER_SITE, _SECONDS_PER_CHI4 = 0.06, 6e-10
# Up to this χ the first of those two outweighs the second, so no budget lowers the cap further.
_LOWEST_CAP = 100


class _Order(NamedTuple):
    """What a cooling depends on."""

    terms: list[Term]
    qubits: int
    max_bond: int
    tolerance: float


class MpsSimulator:
    """The entry ``mps`` of the group ``eeb_learn.simulators``."""

    name = "mps"

    def __init__(self) -> None:
        # Values, log Z and reduced states of one Hamiltonian all come from one cooling.
        self._last: tuple[_Order, Cooled] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_last": None}

    def refusal(self, terms: PauliBatch) -> str | None:
        """Why Hamiltonians of these terms cannot be simulated; None if they can."""
        if (width := _widest_cut(terms)) <= _WIDEST_CUT:
            return None
        return (
            f"an MPS takes chains and ladders up to {_WIDEST_CUT} sites wide, and in the model "
            f"{width} sites are coupled across one cut"
        )

    def simulate(self, request: Request) -> Answer:
        """The observables, and the squares of their estimated errors."""
        sizes = abs(request.weights).sum(axis=1)
        tolerance = _tolerance_per_string(request, sizes)
        tensors, errors, _ = self._cooled(request, tolerance)
        expectations = Purification(tensors).expectations(request.strings, no_progress)
        return Answer(
            values=request.weights @ expectations,
            covariance=np.square(errors.total * sizes),
            equilibrated=not (errors.bond_capped and errors.total > tolerance),
            expectations=expectations,
            work=_work(tensors),
        )

    def log_partition(self, request: Request) -> Answer:
        """log tr e^(−βh), from the purification's norm. It is about as precise as ⟨βh⟩."""
        size = np.abs(request.coefficients).sum(keepdims=True)
        tolerance = _tolerance_per_string(request, size)
        tensors, errors, log_partition = self._cooled(request, tolerance)
        return Answer(
            values=np.array([log_partition]),
            covariance=np.square(errors.total * size),
            equilibrated=not (errors.bond_capped and errors.total > tolerance),
            work=_work(tensors),
        )

    def reduced_state(self, request: Request, sites: Sequence[int]) -> Answer:
        """As `values`, the density matrix of these ascending sites, the first as first factor.

        The request has no observables. Its one tolerance is for the value of any string.
        """
        tolerance = _tolerance_per_string(request, np.ones(1))
        tensors, errors, _ = self._cooled(request, tolerance, widest_bond(len(sites)))
        return Answer(
            values=reduced_state(tensors, sites),
            equilibrated=not (errors.bond_capped and errors.total > tolerance),
            work=_work(tensors),
        )

    def _cooled(self, request: Request, tolerance: float, cap: int = DEFAULT_MAX_BOND) -> Cooled:
        qubits = request.terms.qubits
        affordable = (max(request.budget, 0) / (qubits * _SECONDS_PER_CHI4)) ** 0.25
        terms = list_terms(checked_hamiltonian(PauliSum(request.terms, request.coefficients)))
        max_bond = min(cap, int(np.clip(affordable, _LOWEST_CAP, DEFAULT_MAX_BOND)))
        order = _Order(terms, qubits, max_bond, tolerance)
        if (last := self._last) is None or not _same(last[0], order):
            self._last = None  # Frees the old tensors first.
            found = cooled(
                terms, qubits, tolerance=tolerance, max_bond=max_bond, progress=no_progress
            )
            last = self._last = order, found
        return last[1]

    def sample(self, hamiltonian: PauliSum, bases: Codes, seed: int) -> Codes:
        """One shot for each row of letter codes."""
        tensors, _ = cool(
            list_terms(checked_hamiltonian(hamiltonian)),
            hamiltonian.qubits,
            tolerance=_SHOT_TOLERANCE,
            max_bond=DEFAULT_MAX_BOND,
            progress=no_progress,
        )
        recipes = np.asarray(bases - 1, dtype=np.uint8)
        return Purification(tensors).sample(recipes, np.random.default_rng(seed), no_progress)


def _same(first: _Order, second: _Order) -> bool:
    return first[:3] == second[:3] and math.isclose(first.tolerance, second.tolerance)


def _tolerance_per_string(request: Request, sizes: Tensor) -> float:
    """For sums whose weights' sizes add up to `sizes`."""
    wanted = np.min(request.tolerance[sizes > 0] / sizes[sizes > 0], initial=_LOOSEST)
    return max(float(wanted), _TIGHTEST)


def _work(tensors: Sequence[Tensor]) -> float:
    bond = max(map(len, tensors))
    return len(tensors) * (_SECONDS_PER_SITE + _SECONDS_PER_CHI4 * bond**4)


def _widest_cut(terms: PauliBatch) -> int:
    """The most sites that terms join across a cut, counted on the side that has fewer."""
    rows, sites, _ = terms.factors()
    qubits, counts = terms.qubits, []
    for places in (sites.astype(np.intp), qubits - 1 - sites.astype(np.intp)):
        ends, reach = np.zeros(len(terms), dtype=np.intp), np.arange(qubits)
        np.maximum.at(ends, rows, places)
        np.maximum.at(reach, places, ends[rows])
        counts.append(np.cumsum(1 - np.bincount(reach, minlength=qubits))[:-1])
    return int(np.minimum(counts[0], counts[1][::-1]).max(initial=0))
