"""Short phrases for sets of terms and sites, however large those are."""

from collections.abc import Iterable, Sequence

import numpy as np

from eeb_learn._types import Mask
from pauli_algebra import PauliBatch

_MOST_NAMED = 4


def counted_terms(terms: PauliBatch, chosen: Mask) -> str:
    """Such as "2 of 15 coefficients (X0, Y0)"."""
    names = terms[np.flatnonzero(chosen)[: _MOST_NAMED + 1]].labels()
    total = f"{np.count_nonzero(chosen):,} of {len(chosen):,} coefficients"
    return f"{total} ({named(names)})" if names else total


def named(names: Sequence[str]) -> str:
    """The first few names."""
    return ", ".join([*names[:_MOST_NAMED], *(["..."] if len(names) > _MOST_NAMED else [])])


def site_ranges(sites: Iterable[int]) -> str:
    """Such as "0-5, 9"."""
    ordered = np.array(sorted(set(sites)))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return named([f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs])
