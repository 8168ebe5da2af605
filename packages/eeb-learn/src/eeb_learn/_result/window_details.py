"""What the method ``windows`` reports beside the coefficients."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class WindowFit:
    """How well the model fits one window.

    Attributes:
        sites: The window's sites.
        chi_square: The test statistic.
        degrees_of_freedom: Its expected value where the model holds.
        p_value: The chance of so poor a fit in this window; None where it cannot be tested.
        failed: Whether the window rejects the model, allowing for the number of windows.
    """

    sites: tuple[int, ...]
    chi_square: float
    degrees_of_freedom: int
    p_value: float | None
    failed: bool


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
class WindowDetails:
    """Diagnostics of the window fits.

    Attributes:
        size: The number of sites in the largest window used.
        fits: One entry per window, in lattice order.
        suggested_terms: The terms that would mend the fit, best first.
    """

    size: int
    fits: tuple[WindowFit, ...]
    suggested_terms: tuple[SuggestedTerm, ...] = ()
