"""A cluster's thermal values, as sums over cooled vectors φ = exp(−βh/2) v.

Tr(e^(−βh) P) = Σ_v ⟨φ|P|φ⟩ is exact if v runs through the basis, and one state of each orbit of
the symmetries is enough. Random vectors v give it on average, with a relative error of about
e^(−entropy/2) each. That is called typicality.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import hadamard

from gibbs_sim._clusters import kernels
from gibbs_sim._clusters.cluster import Basis, Cluster, permuted, phases
from gibbs_sim._clusters.cooling import Cooling, spectral_range
from gibbs_sim._clusters.kernels import LANES
from gibbs_sim._types import Indices, Reals, Tensor
from gibbs_sim._worldlines.kernels.compiling import cores

# One core's seconds for each entry of the matrix and each panel, at a usual number of steps.
_SECONDS_PER_ENTRY, _SECONDS_PER_MATRIX = 4e-8, 1e-3
# Less work than this is not worth starting threads for.
_THREADED_SECONDS = 0.02

Panel = tuple[slice, Callable[[], Tensor]]


class Traces(NamedTuple):
    """Rows for the strings, and a last row for log Z.

    Attributes:
        values: Rows × (1 + directions): the values, and then their derivatives.
        scatter: Rows × independent vectors, whose outer products add up to the values' covariance.
    """

    values: Reals
    scatter: Reals


def seconds_for(cluster: Cluster, panels: int | None = None) -> float:
    """About what the values take, with this many random panels in each sector, or exactly."""
    entries = 0.0
    for charge, size in cluster.sector_sizes.items():
        group = len(cluster.symmetries) * (1 + (cluster.flips and not cluster.is_mirrored(charge)))
        exact = -(-size // (group * LANES))
        entries += size * cluster.row_length * (exact if panels is None else min(exact, panels + 1))
    return _SECONDS_PER_MATRIX + _SECONDS_PER_ENTRY * entries * (1 if cluster.is_real else 4)


def traces(
    cluster: Cluster, x: Indices, z: Indices, *, single: bool, panels: int | None = None
) -> Traces:
    """The strings' values and log Z, with their derivatives by finite differences.

    Args:
        cluster: The Hamiltonian, and the directions.
        x: For each string.
        z: For each string.
        single: Whether to work in single precision, which is twice as fast and good to 1e-5.
        panels: How many panels of random vectors a sector gets, at most. They are the same in
            every call, so the values are smooth in the coefficients. None makes the sum exact.
    """
    dtype = np.float32 if single else np.float64
    basis, (hamiltonian, *directions) = cluster.basis(), cluster.coefficients
    strings = _Orbits.of(cluster, x, z)
    starts = list(_starting_panels(cluster, basis, panels))
    threads = cores() if seconds_for(cluster, panels) > _THREADED_SECONDS else 1
    matrix = cluster.matrix(basis, hamiltonian, dtype)
    lowest, highest = spectral_range(matrix)

    def sums(cooling: Cooling, groups: int) -> Reals:
        return _sums(cooling, basis, starts, strings, groups, threads)

    def normalised(totals: Reals) -> Reals:
        return np.concatenate([totals[:-1] / totals[-1], np.log(totals[-1:]) - lowest])

    lanes = sums(Cooling.of(matrix, lowest, highest), 1 if panels is None else LANES)
    del matrix
    total = lanes.sum(axis=1)
    values = np.zeros((len(total), len(cluster.coefficients)))
    values[:, 0] = normalised(total)
    # This balances the rounding of a difference against its curvature.
    shift = 4 * np.sqrt(np.finfo(dtype).eps) * max(1, np.abs(hamiltonian).max(initial=0))
    for k, direction in enumerate(directions, 1):
        if direction.any():
            step = shift / np.abs(direction).max()
            shifted = cluster.matrix(basis, hamiltonian + step * direction, dtype)
            beside = sums(Cooling.of(shifted, lowest, highest), 1)[:, 0]
            values[:, k] = (normalised(beside) - values[:, 0]) / step
    if panels is None:
        return Traces(values, np.zeros((len(values), 0)))
    # The jackknife: each lane is left out in turn.
    without = normalised(total[:, None] - lanes)
    deviations = without - without.mean(axis=1, keepdims=True)
    return Traces(values, deviations * np.sqrt(1 - 1 / LANES))


@dataclass(frozen=True, eq=False)
class _Orbits:
    """The images of some strings under the symmetries, over which each must be averaged.

    Attributes:
        x: For each distinct image that need not vanish. Those with x = 0 come first.
        z: Likewise. The first image is the identity.
        images: Symmetries × (strings + 1): their numbers, or −1. The last string is the identity.
    """

    x: Indices
    z: Indices
    images: Indices

    @classmethod
    def of(cls, cluster: Cluster, x: Indices, z: Indices) -> "_Orbits":
        x, z, sites = np.append(x, 0), np.append(z, 0), cluster.sites
        vanishes = cluster.flips & (np.bitwise_count(z) % 2 == 1)
        vanishes |= cluster.is_real & (np.bitwise_count(x & z) % 2 == 1)
        vanishes |= cluster.conserves & (np.bitwise_count(x) % 2 == 1)
        keys = permuted(x, cluster.symmetries) << sites | permuted(z, cluster.symmetries)
        distinct = np.unique(keys[:, ~vanishes])
        images = np.where(vanishes, -1, np.searchsorted(distinct, keys))
        return cls(distinct >> sites, distinct & (1 << sites) - 1, images)


def _starting_panels(cluster: Cluster, basis: Basis, panels: int | None) -> Iterator[Panel]:
    """Each panel's sector, and what makes its vectors. A vector's square holds its weight."""
    for charge, rows in basis.sectors.items():
        states, mirrored = basis.states[rows], cluster.is_mirrored(charge)
        if panels is not None:
            for number in range(panels):
                size = np.sqrt((1 + mirrored) / (panels * LANES))
                yield rows, partial(_random_panel, len(states), (charge, number), size)
            continue
        images = permuted(states, cluster.symmetries)
        if cluster.flips and not mirrored:
            images = np.minimum(images, images ^ (1 << cluster.sites) - 1)
        smallest, counts = np.unique(images.min(axis=0), return_counts=True)
        places, sizes = basis.index[smallest] - rows.start, np.sqrt(counts * (1 + mirrored))
        for first in range(0, len(places), LANES):
            chosen = slice(first, first + LANES)
            yield rows, partial(_basis_panel, len(states), places[chosen], sizes[chosen])


def _random_panel(states: int, seed: tuple[int, int], size: float) -> Tensor:
    octets = np.frombuffer(np.random.default_rng(seed).bytes(states * LANES // 8), dtype=np.uint8)
    return np.array([size, -size], dtype=np.float32)[np.unpackbits(octets).reshape(-1, LANES)]


def _basis_panel(states: int, places: Indices, sizes: Reals) -> Tensor:
    panel = np.zeros((states, LANES))
    panel[places, np.arange(len(places))] = sizes
    return panel


def _sums(
    cooling: Cooling, basis: Basis, starts: list[Panel], strings: _Orbits, groups: int, threads: int
) -> Reals:
    """(Strings + 1) × groups: Σ ⟨φ|P|φ⟩ over all lanes at once, or over each lane apart."""
    diagonal = np.count_nonzero(strings.x == 0)
    x, z = strings.x[diagonal:], strings.z[diagonal:]

    def measure(start: Panel) -> tuple[Tensor, Tensor]:
        rows, make = start
        panel = cooling(make(), rows.start)
        overlaps = np.zeros((len(x), LANES), dtype=np.result_type(panel, float))
        if len(x):
            kernels.add_overlaps(basis.states[rows], basis.index, rows.start, panel, x, z, overlaps)
        return np.einsum("ij,ij->i" + "j" * (groups > 1), panel.conj(), panel).real, overlaps

    populations, overlaps = np.zeros((len(basis.states), groups)), np.zeros((len(x), LANES))
    with ThreadPoolExecutor(threads) as pool:
        measured = (pool.map if threads > 1 else map)(measure, starts)
        for (rows, _), (squares, more) in zip(starts, measured, strict=True):
            populations[rows] += squares.reshape(-1, groups)
            overlaps += (phases(x, z)[:, None] * more).real
    sums = np.zeros((len(strings.x) + 1, groups))
    sums[diagonal:-1] = overlaps.reshape(len(x), groups, LANES // groups).sum(axis=2)
    everywhere = np.zeros(len(basis.index))
    for group, column in enumerate(populations.T):
        everywhere[basis.states] = column
        sums[:diagonal, group] = _walsh_transform(everywhere)[strings.z[:diagonal]]
    return np.asarray(sums[strings.images].mean(axis=0))


def _walsh_transform(values: Reals) -> Reals:
    """For each mask z, Σ_s (−1)^(z·s) values[s]. A few bits are transformed at a time."""
    left = len(values)
    while left > 1:
        size = min(left, 16)
        values, left = values.reshape(size, -1).T @ hadamard(size, dtype=float), left // size
    return values.ravel()
