"""βh as couplings, fields along the axes, and fields across them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from gibbs_sim._errors import InputError
from gibbs_sim._types import Codes, Flags, Reals, Tensor
from gibbs_sim._worldlines.frame import Z_CODE, Roles
from gibbs_sim._worldlines.ising.arrays import Worldlines
from gibbs_sim._worldlines.ising.moves import IsingMoves, graph_of
from gibbs_sim._worldlines.ising.probe import ising_probe
from gibbs_sim._worldlines.model import Configuration, SpinModel
from gibbs_sim._worldlines.probe import Probe, Sums
from pauli_algebra import PauliBatch

# A chain holds up to Σ|g| kinks. With this many, the chains and their work space take about 2 GB.
_MOST_KINKS = 5e6


def choose_axes(terms: PauliBatch) -> Codes:
    """Each site's letter in most of its couplings; without one, the commonest such letter."""
    rows, sites, codes = terms.factors()
    coupled = np.bincount(rows, minlength=len(terms))[rows] > 1
    votes = np.zeros((terms.qubits, 4), dtype=np.intp)
    np.add.at(votes, (sites[coupled], codes[coupled]), 1)
    votes[~votes.any(axis=1)] = votes.sum(axis=0)
    return np.asarray(Z_CODE - votes[:, ::-1].argmax(axis=1), dtype=np.uint8)  # Z wins a tie


def roles_of(strings: PauliBatch, axes: Codes) -> Roles:
    """A string is transverse if it is one letter across its site's axis."""
    roles = Roles.along(strings, axes)
    transverse = ~roles.diagonal & (roles.sites[:, 1] == len(axes))
    return replace(roles, transverse=transverse, measurable=roles.diagonal | transverse)


def unfit_terms(terms: PauliBatch) -> Flags:
    """Those that no Ising-type model has."""
    roles = roles_of(terms, choose_axes(terms))
    return np.asarray(~roles.measurable | (roles.sites[:, 2:] < terms.qubits).any(axis=1))


@dataclass(frozen=True)
class IsingModel(SpinModel):
    """βh = Σ K_ij Z_i Z_j + Σ a_i Z_i + Σ g_i X_i, where no K_ij is 0.

    Attributes:
        components: Sites × 4: the coefficient of each letter across the axis, by its code.
    """

    others: ClassVar[str] = "one-site strings"

    components: Reals

    @classmethod
    def from_terms(cls, terms: PauliBatch, coefficients: Reals) -> Self:
        """The model of distinct terms, none of them unfit or the identity."""
        qubits, axes = terms.qubits, choose_axes(terms)
        roles = roles_of(terms, axes)
        first, is_pair = roles.sites[:, 0], roles.sites[:, 1] < qubits
        along, across = roles.diagonal & ~is_pair, roles.transverse
        fields, components = np.zeros(qubits), np.zeros((qubits, 4))
        fields[first[along]] = coefficients[along]
        components[first[across], roles.letters[across]] = coefficients[across]
        bonds = is_pair & (coefficients != 0)
        return cls(axes, roles.sites[bonds, :2], coefficients[bonds], fields, components)

    @property
    def rates(self) -> Reals:
        """|g_i|, the length of the field across the axis: the rate at which kinks are offered."""
        return np.asarray(np.linalg.norm(self.components, axis=1))

    @property
    def site_coefficients(self) -> list[Reals]:
        return [self.fields, self.rates]

    def own_coefficients(self, roles: Roles) -> Reals:
        # A symmetry keeps the length of a transverse field, but need not keep its direction.
        own, across = np.zeros(len(roles.sites)), roles.transverse
        own[across] = self.components[roles.sites[across, 0], roles.letters[across]]
        return own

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
        return ising_probe(
            self,
            self.components,
            observables,
            directions,
            watch_action=watch_action,
            squared=squared,
        )

    def moves(self, *, across: bool = False) -> IsingMoves:
        if (kinks := np.abs(self.components).sum()) > _MOST_KINKS:
            raise InputError(
                f"The method worldlines takes transverse fields with βΣ|field| up to "
                f"{_MOST_KINKS:g}, got {kinks:g}. Check that β and the coefficients are in "
                "reciprocal units."
            )
        return IsingMoves(graph_of(self, self.rates))

    def unlike_starts(self, chains: int, random: np.random.Generator) -> list[Worldlines]:
        spins = random.choice([-1.0, 1.0], (chains, self.qubits))
        spins[0], spins[1] = 1.0, -1.0
        none = np.zeros(self.qubits, dtype=np.intp)
        return [Worldlines.of(row, none, np.empty(0), none) for row in spins]

    def admits(self, lines: Configuration, earlier: SpinModel) -> bool:
        return isinstance(earlier, IsingModel) and earlier.qubits == self.qubits

    def pack(self, configurations: Sequence[Worldlines]) -> dict[str, Tensor]:
        return {
            "kink_counts": np.array([lines.counts for lines in configurations]),
            "kinks": np.concatenate([lines.kinks for lines in configurations]),
        }

    def unpack(self, spins: Reals, arrays: Mapping[str, Tensor]) -> list[Worldlines]:
        kinks = arrays["kinks"].astype(np.float64)
        counts = arrays["kink_counts"].astype(np.intp, casting="safe")
        even = counts.shape == spins.shape and (counts >= 0).all() and not (counts % 2).any()
        if not even or kinks.shape != (counts.sum(),):
            raise ValueError("its numbers of kinks do not fit its kinks")
        same_site = np.diff(np.repeat(np.arange(counts.size), counts.ravel())) == 0
        if not ((kinks >= 0) & (kinks < 1)).all() or (np.diff(kinks)[same_site] < 0).any():
            raise ValueError("its kinks are not ascending times from 0 to 1")
        parts = np.split(kinks, np.cumsum(counts.sum(axis=1))[:-1])
        return [Worldlines.of(s, c, k, c) for s, c, k in zip(spins, counts, parts, strict=True)]
