"""The moves of an XXZ model: their arrays, their cost, and the call of their kernels."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from gibbs_sim._types import Codes, Reals
from gibbs_sim._worldlines.order import satisfying_spins
from gibbs_sim._worldlines.probe import Probe, Unsigned
from gibbs_sim._worldlines.xxz.arrays import ANTIPARALLEL, KINK, PARALLEL, Bonds, Scratch, Vertices
from gibbs_sim._worldlines.xxz.couplings import XxzCouplings

# Diagonal vertices get this multiple of |A| more weight than they need. Without it a loop may have
# only one path, which a field can block, and which takes no spin round a ring of odd length.
_EXCESS = 2.0
# A site's bonds carry its field up to this multiple of their size. A stronger one holds the spin
# anyway, and the rest of it would only add vertices.
_CARRIED = 4.0


def graph_of(model: XxzCouplings, *, across: bool) -> Bonds:
    """The arrays of a model."""
    strengths, qubits = model.strengths, model.qubits
    on_sites = model.adjacency(strengths).sum(axis=1)
    fields = _balanced_fields(model)
    carried = np.clip(fields, -_CARRIED * on_sites, _CARRIED * on_sites)
    on_bonds = carried[model.pairs] * (strengths[:, None] / on_sites[model.pairs])
    rows = np.column_stack([np.abs(model.exchanges), model.couplings, on_bonds])
    distinct, classes = np.unique(rows, axis=0, return_inverse=True)
    bipartite = satisfying_spins(model.pairs, np.ones(len(rows)), qubits).all()
    unhindered = model.has_free_loops and (bipartite or (model.couplings <= 0).all())
    weights = _diagonal_weights(distinct, 0.0 if unhindered else _EXCESS)
    largest = weights.max(axis=(1, 2), initial=0)
    rates = largest[classes.ravel()]
    shares, aliases = _alias_table(rates)
    return Bonds(
        ends=model.pairs.astype(np.uint32, order="C"),
        classes=classes.ravel().astype(np.uint32),
        rate=float(rates.sum()),
        shares=shares,
        aliases=aliases,
        keeps=np.ascontiguousarray(weights / largest[:, None, None]),
        exits=_exit_chances(weights, 2 * distinct[:, 0]),
        fields=fields,
        loose_fields=fields - carried,
        uneven=bool(np.ptp(fields)),
        gauge=model.gauge,
        confined=model.total is not None,
        strength=model.strength,
        reversible=not model.total,
        across=across,
        tunes=False,
    )


def _balanced_fields(model: XxzCouplings) -> Reals:
    """A sector leaves the uniform field free. Take one that cants classical spins to its total."""
    if model.total is None:
        return model.fields
    saturating = 2 * np.sum(np.abs(model.exchanges) + model.couplings) / model.qubits
    return np.asarray(model.fields - model.fields.mean() - saturating * model.total / model.qubits)


def _diagonal_weights(bonds: Reals, excess: float) -> Reals:
    """Bonds × 2 × 2: C − K s s′ − a s − a′ s′, for rows of |A|, K, a and a′. Index 1 is down.

    C is the least that leaves no weight negative and makes no loop bounce off a kink.
    """
    size, coupling, one, other = bonds.T[:, :, None, None]
    spins = np.array([1.0, -1.0])
    energies = (coupling * spins + one) * spins[:, None] + other * spins
    unbounced = size + np.maximum(np.abs(one), np.abs(other))
    least = np.maximum(energies.max(axis=(1, 2), keepdims=True), unbounced)
    return np.asarray(least + excess * size - energies)


def _exit_chances(weights: Reals, kink: Reals) -> Reals:
    """Solve Syljuåsen and Sandvik's equations of directed loops with the fewest bounces.

    Flipping one spin of a diagonal vertex gives another, or a kink. The loops pass among those
    three, and only the one that outweighs the other two together makes them bounce.
    """

    def chances(own: Reals, first: Reals, second: Reals) -> Reals:
        passing = np.minimum(own, first + second)
        to_first = np.clip((own + first - second) / 2, 0, np.minimum(own, first))
        return np.asarray(np.array([to_first, passing]) / np.where(own > 0, own, 1)).T

    exits = np.empty((len(kink), 2, 2, 3, 2))
    for side, table in enumerate((weights, weights.transpose(0, 2, 1))):
        for old, new in ((0, 1), (1, 0)):
            for kind, partner in ((PARALLEL, old), (ANTIPARALLEL, new)):
                own, flipped = table[:, old, partner], table[:, new, partner]
                exits[:, side, old, kind] = chances(own, kink, flipped)
            exits[:, side, old, KINK] = chances(kink, table[:, new, old], table[:, new, new])
    return exits


@dataclass(frozen=True)
class LoopMoves:
    """See `Moves`."""

    graph: Bonds

    @property
    def sweep_cost(self) -> float:
        return 1e-9 * (200 + 70 * self.graph.rate + 70 * len(self.graph.fields))

    @property
    def stage_sweeps(self) -> int:
        return 4

    def warming(self, share: float) -> Self:
        names = ("rate", "strength", "fields", "loose_fields")
        scaled = {name: share * getattr(self.graph, name) for name in names}
        return type(self)(self.graph._replace(**scaled, tunes=True))

    def with_room(self, lines: Vertices, *, more: bool) -> Vertices:
        usual = len(self.graph.fields) + 1.5 * self.graph.rate + 8 * math.sqrt(self.graph.rate) + 16
        room = 2 * len(lines.times) if more else int(usual)
        return Vertices.of(lines.spins, *lines.kinks, lines.tuning, room)

    def advance(
        self,
        lines: Vertices,
        probe: Probe,
        random: np.random.Generator,
        spacing: int,
        rows: Reals,
        bits: Codes,
    ) -> Reals | None:
        from gibbs_sim._worldlines.xxz.kernels.driver import advance

        work = Scratch.of(lines, probe, len(self.graph.ends))
        if not advance(
            self.graph, lines, work, probe.readout, probe.flips, random, spacing, rows, bits
        ):
            return None
        return np.concatenate([work.tallies, work.kinks, work.meetings])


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
