"""How far each measured value can be from the truth, for all values at once.

Each value gets an equal share of the chance of failure, so the errors may be correlated in any way.
"""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from eeb_learn._data.measurements import Measurements, site_resolved
from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._vocabulary.types import Indices, Reals
from eeb_learn.eeb._moments.noise import TRUSTED_ACCURACY
from pauli_algebra import PauliBatch


def values_with_margins(
    data: Measurements,
    strings: PauliBatch,
    sites: Indices,
    *,
    readout_error: Reals | None,
    chance: float,
    diagonal: bool,
    inflation: float = 1.0,
) -> ExpectationTable | None:
    """Return the strings' values with margins as ``stderr``, or None unless the data have all.

    Args:
        data: The measurements; a table must state its errors.
        strings: Without the identity, and numbered as in ``sites``.
        sites: The sites of the data that they act on.
        readout_error: The rates for all qubits of the data.
        chance: That any value misses the truth by more than its margin, at most.
        diagonal: Whether the model has only Z strings. In its states every other string is
            exactly 0, and need not be measured.
        inflation: The factor on every variance, for shots that depend on each other.
    """
    needed = np.flatnonzero(~strings.x.any(axis=1)) if diagonal else np.arange(len(strings))
    values, margins = np.zeros((2, len(strings)))
    measured = _measured(data, strings[needed], sites, readout_error, chance / len(needed))
    if measured is None:
        return None
    values[needed], margins[needed] = measured.values, measured.stderr
    return ExpectationTable(strings, values, margins * inflation**0.5)


def _measured(
    data: Measurements,
    strings: PauliBatch,
    sites: Indices,
    readout_error: Reals | None,
    each: float,
) -> ExpectationTable | None:
    """The values, with margins that each fail with the chance ``each``."""
    if isinstance(data := site_resolved(data), ExpectationTable):
        rows = data.strings.find(strings.relabel(sites, qubits=data.qubits))
        if rows.min() < 0 or data.stderr is None:
            return None
        return _with_normal_margins(
            ExpectationTable(strings, data.values[rows], data.stderr[rows]), each
        )

    shots = data.restrict(sites.tolist())
    rates = np.zeros((len(sites), 2)) if readout_error is None else readout_error[sites]
    table = shots.to_table(strings, readout_error=None if readout_error is None else rates)
    if len(table) < len(strings):
        return None
    if not isinstance(shots, Shots):
        return _with_normal_margins(table, each)
    # Hoeffding's inequality holds for any number of shots, which the normal law does not.
    largest_reading = (1 + np.abs(rates[:, 1] - rates[:, 0])) / (1 - rates.sum(axis=1))
    largest = np.where(strings.to_codes() > 0, largest_reading, 1.0).prod(axis=1)
    spread = np.maximum(largest / np.sqrt(_matching_shots(shots, strings)), TRUSTED_ACCURACY)
    return replace(table, stderr=np.sqrt(2 * np.log(2 / each)) * spread)


def _with_normal_margins(table: ExpectationTable, each: float) -> ExpectationTable:
    assert table.stderr is not None
    multiple = -NormalDist().inv_cdf(each / 2)
    return replace(table, stderr=multiple * np.maximum(table.stderr, TRUSTED_ACCURACY))


def _matching_shots(shots: Shots, strings: PauliBatch) -> Reals:
    """Count the shots that measured each string, all of which some shot did."""
    settings, setting_of = PauliBatch.from_codes(shots.recipes + 1).unique()
    per_setting = np.bincount(setting_of, shots.counts)
    supports, support_of = np.unique(strings.to_codes() > 0, axis=0, return_inverse=True)
    counts = np.zeros(len(strings))
    for number, support in enumerate(supports):
        sites, members = np.flatnonzero(support), np.flatnonzero(support_of.ravel() == number)
        seen, seen_of = settings.restrict(sites).unique()
        counts[members] = np.bincount(seen_of, per_setting)[
            seen.find(strings[members].restrict(sites))
        ]
    return counts
