"""Short phrases for counts, measured values, and sets of terms and sites of any size."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from eeb_learn._vocabulary.types import Mask
from pauli_algebra import PauliBatch

# A list in a sentence is cut off at about one line of the summary, or at this many names.
_LIST_LENGTH, _MOST_NAMED = 70, 4


def counted(count: int, noun: str) -> str:
    """``1 term``, ``1,191 terms``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def decimals_for(error: float) -> int:
    """How many decimals reach the second digit of a positive error."""
    return max(0, 1 - math.floor(math.log10(error)))


def measured(value: float, error: float) -> str:
    """``-0.70 ± 0.25``: both down to the second digit of the error."""
    if not 0 < error < math.inf:
        return f"{value:.5g} ± {error:g}"
    decimals = decimals_for(error)
    return f"{value:z.{decimals}f} ± {error:.{decimals}f}"


def listed(names: Sequence[str]) -> str:
    """The names with commas between them, as many as fit on a line."""
    text = names[0]
    for count, name in enumerate(names[1:], start=1):
        if len(text) + len(name) > _LIST_LENGTH:
            return f"{text} and {len(names) - count:,} more"
        text += f", {name}"
    return text


def named(names: Sequence[str]) -> str:
    """The first few names."""
    return ", ".join([*names[:_MOST_NAMED], *(["..."] if len(names) > _MOST_NAMED else [])])


def spelled_conditions(conditions: Mapping[str, float | str]) -> str:
    """``delta = 2, sample = b``."""
    return ", ".join(f"{name} = {spelled_value(value)}" for name, value in conditions.items())


def spelled_value(value: float | str) -> str:
    """A condition's value, without a float's trailing zeros."""
    return value if isinstance(value, str) else f"{value:.8g}"


class TermSet(NamedTuple):
    """Some of the terms, written as "2 of 15 coefficients (X0, Y0)"."""

    terms: PauliBatch
    chosen: Mask

    def __str__(self) -> str:
        names = self.terms[np.flatnonzero(self.chosen)[: _MOST_NAMED + 1]].labels()
        total = f"{np.count_nonzero(self.chosen):,} of {len(self.chosen):,} coefficients"
        return f"{total} ({named(names)})" if names else total


class SiteSet(frozenset[int]):
    """Sites, written as "0-5, 9"."""

    def __str__(self) -> str:
        ordered = np.array(sorted(self))
        runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
        return named([f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs])
