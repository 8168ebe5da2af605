"""Measured moments: weighted means of strings, with their covariance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.simulation.covariance import part, variances
from eeb_learn._methods.simulation.moments.families import Family
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import PauliBatch

#: With this many independent samples for each moment, the noise of the estimated covariance adds
#: at most 2.5 % to the errors.
SAMPLES_PER_MOMENT = 40
# A sum that lies within this relative distance of the earlier ones' span says nothing new.
_DEPENDENT = 1e-5

Noise = Literal["stated", "bounded", "exact", "unknown"]


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredMoments:
    """The measured side of the comparison.

    Attributes:
        labels: What each moment is called.
        pairs: For a correlation ⟨PP⟩, the letter and the distance.
        strings: The distinct strings that the moments are made of.
        weights: Moments × strings.
        values: The moments' measured values.
        covariance: That of the values, or their variances if they are independent.
        singles: The measured values of single strings, to look for one that is out of line.
        matches: For each of those, the shots that measured it. It is infinite if that is not
            known, and 0 where the value may be a mean over translates.
        samples: The independent samples behind the covariance; infinite if it was given.
        noise: Whether the covariance is that of the data, an upper bound on that, an allowance
            for the rounding of exact values, or a guess.
        independent_shots: False if shots are correlated in time, or settings scatter.
        findings: What was noticed on the way.
    """

    labels: tuple[str, ...]
    pairs: tuple[tuple[str, float] | None, ...]
    strings: PauliBatch
    weights: csr_array
    values: Reals
    covariance: Reals
    singles: ExpectationTable
    matches: Reals
    samples: float = np.inf
    noise: Noise = "stated"
    independent_shots: bool = True
    findings: tuple[Finding, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    @property
    def errors(self) -> Reals:
        """The standard error of each value."""
        return np.sqrt(variances(self.covariance))

    def select(self, kept: Indices) -> Self:
        """Some of the moments, on only the strings that they need."""
        weights = self.weights[kept]
        used = np.unique(weights.indices)
        return replace(
            self,
            labels=tuple(self.labels[k] for k in kept),
            pairs=tuple(self.pairs[k] for k in kept),
            strings=self.strings[used],
            weights=weights[:, used],
            values=self.values[kept],
            covariance=part(self.covariance, kept),
        )

    def split(self, vanishing: Mask) -> tuple[Self, Self]:
        """The moments that depend on the model, and those whose strings all vanish."""
        live = abs(self.weights) @ (~vanishing).astype(float) > 0
        return self.select(np.flatnonzero(live)), self.select(np.flatnonzero(~live))


def rows_of(table: ExpectationTable, kept: Mask) -> ExpectationTable:
    """Some rows of a table."""
    stderr = None if table.stderr is None else table.stderr[kept]
    return ExpectationTable(table.strings[kept], table.values[kept], stderr)


def weigh_families(
    families: Sequence[Family], strings: PauliBatch, precision: Reals
) -> tuple[list[Family], csr_array]:
    """The families that add something to the earlier ones, and their weights on `strings`.

    Each string counts in proportion to its `precision`, and each row's sizes add up to 1.
    """
    places = [strings.find(family.strings) for family in families]
    rows = np.repeat(np.arange(len(families)), [len(found) for found in places])
    columns = np.concatenate(places)
    entries = np.concatenate([family.weights for family in families])
    entries = entries * np.append(precision, 0)[columns]
    rows, columns, entries = (array[entries != 0] for array in (rows, columns, entries))
    entries /= np.bincount(rows, np.abs(entries))[rows]
    weights = csr_array((entries, (rows, columns)), shape=(len(families), len(strings)))
    kept = np.flatnonzero(_independent((weights @ weights.T).toarray()))
    return [families[k] for k in kept.tolist()], weights[kept]


def _independent(gram: Reals) -> Mask:
    """Which vectors, given their inner products, lie outside the span of the earlier ones."""
    left, kept = gram.copy(), np.zeros(len(gram), dtype=bool)
    for k in range(len(gram)):
        if left[k, k] > _DEPENDENT**2 * gram[k, k]:
            kept[k] = True
            left -= np.outer(left[k], left[k] / left[k, k])
    return kept
