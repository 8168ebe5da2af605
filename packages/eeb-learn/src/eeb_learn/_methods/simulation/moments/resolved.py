"""Moments that tell the sites apart, for a beta that varies along a chain.

The middle of such a chain is so cold that its own bonds hardly respond to their betas. It shows
in how sites on its two sides correlate, so every pair counts, and no mean over the chain will do.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eeb_learn._methods.simulation.moments.families import Family, family_of, own_families
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import Indices
from pauli_algebra import PauliBatch

# Monte Carlo must estimate the covariance of all the moments. With more pairs than this, the
# distant ones are pooled.
_MOST_PAIRS = 300


def resolved_families(model: Model, letters: str) -> list[Family]:
    """Each site and each pair of sites, nearest first, summed over letters that are alike."""
    qubits, kinds = model.lattice.qubits, _alike_letters(model, letters)

    def each(times: int, where: str, supports: Indices) -> Iterator[Family]:
        for kind in kinds:
            parts = [family_of(letter * times, "", supports, qubits).strings for letter in kind]
            strings = PauliBatch.concatenate(parts)
            label = f"{'+'.join(letter * times for letter in kind)} {where}"
            yield Family(label, strings, np.ones(len(strings)))

    families: list[Family] = []
    for site in range(qubits):
        families += each(1, f"on site {site}", np.array([[site]]))
    for pairs in _pooled_pairs(qubits, _MOST_PAIRS // len(kinds)):
        ends = ["/".join(map(str, np.unique(end))) for end in pairs.T]
        families += each(2, f"of sites {ends[0]} and {ends[1]}", pairs)
    near = len(kinds) * (2 * qubits - 1)
    squares = [letter * times for letter in "XYZ" for times in (1, 2)]
    essential = [*families[:near], *own_families(model, without=squares)]
    # These only test that the letters are as alike, and as unrelated, as the model has them.
    bonds = np.array(model.lattice.edges)
    words = map("".join, itertools.product(letters, repeat=2))
    checks = [family_of(word, "of neighbours", bonds, qubits) for word in words]
    return [*(replace(family, essential=True) for family in essential), *checks, *families[near:]]


def _pooled_pairs(qubits: int, most: int) -> list[Indices]:
    """Groups of pairs. Neighbours stay single, and so do as many further distances as may."""
    pairs = np.column_stack(np.triu_indices(qubits, 1))
    pairs = pairs[np.argsort(np.diff(pairs).ravel(), kind="stable")]
    for width, reach in ((w, r) for w in range(2, qubits + 2) for r in range(qubits + 1, 2, -1)):
        # Correlations may alternate, so only sites of one parity are pooled.
        blocks = qubits + pairs // (2 * width) * 2 + pairs % 2
        keys = np.where(np.diff(pairs) < reach, pairs, blocks) @ [3 * qubits, 1]
        _, firsts = np.unique(keys, return_index=True)
        if len(firsts) <= most:
            break
    return [pairs[keys == keys[first]] for first in np.sort(firsts)]


def _alike_letters(model: Model, letters: str) -> list[str]:
    """The letters, in sets within which an exchange leaves the model as it is."""
    rows, sites, codes = model.terms.factors()
    columns = np.column_stack([model.coefficients(model.typical), model.weights.toarray()])
    kinds = {letter: letter for letter in letters}
    for first, second in itertools.combinations(letters, 2):
        table = np.arange(4)
        exchanged = ["IXYZ".index(first), "IXYZ".index(second)]
        table[exchanged] = exchanged[::-1]
        images = model.terms.find(
            PauliBatch.from_factors(
                rows, sites, table[codes], size=len(model.terms), qubits=model.terms.qubits
            )
        )
        if (images >= 0).all() and np.allclose(columns[images], columns):
            kinds[second] = kinds[first]
    return [
        "".join(sorted(letter for letter in letters if kinds[letter] == kind))
        for kind in dict.fromkeys(kinds.values())
    ]
