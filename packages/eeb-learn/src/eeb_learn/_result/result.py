"""The result of learning."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from eeb_learn._result.eeb_details import EebDetails
from eeb_learn._result.window_details import WindowDetails
from eeb_learn._types import Reals
from pauli_algebra import Lattice, PauliBatch

Verdict: TypeAlias = Literal["consistent", "ruled_out", "inconclusive"]


@dataclass(frozen=True, kw_only=True)
class GroupEstimate:
    """The coefficient that a named group of terms shares; None where it is undetermined."""

    name: str
    terms: tuple[str, ...]
    coefficient: float | None
    stderr: float | None
    bias: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A learned Hamiltonian: ρ ∝ exp(−Σ c_P P), so the coefficients c are those of βh.

    Attributes:
        method: The method that gave the estimate.
        lattice: The lattice that was assumed.
        terms: The search terms P.
        coefficients: c, one per term; NaN where the data do not determine it.
        stderr: The standard error of each coefficient; None where the method gives none.
        bias: The estimated window bias of each coefficient, as estimate minus truth.
        groups: The coefficients of tied terms.
        verdict: Whether a Hamiltonian in the search space fits the data.
        significance: The level of the verdict's test.
        evidence: The grounds of the verdict, in plain words.
        warnings: Why the answer is doubtful, and what to do about it.
        notes: The conventions that were assumed, and why the method was chosen.
        sites: The data's sites that sites 0, 1, ... stand for, where a subsystem was picked.
        known_temperature: The temperature that the user gave, in the user's units.
        timings: Seconds spent in each stage.
        eeb: Diagnostics of the method ``eeb``.
        windows: Diagnostics of the method ``windows``.
    """

    method: Literal["eeb", "windows"]
    lattice: Lattice
    terms: PauliBatch
    coefficients: Reals
    stderr: Reals | None = None
    bias: Reals | None = None
    groups: tuple[GroupEstimate, ...] = ()
    verdict: Verdict
    significance: float
    evidence: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    sites: tuple[int, ...] | None = None
    known_temperature: float | None = None
    timings: Mapping[str, float] = field(default_factory=dict)
    eeb: EebDetails | None = None
    windows: WindowDetails | None = None

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return self.lattice.qubits
