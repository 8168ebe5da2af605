"""Bases of operators: all strings, and the k-local strings of a lattice."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from pauli_algebra._batch import PauliBatch
from pauli_algebra._checks import checked_count, checked_qubits
from pauli_algebra._lattice import Lattice

# All strings on 13 qubits, which take 1 GiB packed. Larger bases are refused before any is built.
_MAX_STRINGS = 4**13

# Supports that `count_local_strings` lists before it settles for a bound: about a second's work.
_MAX_COUNTED_SUPPORTS = 300_000


def all_strings(qubits: int) -> PauliBatch:
    """All 4ⁿ strings, in alphabetical order of dense label, so with the identity first.

    >>> all_strings(2).dense_labels()[:6]
    ['II', 'IX', 'IY', 'IZ', 'XI', 'XX']
    """
    if 4 ** (qubits := checked_qubits(qubits)) > _MAX_STRINGS:
        raise ValueError(f"expected at most {_MAX_STRINGS} strings, got 4^{qubits}")
    if qubits <= 1:
        return PauliBatch.from_codes(np.arange(4**qubits)[:, None][:, :qubits])
    low = qubits // 2
    right = all_strings(qubits - low).relabel(np.arange(low, qubits), qubits=qubits)
    return all_strings(low).outer_product(right)[0]


def local_strings(lattice: Lattice, k: int) -> PauliBatch:
    """Every string but the identity whose support lies in a connected set of at most k sites.

    They are ordered by weight, then by support, then by letters.

    >>> len(local_strings(Lattice.chain(100), 2))
    1191
    >>> PauliBatch.from_labels(["Z0 Z2"])[0] in local_strings(Lattice.chain(3), 3)
    True
    """
    k = _checked_locality(lattice, k)
    count = _count_by_formula(lattice, k)
    supports = []
    if count is None or count <= _MAX_STRINGS:
        count = 0
        for support in _supports(lattice, k):
            supports.append(support)
            if (count := count + 3 ** len(support)) > _MAX_STRINGS:
                break
    if count > _MAX_STRINGS:
        raise ValueError(
            f"expected at most {_MAX_STRINGS} strings, but there are more with k = {k} "
            f"on these {lattice.qubits} sites"
        )
    supports.sort(key=lambda support: (len(support), support))
    return PauliBatch.concatenate(
        _strings_on(np.array(list(group)), lattice.qubits)
        for _, group in itertools.groupby(supports, key=len)
    )


def count_local_strings(lattice: Lattice, k: int) -> int:
    """``len(local_strings(lattice, k))``, without building the strings.

    The count is exact for a chain and a complete graph, and for any lattice with up to 300,000
    distinct supports. Beyond that it is an upper bound.
    """
    k = _checked_locality(lattice, k)
    if (count := _count_by_formula(lattice, k)) is not None:
        return count
    supports = list(itertools.islice(_supports(lattice, k), _MAX_COUNTED_SUPPORTS + 1))
    if len(supports) <= _MAX_COUNTED_SUPPORTS:
        return sum(int(3 ** len(support)) for support in supports)
    # With degree d, a site is in at most C(dk, k − 1) connected sets of k sites, as each is
    # spanned by a subtree of the d-ary tree.
    degree = max(map(len, lattice.neighbours))
    by_degree = lattice.qubits * math.comb(max(1, degree) * k, k - 1) * int(4**k)
    return min(by_degree, _count_up_to_weight(lattice.qubits, k))


def _checked_locality(lattice: Lattice, k: int) -> int:
    if not isinstance(lattice, Lattice):
        raise TypeError(f"expected a Lattice, got {type(lattice).__name__}")
    return min(checked_count(k, "k", least=1), lattice.qubits)


def _count_by_formula(lattice: Lattice, k: int) -> int | None:
    qubits = lattice.qubits
    if k <= 2:
        return 3 * qubits + 9 * len(lattice.edges) * (k - 1)
    if lattice.kind == "chain":
        # All strings on the last k sites, and those that start on each earlier site.
        return int(4**k - 1 + (qubits - k) * 3 * 4 ** (k - 1))
    if lattice.kind == "ring" and 2 * k <= qubits + 1:
        return int(qubits * 3 * 4 ** (k - 1))
    if lattice.kind == "complete":
        return _count_up_to_weight(qubits, k)
    return None


def _count_up_to_weight(qubits: int, k: int) -> int:
    total, of_weight = 0, 1
    for weight in range(1, k + 1):
        of_weight = of_weight * 3 * (qubits - weight + 1) // weight
        total += of_weight
    return total


def _supports(lattice: Lattice, k: int) -> Iterator[tuple[int, ...]]:
    """Each non-empty subset of a connected set of at most k sites, once."""
    seen: set[tuple[int, ...]] = set()
    for connected in _connected_sets(lattice, k):
        pending = [connected]
        while pending:
            # The subsets of a set that has been seen are seen too, or pending.
            if (support := pending.pop()) and support not in seen:
                seen.add(support)
                yield support
                pending += itertools.combinations(support, len(support) - 1)


def _connected_sets(lattice: Lattice, k: int) -> Iterator[tuple[int, ...]]:
    """Each connected set of at most k sites, once, grown from its lowest site."""
    neighbours = lattice.neighbours

    def grow(
        sites: tuple[int, ...], frontier: list[int], reached: set[int]
    ) -> Iterator[tuple[int, ...]]:
        yield tuple(sorted(sites))
        if len(sites) + 1 == k:
            yield from (tuple(sorted((*sites, site))) for site in frontier)
        elif len(sites) < k:
            for position, site in enumerate(frontier):
                new = [n for n in neighbours[site] if n > sites[0] and n not in reached]
                yield from grow((*sites, site), frontier[position + 1 :] + new, reached.union(new))

    for root in range(lattice.qubits):
        above = [site for site in neighbours[root] if site > root]
        yield from grow((root,), above, set(above))


def _strings_on(supports: np.ndarray, qubits: int) -> PauliBatch:
    """Every string whose support is exactly one of the rows of `supports`."""
    count, weight = supports.shape
    letters = np.indices((3,) * weight, np.uint8).reshape(weight, -1).T + 1
    size = count * len(letters)
    return PauliBatch.from_factors(
        np.repeat(np.arange(size), weight),
        np.repeat(supports, len(letters), axis=0).ravel(),
        np.tile(letters.ravel(), count),
        size=size,
        qubits=qubits,
    )
