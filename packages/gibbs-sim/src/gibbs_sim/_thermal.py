"""From a Hamiltonian to its thermal state: checks, and the choice of method."""

import math
import warnings
from numbers import Integral, Real
from typing import Literal

from gibbs_sim._errors import AccuracyWarning, InputError
from gibbs_sim._estimates import SimulationErrors
from gibbs_sim._exact import AllValues, gibbs_matrix
from gibbs_sim._mps.cooling import DEFAULT_MAX_BOND, cool
from gibbs_sim._mps.representation import Purification
from gibbs_sim._state import ThermalState
from gibbs_sim._terms import (
    Term,
    checked_hamiltonian,
    is_nearest_neighbour,
    list_terms,
    significant,
)
from gibbs_sim._types import Progress, no_progress
from gibbs_sim._worldlines.choice import model_of, model_or_refusal
from gibbs_sim._worldlines.representation import WorldlineState
from pauli_algebra import PauliSum

DEFAULT_TOLERANCE = 1e-6
#: Rounding, amplified by the doublings of β, leaves about this much on a long chain.
SMALLEST_TOLERANCE = 1e-11
# Looser tolerances would let the first step leave the range where its error can be estimated.
_LARGEST_TOLERANCE = 0.1

# Diagonalisation takes seconds up to the first size and up to minutes at the second. At the third
# it takes up to 5 GB.
_ALWAYS_EXACT, _EXACT_WHERE_HARD, _MOST_EXACT = 10, 12, 13
# Beyond this β‖term‖, the doublings amplify rounding past any tolerance.
_COLDEST_MPS = 1e6


def thermal_state(
    hamiltonian: PauliSum,
    beta: float,
    *,
    method: Literal["auto", "exact", "mps", "worldlines"] = "auto",
    tolerance: float | None = None,
    max_bond: int = DEFAULT_MAX_BOND,
    seed: int = 0,
    max_sweeps: int | None = None,
    sector: int | None = None,
    progress: Progress | None = None,
) -> ThermalState:
    """Compute ρ = e^(−βh) / tr e^(−βh).

    Args:
        hamiltonian: h: any Hermitian sum of Pauli strings.
        beta: β, the inverse temperature; 0 gives the maximally mixed state.
        method: ``"exact"`` diagonalises, up to 13 qubits. ``"mps"`` builds a matrix product
            purification, with the sites in their numbered order. ``"auto"`` is exact up to 10
            qubits, and up to 12 unless h is a nearest-neighbour chain with β‖term‖ ≤ 1;
            otherwise it is an MPS. ``"worldlines"`` samples by quantum Monte Carlo, on any graph,
            if h has only ZZ couplings and one-site terms, or XXZ couplings without a sign problem
            and Z fields, or either with the axes renamed.
        tolerance: The error that ``"mps"`` aims to stay below in each expectation value, by
            default 1e-6. For ``"worldlines"`` it is the standard error, by default 1e-3.
        max_bond: The cap on the bond dimension χ. Before the last doubling of β it is half as
            large. The time per site grows as χ⁴.
        seed: Fixes the worldlines' warm-up, and their expectation values.
        max_sweeps: The sweeps after which the worldlines' warm-up gives up. By default it does
            after about 20 CPU seconds.
        sector: For worldlines, the value of Σ Z to confine the state to.
        progress: Called as ``progress(stage, done, total)``.

    Warns:
        AccuracyWarning: If the cap binds, rounding keeps the error above `tolerance`, or the
            worldlines do not equilibrate.

    >>> state = thermal_state(PauliSum.from_terms({"Z0": -1.0}), 0.5)
    >>> round(float(state.expectations(["Z0"])[0]), 6)  # tanh(0.5)
    0.462117
    """
    hamiltonian = checked_hamiltonian(hamiltonian)
    _check_options(beta, method, max_bond)
    if sector is not None and (method != "worldlines" or not isinstance(sector, Integral)):
        raise InputError(
            f"A sector is a whole value of Σ Z, and only the method worldlines keeps one; got "
            f"{sector!r} and the method {method}."
        )
    beta, qubits = float(beta), hamiltonian.qubits
    if method == "worldlines":
        chains = WorldlineState.equilibrated(
            model_of(hamiltonian, beta, sector),
            tolerance=tolerance,
            seed=seed,
            max_sweeps=max_sweeps,
            progress=progress or no_progress,
        )
        return ThermalState(hamiltonian, beta, "worldlines", chains.errors, chains, sector)

    tolerance = _checked_tolerance(tolerance)
    terms = [t._replace(coefficient=beta * t.coefficient) for t in list_terms(hamiltonian)]
    terms = significant(terms)
    strongest = max((abs(term.coefficient) for term in terms), default=0.0)

    if method == "exact" or (method == "auto" and _prefers_exact(terms, qubits, strongest)):
        if qubits > _MOST_EXACT:
            raise InputError(
                f"Exact diagonalisation takes at most {_MOST_EXACT} qubits, got {qubits}. "
                f"Use the method mps.{_worldlines_advice(hamiltonian)}"
            )
        (progress or no_progress)("Diagonalising", 0, None)
        values = AllValues.from_matrix(gibbs_matrix(hamiltonian * beta))
        return ThermalState(hamiltonian, beta, "exact", SimulationErrors(), values)

    if strongest > _COLDEST_MPS:
        raise InputError(
            f"The method mps takes β‖term‖ up to {_COLDEST_MPS:g}, got {strongest:g}. Check that "
            "β and the coefficients are in reciprocal units."
        )
    tensors, errors = cool(
        terms, qubits, tolerance=tolerance, max_bond=max_bond, progress=progress or no_progress
    )
    if (doubt := _accuracy_doubt(errors, tolerance)) is not None:
        warnings.warn(
            doubt + _worldlines_advice(hamiltonian) * errors.bond_capped,
            AccuracyWarning,
            stacklevel=2,
        )
    return ThermalState(hamiltonian, beta, "mps", errors, Purification(tensors))


