"""What the fit needs of data, whether they are shots or a table."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple, Protocol, TypeAlias

from numpy.typing import NDArray

from eeb_learn._methods.windows.geometry.supports import Sites
from eeb_learn._vocabulary.types import Reals


class Pearson(NamedTuple):
    """Pearson's statistic.

    Attributes:
        statistic: Σ (observed − expected)² / variance.
        dense: Whether the data are dense enough for it to follow χ².
        variance: Its own variance, which sparse data raise; infinite if that is not known.
    """

    statistic: float
    dense: bool
    variance: float


class WindowLikelihood(Protocol):
    """One window's data, as a function of the state's ``values``: ⟨P⟩ for every string P.

    Attributes:
        precision: For every string, 1/variance of its measured value in the maximally mixed
            state; 0 if it was not measured.
        freedom: The number of independent numbers in the data.
    """

    precision: Reals
    freedom: int

    def means(self) -> Reals:
        """The measured value of every string, or 0."""

    def loss(self, values: Reals) -> tuple[float, Reals]:
        """Minus the log-likelihood, counted from a perfect fit, and its gradient."""

    def information(self, values: Reals, changes: NDArray[Any]) -> Reals:
        """The Fisher matrix of a stack of changes of the values, in their precision."""

    def weigh(self, values: Reals, change: Reals) -> Reals:
        """The Fisher matrix of all the values, applied to one change of them."""

    def influence(self, values: Reals, change: Reals) -> Reals:
        """What each datum adds to the score along a change of the values."""

    def scatter(self, values: Reals, change: Reals) -> float:
        """The variance of that score, judged by the data that were seen."""

    def chi_square(self, values: Reals) -> Pearson:
        """How far the data are from these values."""


#: A window's data in a compact form, cheap to keep and to send, which unfolds when called.
WindowData: TypeAlias = Callable[[], WindowLikelihood]


class Influences(NamedTuple):
    """The `WindowLikelihood.influence` of each of several scores, for the data of these windows."""

    copies: tuple[Sites, ...]
    influences: Reals


class DataSource(Protocol):
    """The data of the whole system.

    Attributes:
        noise: The true noise as a multiple of what the likelihoods assume; None if not stated.
        clustered: Whether even one window's errors must come from `covariance`, since its
            Fisher matrix understates them.
    """

    noise: float | None
    clustered: bool

    def kind(self, sites: Sites) -> Hashable:
        """What windows must have in common for their data to be added; ``sites`` for never."""

    def window(self, *copies: Sites) -> WindowData:
        """The data of one window, or the sum of those of several of a `kind`."""

    def covariance(self, scores: Iterable[Influences]) -> Reals:
        """The covariance of the scores, each summed over windows that may share data."""

    def memory(self, size: int) -> float:
        """The bytes that a likelihood on ``size`` sites needs while in use."""
