"""The sums of strings that are worth comparing, most useful first.

Sites are grouped only by their distances, so a sum has every symmetry of the lattice. It then has
one value in both checkerboards of an ordered array, whichever the data or a simulation fell into.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from eeb_learn._methods.simulation.moments.geometry import Geometry
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch

# Distances that differ by less than this ratio are one. It parts 2 from √5, and 8 from 9.
_SAME_DISTANCE = 1.11
# After this many distances, correlations change slowly, and are pooled over the wider ratio.
_SEPARATE_DISTANCES, _POOLED_DISTANCE = 6, 1.4
# A sum takes whole shells of equal distance until it has this many strings for each site.
# More would cost the simulator time, and repeat what these say.
_STRINGS_PER_SITE = 4
# Pairs of bonds are listed for at most this many bonds: a 32 × 32 torus has 2,048.
_MOST_BONDS = 2_500
_NEAR_DISTANCES = 3


@dataclass(frozen=True, eq=False)
class Family:
    """Strings whose weighted mean is one moment.

    Attributes:
        label: What the result calls the moment.
        strings: The strings.
        weights: Their relative weights.
        essential: Whether the fit needs it, however few the shots.
        pair: For a correlation ⟨PP⟩, the letter P and the sites' mean distance.
    """

    label: str
    strings: PauliBatch
    weights: Reals
    essential: bool = False
    pair: tuple[str, float] | None = None


def list_families(model: Model, geometry: Geometry, letters: str) -> list[Family]:
    """Every family made of these letters, in the order in which to keep them."""
    qubits = model.lattice.qubits
    sites, bonds, depth = np.arange(qubits)[:, None], geometry.bonds, geometry.depth

    def each(words: list[str], where: str, supports: Indices) -> list[Family]:
        return [family_of(word, where, supports, qubits) for word in words if len(supports)]

    def repeated(times: int) -> list[str]:
        return [letter * times for letter in letters]

    pairs = [
        [
            replace(family, pair=(family.label[0], distance))
            for family in each(repeated(2), where, shell)
        ]
        for distance, where, shell in _pair_shells(geometry)
    ]
    essential = [*each(repeated(1), "on all sites", sites), *itertools.chain(*pairs[:1])]
    essential += [*own_families(model), *_indirect_families(model, letters)]
    families = [replace(family, essential=True) for family in essential]
    families += itertools.chain(*pairs[1:_NEAR_DISTANCES])
    families += each(repeated(1), "at the edge", sites[depth == 0])
    families += each(repeated(2), "of neighbours at the edge", bonds[depth[bonds].min(axis=1) == 0])
    families += itertools.chain(*pairs[_NEAR_DISTANCES:_SEPARATE_DISTANCES])
    mixed = ["".join(word) for word in itertools.permutations(letters, 2)]
    families += each(mixed, "of neighbours", bonds)
    for where, supports in _triples(geometry):
        families += each(["".join((a, b, a)) for a in letters for b in letters], where, supports)
    families += itertools.chain(*pairs[_SEPARATE_DISTANCES:])
    for where, supports in _bond_pairs(geometry):
        families += each(repeated(4), where, supports)
    families += each(repeated(1), "next to the edge", sites[depth == 1])
    if model.positions is None and model.lattice.shape is not None:
        rows = bonds // model.lattice.shape[1]
        families += each(repeated(2), "of neighbours in a row", bonds[rows[:, 0] == rows[:, 1]])
    return families


def family_of(word: str, where: str, supports: Indices, qubits: int) -> Family:
    """The word's letters on the sites of each row of `supports`, all of one weight."""
    count = len(supports)
    strings = PauliBatch.from_factors(
        np.repeat(np.arange(count), len(word)),
        supports.ravel(),
        np.tile(["IXYZ".index(letter) for letter in word], count),
        size=count,
        qubits=qubits,
    )
    return Family(f"{word} {where}", strings, np.ones(count))


def _words(model: Model) -> NDArray[np.str_]:
    """Each term's letters, sorted."""
    rows, _, codes = model.terms.factors()
    counts = np.bincount(3 * rows + codes - 1, minlength=3 * len(model.terms)).reshape(-1, 3)
    kinds, kind_of = np.unique(counts, axis=0, return_inverse=True)
    return np.array(["X" * x + "Y" * y + "Z" * z for x, y, z in kinds])[kind_of.ravel()]


def own_families(model: Model, without: Sequence[str] = ()) -> Iterator[Family]:
    """The operators ∂h/∂θ, which would be sufficient statistics, divided by their letters."""
    words = _words(model)
    for name, column in zip(model.spoken_names, model.weights.toarray().T, strict=True):
        for word in np.setdiff1d(words[column != 0], without)[::-1]:
            members = np.flatnonzero((words == word) & (column != 0))
            strings, weights = model.terms[members], column[members]
            label = strings[0].label if len(members) == 1 else f"the {word} terms of {name}"
            yield Family(label, strings, weights * np.sign(weights[np.abs(weights).argmax()]))


