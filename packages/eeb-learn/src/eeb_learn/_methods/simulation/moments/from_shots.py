"""Moments of shots, and their covariance from what each shot contributes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.simulation.findings import CorrelatedShots, DriftingShots
from eeb_learn._methods.simulation.moments.families import Family
from eeb_learn._methods.simulation.moments.moments import (
    SAMPLES_PER_MOMENT,
    Moments,
    weigh_families,
)
from eeb_learn._methods.simulation.moments.serial import block_sums, is_in_order, serial_correlation
from eeb_learn._vocabulary.findings import Finding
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


def moments_of_shots(
    shots: Shots, families: Sequence[Family], singles: ExpectationTable, readout: Reals | None
) -> Moments:
    """The moments that the shots can support, from the measured values of their strings."""
    strings = singles.strings
    matches = _count_matches(shots, strings)
    precision = np.where(matches >= _FEWEST_MATCHES, matches, 0)
    families, weights = weigh_families(families, strings, precision)
    # The scatter about a string's own mean lacks one degree of freedom.
    per_shot = csr_array(weights.multiply(1 / np.sqrt(matches * np.maximum(matches - 1, 1))))
    ordered = shots.counts is None and is_in_order(shots.recipes, shots.bits)
    block = -(-len(shots.bits) // _MOST_BLOCKS) if ordered else 1
    parts = _contributions(shots, singles, per_shot, readout, block)
    counts = np.ones(len(parts)) if shots.counts is None else shots.counts.astype(float)

    essential = np.array([family.essential for family in families], dtype=bool)
    findings: list[Finding] = []
    drift = widening = 1.0
    if ordered and (serial := serial_correlation(parts[:, essential])) is not None:
        if serial.settles:
            parts, widening = block_sums(parts, serial.block), serial.factor
            counts = np.ones(len(parts))
            findings.append(CorrelatedShots(factor=serial.factor, block=serial.block * block))
        else:
            drift = widening = serial.factor
            findings.append(DriftingShots(factor=drift))
    covariance = (parts.T * counts) @ parts + np.diag(_resolution(per_shot, strings) ** 2)
    # A string that never varied still may: its error allows for the unseen outcome.
    errors = np.sqrt(widening * (np.asarray(singles.stderr) ** 2 + (4 / matches) ** 2))
    moments = Moments(
        labels=tuple(family.label for family in families),
        pairs=tuple(family.pair for family in families),
        strings=strings,
        weights=weights,
        values=weights @ singles.values,
        covariance=drift * covariance,
        singles=replace(singles, stderr=errors),
        matches=matches,
        samples=float(counts.sum()),
        independent_shots=not findings,
        findings=tuple(findings),
    )
    return moments.select(_well_sampled(parts, counts, covariance, essential))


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
    if (shots.recipes == shots.recipes[0]).all():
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
    shots: Shots, singles: ExpectationTable, weights: csr_array, readout: Reals | None, block: int
) -> Reals:
    """Blocks of rows × moments: Σ weight × (reading − mean) over the strings that a row reads."""
    rates = np.zeros((shots.qubits, 2)) if readout is None else readout
    # With the rates (p, q), the reading (s − q + p) / (1 − p − q) is unbiased, and never 0.
    readings = ([1, -1] - np.diff(rates)) / (1 - rates.sum(axis=1, keepdims=True))
    by_string = weights.astype(np.float32).tocsc()
    means = singles.values.astype(np.float32)[:, None]
    groups = [(means[m], by_string[:, m].tocsr(), f) for m, f in _by_weight(singles.strings)]
    step = block * max(1, (_PRODUCTS_PER_STEP >> 9) // block)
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
        parts.append(block_sums(total.T, block))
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
    kept: list[int] = []
    room = counts.sum() / SAMPLES_PER_MOMENT
    for k in range(len(covariance)):
        if not essential[k]:
            if len(kept) >= max(room, essential.sum() + 2):
                break
            combination = np.zeros(len(covariance))
            combination[kept] = -np.linalg.solve(covariance[kept][:, kept], covariance[kept, k])
            combination[k] = 1
            squares = (parts @ combination) ** 2
            if (counts @ squares) ** 2 <= min(_FEWEST_EVENTS, room) * (counts @ squares**2):
                continue
        kept.append(k)
    return np.array(kept, dtype=np.intp)
