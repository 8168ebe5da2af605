"""What a result keeps of its model, so that predictions can be made from it."""

from dataclasses import dataclass
from typing import Any

from scipy.sparse import csr_array

from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliBatch


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedState:
    """One run's ρ ∝ exp(−Σ c_P P), on the record's lattice, and how well it is known.

    Attributes:
        terms: The strings P.
        coefficients: The c of βh. All are finite: an undetermined parameter stands at some value.
        slopes: Terms × parameters: ∂c/∂θ.
        covariance: That of the parameters' statistical errors, dense or sparse. Its rows and
            columns are 0 for an undetermined parameter. None where the method gives no errors.
        systematic: The size of each parameter's systematic error, `bias` included.
        unbounded: Directions × parameters: those along which the data set no limit on θ.
        bias: The part of the systematic error whose sign is known, as estimate minus truth.
        rivals: Rivals × terms: the c of other solutions that the data cannot reject.
        mirrors: The same for those that differ only in signs, which no measured value shows.
        beta: What multiplies the energy h, where the parameters are energies; otherwise None.
        beta_slopes: ∂beta/∂θ, beside it.
        magnetisation: The total Σ Z of the state's sector, if it has one.
        g: Only for a fit to curves, whose coefficients are those of h at zero field: the g factor.
            It is 0 where the curves did not show it, and 1 where they had no units.
        g_slopes: ∂g/∂θ, beside it.
    """

    terms: PauliBatch
    coefficients: Reals
    slopes: csr_array
    covariance: Any
    systematic: Reals
    unbounded: Reals
    bias: Reals | None = None
    rivals: Reals | None = None
    mirrors: Reals | None = None
    beta: float | None = None
    beta_slopes: Reals | None = None
    magnetisation: int | None = None
    g: float | None = None
    g_slopes: Reals | None = None
