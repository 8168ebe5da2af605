"""A hot tail: a few shots that are far hotter than the rest, as annealers return them.

Let e be a shot's chance in a hotter state over its chance in the fitted one. Where the fit is
right, the mean of e is 1, and so is that of Π (1 − ε + ε e) over the shots, for any share ε of hot
ones. By Markov's inequality, one over that product is a p-value, however few the shots.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import expit, logsumexp

from eeb_learn._data.shots import Shots
from eeb_learn._data.z_strings import Energy, spins_of, string_values, supports_of
from eeb_learn._vocabulary.findings import Caveat
from eeb_learn._vocabulary.phrases import counted, listed
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import PauliBatch, PauliSum

#: Up to this many qubits, the chances of all outcomes in all bases take a few milliseconds.
MOST_DENSE_QUBITS = 8
_FALSE_ALARM = 1e-4
# The hotter states that are tried, as their beta over the fitted one; and their shares. A larger
# share is no tail, and is left to the test of fit.
_BETAS = np.array([0.15, 0.4, 0.7])
_SHARES = np.geomspace(1e-6, 0.3, 45)
# Any misfit favours some mixture a little. It is a tail only if a hot shot can be told from the
# rest with at least this chance.
_RECOGNISABLE = 0.2
# Only the shots of the highest energy get their e. The rest count as e = 0, which is safe.
_MOST_NUMBERS, _FEWEST_ROWS = 2**18, 256
# Row 2·basis + outcome: that outcome's bra in the basis X, Y or Z.
_BRAS = np.array([[1, 1], [1, -1], [1, -1j], [1, 1j], [2**0.5, 0], [0, 2**0.5]]) / 2**0.5


class HotTail(Caveat):
    """``rows`` are the hottest, the most certain first."""

    count: int
    total: int
    rows: tuple[int, ...]

    def __str__(self) -> str:
        return (
            f"A hot tail: about {counted(self.count, 'sample')} of {self.total:,} are far hotter "
            f"than the rest. The clearest are in rows {listed([*map(str, self.rows)])}, counted "
            "from 0. They make the estimate too warm: find their cause, or drop them and fit again."
        )


class _Ratios(NamedTuple):
    """log e, as hotter states × ``rows``."""

    rows: Indices
    logs: Reals


def find_hot_tail(
    shots: Shots, readout_error: Reals | None, terms: PauliBatch, coefficients: Reals, factor: float
) -> HotTail | None:
    """Hold the shots against the fitted βh. They are worth ``factor`` times fewer free ones."""
    misread = readout_error is not None and bool(readout_error.any())
    if shots.qubits <= MOST_DENSE_QUBITS:
        ratios = _of_whole_state(shots, readout_error, PauliSum(terms, coefficients))
        return _mixture(shots, ratios, factor)
    rows, sites, codes = terms.factors()
    unread = np.bincount(rows, codes != shots.recipes[0, sites] + 1, len(terms)) > 0
    if unread.all() or not shots._is_one_setting:
        return None
    energy = Energy(supports_of(terms[~unread]), coefficients[~unread])
    if unread.any() or misread:
        return _outliers(shots, energy, factor)
    return _mixture(shots, _of_conditionals(shots.bits, energy), factor)


def _mixture(shots: Shots, ratios: _Ratios, factor: float) -> HotTail | None:
    """The likeliest share of the likeliest hotter state, if the evidence for it is enough."""
    counts = np.ones(len(ratios.rows)) if shots.counts is None else shots.counts[ratios.rows]
    odds = np.log(_SHARES / (1 - _SHARES))
    # Shots with e below 1 argue against a tail, so without a large e there is nothing to weigh.
    if ratios.logs.max() + odds[-1] < np.log(_RECOGNISABLE):
        return None
    e = np.exp(np.minimum(ratios.logs, 600))
    evidence = np.array([np.log1p(e * np.exp(odd)) @ counts for odd in odds])
    evidence += shots.total * np.log1p(-_SHARES)[:, None]
    share, state = np.unravel_index(evidence.argmax(), evidence.shape)
    if evidence.max() / factor < np.log(evidence.size / _FALSE_ALARM) or share == len(odds) - 1:
        return None
    chances = expit(ratios.logs[state] + odds[share])
    if counts @ chances**2 < _RECOGNISABLE * (count := counts @ chances):
        return None
    order = np.argsort(-ratios.logs[state], kind="stable")
    return _tail(count, shots, ratios.rows[order[chances[order] > chances.max() / 2]])


def _tail(count: float, shots: Shots, rows: Indices) -> HotTail:
    return HotTail(max(round(float(f"{count:.2g}")), 1), shots.total, (*rows.tolist(),))


def _of_conditionals(bits: NDArray[np.uint8], energy: Energy) -> _Ratios:
    """In a classical state, spins that share no term are independent given the others.

    Each such set of spins has an e, from the chances that its spins follow their local fields.
    """
    sites, (supports, coefficients) = bits.shape[1], energy
    rows = np.arange(len(bits))
    if len(rows) > (most := max(_MOST_NUMBERS // sites, _FEWEST_ROWS)):
        rows = np.sort(np.argpartition(-energy.of(bits), most)[:most])
    terms, places = np.nonzero(supports < sites)
    holds = csr_array(
        (np.ones(len(terms)), (supports[terms, places], terms)), (sites, len(supports))
    )
    values = string_values(spins_of(bits[rows]), supports).astype(np.float32)
    gains = csr_array(holds * 2 * coefficients, dtype=np.float32) @ values
    sets = _independent_sets(csr_array(holds @ holds.T))
    surprise = _softplus(gains)
    logs = np.array([sets @ (surprise - _softplus(np.float32(beta) * gains)) for beta in _BETAS])
    return _Ratios(rows, logsumexp(logs, axis=1) - np.log(sets.shape[0]))


def _softplus(values: Reals) -> Reals:
    return np.maximum(values, 0) + np.log1p(np.exp(-np.abs(values)))


def _independent_sets(neighbours: csr_array) -> csr_array:
    """Sets × sites, from a greedy colouring."""
    colours = np.full(neighbours.shape[0], -1)
    for site, near in enumerate(np.split(neighbours.indices, neighbours.indptr[1:-1])):
        colours[site] = min({*range(len(near) + 1)}.difference(colours[near].tolist()))
    return csr_array((np.ones(len(colours)), (colours, np.arange(len(colours)))))


def _of_whole_state(shots: Shots, readout_error: Reals | None, hamiltonian: PauliSum) -> _Ratios:
    """From the chance of each outcome in a small system, quantum or not."""
    qubits = shots.qubits
    rows = np.arange(len(shots.bits))
    energies, vectors = np.linalg.eigh(hamiltonian.to_matrix())
    weights = np.exp(-np.outer([1, *_BETAS], energies - energies[0]))
    table = (vectors * (weights / weights.sum(axis=1)[:, None])[:, None]) @ vectors.conj().T
    cells = np.zeros(len(rows), np.intp)
    for site in range(qubits):
        bases = np.bincount(shots.recipes[:, site], minlength=3) > 0
        up, down = (0, 0) if readout_error is None else readout_error[site]
        effects = (_BRAS[:, :, None] * _BRAS[:, None].conj()).reshape(3, 2, 4)[bases]
        effects = (np.array([[1 - up, down], [up, 1 - down]]) @ effects).reshape(-1, 4)
        half = 2 ** (qubits - site - 1)
        table = table.reshape(-1, 2, half, 2, half).swapaxes(2, 3).reshape(-1, 4, half**2)
        table = effects @ table
        own = 2 * (np.cumsum(bases) - 1)[shots.recipes[:, site]] + shots.bits[:, site]
        cells = cells * len(effects) + own
    logs = np.log(table.real.reshape(len(weights), -1)[:, cells].clip(1e-15))
    return _Ratios(rows, logs[1:] - logs[0])


def _outliers(shots: Shots, energy: Energy, factor: float) -> HotTail | None:
    """With no law to go by: shots whose measured energy is over halfway to that of random spins.

    The rest's variance is put down to the largest excitations there can be, each a pair of flips.
    Bennett's inequality then limits how many may lie that far out.
    """
    energies = energy.of(shots.bits)
    counts = np.ones(len(energies)) if shots.counts is None else shots.counts.astype(float)
    reach = -np.average(energies, weights=counts) / 2
    hot: Mask = energies > -reach
    if reach <= 0 or not 0 < (count := counts[hot].sum()) < _SHARES[-1] * shots.total:
        return None
    sizes = np.abs(energy.coefficients).repeat(energy.supports.shape[1])
    step = 4 * np.bincount(energy.supports.ravel(), sizes)[: shots.qubits].max()
    variance = np.average((energies[~hot] + 2 * reach) ** 2, weights=counts[~hot])
    rate, jumps = variance / step**2 + 1 / shots.total, reach / step
    expected = shots.total * np.exp(jumps - (rate + jumps) * np.log1p(jumps / rate))
    # Chernoff's bound on a Poisson count.
    if count * np.log(count / max(expected, 1e-300)) - count < -factor * np.log(_FALSE_ALARM):
        return None
    return _tail(count, shots, np.argsort(-energies, kind="stable")[: hot.sum()])
