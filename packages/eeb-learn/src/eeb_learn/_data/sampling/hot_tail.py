"""A hot tail: a few shots that are far hotter than the rest, as annealers return them.

Let e be a shot's chance in a hotter state over its chance in the fitted one. Where the fit is
right, the mean of e is 1, and so is that of Π (1 − ε + ε e) over the shots, for any share ε of hot
ones. By Markov's inequality, one over that product is a p-value, however few the shots. The fit
has warmed to make room for a tail, so the rest of the shots are allowed to cool again.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit, logsumexp

from eeb_learn._data.sampling.likelihood_ratios import (
    MOST_DENSE_QUBITS,
    Ratios,
    classical_ratios,
    dense_ratios,
)
from eeb_learn._data.shots import Shots
from eeb_learn._data.z_strings import Energy, supports_of
from eeb_learn._vocabulary.findings import Caveat
from eeb_learn._vocabulary.phrases import counted, listed
from eeb_learn._vocabulary.types import Mask, Reals
from pauli_algebra import PauliBatch, PauliSum

#: The least logarithm of that product. Markov's inequality is loose, so false alarms are far rarer
#: than e^−6.
LEAST_EVIDENCE = 6.0
# The shares that are tried. A larger one is no tail, and is left to the test of fit.
_SHARES = np.geomspace(1e-6, 0.3, 60)
# Shots are pooled by log e. Beyond these ends a shot is surely cold, or surely hot.
_LOWEST, _HIGHEST, _WIDTH = -10.0, 40.0, 0.1


class HotTail(Caveat):
    """About ``count`` of the ``total`` shots are hot.

    Attributes:
        rows: The hottest, the most certain first.
        evidence: The logarithm of the product, if the shots are independent.
        clarity: The mean chance with which a hot shot is told from the rest.
        information: One over the least variance that the shots allow for log β, where known.
    """

    count: int
    total: int
    rows: tuple[int, ...]
    evidence: float
    clarity: float
    information: float = 0.0

    def __str__(self) -> str:
        return (
            f"A hot tail: about {counted(self.count, 'sample')} of {self.total:,} are far hotter "
            f"than the rest. The likeliest are in rows {listed([*map(str, self.rows)])}, counted "
            "from 0. They make the estimate too warm: find their cause, or drop them and fit again."
        )


def find_hot_tail(
    shots: Shots, readout_error: Reals | None, terms: PauliBatch, coefficients: Reals
) -> HotTail | None:
    """Hold the shots against the fitted βh, by as much of their law as can be had cheaply."""
    counts = np.ones(len(shots.bits)) if shots.counts is None else shots.counts.astype(float)
    if shots.qubits <= MOST_DENSE_QUBITS:
        return _mixture(dense_ratios(shots, readout_error, PauliSum(terms, coefficients)), counts)
    rows, sites, codes = terms.factors()
    unread = np.bincount(rows, codes != shots.recipes[0, sites] + 1, len(terms)) > 0
    if unread.all() or not shots._is_one_setting:
        return None
    energy = Energy(supports_of(terms[~unread]), coefficients[~unread])
    if unread.any() or (readout_error is not None and readout_error.any()):
        return _outliers(shots.bits, counts, energy)
    return _mixture(classical_ratios(shots.bits, counts, energy), counts)


def _mixture(ratios: Ratios, counts: Reals) -> HotTail | None:
    """The likeliest share of the likeliest hotter state, if the evidence for it is enough."""
    scores = ratios.scores
    sizes = np.bincount(ratios.cells, counts, len(scores)).astype(float)
    products, coolings = np.stack([_products(logs, scores, sizes) for logs in ratios.logs], axis=1)
    evidence = float(logsumexp(products) - np.log(products.size))
    state, share = np.unravel_index(products.argmax(), products.shape)
    if not evidence > LEAST_EVIDENCE or share == len(_SHARES) - 1:
        return None
    odds = ratios.logs[state] - coolings[state, share] * scores + logit(_SHARES[share])
    chances = expit(odds)
    count, by_row = sizes @ chances, np.where(counts > 0, chances[ratios.cells], 0)
    return HotTail(
        count=max(round(float(f"{count:.2g}")), 1),
        total=int(counts.sum()),
        rows=_hottest(odds[ratios.cells], by_row > by_row.max() / 2),
        evidence=evidence,
        clarity=float(sizes @ chances**2 / count),
        information=float(sizes @ scores**2),
    )


def _products(logs: Reals, scores: Reals, sizes: Reals) -> Reals:
    """For each share, the logarithm of the product; and the change of log β that it asks for."""
    logs = logs.clip(_LOWEST, _HIGHEST)
    bins = ((logs - _LOWEST) / _WIDTH).astype(np.intp)
    count, e, slope, square = (
        np.bincount(bins, sizes * x) for x in (1, np.exp(logs), scores, scores**2)
    )
    shares = np.append(0, _SHARES)[:, None]
    mixed = 1 - shares + shares * e / np.maximum(count, 1)
    # One Newton step in the temperature of the cold shots, with a tail and without.
    cold = (1 - shares) / mixed
    expected = cold @ count * square.sum() / count.sum() - (cold * (1 - cold)) @ square
    cooling = cold @ slope / (np.maximum(expected, cold**2 @ square) + 1e-30)
    products = np.log(mixed) @ count + cooling * (cold @ slope) / 2
    return np.array([products[1:] - products[0], cooling[1:]])


def _hottest(heat: Reals, chosen: Mask) -> tuple[int, ...]:
    return (*np.flatnonzero(chosen)[np.argsort(-heat[chosen], kind="stable")].tolist(),)


def _outliers(bits: NDArray[np.uint8], counts: Reals, energy: Energy) -> HotTail | None:
    """With no law to go by: shots whose measured energy is over halfway to that of random spins.

    The rest's variance is put down to the largest excitation there is, that of one flip against
    all its terms. Bennett's inequality then limits how many shots may lie that far out.
    """
    energies, total = energy.of(bits), counts.sum()
    mean = np.average(energies, weights=counts)
    hot = (energies > mean / 2) & (counts > 0)
    if mean >= 0 or not 0 < (count := counts[hot].sum()) < _SHARES[-1] * total:
        return None
    sizes = np.abs(energy.coefficients).repeat(energy.supports.shape[1])
    step = 2 * np.bincount(energy.supports.ravel(), sizes)[: bits.shape[1]].max()
    rate = np.average((energies[~hot] - mean) ** 2, weights=counts[~hot]) / step**2 + 1 / total
    order = list(_hottest(energies, hot))
    jumps, beyond = (energies[order] - mean) / step, np.cumsum(counts[order])
    log_expected = np.log(total) + jumps - (rate + jumps) * np.log1p(jumps / rate)
    # Chernoff's bound on a Poisson count, for each of those shots as the limit.
    evidence = np.max(beyond * (np.log(beyond) - log_expected - 1)) - np.log(len(order))
    tail = HotTail(int(count), int(total), (*order,), evidence, 1.0)
    return tail if evidence > LEAST_EVIDENCE else None
