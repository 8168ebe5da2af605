"""The chance of each shot in a given state.

It is linear in the values of all Pauli strings. The sites are summed over one after another, and
shots that agree on the first few share that work.
"""

from dataclasses import dataclass
from functools import cache, reduce
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._data.measurements import AnyShots
from eeb_learn._data.shots import Shots
from eeb_learn._simulators.spectrum import Matrix
from eeb_learn._vocabulary.types import Complexes, Indices, Reals

# Shots are taken in parts, so that a partial sum holds about this many numbers at most.
_NUMBERS_AT_ONCE = 2**23
# From a site's four matrix entries to its traces with I, X, −iY and Z. A real state stays real.
_TRACES = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1, -1, 0], [1, 0, 0, -1]], dtype=float)


@dataclass(frozen=True, eq=False)
class Chances:
    """The linear map from a matrix to the chances of the distinct shots.

    Attributes:
        parts: For each part of the shots, and each site, the map that sums over that site.
        counts: How often each distinct shot was seen.
    """

    parts: list[list[csr_array]]
    counts: Reals

    @classmethod
    def of(cls, shots: AnyShots, readout: Reals | None, most_products: float) -> Self | None:
        """None if one matrix would take more products than that."""
        counts = np.ones(len(shots.bits)) if shots.counts is None else shots.counts
        rows = np.flatnonzero(counts)
        rates = np.zeros((shots.qubits, 2)) if readout is None else readout
        sums, kinds = _sums_over_sites(shots, rows, rates)
        rests = 4.0 ** np.arange(shots.qubits)[::-1]
        if rests @ [step.nnz for step in sums] > most_products:
            return None
        largest = (rests * [step.shape[0] for step in sums]).max()
        parts = np.array_split(rows[np.argsort(kinds)], int(np.ceil(largest / _NUMBERS_AT_ONCE)))
        built = [(part, *_sums_over_sites(shots, part, rates)) for part in parts if len(part)]
        totals = [np.bincount(kinds, counts[part]) for part, _, kinds in built]
        return cls([sums for _, sums, _ in built], np.concatenate(totals))

    def __call__(self, matrix: Matrix) -> Reals:
        def summed(values: Reals, step: csr_array) -> Reals:
            return np.asarray(step @ values.reshape(step.shape[1], -1))

        values = _all_traces(matrix)
        return np.concatenate([reduce(summed, sums, values).ravel() for sums in self.parts])


def _sums_over_sites(
    shots: AnyShots, rows: Indices, rates: Reals
) -> tuple[list[csr_array], Indices]:
    """The map of each site, and for each row the number of its distinct shot."""
    sums, kinds = [], np.zeros(len(rows), dtype=np.intp)
    for site, (up, down) in enumerate(rates):
        if isinstance(shots, Shots):
            axes, settings = np.eye(3), shots.recipes[rows, site].astype(np.intp)
        else:
            axes, settings = shots.axes[:, site], shots.settings[rows]
        before, bits = kinds, shots.bits[rows, site]
        keys = 2 * (len(axes) * before + settings) + bits
        _, first, kinds = np.unique(keys, return_index=True, return_inverse=True)
        signs = 1.0 - 2 * bits[first, None]
        along = signs * (1 - up - down) * axes[settings[first]]
        effects = np.hstack([1 + signs * (down - up), along]) / 2
        shot, letter = np.nonzero(effects)
        places = shot, 4 * before[first][shot] + letter
        sums.append(csr_array((effects[shot, letter], places), (len(first), 4 * before.max() + 4)))
    return sums, kinds


def _all_traces(matrix: Matrix) -> Reals:
    """tr(A P) for every string P, numbered in base 4 with the letters I, X, Y and Z."""
    qubits = len(matrix).bit_length() - 1
    by_site = np.arange(2 * qubits).reshape(2, qubits).T.ravel()
    traces = matrix.reshape([2] * 2 * qubits).transpose(by_site)
    for _ in range(qubits):
        traces = traces.reshape(4, -1).T @ _TRACES.T
    return np.ascontiguousarray((traces.ravel() * _phases(qubits)).real)


@cache
def _phases(qubits: int) -> Complexes:
    """i for each Y of a string."""
    return np.asarray(reduce(np.kron, [np.array([1, 1, 1j, 1], np.complex64)] * qubits))
