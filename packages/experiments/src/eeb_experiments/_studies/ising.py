"""Classical Ising models and their samples. No fit shares any of this code."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from eeb_experiments._types import Reals
from pauli_algebra import PauliSum

#: p(s) ∝ exp(−Σ coefficient × the product of the spins on those sites).
Ising: TypeAlias = dict[tuple[int, ...], float]
#: Samples × spins, of ±1.
Spins: TypeAlias = NDArray[np.int8]
#: Draws that many samples.
Sampler: TypeAlias = Callable[[int, np.random.Generator], Spins]

CRITICAL_COUPLING = math.log(1 + math.sqrt(2)) / 2


def label(sites: tuple[int, ...]) -> str:
    """The string of Z on those sites."""
    return " ".join(f"Z{site}" for site in sites)


def as_operator(model: Ising) -> PauliSum:
    """βh, with its terms in the model's order."""
    return PauliSum.from_terms({label(sites): value for sites, value in model.items()})


def edges_of(model: Ising) -> list[tuple[int, ...]]:
    """The pairs that have a bond."""
    return [sites for sites in model if len(sites) == 2]


def ferromagnet(side: int, coupling: float = CRITICAL_COUPLING) -> Ising:
    """An open square grid, with fields of 0."""
    sites = range(side * side)
    edges = [(i, i + 1) for i in sites if (i + 1) % side] + [(i, i + side) for i in sites[:-side]]
    return {**{(i,): 0.0 for i in sites}, **dict.fromkeys(edges, -coupling)}


def chimera(cells: int, *, periodic: bool = False) -> list[tuple[int, int]]:
    """An annealer's graph: a square of cells, each of two groups of four spins."""
    edges = set()
    for row, column, k in itertools.product(range(cells), range(cells), range(4)):
        here = 8 * (row * cells + column)
        edges |= {(here + k, here + 4 + other) for other in range(4)}
        if periodic or row + 1 < cells:
            edges.add((here + k, 8 * ((row + 1) % cells * cells + column) + k))
        if periodic or column + 1 < cells:
            edges.add((here + 4 + k, 8 * (row * cells + (column + 1) % cells) + 4 + k))
    return sorted({(min(edge), max(edge)) for edge in edges})


def glass(edges: Sequence[tuple[int, ...]], strength: float) -> Ising:
    """Bonds of random sign and of 0.5 to 1 times ``strength``, and fields of up to half of it."""
    rng = np.random.default_rng(0)
    model: Ising = {(i,): strength * rng.uniform(-0.5, 0.5) for i in range(_size(edges))}
    bonds = rng.choice([-1, 1], len(edges)) * strength * rng.uniform(0.5, 1, len(edges))
    return model | dict(zip(edges, bonds.tolist(), strict=True))


def all_coupled(size: int, strength: float = 1.0) -> Ising:
    """Weak fields, and Gaussian bonds that at strength 1 are just above the glass transition."""
    rng = np.random.default_rng(0)
    model: Ising = {(i,): strength * rng.normal(0, 0.1) for i in range(size)}
    pairs = itertools.combinations(range(size), 2)
    return model | {pair: strength * rng.normal(0, 0.8 / np.sqrt(size)) for pair in pairs}


def cramer_rao(model: Ising, spins: Spins) -> Reals:
    """Each term's least error from one sample. The Fisher information is the terms' covariance."""
    columns = np.ascontiguousarray(spins.T)
    values = np.array([columns[list(sites)].prod(axis=0, dtype=np.int8) for sites in model])
    bound: Reals = np.sqrt(np.diag(np.linalg.inv(np.cov(values))))
    return bound


def heat_bath(model: Ising, sweeps: int) -> Sampler:
    """For fields and bonds. Each sample is a chain of its own, cooled in half of its sweeps."""
    size = _size(list(model))
    fields, bonds = np.zeros(size, np.float32), np.zeros((size, size), np.float32)
    for sites, coefficient in model.items():
        if len(sites) == 1:
            fields[sites] = coefficient
        else:
            bonds[sites] = bonds[sites[::-1]] = coefficient
    neighbours = [np.flatnonzero(row) if np.mean(row != 0) < 0.3 else slice(None) for row in bonds]

    def sample(count: int, rng: np.random.Generator) -> Spins:
        spins = rng.choice(np.array([-1, 1], np.float32), (size, count))
        for sweep, (site, others) in itertools.product(range(sweeps), enumerate(neighbours)):
            beta = min(1.0, 2 * (sweep + 1) / sweeps)
            mean = np.tanh(-beta * (fields[site] + bonds[site, others] @ spins[others]))
            spins[site] = np.copysign(1, mean + 1 - 2 * rng.random(count, np.float32))
        return np.ascontiguousarray(spins.T, dtype=np.int8)

    return sample


def exact_sampler(model: Ising) -> Sampler:
    """Independent samples, at any temperature.

    The spins are summed out one at a time, the least connected first, and then drawn in the
    reverse order. That needs a graph of small tree width.
    """
    size = _size(list(model))
    factors: list[tuple[set[int], Reals]] = [
        (set(sites), -value * np.prod(1.0 - 2 * np.indices((2,) * len(sites)), axis=0))
        for sites, value in model.items()
    ]
    left, steps = set(range(size)), []
    while left:
        scopes = {site: {site}.union(*(s for s, _ in factors if site in s)) for site in left}
        site = min(left, key=lambda site: len(scopes[site]))
        scope = sorted(scopes[site])
        table = np.zeros([2] * len(scope))
        for sites, values in factors:
            if site in sites:
                table += values.reshape([1 + (other in sites) for other in scope])
        up, down = np.moveaxis(table, scope.index(site), 0)
        scope.remove(site)
        total = np.logaddexp(up, down)
        factors = [factor for factor in factors if site not in factor[0]] + [(set(scope), total)]
        steps.append((site, scope, np.exp(down - total).ravel()))
        left.remove(site)

    def sample(count: int, rng: np.random.Generator) -> Spins:
        bits = np.zeros((size, count), np.int8)
        for site, others, chances in reversed(steps):
            codes = np.zeros(count, np.int32)
            for other in others:
                codes += codes + bits[other]
            bits[site] = rng.random(count) < chances[codes]
        return np.ascontiguousarray(1 - 2 * bits.T, dtype=np.int8)

    return sample


def repeating(sample: Sampler, chance: float) -> Sampler:
    """A chain that repeats its last sample with some chance, and else draws a new one."""

    def chain(count: int, rng: np.random.Generator) -> Spins:
        is_new = rng.random(count) >= chance
        return sample(count, rng)[np.maximum.accumulate(np.arange(count) * is_new)]

    return chain


def _size(supports: Sequence[tuple[int, ...]]) -> int:
    return 1 + max(map(max, supports))
