"""Plain records of what was found."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias

import numpy as np

from eeb_learn._result.fitted_state import FittedState
from eeb_learn._result.verdict import HypothesisTest, Verdict
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import Lattice, PauliBatch

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

#: The fields of a record that hold a number for each term.
COLUMNS = ("coefficients", "stderr", "bias", "uncertainty", "lower", "upper")

#: What was set for a run, by name.
Conditions: TypeAlias = Mapping[str, float | str]


def combined_error(stderr: Reals | None, systematic: Reals | None) -> Reals | None:
    """The two in quadrature. A systematic error that is not known counts as none."""
    if stderr is None or systematic is None:
        return stderr
    return np.hypot(stderr, np.where(np.isnan(systematic), 0, systematic))


class Chart(NamedTuple):
    """One figure: its title, how to read it, its height in inches, and what draws it."""

    title: str
    caption: str
    height: float
    draw: Callable[["FigureBase"], None]


class Diagnostics(Protocol):
    """What one method reports beside the coefficients: a dataclass, whose fields are its JSON."""

    def describe(self, record: "Record") -> list[str]:
        """A line or two for the notes."""

    def remedies(self, record: "Record", full: bool) -> list[str]:
        """What would mend a fit that failed; lists are cut short unless ``full``."""

    def charts(self, record: "Record") -> Iterable[Chart]:
        """Its figures."""


@dataclass(frozen=True, kw_only=True)
class SuggestedTerm:
    """A term outside the search space that would mend the fit.

    Attributes:
        pauli: Its sparse label.
        coefficient: Its estimated coefficient in βh.
        score: That estimate in standard errors.
    """

    pauli: str
    coefficient: float
    score: float


@dataclass(frozen=True, kw_only=True)
class GroupEstimate:
    """A named parameter, with the terms that it enters. None is for what is unknown or infinite."""

    name: str
    terms: tuple[str, ...]
    coefficient: float | None
    stderr: float | None
    bias: float | None = None
    uncertainty: float | None = math.nan  # If left out, it follows from the two above.
    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        if self.uncertainty is not None and math.isnan(self.uncertainty):
            combined = None if self.stderr is None else math.hypot(self.stderr, self.bias or 0)
            object.__setattr__(self, "uncertainty", combined)


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """A rival solution: other values of the parameters, which the data cannot reject."""

    groups: tuple[GroupEstimate, ...]
    chi_square: float


@dataclass(frozen=True, kw_only=True)
class RunEstimate:
    """One run of a joint fit.

    Attributes:
        conditions: What was set for it.
        groups: Its own parameters, and with units the temperature beside a fitted beta.
        source: Where it came from, such as a file's name.
        agreement: The p-value of its agreement with the other runs; None if that is untestable.
    """

    conditions: Conditions
    groups: tuple[GroupEstimate, ...] = ()
    source: str = ""
    agreement: float | None = None

    @property
    def parameters(self) -> dict[str, GroupEstimate]:
        """The entries of ``groups`` by name."""
        return {group.name: group for group in self.groups}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """What was learned. `eeb_learn.Result` describes the fields."""

    method: str
    lattice: Lattice
    terms: PauliBatch
    coefficients: Reals
    stderr: Reals | None = None
    bias: Reals | None = None
    uncertainty: Reals | None = None
    lower: Reals | None = None
    upper: Reals | None = None
    cap: float | None = None
    groups: tuple[GroupEstimate, ...] = ()
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    verdict: Verdict
    significance: float
    evidence: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    sites: tuple[int, ...] | None = None
    labels: tuple[Hashable, ...] | None = None
    known_temperature: float | None = None
    timings: Mapping[str, float] = field(default_factory=dict)
    diagnostics: Mapping[str, Diagnostics] = field(default_factory=dict)
    model: str | None = None
    energies: bool = False
    units: str | None = None
    conditions: Conditions = field(default_factory=dict)
    runs: tuple[RunEstimate, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    tests: tuple[HypothesisTest, ...] = ()
    states: tuple[FittedState, ...] = ()

    def __post_init__(self) -> None:
        for name in COLUMNS:
            values = getattr(self, name)
            if values is not None and np.shape(values) != (len(self.terms),):
                raise InputError(
                    f"Expected one entry of {name} for each of {len(self.terms)} terms, "
                    f"got shape {np.shape(values)}."
                )
        if self.uncertainty is None:
            object.__setattr__(self, "uncertainty", combined_error(self.stderr, self.bias))

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return self.lattice.qubits

    @property
    def undetermined(self) -> tuple[str, ...]:
        """The labels of the terms whose coefficients the data do not determine."""
        return tuple(self.terms[~np.isfinite(self.coefficients)].labels())
