"""The moves of an Ising-type model: their arrays, their cost, and the call of their kernels."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gibbs_sim._types import Codes, Reals
from gibbs_sim._worldlines.ising.arrays import Graph, Workspace, Worldlines
from gibbs_sim._worldlines.model import SpinModel
from gibbs_sim._worldlines.order import is_frustrated
from gibbs_sim._worldlines.probe import Probe
from gibbs_sim._worldlines.symmetry import ELEMENTS, symmetries

# A site's weakest couplings only pin its pieces now and then, instead of entering its field. They
# are chosen so that at most this share of the pieces is pinned, which bounds what mixing loses.
_PINNED_SHARE = 0.3
# Frustration glues clusters into one that can seldom flip. They are then tried in this share of
# the sweeps: enough for a global flip, and cheap beside the site updates.
_FRUSTRATED_CLUSTER_CHANCE = 0.1


def graph_of(model: SpinModel, rates: Reals) -> Graph:
    """The arrays of a model whose transverse fields have these lengths."""
    qubits, links = model.qubits, model.adjacency(model.couplings)
    owners = np.repeat(np.arange(qubits), np.diff(links.indptr))
    order = np.lexsort((-np.abs(links.data), owners))
    neighbours, couplings = links.indices[order], links.data[order]
    allowed = _PINNED_SHARE * np.maximum(1, rates)[owners]  # a piece lasts about 1/rate
    totals = np.append(0, np.cumsum(np.minimum(2 * np.abs(couplings), 2 * allowed)))
    weak = totals[links.indptr[owners + 1]] - totals[:-1] < allowed
    groups = [symmetries(model, with_fields=True), symmetries(model, with_fields=False)]
    if np.array_equal(groups[0], groups[1]):
        groups.pop()
    return Graph(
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


@dataclass(frozen=True)
class IsingMoves:
    """See `Moves`."""

    graph: Graph

    def warming(self, share: float) -> Self:
        scaled = ("couplings", "weak_rates", "fields", "rates", "pair_couplings")
        changes = {name: share * getattr(self.graph, name) for name in scaled}
        return type(self)(self.graph._replace(**changes))

    def with_room(self, lines: Worldlines, *, more: bool) -> Worldlines:
        usual = np.ceil(self.graph.rates + 6 * np.sqrt(self.graph.rates) + 6)
        return lines.with_room((2 * np.diff(lines.first) if more else usual).astype(np.intp))

    def advance(
        self,
        lines: Worldlines,
        probe: Probe,
        random: np.random.Generator,
        spacing: int,
        rows: Reals,
        bits: Codes,
    ) -> Reals | None:
        from gibbs_sim._worldlines.ising.kernels.driver import advance

        work = Workspace.of(lines, probe.readout)
        if not advance(
            self.graph, lines, work, probe.readout, probe.flips, random, spacing, rows, bits
        ):
            return None
        return np.append(work.tallies, work.susceptibilities)

    @property
    def stage_sweeps(self) -> int:
        return 1

    @property
    def sweep_cost(self) -> float:
        graph = self.graph
        strong = (graph.first_weak - graph.first[:-1]).astype(np.float64)
        pieces = 1 + graph.rates
        clusters = 40 * pieces.sum() + len(graph.pairs) + 25 * np.abs(graph.pair_couplings).sum()
        return 1e-9 * float(
            100 + np.sum(pieces * (30 + 7 * strong)) + graph.cluster_chance * clusters
        )