def _indirect_families(model: Model, letters: str) -> Iterator[Family]:
    """For a parameter whose terms are not measured: the measured terms, where it acts.

    Sums over the whole lattice could not tell an uneven field from its mirror image.
    """
    (rows, sites, _), words = model.terms.factors(), _words(model)
    measured = [word for word in np.unique(words) if set(word) <= set(letters)]
    columns = model.weights.toarray().T
    strongest = columns[np.abs(columns).argmax(axis=0), np.arange(len(words))]
    for name, column in zip(model.spoken_names, columns, strict=True):
        if np.isin(words[column != 0], measured).any():
            continue
        crowding = np.maximum(np.bincount(sites, column[rows] != 0), 1)
        at_site = np.bincount(sites, column[rows]) / crowding
        at_term = np.bincount(rows, at_site[sites])
        for word in measured:
            members = np.flatnonzero((words == word) & (at_term * strongest != 0))
            if len(members) and not np.allclose(at_term[words == word], at_term[members[0]]):
                label = f"the {word} terms where {name} acts"
                yield Family(label, model.terms[members], (at_term * strongest)[members])


def _pair_shells(geometry: Geometry) -> Iterator[tuple[float, str, Indices]]:
    """Yield the pairs at each distance: that distance, its description, and the pairs."""
    pairs = np.argwhere(np.triu(np.isfinite(geometry.distances), 1))
    distances = geometry.distances[pairs[:, 0], pairs[:, 1]]
    logarithms = np.log(distances / geometry.spacing)
    fine = np.round(logarithms / np.log(_SAME_DISTANCE))
    separate = np.unique(fine)[:_SEPARATE_DISTANCES]
    for level in separate:
        yield _shell(pairs[fine == level], distances[fine == level], geometry)
    if not (far := fine > separate.max(initial=-np.inf)).any():
        return
    pairs, distances, logarithms = pairs[far], distances[far], logarithms[far]
    # An antiferromagnet's correlations alternate, so like and unlike sublattices stay apart.
    unlike = geometry.sublattice[pairs].sum(axis=1) % 2
    coarse = 2 * ((logarithms - logarithms.min()) // np.log(_POOLED_DISTANCE)) + unlike
    for level in np.unique(coarse):
        # The few pairs between opposite ends would cost a degree of freedom and add little.
        if 2 * np.count_nonzero(coarse == level) >= len(geometry.distances):
            yield _shell(pairs[coarse == level], distances[coarse == level], geometry)


def _shell(pairs: Indices, distances: Reals, geometry: Geometry) -> tuple[float, str, Indices]:
    kept = _nearest(distances, geometry)
    low, high = f"{distances[kept].min():.3g}", f"{distances[kept].max():.3g}"
    where = f"at distance {low}" if low == high else f"at distances {low} to {high}"
    return float(distances[kept].mean()), where, pairs[kept]


def _nearest(distances: Reals, geometry: Geometry) -> Indices:
    """The nearest whole shells that hold enough strings."""
    enough = _STRINGS_PER_SITE * len(geometry.distances)
    if len(distances) <= enough:
        return np.arange(len(distances))
    return np.flatnonzero(distances <= np.partition(distances, enough)[enough] * (1 + 1e-9))


def _triples(geometry: Geometry) -> Iterator[tuple[str, Indices]]:
    paths, between = geometry.paths, geometry.distances
    first, middle, last = paths.T
    straight = (
        between[first, last] * _SAME_DISTANCE > between[first, middle] + between[middle, last]
    )
    yield "in a line", paths[straight]
    yield "round a corner", paths[~straight]


def _bond_pairs(geometry: Geometry) -> Iterator[tuple[str, Indices]]:
    """Two bonds side by side, and far apart, where a mixture of temperatures correlates them."""
    bonds = geometry.bonds
    if len(bonds) > _MOST_BONDS:
        return
    supports = bonds[np.column_stack(np.triu_indices(len(bonds), 1))].reshape(-1, 4)
    gaps = geometry.distances[supports[:, [0, 0, 1, 1]], supports[:, [2, 3, 2, 3]]]
    disjoint = (gaps.min(axis=1) > 0) & np.isfinite(gaps).all(axis=1)
    supports, apart = supports[disjoint], gaps[disjoint].mean(axis=1)
    if len(supports):
        close = apart <= apart.min() * _SAME_DISTANCE
        yield "on two bonds side by side", supports[close]
        yield "on two distant bonds", supports[~close][_nearest(1 / apart[~close], geometry)]
