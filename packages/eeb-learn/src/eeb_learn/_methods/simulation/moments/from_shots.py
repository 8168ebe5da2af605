"""Moments of shots, and their covariance from what each shot contributes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular
from scipy.sparse import csr_array

from eeb_learn._data.run import Run
from eeb_learn._data.sampling.dependence import Dependence
from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.simulation.moments.families import Family
from eeb_learn._methods.simulation.moments.moments import (
    SAMPLES_PER_MOMENT,
    MeasuredMoments,
    weigh_families,
)
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch

# A string's scatter about its own mean says too little below this many shots.
_FEWEST_MATCHES = 4
# A moment that fewer events than this decide is too far from Gaussian for a χ² test.
_FEWEST_EVENTS = 15
# Products of strings and shots held at a time, sized for the processor's cache.
_PRODUCTS_PER_STEP = 2**19
# Longer runs are summed in blocks, which loses nothing of a covariance of a hundred moments.
_MOST_BLOCKS = 2**15
# With so many blocks for each moment, Hotelling's test holds for their sums.
_BLOCKS_PER_MOMENT = 15


def moments_of_shots(
    run: Run, families: Sequence[Family], singles: ExpectationTable, dependence: Dependence
) -> MeasuredMoments:
    """The moments that the shots can support, from the measured values of their strings."""
    shots, strings = run.data, singles.strings
    assert isinstance(shots, Shots)
    matches = _count_matches(shots, strings)
    precision = np.where(matches >= _FEWEST_MATCHES, matches, 0)
    families, weights = weigh_families(families, strings, precision)
    per_shot = _per_shot(weights, matches)
    essential = np.array([family.essential for family in families], dtype=bool)
    # Blocks give each moment its own correlation in time, if they are enough for a covariance.
    blocks, factor = dependence.blocks, 1.0
    if blocks.count(shots.total) < _BLOCKS_PER_MOMENT * (essential.sum() + 2) or dependence.scatter:
        blocks, factor = ShotBlocks(), dependence.factor
    if run.is_in_order:
        blocks = ShotBlocks(max(blocks.length, -(-len(shots.bits) // _MOST_BLOCKS)))
    parts = _contributions(shots, singles, per_shot, run.readout_error, blocks)
    counts = np.ones(len(parts)) if shots.counts is None or run.is_in_order else shots.counts

    covariance = _covariance(parts, counts, per_shot, strings)
    # A string that never varied still may: its error allows for the unseen outcome.
    errors = np.sqrt(dependence.factor * (np.asarray(singles.stderr) ** 2 + (4 / matches) ** 2))
    moments = MeasuredMoments(
        labels=tuple(family.label for family in families),
        pairs=tuple(family.pair for family in families),
        strings=strings,
        weights=weights,
        values=weights @ singles.values,
        covariance=factor * covariance,
        singles=replace(singles, stderr=errors),
        matches=matches,
        samples=float(counts.sum() / factor),
        independent_shots=dependence.is_absent,
        findings=dependence.findings,
    )
    return moments.select(_well_sampled(parts, counts / factor, covariance, essential))


def covariance_of(
    shots: Shots, strings: PauliBatch, weights: csr_array, readout: Reals | None
) -> Reals:
    """That of given moments (weights × strings), from independent shots that cover the strings."""
    singles = shots.to_table(strings, readout_error=readout)
    per_shot = _per_shot(weights, _count_matches(shots, strings))
    parts = _contributions(shots, singles, per_shot, readout, ShotBlocks())
    counts = np.ones(len(parts)) if shots.counts is None else shots.counts
    return _covariance(parts, counts, per_shot, strings)


def _per_shot(weights: csr_array, matches: Reals) -> csr_array:
    """The scatter about a string's own mean lacks one degree of freedom."""
    return csr_array(weights.multiply(1 / np.sqrt(matches * np.maximum(matches - 1, 1))))


def _covariance(
    parts: Reals, counts: NDArray[Any], per_shot: csr_array, strings: PauliBatch
) -> Reals:
    return np.asarray((parts.T * counts) @ parts + np.diag(_resolution(per_shot, strings) ** 2))


def _products(table: NDArray[Any], factors: Indices) -> NDArray[Any]:
    """Strings × shots: the product of the table's rows that each string's factors name."""
    products = table[factors[0]]
    for factor in factors[1:]:
        products *= table[factor]
    return np.asarray(products)


