"""A cluster's levels, and from them its thermodynamics at any temperature and field."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from gibbs_sim._clusters.cluster import Basis, Cluster, permuted
from gibbs_sim._types import Indices, Reals

# One core's seconds for the levels of a real symmetric matrix of n rows, over n³ and over n².
_SECONDS_PER_CUBE, _SECONDS_PER_SQUARE = 6e-11, 4e-8
# A field that does not commute with H is varied by this share of the lowest temperature. The
# differences are then off by about its square.
_FIELD_STEP = 3e-3


def seconds_for(cluster: Cluster, fields: Reals) -> float:
    """About what `thermodynamics` takes."""
    repeats = 1
    if not cluster.conserves:
        cluster, repeats = _in_field(cluster, 1.0), 3 * len(np.unique(fields))
    seconds, mirrors = 0.0, len(_commuting_mirrors(cluster))
    for charge, size in cluster.sector_sizes.items():
        blocks = 2 ** (mirrors + (cluster.flips and not cluster.is_mirrored(charge)))
        rows = size / blocks
        seconds += blocks * (_SECONDS_PER_CUBE * rows**3 + _SECONDS_PER_SQUARE * rows**2)
    return repeats * seconds * (1 if cluster.is_real else 4)


def thermodynamics(cluster: Cluster, temperatures: Reals, fields: Reals) -> Reals:
    """Pairs × 5, for all its spins: ⟨H⟩, the heat capacity, ⟨Sz⟩, ∂⟨Sz⟩/∂field and the entropy."""
    if cluster.conserves:
        levels, spins = spectrum(cluster)
        return _averages(levels, spins, temperatures, fields)
    totals = np.empty((len(fields), 5))
    for field in np.unique(fields):
        warmth = temperatures[fields == field]
        step = _FIELD_STEP * warmth.min()
        below, here, above = (
            _averages(spectrum(_in_field(cluster, f))[0], np.zeros(1), warmth, 0 * warmth)
            for f in (field - step, field, field + step)
        )
        low, middle, high = (warmth * at[:, 4] - at[:, 0] for at in (below, here, above))
        here[:, 2], here[:, 3] = (high - low) / (2 * step), (high - 2 * middle + low) / step**2
        totals[fields == field] = here
    return totals


def spectrum(cluster: Cluster) -> tuple[Reals, Reals]:
    """Every level, and its Σ Z/2 where that is conserved."""
    basis, mirrors = cluster.basis(), _commuting_mirrors(cluster)
    matrix = cluster.matrix(basis, cluster.coefficients[0])
    levels, spins = [], []
    for charge, rows in basis.sectors.items():
        mirrored, images = cluster.is_mirrored(charge), basis.states[None, rows]
        for mirror in mirrors:
            moved = permuted(images.ravel(), mirror[None]).reshape(images.shape)
            images = np.concatenate([images, moved])
        if cluster.flips and not mirrored:
            images = np.concatenate([images, images ^ (1 << cluster.sites) - 1])
        found = _levels_by_symmetry(matrix, basis, images, rows.start)
        for sign in (1, -1)[: 1 + mirrored]:
            levels.append(found)
            spins.append(np.full(len(found), sign * (cluster.sites / 2 - charge)))
    return np.concatenate(levels), np.concatenate(spins)


def _levels_by_symmetry(matrix: csr_array, basis: Basis, images: Indices, first: int) -> Reals:
    """The levels of one sector, block by block.

    Row g of `images` holds its states after the mirrors that the bits of g name. Each choice of
    signs for the mirrors is a block, whose basis is the orbits that allow those signs.
    """
    leading, orbit_of, sizes = np.unique(
        images.min(axis=0), return_inverse=True, return_counts=True
    )
    to_leader, places = images.argmin(axis=0), basis.index[leading]
    fixes = images[:, places - first] == leading
    entries = matrix[places].tocoo()
    rows, states = entries.row, entries.col - first
    columns = orbit_of[states]
    values = entries.data * np.sqrt(sizes[rows] / sizes[columns])
    levels = []
    for signs in range(len(images)):
        odd = np.bitwise_count(signs & np.arange(len(images))) % 2 == 1
        allowed = ~fixes[odd].any(axis=0)
        kept, numbers = allowed[rows] & allowed[columns], np.cumsum(allowed) - 1
        block = np.zeros((np.count_nonzero(allowed),) * 2, dtype=values.dtype)
        signed = np.where(odd[to_leader[states]], -values, values)
        np.add.at(block, (numbers[rows[kept]], numbers[columns[kept]]), signed[kept])
        levels.append(np.linalg.eigvalsh(block))
    return np.concatenate(levels)


def _commuting_mirrors(cluster: Cluster) -> list[Indices]:
    """Independent symmetries that commute, and that are their own inverses."""
    same = np.arange(cluster.sites)
    mirrors: list[Indices] = []
    group = {same.tobytes(): same}
    for candidate in cluster.symmetries:
        fits = all((candidate[m] == m[candidate]).all() for m in mirrors)
        if fits and (candidate[candidate] == same).all() and candidate.tobytes() not in group:
            mirrors.append(candidate)
            group |= {candidate[g].tobytes(): candidate[g] for g in group.values()}
    return mirrors


def _in_field(cluster: Cluster, field: float) -> Cluster:
    """With −field Σ Z/2 added."""
    sites = np.arange(cluster.sites)
    return replace(
        cluster,
        x=np.concatenate([0 * sites, cluster.x]),
        z=np.concatenate([1 << sites, cluster.z]),
        coefficients=np.append(np.full(len(sites), -field / 2), cluster.coefficients[0])[None],
    )


def _averages(levels: Reals, spins: Reals, temperatures: Reals, fields: Reals) -> Reals:
    totals = np.empty((len(fields), 5))
    # Few pairs at a time keep the arrays in the processor's cache.
    bounds = [*range(0, len(fields), max(1, 2**15 // len(levels))), len(fields)]
    for pairs in itertools.starmap(slice, itertools.pairwise(bounds)):
        energies, warmth = levels - fields[pairs, None] * spins, temperatures[pairs]
        ground = energies.min(axis=1)
        gaps = (energies - ground[:, None]) / warmth[:, None]
        weights = np.exp(-np.minimum(gaps, 600))
        total = weights.sum(axis=1)
        gap, spin = np.vecdot(weights, gaps) / total, np.vecdot(weights, spins + 0 * levels) / total
        heat = np.vecdot(weights, (gaps - gap[:, None]) ** 2) / total
        response = np.vecdot(weights, (spins + 0 * levels - spin[:, None]) ** 2) / total / warmth
        columns = ground + warmth * gap, heat, spin, response, np.log(total) + gap
        totals[pairs] = np.column_stack(columns)
    return totals
