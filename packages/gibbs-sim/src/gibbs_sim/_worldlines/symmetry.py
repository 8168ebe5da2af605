"""Permutations of the sites that leave the couplings as they are.

They are found from the couplings alone, however the sites are numbered, by colour refinement: a
site's colour is hashed with its neighbours' until no class of sites splits further. Marking one
site, or else another of its class, and refining again shows where all the others must go. Every
permutation is checked, so a search that fails or gives up only costs speed.
"""

import functools

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from gibbs_sim._types import Indices, Reals
from gibbs_sim._worldlines.model import SpinModel

_Colours = NDArray[np.uint64]

# Coefficients this close, relative to their size, differ by rounding alone.
_EQUAL = 1e-12
# Lattices are rigid once three sites are marked; in a complete graph, any matching then serves.
_MOST_MARKS = 4
# Each success at least doubles an orbit, so these many tries for one mark are ample.
_TRIES = 12
# A refinement takes as many rounds as the graph is wide. A 100×100 torus takes 1,000 in all.
_MOST_ROUNDS = 4000
#: A group is represented by this many random elements, half of them the inverses of the others.
ELEMENTS = 32


def symmetries(model: SpinModel, *, with_fields: bool) -> Indices:
    """`ELEMENTS` × sites: random symmetries of the couplings, or no row if none is found."""
    colours = np.zeros(model.qubits, dtype=np.intp)
    if with_fields:
        colours = _joint_ranks(model.site_coefficients)
    links = model.adjacency(_joint_ranks(model.bond_coefficients) + 1)
    parts = (links.data, links.indices, links.indptr, colours)
    return _random_elements(*(part.astype(np.intp).tobytes() for part in parts))


def orbit_samples(sites: Indices, elements: Indices, most: int) -> tuple[Indices, Indices]:
    """Add images of distinct, padded rows of sites, up to about `most` rows in all.

    Returns the rows, and for each the given row that it is an image of. No image serves two given
    rows, so the averages over images are no more correlated than the rows themselves.
    """
    origins = np.arange(len(sites))
    for element in elements:
        if 2 * len(sites) > most:
            break
        both = np.vstack([sites, np.sort(np.append(element, len(element))[sites], axis=1)])
        kept = np.sort(np.unique(both, axis=0, return_index=True)[1])
        sites, origins = both[kept], np.tile(origins, 2)[kept]
    return sites, origins


def _joint_ranks(columns: list[Reals]) -> Indices:
    keys = np.zeros(len(columns[0]), dtype=np.intp)
    for column in columns:
        keys = np.unique(keys * len(keys) + _ranks(column), return_inverse=True)[1]
    return keys


def _ranks(values: Reals) -> Indices:
    order = np.argsort(values)
    ascending, ranks = values[order], np.zeros(len(values), dtype=np.intp)
    ranks[order[1:]] = np.cumsum(np.diff(ascending) > _EQUAL * np.abs(ascending[1:]))
    return ranks


# The steps of a fit change the coefficients, but seldom which of them are equal.
@functools.lru_cache(maxsize=4)
def _random_elements(*parts: bytes) -> Indices:
    data, indices, indptr, colours = (np.frombuffer(part, dtype=np.intp) for part in parts)
    qubits, random = len(colours), np.random.default_rng(0)
    links = csr_array((data, indices, indptr), shape=(qubits, qubits), copy=True)
    generators = _Search(links, colours, random).generators()
    if not generators:
        return np.empty((0, qubits), dtype=np.intp)
    # Product replacement: multiplying members of a pool by one another makes them random.
    size = max(ELEMENTS // 2, len(generators))
    pool = [generators[index % len(generators)] for index in range(size)]
    for _ in range(20 * size):
        changed, other = random.choice(size, 2, replace=False)
        pool[changed] = pool[changed][pool[other]]
    chosen = np.array(pool[: ELEMENTS // 2])
    return np.vstack([chosen, np.argsort(chosen, axis=1)])


def _hashed(numbers: np.ndarray) -> _Colours:
    """SplitMix64's output function."""
    mixed = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(mixed ^ (mixed >> np.uint64(31)))


class _Search:
    def __init__(self, links: csr_array, colours: Indices, random: np.random.Generator) -> None:
        self.links, self.given, self.random = links, colours, random
        self.hashes = csr_array((_hashed(links.data), links.indices, links.indptr), links.shape)
        self.rounds = 0
        # `stages[d]` has the first d of `marks` marked.
        self.stages, self.marks = [self.refined(_hashed(colours))], list[int]()
        coupled = np.flatnonzero(np.diff(links.indptr))
        while len(self.marks) < _MOST_MARKS and len(coupled):
            _, first, sizes = np.unique(
                self.stages[-1][coupled], return_index=True, return_counts=True
            )
            if sizes.max() == 1:
                break
            self.marks.append(int(coupled[first[sizes.argmax()]]))
            self.stages.append(self.marked(self.stages[-1], self.marks[-1]))

    def generators(self) -> list[Indices]:
        """Permutations that take each mark to all of its class, and fix the marks before it."""
        found: list[Indices] = []
        for depth, mark in reversed(list(enumerate(self.marks))):
            untried = self.stages[depth] == self.stages[depth][mark]
            for _ in range(_TRIES):
                orbits = self.orbits(found)
                untried &= orbits != orbits[mark]
                if not untried.any() or self.rounds >= _MOST_ROUNDS:
                    break
                image = int(self.random.choice(np.flatnonzero(untried)))
                untried[image] = False
                if (permutation := self.taking(depth, image)) is not None:
                    found.append(permutation)
        return found

    def taking(self, depth: int, image: int) -> Indices | None:
        """A symmetry that takes the mark at `depth` to `image`, if one is found."""
        colours = self.marked(self.stages[depth], image)
        for stage, mark in zip(self.stages[depth + 1 :], self.marks[depth + 1 :], strict=False):
            if not len(matches := np.flatnonzero(colours == stage[mark])):
                return None
            colours = self.marked(colours, int(self.random.choice(matches)))
        moved = np.empty(len(colours), dtype=np.intp)
        moved[np.argsort(self.stages[-1], kind="stable")] = np.argsort(colours, kind="stable")
        keeps_links = (self.links[moved][:, moved] != self.links).nnz == 0
        return moved if keeps_links and np.array_equal(self.given[moved], self.given) else None

    def orbits(self, permutations: list[Indices]) -> Indices:
        sites = np.arange(len(self.given))
        ends = np.tile(sites, len(permutations) + 1), np.concatenate([sites, *permutations])
        return np.asarray(connected_components(csr_array((np.ones(len(ends[0])), ends)))[1])

    def marked(self, colours: _Colours, site: int) -> _Colours:
        return self.refined(_hashed(colours + (np.arange(len(colours)) == site)))

    def refined(self, colours: _Colours) -> _Colours:
        before = -1
        while self.rounds < _MOST_ROUNDS:
            splits = int(np.count_nonzero(np.diff(np.sort(colours))))
            if splits == before:
                break
            before, self.rounds = splits, self.rounds + 1
            colours = _hashed(colours + self.hashes @ _hashed(colours))
        return colours