def _accuracy_doubt(errors: SimulationErrors, tolerance: float) -> str | None:
    """Why a state may miss the tolerance, and what to do; None where it should not."""
    estimate = f"The estimated error is {errors.total:.1e}, and the tolerance {tolerance:g}."
    if errors.bond_capped:
        return (
            f"The cap on the bond dimension binds. {estimate} For a smaller error, raise the cap "
            "(max_bond, --max-bond) or number the sites so that coupled ones are close."
        )
    if errors.total > tolerance:
        return f"The state misses its tolerance. {estimate} Only the method exact does better."
    return None


def _worldlines_advice(hamiltonian: PauliSum) -> str:
    if isinstance(model_or_refusal(hamiltonian.strings, hamiltonian.coefficients.real), str):
        return ""
    return " The method worldlines (--method worldlines) treats this Hamiltonian on any graph."


def _prefers_exact(terms: list[Term], qubits: int, strongest: float) -> bool:
    easy_chain = is_nearest_neighbour(terms) and strongest <= 1
    return qubits <= (_ALWAYS_EXACT if easy_chain else _EXACT_WHERE_HARD)


def _check_options(beta: float, method: str, max_bond: int) -> None:
    if not isinstance(beta, Real) or not 0 <= beta < math.inf:
        raise InputError(
            f"Expected beta to be a finite number of at least 0, got {beta!r}. For a negative "
            "temperature, negate the Hamiltonian."
        )
    if method not in ("auto", "exact", "mps", "worldlines"):
        raise InputError(f"Expected the method auto, exact, mps or worldlines, got {method!r}.")
    if not isinstance(max_bond, Integral) or max_bond < 1:
        raise InputError(f"Expected max_bond to be a positive integer, got {max_bond!r}.")


def _checked_tolerance(tolerance: float | None) -> float:
    if tolerance is None:
        return DEFAULT_TOLERANCE
    if not isinstance(tolerance, Real) or not SMALLEST_TOLERANCE <= tolerance <= _LARGEST_TOLERANCE:
        raise InputError(
            f"Expected a tolerance from {SMALLEST_TOLERANCE:g} to {_LARGEST_TOLERANCE:g}, "
            f"got {tolerance!r}."
        )
    return float(tolerance)
