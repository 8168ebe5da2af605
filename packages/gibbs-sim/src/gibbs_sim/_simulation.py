"""What a fit asks of a simulator, and what it gets back.

eeb-learn finds the simulators through the entry points ``eeb_learn.simulators``. Neither package
imports the other: these two classes only mirror the attributes that it writes and reads.
"""

from dataclasses import dataclass
from typing import Protocol

from scipy.sparse import csr_array

from gibbs_sim._types import Reals
from pauli_algebra import PauliBatch


class Request(Protocol):
    """Observables of ρ ∝ exp(−Σ coefficients · terms)."""

    terms: PauliBatch
    coefficients: Reals
    strings: PauliBatch
    weights: csr_array  #: observables × strings
    directions: Reals  #: directions × terms
    tolerance: Reals  #: the error wanted in each observable
    budget: float  #: the CPU seconds after which to settle for less, counted and not timed
    seed: int
    start: object  #: the `state` of an earlier answer, or None


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The observables' values. Without `derivatives`, the fit takes finite differences."""

    values: Reals
    covariance: Reals | None = None
    derivatives: Reals | None = None
    equilibrated: bool = True
    expectations: Reals | None = None  #: of each single string
    work: float = 0.0  #: the seconds of the budget that were used
    state: object = None
    systematic: Reals | None = None  #: value minus truth, where no longer run would remove it
