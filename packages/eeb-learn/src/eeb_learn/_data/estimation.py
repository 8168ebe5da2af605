"""Means of Pauli strings over shots, with 64 shots to a machine word.

A string's matching shots are the AND of one bit set per factor, and its outcomes are the XOR of
one bit set per site, so a mean costs two population counts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import PauliBatch

#: Shots packed at a time, and words worked on at a time: both are sized for the processor's cache.
_SHOTS_PER_PASS = 2**15
_WORDS_PER_STEP = 2**15
#: Up to this weight, counting each outcome is quicker than visiting each matching shot.
_HISTOGRAM_WEIGHT = 4


class _PackedShots(NamedTuple):
    matches: NDArray[np.uint64]  # Row 3·site + recipe: which shots measured that.
    flips: NDArray[np.uint64]  # Row site: which shots gave −1.
    bits: NDArray[np.uint8]  # Qubits × shots.


def estimate_strings(
    strings: PauliBatch,
    recipes: NDArray[np.uint8],
    bits: NDArray[np.uint8],
    counts: NDArray[np.int64] | None,
    readout_error: Reals,
) -> tuple[Mask, Reals, Reals]:
    """Return which strings the shots cover, and the mean and standard error of those.

    A qubit with the rates (p, q) reads ⟨s⟩ as (1 − p − q)⟨s⟩ + (q − p), so the product over the
    support of (s − q + p) / (1 − p − q) is unbiased.
    """
    contrast = 1 - readout_error.sum(axis=1)
    offset = readout_error[:, 1] - readout_error[:, 0]
    readings = np.array([1.0, -1.0]) - offset[:, None] if offset.any() else None
    groups = list(_by_weight(strings))
    sums = np.zeros((3, len(strings)))
    for rows, multiplicity in _passes(len(bits), counts):
        shots = _pack(recipes[rows], bits[rows])
        step = max(1, _WORDS_PER_STEP // shots.flips.shape[1])
        for members, factors in groups:
            for start in range(0, len(members), step):
                part = slice(start, start + step)
                sums[:, members[part]] += multiplicity * _sums(shots, factors[:, part], readings)

    scale = np.zeros(len(strings))
    for members, factors in groups:
        scale[members] = 1 / contrast[factors // 3].prod(axis=0)
    identity = scale == 0
    sums[:, identity] = 1
    covered = sums[0] > 0
    number, total, squares = sums[:, covered]
    # Two imagined shots, +1 and −1, keep the variance positive when all real ones agree.
    variance = (squares + 2) / (number + 2) - (total / (number + 2)) ** 2
    variance = np.maximum(variance, 1 / (number + 2))
    values = np.where(identity[covered], 1.0, scale[covered] * total / number)
    return covered, values, scale[covered] * np.sqrt(variance / number)


def _by_weight(strings: PauliBatch) -> Iterator[tuple[Indices, Indices]]:
    """Yield the strings of each weight, and their factors (weight × strings) as 3·site + recipe."""
    rows, sites, codes = strings.factors()
    factors = 3 * sites.astype(np.intp) + codes - 1
    weights = np.bincount(rows, minlength=len(strings))
    starts = np.cumsum(weights) - weights
    for weight in np.unique(weights[weights > 0]):
        members = np.flatnonzero(weights == weight)
        yield members, factors[starts[members] + np.arange(weight)[:, None]]


def _passes(rows: int, counts: NDArray[np.int64] | None) -> Iterator[tuple[slice | Indices, float]]:
    """Split the rows into sets of one multiplicity, by the binary digits of their counts."""
    if counts is None:
        for start in range(0, rows, _SHOTS_PER_PASS):
            yield slice(start, start + _SHOTS_PER_PASS), 1.0
        return
    for digit in range(int(counts.max()).bit_length()):
        chosen = np.flatnonzero((counts >> digit) & 1)
        for start in range(0, len(chosen), _SHOTS_PER_PASS):
            yield chosen[start : start + _SHOTS_PER_PASS], 2.0**digit


def _pack(recipes: NDArray[np.uint8], bits: NDArray[np.uint8]) -> _PackedShots:
    shots, qubits = bits.shape
    # The padding measures no basis, and so matches no string.
    padded = np.full((2, qubits, -(-shots // 64) * 64), 3, np.uint8)
    padded[0, :, :shots], padded[1, :, :shots] = recipes.T, bits.T
    matches = np.stack([np.packbits(padded[0] == recipe, axis=1) for recipe in range(3)], axis=1)
    return _PackedShots(
        matches.reshape(3 * qubits, -1).view(np.uint64),
        np.packbits(padded[1], axis=1).view(np.uint64),
        padded[1],
    )


def _sums(shots: _PackedShots, factors: Indices, readings: Reals | None) -> Reals:
    """For each string: the number of matching shots, and the sums of their values and squares."""
    matching = shots.matches[factors[0]]
    for factor in factors[1:]:
        matching &= shots.matches[factor]
    number = _population(matching)
    sites = factors // 3
    if readings is None:
        odd = shots.flips[sites[0]]
        for site in sites[1:]:
            odd ^= shots.flips[site]
        odd &= matching
        return np.array([number, number - 2 * _population(odd), number], dtype=float)
    kernel = _sums_by_outcome if len(sites) <= _HISTOGRAM_WEIGHT else _sums_by_shot
    return np.array([number, *kernel(shots, matching, sites, readings)], dtype=float)


def _sums_by_outcome(
    shots: _PackedShots, matching: NDArray[np.uint64], sites: Indices, readings: Reals
) -> list[Reals]:
    """Split the matching shots into the 2^weight outcomes, each of which has one value."""
    cells = [(matching, np.ones(len(matching)))]
    for site in sites:
        flips, parts = shots.flips[site], []
        for members, value in cells:
            ones = members & flips
            parts += [
                (members ^ ones, value * readings[site, 0]),
                (ones, value * readings[site, 1]),
            ]
        cells = parts
    sizes = np.array([_population(members) for members, _ in cells])
    values = np.array([value for _, value in cells])
    return [(sizes * power).sum(axis=0) for power in (values, values**2)]


def _sums_by_shot(
    shots: _PackedShots, matching: NDArray[np.uint64], sites: Indices, readings: Reals
) -> list[Reals]:
    """Visit the matching shots one by one; a heavy string has few."""
    width = shots.bits.shape[1]
    chosen = np.flatnonzero(np.unpackbits(matching.view(np.uint8)).view(bool))
    string, shot = np.divmod(chosen, width)
    values = np.ones(len(shot))
    for site in sites:
        at = site[string]
        values *= readings.ravel()[2 * at + shots.bits.ravel()[at * width + shot]]
    return [
        np.bincount(string, power, len(matching)).astype(float) for power in (values, values**2)
    ]


def _population(words: NDArray[np.uint64]) -> NDArray[np.int32]:
    return np.asarray(np.bitwise_count(words).sum(axis=1, dtype=np.int32))
