"""Each shot's chance in hotter states, over its chance in the fitted one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from eeb_learn._data.shots import Shots
from eeb_learn._data.z_strings import Energy, spins_of, string_values
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliSum

#: Up to this many qubits, the chances of all outcomes in all bases take a few milliseconds.
MOST_DENSE_QUBITS = 8
# The hotter states, as their beta over the fitted one.
_BETAS = np.array([0.7, 0.5, 0.3, 0.1])
# Heating so many chains for so many sweeps gives log Z of a few dozen spins to 0.1. A larger system
# needs less, since its hot shots stand out by far more. An update costs as much as this many spins.
_CHAINS, _SWEEPS, _MOST_WORK, _WORK_OF_AN_UPDATE = 64, (18, 90), 2**22, 5000
# Shots are pooled by their energy, in this many bins.
_BINS = 2048
# The step of a derivative in log β.
_NUDGE = 1e-5
# Row 2·basis + outcome: that outcome's bra in the basis X, Y or Z.
_BRAS = np.array([[1, 1], [1, -1], [1, -1j], [1, 1j], [2**0.5, 0], [0, 2**0.5]]) / 2**0.5


class Ratios(NamedTuple):
    """The ratios of cells of rows that are alike.

    Attributes:
        logs: Their logarithms, as hotter states × cells.
        scores: The slope of each cell's log-likelihood in log β, in the fitted state.
        cells: For each row, its cell.
    """

    logs: Reals
    scores: Reals
    cells: Indices


def classical_ratios(bits: NDArray[np.uint8], counts: Reals, energy: Energy) -> Ratios:
    """exp((1 − b) E) Z(1) / Z(b), for the energy E of a snapshot and the share b of beta."""
    energies = energy.of(bits)
    levels = np.linspace(energies.min(), energies.max(), _BINS)
    # Chains start from typical shots, which are in equilibrium if the fit is right.
    order = np.argsort(energies, kind="stable")
    shares = (np.arange(_CHAINS) + 0.5) / _CHAINS * counts.sum()
    starts = bits[order[np.searchsorted(np.cumsum(counts[order]), shares)]]
    logs = np.outer(1 - _BETAS, levels) - _log_partition_gains(starts, energy)[:, None]
    cells = np.searchsorted(levels, energies, side="right") - 1
    return Ratios(logs, np.average(levels[cells], weights=counts) - levels, cells)


def _log_partition_gains(starts: NDArray[np.uint8], energy: Energy) -> Reals:
    """log Z(b) − log Z(1), from the work of heating chains. It errs upwards, which is safe."""
    (supports, coefficients), sites = energy, starts.shape[1]
    terms, places = np.nonzero(supports < sites)
    holds = csr_array(
        (np.ones(len(terms)), (supports[terms, places], terms)), (sites, len(supports))
    )
    updates = []
    for members in _independent_sets(csr_array(holds @ holds.T)):
        own = np.unique(holds[members].indices)
        updates.append(
            (members, supports[own], csr_array(holds[members][:, own] * coefficients[own]))
        )
    work_of_a_sweep = _CHAINS * len(terms) + _WORK_OF_AN_UPDATE * len(updates)
    # Each step is 0.1 over a whole number, so that the chains pass through every hotter state.
    step = 0.1 / np.clip(_MOST_WORK // work_of_a_sweep // 9, *np.divide(_SWEEPS, 9)).round()
    generator, spins = np.random.default_rng(0), spins_of(starts)
    works = [np.zeros(len(starts))]
    for beta in np.arange(1 - step, _BETAS[-1] - step / 2, -step):
        works.append(works[-1] + step * (coefficients @ string_values(spins, supports)))
        for members, strings, weights in updates:
            # A flip negates this energy e. The heat bath's chance of it is (1 + tanh βe) / 2.
            own_energy = weights @ string_values(spins, strings)
            flips = np.tanh(beta * own_energy) > generator.uniform(-1, 1, own_energy.shape)
            spins[members] *= 1 - 2 * flips.view(np.int8)
    reached = np.array(works)[np.rint((1 - _BETAS) / step).astype(np.intp)]
    # Gaussian work falls short by half its variance. The rest is a margin.
    spread = reached.std(axis=1)
    return np.asarray(reached.mean(axis=1) + 0.75 * spread**2 + 2 * spread / len(starts) ** 0.5)


def _independent_sets(neighbours: csr_array) -> list[Indices]:
    """Sets of sites that share no term, from a greedy colouring."""
    colours = np.full(neighbours.shape[0], -1)
    for site, near in enumerate(np.split(neighbours.indices, neighbours.indptr[1:-1])):
        colours[site] = min({*range(len(near) + 1)}.difference(colours[near].tolist()))
    return [np.flatnonzero(colours == colour) for colour in range(colours.max() + 1)]


def dense_ratios(shots: Shots, readout_error: Reals | None, hamiltonian: PauliSum) -> Ratios:
    """From the chance of every outcome of a small system, quantum or not."""
    energies, vectors = np.linalg.eigh(hamiltonian.to_matrix())
    weights = np.exp(-np.outer([1, 1 + _NUDGE, *_BETAS], energies - energies[0]))
    table = (vectors * (weights / weights.sum(axis=1)[:, None])[:, None]) @ vectors.conj().T
    cells = np.zeros(len(shots.bits), np.intp)
    for site in range(shots.qubits):
        bases = np.bincount(shots.recipes[:, site], minlength=3) > 0
        up, down = (0, 0) if readout_error is None else readout_error[site]
        effects = (_BRAS[:, :, None] * _BRAS[:, None].conj()).reshape(3, 2, 4)[bases]
        effects = (np.array([[1 - up, down], [up, 1 - down]]) @ effects).reshape(-1, 4)
        half = 2 ** (shots.qubits - site - 1)
        table = effects @ table.reshape(-1, 2, half, 2, half).swapaxes(2, 3).reshape(-1, 4, half**2)
        own = 2 * (np.cumsum(bases) - 1)[shots.recipes[:, site]] + shots.bits[:, site]
        cells = cells * len(effects) + own
    seen, cells = np.unique(cells, return_inverse=True)
    logs = np.log(table.reshape(len(weights), -1)[:, seen].real.clip(1e-15))
    return Ratios(logs[2:] - logs[0], (logs[1] - logs[0]) / _NUDGE, cells)
