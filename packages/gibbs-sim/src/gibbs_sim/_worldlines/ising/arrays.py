"""The plain arrays on which the compiled kernels work."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gibbs_sim._types import Indices, Reals
from gibbs_sim._worldlines.probe import Readout, Sparse, Unsigned

#: Susceptibilities cost more than a sweep and scatter little, so one serves this many records.
SUSCEPTIBILITY_SPACING = 2


class Graph(NamedTuple):
    """A model. Site i has the neighbours ``first[i]:first[i + 1]``, the strongest first."""

    first: Unsigned
    first_weak: Unsigned
    neighbours: Unsigned
    couplings: Reals
    weak_rates: Reals  #: Σ 2|K| over a site's weak neighbours
    fields: Reals
    rates: Reals
    log_rates: Reals
    pairs: Unsigned
    pair_couplings: Reals
    symmetries: Unsigned  #: groups × elements × sites
    cluster_chance: float  #: that a sweep has a cluster update


class Worldlines(NamedTuple):
    """One configuration. Site i has ``counts[i]`` ascending kinks from ``times[first[i]]`` on."""

    first: Unsigned
    counts: Unsigned
    times: Reals
    spins: Reals  #: s(0)
    means: Reals  #: the time average of s

    @classmethod
    def of(cls, spins: Reals, counts: Indices, kinks: Reals, room: Indices) -> Self:
        """Lay out the sites' concatenated `kinks`, with space for at least `room` on each site."""
        first = np.append(0, np.cumsum(np.maximum(room, counts)))
        owners, places = _places(counts)
        times = np.zeros(first[-1])
        times[first[owners] + places] = kinks
        means = spins * (1 + 2 * np.bincount(owners, kinks * (1 - 2 * (places % 2)), len(spins)))
        return cls(first.astype(np.uint32), counts.astype(np.uint32), times, spins.copy(), means)

    @property
    def kinks(self) -> Reals:
        """The times of all kinks, site after site."""
        owners, places = _places(self.counts.astype(np.intp))
        return np.asarray(self.times[self.first[owners] + places])

    def with_room(self, room: Indices) -> Self:
        """A copy with space for at least `room` kinks on each site."""
        wider = self.of(self.spins, self.counts.astype(np.intp), self.kinks, room)
        return wider._replace(means=self.means.copy())


class Workspace(NamedTuple):
    """Space for the kernels' intermediate values. The first four hold any configuration."""

    cuts: Reals
    values: Reals
    weights: Reals
    labels: Unsigned
    offsets: Unsigned
    words: NDArray[np.uint64]
    features: Reals
    tallies: NDArray[np.int32]  #: of each product of the readout: 32 times its sum over the records
    susceptibilities: Reals  #: the sum of each over the records

    @classmethod
    def of(cls, lines: Worldlines, readout: Readout) -> Self:
        qubits = len(lines.spins)
        size = len(lines.times) + int(np.diff(lines.first).max()) + 2 * qubits + 2
        return cls(
            np.empty(size),
            np.empty(size),
            np.empty(size),
            np.empty(size, dtype=np.uint32),
            np.empty(qubits + 1, dtype=np.uint32),
            np.zeros(qubits + 1 + len(readout.factors), dtype=np.uint64),
            np.zeros(2 * qubits),
            np.zeros(len(readout.left), dtype=np.int32),
            np.zeros(qubits),
        )


class Features(NamedTuple):
    """What a readout's rows hold besides products of spins."""

    sums: Sparse  #: rows × features: first each site's susceptibility, then its kinks
    susceptible: Unsigned  #: the sites whose susceptibility is used


def _places(counts: Indices) -> tuple[Indices, Indices]:
    """For each kink, its site and its place among that site's."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
