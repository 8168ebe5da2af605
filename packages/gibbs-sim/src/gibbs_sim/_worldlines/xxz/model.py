"""From terms to an XXZ model, and from that to its chains."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gibbs_sim._errors import InputError
from gibbs_sim._types import Codes, Flags, Reals, Tensor
from gibbs_sim._worldlines.frame import Roles
from gibbs_sim._worldlines.model import Configuration, SpinModel
from gibbs_sim._worldlines.order import satisfying_spins
from gibbs_sim._worldlines.probe import Probe, Sums
from gibbs_sim._worldlines.xxz.arrays import UNTUNED, Vertices
from gibbs_sim._worldlines.xxz.couplings import XxzCouplings, nearly_equal
from gibbs_sim._worldlines.xxz.moves import LoopMoves, graph_of
from gibbs_sim._worldlines.xxz.probe import Slopes, xxz_probe
from pauli_algebra import PauliBatch

# A chain holds a few times Σ(|A| + |K|) vertices. At this sum, the chains take about 2 GB.
_STRONGEST = 5e5


def roles_of(strings: PauliBatch, axes: Codes) -> Roles:
    """A string is transverse if it is XX or YY. One with an odd number of X or of Y is 0."""
    roles, (rows, _, codes) = Roles.along(strings, axes), strings.factors()
    counts = np.bincount(4 * rows + codes, minlength=4 * len(strings)).reshape(-1, 4)
    vanishing = (np.delete(counts, axes[0], axis=1) % 2).any(axis=1)
    transverse = ~roles.diagonal & ~vanishing & (counts.sum(axis=1) == 2)
    return replace(roles, transverse=transverse, measurable=roles.diagonal | transverse | vanishing)


def unfit_terms(terms: PauliBatch, axis: int) -> Flags:
    """Those that no XXZ model has, if the letter `axis` plays Z."""
    qubits = terms.qubits
    roles = roles_of(terms, np.full(qubits, axis, dtype=np.uint8))
    fit = roles.diagonal & (roles.sites[:, 2:] == qubits).all(axis=1)
    _, pair, letters = np.unique(
        roles.sites[roles.transverse, :2] @ [qubits, 1], return_inverse=True, return_counts=True
    )
    fit[roles.transverse] = letters[pair] == 2
    return np.asarray(~fit)


class XxzModel(XxzCouplings):
    """An XXZ model, and how it is sampled."""

    others: ClassVar[str] = "the pairs that its exchange couples (XX and YY) at any distance"

    def refuses_directions(self, directions: Sums) -> str | None:
        slopes = Slopes.of(self, directions)
        return slopes if isinstance(slopes, str) else None

    def roles(self, strings: PauliBatch) -> Roles:
        return roles_of(strings, self.axes)

    def probe(
        self,
        observables: Sums,
        directions: Sums | None = None,
        *,
        watch_action: bool = False,
        squared: Flags | None = None,
    ) -> Probe:
        return xxz_probe(self, observables, directions, watch_action=watch_action, squared=squared)

    def moves(self, *, across: bool = False) -> LoopMoves:
        if (strength := self.strengths.sum()) > _STRONGEST:
            raise InputError(
                f"The method worldlines takes XXZ couplings with βΣ|coupling| up to "
                f"{_STRONGEST:g}, got {strength:g}. Check that β and the coefficients are in "
                "reciprocal units."
            )
        return LoopMoves(graph_of(self, across=across))

    def unlike_starts(self, chains: int, random: np.random.Generator) -> list[Vertices]:
        if self.total is None:
            spins = random.choice([-1, 1], (chains, self.qubits))
            spins[0], spins[1] = 1, -1
        else:
            parted = np.where(2 * np.arange(self.qubits) < self.qubits + self.total, 1, -1)
            spins = random.permuted(np.tile(parted, (chains, 1)), axis=1)
            spins[0], spins[1] = parted, parted[::-1]
        return [Vertices.of(row, np.empty(0), np.empty(0, dtype=np.intp)) for row in spins]

    def admits(self, lines: Configuration, earlier: SpinModel) -> bool:
        return (
            isinstance(earlier, XxzModel)
            and (earlier.qubits, earlier.total) == (self.qubits, self.total)
            and np.array_equal(earlier.pairs, self.pairs)
            and bool(self.exchanges[lines.kinks[1]].all())
        )

    def pack(self, configurations: Sequence[Vertices]) -> dict[str, Tensor]:
        times, bonds = zip(*(lines.kinks for lines in configurations), strict=True)
        return {
            "kink_counts": np.array([len(part) for part in times]),
            "kinks": np.concatenate(times),
            "kink_bonds": np.concatenate(bonds),
            "tuning": np.array([lines.tuning for lines in configurations]),
        }

    def unpack(self, spins: Reals, arrays: Mapping[str, Tensor]) -> list[Vertices]:
        times, tuning = arrays["kinks"].astype(np.float64), arrays["tuning"].astype(np.float64)
        counts = arrays["kink_counts"].astype(np.intp, casting="safe")
        bonds = arrays["kink_bonds"].astype(np.intp, casting="safe")
        sound = counts.shape == spins.shape[:1] and (counts >= 0).all()
        if not (sound and times.shape == bonds.shape == (counts.sum(),)):
            raise ValueError("its numbers of kinks do not fit its kinks")
        if not np.isin(bonds, np.flatnonzero(self.exchanges)).all():
            raise ValueError("some of its kinks are on no bond")
        if tuning.shape != (len(spins), len(UNTUNED)) or not Vertices.are_tuned(tuning):
            raise ValueError("its tuning is out of range")
        if self.total is not None and (spins.sum(axis=1) != self.total).any():
            raise ValueError("its spins are not in its sector")
        parts = (np.split(part, np.cumsum(counts)[:-1]) for part in (times, bonds))
        found = [Vertices.of(*chain) for chain in zip(spins, *parts, tuning, strict=True)]
        if not all(lines.are_worldlines(self.pairs) for lines in found):
            raise ValueError("its kinks do not make worldlines")
        return found


def model_or_refusal(
    terms: PauliBatch, coefficients: Reals, axis: int, total: int | None
) -> XxzModel | str:
    """The model of distinct terms that all fit the `axis`, or why there is none, as a clause."""
    qubits, axes = terms.qubits, np.full(terms.qubits, axis, dtype=np.uint8)
    roles = roles_of(terms, axes)
    paired, fields = roles.sites[:, 1] < qubits, np.zeros(qubits)
    fields[roles.sites[~paired, 0]] = coefficients[~paired]
    keys, places = np.unique(roles.sites[paired, :2] @ [qubits, 1], return_inverse=True)
    table = np.zeros((len(keys), 4))
    table[places, roles.letters[paired]] = coefficients[paired]
    kept, (x, y) = table.any(axis=1), sorted({1, 2, 3} - {axis})
    pairs, table = np.column_stack(np.divmod(keys[kept], qubits)), table[kept]
    exchanges, one, other = table[:, x].copy(), "IXYZ"[x], "IXYZ"[y]
    if not (equal := nearly_equal(exchanges, table[:, y])).all():
        i, j = pairs[equal.argmin()]
        return f"worldlines need {one}{i} {one}{j} and {other}{i} {other}{j} to be equally strong"
    gauge = satisfying_spins(pairs[exchanges != 0], exchanges[exchanges != 0], qubits)
    if not gauge.all():
        return (
            f"worldlines have a sign problem, since the {one * 2} + {other * 2} couplings are "
            "frustrated: some ring of bonds has an odd number of antiferromagnetic ones"
        )
    return XxzModel(axes, pairs, table[:, axis].copy(), fields, exchanges, gauge, total)
