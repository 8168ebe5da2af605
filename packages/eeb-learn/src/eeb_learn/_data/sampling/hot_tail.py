"""A hot tail: a few shots that are far hotter than the rest, as annealers return them.

Let e be a shot's chance in a hotter state over its chance in the fitted one. Where the fit is
right, the mean of e is 1, and so is that of Π (1 − ε + ε e) over the shots, for any share ε of hot
ones. By Markov's inequality, one over that product is a p-value, however few the shots.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logsumexp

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
# Any misfit favours some mixture a little. It is a tail only if a hot shot can be told from the
# rest with at least this chance.
_RECOGNISABLE = 0.1


class HotTail(Caveat):
    """``rows`` are the hottest, the most certain first. ``evidence`` is for independent shots."""

    count: int
    total: int
    rows: tuple[int, ...]
    evidence: float

    def __str__(self) -> str:
        return (
            f"A hot tail: about {counted(self.count, 'sample')} of {self.total:,} are far hotter "
            f"than the rest. The clearest are in rows {listed([*map(str, self.rows)])}, counted "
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
    logs, sizes = ratios.logs, np.bincount(ratios.cells, counts, ratios.logs.shape[1])
    odds = np.log(_SHARES / (1 - _SHARES))
    # log(1 + x) is x wherever a shot is far from looking hot, so only the others take any time.
    e = np.exp(np.minimum(logs, 600))
    cool = e.max(axis=0) < 0.1
    gains = [np.log1p(e[:, ~cool] * odd) @ sizes[~cool] for odd in np.exp(odds)]
    products = np.array(gains) + np.outer(np.exp(odds), e[:, cool] @ sizes[cool])
    products += counts.sum() * np.log1p(-_SHARES)[:, None]
    evidence = float(logsumexp(products) - np.log(products.size))
    share, state = np.unravel_index(products.argmax(), products.shape)
    chances = expit(logs[state] + odds[share])
    count = sizes @ chances
    if evidence < LEAST_EVIDENCE or share == len(odds) - 1:
        return None
    if sizes @ chances**2 < _RECOGNISABLE * count:
        return None
    by_row = np.where(counts > 0, chances[ratios.cells], 0)
    return _tail(count, counts, logs[state, ratios.cells], by_row > by_row.max() / 2, evidence)


def _tail(count: float, counts: Reals, heat: Reals, clear: Mask, evidence: float) -> HotTail:
    rows = np.flatnonzero(clear)[np.argsort(-heat[clear], kind="stable")]
    rounded = max(round(float(f"{count:.2g}")), 1)
    return HotTail(rounded, int(counts.sum()), (*rows.tolist(),), evidence)


def _outliers(bits: NDArray[np.uint8], counts: Reals, energy: Energy) -> HotTail | None:
    """With no law to go by: shots whose measured energy is over halfway to that of random spins.

    The rest's variance is put down to the largest excitations there can be, each a pair of flips.
    Bennett's inequality then limits how many may lie that far out.
    """
    energies, total = energy.of(bits), counts.sum()
    reach = -np.average(energies, weights=counts) / 2
    hot = (energies > -reach) & (counts > 0)
    if reach <= 0 or not 0 < (count := counts[hot].sum()) < _SHARES[-1] * total:
        return None
    sizes = np.abs(energy.coefficients).repeat(energy.supports.shape[1])
    step = 4 * np.bincount(energy.supports.ravel(), sizes)[: bits.shape[1]].max()
    variance = np.average((energies[~hot] + 2 * reach) ** 2, weights=counts[~hot])
    rate, jumps = variance / step**2 + 1 / total, reach / step
    expected = total * np.exp(jumps - (rate + jumps) * np.log1p(jumps / rate))
    # Chernoff's bound on a Poisson count.
    evidence = count * np.log(count / np.clip(expected, 1e-300, count)) - count
    return _tail(count, counts, energies, hot, evidence) if evidence > LEAST_EVIDENCE else None