def _by_weight(strings: PauliBatch) -> Iterator[tuple[Indices, Indices]]:
    """Yield strings of one weight, a few at a time, and their factors as 3·site + recipe."""
    _, sites, codes = strings.factors()
    factors, weights = 3 * sites + codes - 1, strings.weights()
    starts = np.cumsum(weights) - weights
    for weight in np.unique(weights):
        alike = np.flatnonzero(weights == weight)
        for members in np.array_split(alike, -(-len(alike) // 2**9)):
            yield members, factors[starts[members] + np.arange(weight)[:, None]]


def _matching(recipes: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Row 3·site + recipe: which shots measured that."""
    return np.asarray(recipes.T[:, None] == np.arange(3)[:, None]).reshape(-1, len(recipes))


def _count_matches(shots: Shots, strings: PauliBatch) -> Reals:
    """How many shots measure each string."""
    if shots._is_one_setting:
        return np.full(len(strings), float(shots.total))
    matches, groups = np.zeros(len(strings)), list(_by_weight(strings))
    for first in range(0, len(shots.bits), step := _PRODUCTS_PER_STEP >> 7):
        matching = _matching(shots.recipes[first : first + step])
        for members, factors in groups:
            hits = _products(matching, factors)
            if shots.counts is None:
                matches[members] += np.bitwise_count(np.packbits(hits, axis=1)).sum(axis=1)
            else:
                matches[members] += hits @ shots.counts[first : first + step]
    return matches


def _contributions(
    shots: Shots,
    singles: ExpectationTable,
    weights: csr_array,
    readout: Reals | None,
    blocks: ShotBlocks,
) -> Reals:
    """Blocks of rows × moments: Σ weight × (reading − mean) over the strings that a row reads."""
    rates = np.zeros((shots.qubits, 2)) if readout is None else readout
    # With the rates (p, q), the reading (s − q + p) / (1 − p − q) is unbiased, and never 0.
    readings = ([1, -1] - np.diff(rates)) / (1 - rates.sum(axis=1, keepdims=True))
    by_string = weights.astype(np.float32).tocsc()
    means = singles.values.astype(np.float32)[:, None]
    groups = [(means[m], by_string[:, m].tocsr(), f) for m, f in _by_weight(singles.strings)]
    step = blocks.length * max(1, (_PRODUCTS_PER_STEP >> 9) // blocks.length)
    parts = []
    for first in range(0, len(shots.bits), step):
        bits = shots.bits[first : first + step].T
        table = np.repeat(np.take_along_axis(readings, bits, axis=1).astype(np.float32), 3, axis=0)
        table *= _matching(shots.recipes[first : first + step])
        total = np.zeros((weights.shape[0], bits.shape[1]))
        for mean, weight, factors in groups:
            products = _products(table, factors)
            products -= mean * (products != 0)
            total += weight @ products
        parts.append(blocks.sums(total).T)
    return np.concatenate(parts)


def _resolution(per_shot: csr_array, strings: PauliBatch) -> Reals:
    """Half of what one flipped spin in one shot can change: no moment is known better."""
    rows, sites, _ = strings.factors()
    touches = csr_array((np.ones(len(rows)), (rows, sites)), shape=(len(strings), strings.qubits))
    return np.asarray((abs(per_shot) @ touches).toarray().max(axis=1, initial=0))


def _well_sampled(
    parts: Reals, counts: Reals, covariance: Reals, essential: NDArray[Any]
) -> Indices:
    """The essential moments, and as many others as the shots support.

    What a moment adds to the earlier ones must not hang on a few rare events. Their effective
    number is (Σu²)² / Σu⁴, where u is what each shot contributes to that addition.
    """
    kept, room = np.arange(len(covariance)), counts.sum() / SAMPLES_PER_MOMENT
    most = np.ceil(max(room, essential.sum() + 2))
    while True:
        factor = cholesky(covariance[np.ix_(kept, kept)], lower=True)
        squares = solve_triangular(factor, parts[:, kept].T, lower=True) ** 2
        enough = (squares @ counts) ** 2 > min(_FEWEST_EVENTS, room) * (squares**2 @ counts)
        enough |= essential[kept]
        within = essential[kept] | (np.cumsum(enough) <= most)
        if (enough | ~within).all():
            return np.asarray(kept[enough & within])
        kept = kept[enough]
