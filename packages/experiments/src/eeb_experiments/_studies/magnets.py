"""Heisenberg magnets, and snapshots of them that owe nothing to the clusters engine."""

from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import iv

from eeb_experiments._types import Reals
from pauli_algebra import Lattice, PauliSum

#: Rows and columns from a site to its partners.
NEAREST, DIAGONAL = ((0, 1), (1, 0)), ((1, 1), (1, -1))
# With this many random vectors, the chances of a 4 × 5 array are off by as much as 50,000 snapshots
# would be at T = J/2, and by less when it is warmer.
_VECTORS = 48
_LARGEST_DEGREE = 60


def lattice_named(name: str) -> Lattice:
    """From a name such as ``torus:8x8`` or ``ring:64``."""
    kind, sides = name.split(":")
    lattice: Lattice = getattr(Lattice, kind)(*map(int, sides.split("x")))
    return lattice


def pairs(lattice: Lattice, steps: tuple[tuple[int, int], ...]) -> list[tuple[int, int]]:
    """The sites that those steps join."""
    rows, columns = lattice.shape or (1, lattice.qubits)
    joined = lattice.kind in ("ring", "torus")
    found = []
    for row, column, (down, across) in product(range(rows), range(columns), steps):
        below, beside = row + down, column + across
        if (0 <= below < rows and 0 <= beside < columns) or (joined and down < rows):
            found.append((row * columns + column, below % rows * columns + beside % columns))
    return found


def exchange(bonds: list[tuple[int, int]], sites: int) -> PauliSum:
    """Σ S·S."""
    terms = {f"{p}{i} {p}{j}": 0.25 for i, j in bonds for p in "XYZ"}
    return PauliSum.from_terms(terms, qubits=sites)


def j1j2(lattice: Lattice, j1: float, j2: float) -> PauliSum:
    """J1 on the edges, and J2 on the diagonals of a grid."""
    first = exchange(list(lattice.edges), lattice.qubits) * j1
    return first + exchange(pairs(lattice, DIAGONAL), lattice.qubits) * j2 if j2 else first


@cache
def snapshot_chances(name: str, j2: float, temperatures: tuple[float, ...]) -> Reals:
    """Temperatures × outcomes for J1 = 1, from cooled random vectors. Bit i is site i."""
    lattice, rng = lattice_named(name), np.random.default_rng(0)
    bonds = dict.fromkeys(lattice.edges, 1.0) | dict.fromkeys(pairs(lattice, DIAGONAL), j2)
    outcomes = np.arange(2**lattice.qubits)
    chances = np.zeros((len(temperatures), len(outcomes)))
    # S·S lies between −3/4 and 1/4, and no spin is in a singlet with all its partners at once.
    highest = sum(map(abs, bonds.values())) / 4 * (3 if j2 < 0 else 1)
    lowest = -sum(map(abs, bonds.values())) / 2
    middle, half = (highest + lowest) / 2, (highest - lowest) / 2
    factors = [iv(k, -half / 2 / np.array(temperatures)) for k in range(_LARGEST_DEGREE)]
    factors = [f * (2 if k else 1) for k, f in enumerate(factors) if np.abs(f).max() > 1e-5]
    for down in range(lattice.qubits // 2 + 1):
        states = outcomes[np.bitwise_count(outcomes) == down]
        matrix = _sector_matrix(bonds, states, middle) * (2 / half)
        before = rng.choice([-1.0, 1.0], (len(states), _VECTORS))
        now, cooled = matrix @ before / 2, np.multiply.outer(factors[0], before)
        for factor in factors[1:]:
            for vectors, number in zip(cooled, factor, strict=True):
                vectors += number * now
            before, now = now, matrix @ now - before
        chances[:, states] = chances[:, outcomes[-1] - states] = (cooled**2).sum(axis=2)
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def _sector_matrix(
    bonds: dict[tuple[int, int], float], states: NDArray[np.intp], shift: float
) -> csr_array:
    """H − shift, by S·S = (swap − 1/2)/2."""
    numbers = np.arange(len(states))
    rows, columns, entries = [], [], []
    diagonal = np.full(len(states), -shift)
    for (i, j), coupling in bonds.items():
        unlike = (states >> i ^ states >> j) & 1 == 1
        diagonal += np.where(unlike, -coupling, coupling) / 4
        rows.append(numbers[unlike])
        columns.append(np.searchsorted(states, states[unlike] ^ (1 << i | 1 << j)))
        entries.append(np.full(len(rows[-1]), coupling / 2))
    places = np.concatenate([numbers, *rows]), np.concatenate([numbers, *columns])
    return csr_array((np.concatenate([diagonal, *entries]), places))
