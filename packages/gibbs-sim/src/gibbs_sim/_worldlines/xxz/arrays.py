"""The plain arrays on which the compiled kernels work."""

import math
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gibbs_sim._types import Codes, Indices, Reals
from gibbs_sim._worldlines.order import satisfying_spins
from gibbs_sim._worldlines.probe import Probe, Sparse, Unsigned

if TYPE_CHECKING:
    from gibbs_sim._worldlines.xxz.model import XxzModel

#: The kinds of vertex.
PARALLEL, ANTIPARALLEL, KINK = 0, 1, 2
#: A loop that enters a vertex by a leg leaves by that leg xor one of these.
BOUNCE, TURN, STRAIGHT, CROSS = 0, 1, 2, 3
#: For each kind of vertex, its three exits, and the kind that each leaves behind.
EXITS = np.array([[CROSS, STRAIGHT, BOUNCE], [TURN, STRAIGHT, BOUNCE], [TURN, CROSS, CROSS]], "u1")
LEFT_BEHIND = np.array(
    [
        [KINK, ANTIPARALLEL, PARALLEL],
        [KINK, PARALLEL, ANTIPARALLEL],
        [ANTIPARALLEL, PARALLEL, PARALLEL],
    ],
    "u1",
)

#: What a warm-up tunes: the loops in a sweep, and in a sector the uniform field that it is free to
#: choose. The other two are running sums of loops and of their steps.
LOOPS, OFFSET, LOOPS_SEEN, STEPS_SEEN = range(4)
UNTUNED = (4.0, 0.0, 0.0, 0.0)
# No sweep needs more loops than a configuration can have legs.
_MOST_LOOPS = 1e8

# The weight of going straight on, as a share of |A|. Without it a loop may have only one path,
# which a field can block, and which never takes a spin round a ring of odd length.
_STRAIGHT = 0.5


class Bonds(NamedTuple):
    """The `Moves` of a model."""

    ends: Unsigned  #: bonds × 2
    rate: float  #: of the Poisson process that offers diagonal vertices, over all bonds
    shares: Reals  #: Walker's table for the choice of a bond: the chance to keep the first draw,
    aliases: Unsigned  #: and the bond to take otherwise
    keeps: Reals  #: bonds × 2: the chance to keep an offered vertex of each diagonal kind
    exits: Reals  #: bonds × kinds × 2: the chance of the first exit, and of the first two
    fields: Reals
    uneven: bool  #: whether the fields differ between sites
    gauge: Reals
    confined: bool  #: to one value of Σ Z
    reversible: bool  #: whether reversing all spins stays within the allowed states
    across: bool  #: whether snapshots are taken across the axis
    tunes: bool

    @classmethod
    def of(cls, model: "XxzModel", *, across: bool) -> Self:
        """Solve Syljuåsen and Sandvik's equations of directed loops with the fewest bounces."""
        size, coupling = np.abs(model.exchanges), model.couplings
        turn = np.clip(size + coupling, 0, 2 * size)
        cross = 2 * size - turn
        bipartite = satisfying_spins(model.pairs, np.ones(len(size)), model.qubits).all()
        unhindered = model.has_free_loops and (bipartite or (coupling <= 0).all())
        straight = (0.0 if unhindered else _STRAIGHT) * size
        parallel = straight + np.maximum(cross, -2 * coupling)
        antiparallel = straight + np.maximum(turn, 2 * coupling)
        weights = np.column_stack([parallel, antiparallel, 2 * size])
        first = np.column_stack([cross, turn, turn])
        both = first + np.column_stack([straight, straight, cross])
        rates = np.maximum(parallel, antiparallel)
        return cls(
            model.pairs.astype(np.uint32, order="C"),
            float(rates.sum()),
            *_alias_table(rates),
            weights[:, :2] / rates[:, None],
            np.stack([first, both], axis=2) / np.where(weights > 0, weights, 1)[..., None],
            model.fields,
            bool(np.ptp(model.fields)),
            model.gauge,
            model.total is not None,
            not model.total,
            across,
            False,
        )

    @property
    def sweep_cost(self) -> float:
        return 1e-9 * (200 + 70 * self.rate + 70 * len(self.fields))

    @property
    def stage_sweeps(self) -> int:
        return 4

    def warming(self, share: float) -> Self:
        return self._replace(rate=float(share * self.rate), fields=share * self.fields, tunes=True)

    def with_room(self, lines: "Vertices", *, more: bool) -> "Vertices":
        usual = len(self.fields) + 1.5 * self.rate + 8 * math.sqrt(self.rate) + 16
        room = 2 * len(lines.times) if more else int(usual)
        return Vertices.of(lines.spins, *lines.kinks, lines.tuning, room)

    def advance(
        self,
        lines: "Vertices",
        probe: Probe,
        random: np.random.Generator,
        spacing: int,
        rows: Reals,
        bits: Codes,
    ) -> Reals | None:
        from gibbs_sim._worldlines.xxz.kernels.driver import advance

        work = Scratch.of(lines, probe, len(self.ends))
        if not advance(self, lines, work, probe.readout, probe.flips, random, spacing, rows, bits):
            return None
        return np.concatenate([work.tallies, work.kinks, work.meetings])


