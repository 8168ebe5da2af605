"""The plain arrays on which the compiled kernels work."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gibbs_sim._types import Codes, Indices, Reals
from gibbs_sim._worldlines.probe import Probe, Sparse, Unsigned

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


class Bonds(NamedTuple):
    """A model."""

    ends: Unsigned  #: bonds × 2
    classes: Unsigned  #: bonds of one class share their tables
    rate: float  #: of the Poisson process that offers diagonal vertices, over all bonds
    shares: Reals  #: Walker's table for the choice of a bond: the chance to keep the first draw,
    aliases: Unsigned  #: and the bond to take otherwise
    keeps: Reals  #: classes × 2 × 2: the chance to keep an offered vertex, by which spins are down
    #: Classes × the side entered × whether its spin is down × kinds × 2: the chance of the first
    #: exit, and of the first two.
    exits: Reals
    fields: Reals
    loose_fields: Reals  #: their part that no vertex carries
    uneven: bool  #: whether the fields differ between sites
    gauge: Reals
    confined: bool  #: to one value of Σ Z
    strength: float  #: the unit of the tuned offset, which so grows with β as it should
    reversible: bool  #: whether reversing all spins stays within the allowed states
    across: bool  #: whether snapshots are taken across the axis
    tunes: bool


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
