"""The measured side of a comparison."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from eeb_learn._methods.simulation.covariance import BlockCovariance
from eeb_learn._vocabulary.types import Reals

Noise = Literal["stated", "bounded", "exact", "estimated", "unknown"]


@dataclass(frozen=True, eq=False)
class Observed:
    """Values to be matched, such as the moments of all runs, one run after another.

    Attributes:
        labels: What each value is called.
        values: The values.
        covariance: That of their errors.
        samples: The independent samples behind the covariance; infinite if it was given.
        noise: Whether the covariance is that of the data, an upper bound on that, an allowance
            for the rounding of exact values, an estimate from the residuals, or a guess.
        pairs: For a correlation ⟨PP⟩, the letter and the distance; empty if none is one.
    """

    labels: tuple[str, ...]
    values: Reals
    covariance: BlockCovariance
    samples: float = np.inf
    noise: Noise = "stated"
    pairs: tuple[tuple[str, float] | None, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def errors(self) -> Reals:
        """The standard error of each value."""
        return np.sqrt(self.covariance.variances)