class Vertices(NamedTuple):
    """One configuration: ``size[0]`` vertices in the order of their times.

    The first is one for each site, where its worldline passes from τ = 1 to τ = 0.
    """

    spins: NDArray[np.int8]  #: s(0)
    size: NDArray[np.int64]
    times: Reals
    bonds: Unsigned
    kinds: Codes
    tuning: Reals

    @classmethod
    def of(
        cls,
        spins: np.ndarray,
        times: Reals,
        bonds: np.ndarray,
        tuning: Reals | tuple[float, ...] = UNTUNED,
        room: int = 0,
    ) -> Self:
        """Of these kinks, with space for at least `room` vertices."""
        size = len(spins) + len(times)
        margins = len(spins), max(room - size, 2)
        return cls(
            spins.astype(np.int8),
            np.array([size], dtype=np.int64),
            np.pad(times, margins),
            np.pad(bonds, margins).astype(np.uint32),
            np.pad(np.full(len(times), KINK, dtype=np.uint8), margins),
            np.array(tuning),
        )

    @staticmethod
    def are_tuned(tunings: Reals) -> bool:
        """Whether chains × 4 numbers could have come from a warm-up."""
        counts = np.delete(tunings, OFFSET, axis=1)
        loops = (tunings[:, LOOPS] >= 1) & (tunings[:, LOOPS] < _MOST_LOOPS)
        return bool(np.isfinite(tunings).all() and (counts >= 0).all() and loops.all())

    @property
    def kinks(self) -> tuple[Reals, Unsigned]:
        """Their times and their bonds."""
        chosen = np.flatnonzero(self.kinds[: self.size[0]] == KINK)
        return self.times[chosen], self.bonds[chosen]

    @property
    def means(self) -> Reals:
        """A pattern of spins that is typical of the configuration."""
        return self.spins.astype(np.float64)

    def are_worldlines(self, pairs: Indices) -> bool:
        """Whether the kinks ascend, each exchanges unlike spins, and all lead back to s(0)."""
        (times, bonds), spins = self.kinks, self.spins.tolist()
        for i, j in pairs[bonds].tolist():
            if spins[i] == spins[j]:
                return False
            spins[i], spins[j] = spins[j], spins[i]
        ascending = (np.diff(times, prepend=0) >= 0).all() and (times < 1).all()
        return bool(ascending and spins == self.spins.tolist())


class Exchanges(NamedTuple):
    """What a readout's rows hold besides products of spins.

    A loop's head meets its tail where it passes the tail's time on another site.
    """

    kinks: Sparse  #: bonds × rows: what a kink adds
    partners: Sparse  #: sites × sites: 1 + the number of each pair whose meetings count
    meetings: Sparse  #: those pairs × transverse observables: what a meeting adds
    transverse: Unsigned  #: the row of each of those observables
    first_slope: int  #: the row where their derivatives begin
    kink_scores: Sparse  #: bonds × followed directions: what a kink adds to the score
    spin_scores: Sparse  #: sites × terms: minus the score of each product with the site's spin,
    score_words: Unsigned  #: the other word of each term,
    score_directions: Unsigned  #: and its direction
    followed: int  #: the number of directions whose scores a loop keeps track of


class Scratch(NamedTuple):
    """Space for the kernels' intermediate values, and their sums over the records."""

    links: Unsigned  #: of each leg: the next along its worldline
    sites: Unsigned  #: vertices × 2
    times: Reals
    bonds: Unsigned
    words: NDArray[np.uint64]
    scores: Reals  #: the change of each since the record began
    met: Reals  #: of each transverse observable: the sum over this record's meetings,
    met_scores: Reals  #: and that sum weighted by `scores`
    tallies: NDArray[np.int32]  #: of each product of the readout: 32 times its sum
    kinks: Reals  #: on each bond
    meetings: Reals  #: of each pair, scaled to estimate ⟨XX⟩

    @classmethod
    def of(cls, lines: Vertices, probe: Probe, bonds: int) -> Self:
        room, flips = len(lines.times), probe.flips
        return cls(
            np.empty(4 * room, dtype=np.uint32),
            np.empty(2 * room, dtype=np.uint32),
            np.empty(room),
            np.empty(room, dtype=np.uint32),
            np.zeros(len(lines.spins) + 1 + len(probe.readout.factors), dtype=np.uint64),
            np.zeros(flips.followed),
            np.zeros(len(flips.transverse)),
            np.zeros((len(flips.transverse), flips.followed)),
            np.zeros(len(probe.readout.left), dtype=np.int32),
            np.zeros(bonds),
            np.zeros(len(flips.meetings.first) - 1),
        )


def _alias_table(rates: Reals) -> tuple[Reals, Unsigned]:
    """Walker's table, which draws an index with chances ∝ `rates` in constant time."""
    shares = (rates * len(rates) / (rates.sum() or 1)).tolist()
    aliases = list(range(len(shares)))
    small = [index for index in aliases if shares[index] < 1]
    large = [index for index in aliases if shares[index] >= 1]
    while small and large:
        short, donor = small.pop(), large[-1]
        aliases[short] = donor
        shares[donor] -= 1 - shares[short]
        if shares[donor] < 1:
            small.append(large.pop())
    return np.array(shares, dtype=np.float64), np.array(aliases, dtype=np.uint32)
