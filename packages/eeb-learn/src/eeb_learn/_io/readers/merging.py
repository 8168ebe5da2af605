"""Strings that a table lists more than once."""

from dataclasses import replace

import numpy as np

from eeb_learn._data.table import ExpectationTable
from eeb_learn._io.cells.numerals import ROUNDING
from eeb_learn._io.sources.places import Places
from eeb_learn._vocabulary.types import Indices, Reals

#: The chance of warning about a table whose repeats all agree within their errors.
_FALSE_ALARM = 1e-3


def merge_repeats(table: ExpectationTable, places: Places) -> ExpectationTable:
    """Average repeated strings with weights 1/stderr², and warn where they disagree.

    Exact values outweigh all others. A row that repeats another in value and error too is a
    copy, not a second measurement, and does not shrink the error.
    """
    strings, owner = table.strings.unique()
    if len(strings) == len(table):
        return table
    errors = np.zeros(len(table)) if table.stderr is None else table.stderr
    values, stderr = np.empty((2, len(strings)))
    values[owner], stderr[owner] = table.values, errors

    rows = np.flatnonzero(np.bincount(owner)[owner] > 1)
    readings = np.stack([owner[rows], table.values[rows] + 0.0, errors[rows]], axis=1)
    rows = rows[np.unique(readings, axis=0, return_index=True)[1]]
    repeated, group = np.unique(owner[rows], return_inverse=True)
    values[repeated], stderr[repeated] = _weighted_means(group, table.values[rows], errors[rows])

    notes = (*table.notes, f"Strings listed more than once were merged: {len(repeated):,}.")
    warnings = table.warnings
    residuals = table.values[rows] - values[owner[rows]]
    if (disagreeing := _disagreeing(group, residuals, errors[rows])).size:
        members = rows[group == disagreeing[0]]
        low, high = members[0], members[-1]  # The rows of a group are sorted by value.
        beyond = "" if table.stderr is None else " beyond their errors"
        warnings += (
            f"{places.source}: repeated strings disagree{beyond} ({len(disagreeing):,} in all). "
            f"{table.strings[int(low)].label} is {table.values[low]:g} at {places.name(int(low))} "
            f"and {table.values[high]:g} at {places.name(int(high))}. They were averaged; check "
            "that all rows come from one state, and that no ignored column tells them apart.",
        )
    merged_stderr = None if table.stderr is None else stderr
    return replace(
        table, strings=strings, values=values, stderr=merged_stderr, notes=notes, warnings=warnings
    )


def _weighted_means(group: Indices, values: Reals, errors: Reals) -> tuple[Reals, Reals]:
    smallest = np.full(group.max() + 1, np.inf)
    np.minimum.at(smallest, group, errors)
    # Relative to the smallest error, weights neither overflow nor divide by 0.
    weights = np.divide(smallest[group], errors, out=np.ones(len(errors)), where=errors > 0) ** 2
    total = np.bincount(group, weights)
    return np.bincount(group, weights * values) / total, smallest / np.sqrt(total)


def _disagreeing(group: Indices, residuals: Reals, errors: Reals) -> Indices:
    """The groups that fail a χ² test, allowing for how many are tested."""
    from scipy.special import chdtrc

    chi_squared = np.bincount(group, (residuals / np.maximum(errors, ROUNDING / 10)) ** 2)
    freedom = np.maximum(np.bincount(group) - 1, 1)
    return np.flatnonzero(chdtrc(freedom, chi_squared) < _FALSE_ALARM / len(freedom))
