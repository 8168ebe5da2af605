"""Run chains until they agree with each other, and then until their values are precise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from gibbs_sim._types import Reals
from gibbs_sim._worldlines.batches import Batches
from gibbs_sim._worldlines.chains import Ensemble
from gibbs_sim._worldlines.order import favoured_pattern, softest_part
from gibbs_sim._worldlines.probe import Probe, Sums

#: Chains agree if split R̂ is below this on everything that is watched.
LARGEST_R_HAT = 1.05
#: A batch lasts at least this many correlation times.
BATCH_TIMES = 8
#: Successive snapshots of a chain are correlated by at most this.
SNAPSHOT_CORRELATION = 0.01

# Each site's strongest couplings are watched, and the overlap with this many configurations.
_WATCHED_NEIGHBOURS, _REFERENCES = 4, 4
# Aim this far beyond the sweeps that an error predicts, so that one more round usually suffices.
_OVERSHOOT = 1.15
# Chains whose scatter still exceeds their batches' after this many longer rounds do not mix.
_MOST_DISAGREEMENTS = 3


@dataclass(frozen=True)
class Mixing:
    """The worst correlation time, in sweeps, and the worst split R̂ of a run."""

    correlation_time: float
    r_hat: float
    equilibrated: bool

    @classmethod
    def of(cls, batches: Batches, batch_times: float = BATCH_TIMES) -> Self:
        time, r_hat = float(batches.correlation_times().max()), float(batches.split_r_hat().max())
        long_enough = batches.lengths.max() >= batch_times * time
        return cls(time, r_hat, bool(long_enough and r_hat < LARGEST_R_HAT))

    @property
    def batch_length(self) -> int:
        return math.ceil(BATCH_TIMES * self.correlation_time)

    @property
    def snapshot_spacing(self) -> int:
        """The lag at which ρ^lag falls to `SNAPSHOT_CORRELATION`, where τ = (1 + ρ)/2(1 − ρ)."""
        decay = (2 * self.correlation_time - 1) / (2 * self.correlation_time + 1)
        return math.ceil(math.log(SNAPSHOT_CORRELATION, max(decay, SNAPSHOT_CORRELATION)))


def equilibrate(
    ensemble: Ensemble,
    probe: Callable[[], Probe],
    *,
    batches: int,
    length: int,
    most: float,
    batch_times: float = BATCH_TIMES,
    extensions: int = 0,
) -> Batches:
    """Run windows of `batches` batches, each window twice as long, until one shows equilibrium.

    Returns that window, or the last that fits in `most` sweeps of each chain. The first always
    runs. All that came before a window is its warm-up.

    In a short window, R̂ is often too high by chance. So one whose batches last `batch_times`
    correlation times is given up only after this many `extensions`, each of `batches` batches.
    """
    while True:
        window = ensemble.record(probe(), batches, length, "Equilibrating")
        for _ in range(extensions):
            mixing = Mixing.of(window, batch_times)
            if mixing.equilibrated or length < batch_times * mixing.correlation_time:
                break
            more = ensemble.record(window.probe, batches, length, "Equilibrating")
            window = window.followed_by(more)
        most, length = most - window.sweeps, 2 * length
        if Mixing.of(window, batch_times).equilibrated or most < batches * length:
            return window


def refine(
    ensemble: Ensemble, found: Batches, tolerance: Reals | float, *, batches: int, most: float
) -> Batches:
    """Add rounds of `batches` batches until the errors meet `tolerance` and the chains agree.

    Stops short of that at `most` sweeps of each chain, or if the chains go on disagreeing.
    """
    disagreements = 0
    while True:
        disagree = found.excess_scatter().max() > 1
        disagreements = disagreements + 1 if disagree else 0
        shortfall = float(np.max(np.square(found.stderr / tolerance), initial=0))
        if (shortfall <= 1 and not disagree) or disagreements > _MOST_DISAGREEMENTS:
            return found
        # Errors that fall faster than 1/√sweeps, or are not yet known, predict too long a run.
        growth = 4 if disagree else min(_OVERSHOOT * shortfall, 100)
        sweeps = min(growth * found.sweeps, most) - found.sweeps
        shortest = int(found.lengths.min())
        if sweeps < 1:
            return found
        count = min(batches, math.ceil(sweeps / shortest))
        length = max(shortest, math.ceil(sweeps / count))
        found = found.followed_by(ensemble.record(found.probe, count, length, "Measuring"))


def order_patterns(ensemble: Ensemble) -> Reals:
    """Patterns × sites: the uniform one, those that the couplings favour, and some chains' own.

    The overlap with one of them is the order parameter of whatever order there is.
    """
    model, present = ensemble.model, [c.means for c in ensemble.configurations[-_REFERENCES:]]
    softest = [softest_part(model, pattern) for pattern in present]
    return np.array([np.ones(model.qubits), favoured_pattern(model), *softest, *present])


def slow_modes(ensemble: Ensemble) -> Probe:
    """What a chain that mixes badly would show it in.

    That is each spin, the strongest couplings, the action, and the overlaps with the patterns of
    order. Their squares are watched too, since symmetry moves do not average those away.
    """
    model, qubits = ensemble.model, ensemble.model.qubits
    links = model.adjacency(model.strengths)
    owners = np.repeat(np.arange(qubits), np.diff(links.indptr))
    neighbours = links.indices[np.lexsort((-links.data, owners))]
    strong = np.arange(len(owners)) - links.indptr[owners] < _WATCHED_NEIGHBOURS
    pairs = np.unique(np.sort(np.column_stack([owners, neighbours])[strong]), axis=0)
    sites = np.vstack([np.column_stack([np.arange(qubits), np.full(qubits, qubits)]), pairs])
    overlaps = csr_array(np.pad(order_patterns(ensemble), ((0, 0), (0, len(pairs)))) / qubits)
    weights = vstack([eye_array(len(sites)), overlaps, overlaps], format="csr")
    squared = np.arange(weights.shape[0]) >= len(sites) + overlaps.shape[0]
    watched = Sums.of_products(sites, weights)
    return model.probe(watched, watch_action=True, squared=squared)
