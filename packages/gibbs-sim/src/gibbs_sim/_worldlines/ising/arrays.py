"""The plain arrays on which the compiled kernels work."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gibbs_sim._types import Codes, Indices, Reals
from gibbs_sim._worldlines.order import is_frustrated
from gibbs_sim._worldlines.probe import Probe, Readout, Sparse, Unsigned
from gibbs_sim._worldlines.symmetry import ELEMENTS, symmetries

if TYPE_CHECKING:
    from gibbs_sim._worldlines.ising.model import IsingModel

# A site's weakest couplings only pin its pieces now and then, instead of entering its field. They
# are chosen so that at most this share of the pieces is pinned, which bounds what mixing loses.
_PINNED_SHARE = 0.3
# Frustration glues clusters into one that can seldom flip. They are then tried in this share of
# the sweeps: enough for a global flip, and cheap beside the site updates.
_FRUSTRATED_CLUSTER_CHANCE = 0.1
#: Susceptibilities cost more than a sweep and scatter little, so one serves this many records.
SUSCEPTIBILITY_SPACING = 4


class Graph(NamedTuple):
    """The `Moves`. Site i has the neighbours ``first[i]:first[i + 1]``, the strongest first."""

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

    @classmethod
    def of(cls, model: "IsingModel") -> Self:
        qubits, rates, links = model.qubits, model.rates, model.adjacency(model.couplings)
        owners = np.repeat(np.arange(qubits), np.diff(links.indptr))
        order = np.lexsort((-np.abs(links.data), owners))
        neighbours, couplings = links.indices[order], links.data[order]
        allowed = _PINNED_SHARE * np.maximum(1, rates)[owners]  # a piece lasts about 1/rate
        totals = np.append(0, np.cumsum(np.minimum(2 * np.abs(couplings), 2 * allowed)))
        weak = totals[links.indptr[owners + 1]] - totals[:-1] < allowed
        groups = [symmetries(model, with_fields=True), symmetries(model, with_fields=False)]
        if np.array_equal(groups[0], groups[1]):
            groups.pop()
        return cls(
            links.indptr.astype(np.uint32),
            (links.indptr[1:] - np.bincount(owners[weak], minlength=qubits)).astype(np.uint32),
            neighbours.astype(np.uint32),
            couplings,
            np.bincount(owners[weak], 2 * np.abs(couplings[weak]), qubits).astype(np.float64),
            model.fields,
            rates,
            np.log(np.maximum(rates, np.finfo(np.float64).tiny)),
            model.pairs.astype(np.uint32, order="C"),
            model.couplings,
            np.vstack(groups).reshape(-1, ELEMENTS, qubits).astype(np.uint32),
            _FRUSTRATED_CLUSTER_CHANCE if is_frustrated(model) else 1.0,
        )

    def warming(self, share: float) -> Self:
        scaled = ("couplings", "weak_rates", "fields", "rates", "pair_couplings")
        return self._replace(**{name: share * getattr(self, name) for name in scaled})

    def with_room(self, lines: "Worldlines", *, more: bool) -> "Worldlines":
        usual = np.ceil(self.rates + 6 * np.sqrt(self.rates) + 6)
        return lines.with_room((2 * np.diff(lines.first) if more else usual).astype(np.intp))

    def advance(
        self,
        lines: "Worldlines",
        probe: Probe,
        random: np.random.Generator,
        spacing: int,
        rows: Reals,
        bits: Codes,
    ) -> Reals | None:
        from gibbs_sim._worldlines.ising.kernels.driver import advance

        work = Workspace.of(lines, probe.readout)
        if not advance(self, lines, work, probe.readout, probe.flips, random, spacing, rows, bits):
            return None
        return np.append(work.tallies, work.susceptibilities)

    @property
    def stage_sweeps(self) -> int:
        return 1

    @property
    def sweep_cost(self) -> float:
        strong = (self.first_weak - self.first[:-1]).astype(np.float64)
        pieces = 1 + self.rates
        clusters = 40 * pieces.sum() + len(self.pairs) + 25 * np.abs(self.pair_couplings).sum()
        return 1e-9 * float(
            100 + np.sum(pieces * (30 + 7 * strong)) + self.cluster_chance * clusters
        )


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
