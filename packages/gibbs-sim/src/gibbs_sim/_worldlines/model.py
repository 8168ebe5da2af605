"""What the shared machinery asks of a family of models."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from scipy.sparse import csr_array

from gibbs_sim._errors import InputError
from gibbs_sim._types import Codes, Flags, Indices, Reals, Tensor
from gibbs_sim._worldlines.frame import OTHER_METHODS, Roles, basis_name
from gibbs_sim._worldlines.probe import Probe, Sums
from pauli_algebra import PauliBatch

#: The worldlines of one chain. Only their family looks inside, but all have `spins` and `means`.
Configuration = Any


class Moves(Protocol):
    """A model as plain arrays, and the compiled moves that sample it."""

    @property
    def sweep_cost(self) -> float:
        """Roughly the seconds that a sweep takes. Limits use this, since a clock would vary."""

    @property
    def stage_sweeps(self) -> int:
        """The sweeps at each temperature while annealing."""

    def warming(self, share: float) -> Self:
        """The moves of a warm-up, which may tune themselves, at `share` times β."""

    def with_room(self, lines: Configuration, *, more: bool) -> Configuration:
        """A copy with the usual room for kinks, or else with `more` than it has."""

    def advance(
        self,
        lines: Configuration,
        probe: Probe,
        random: np.random.Generator,
        spacing: int,
        rows: Reals,
        bits: Codes,
    ) -> Reals | None:
        """Fill `rows` with readouts and `bits` with snapshots, `spacing` sweeps apart.

        Returns the probe's tallies, or None, with `lines` spoilt, if they need more room.
        """


@dataclass(frozen=True)
class SpinModel(ABC):
    """βh = Σ K_ij Z_i Z_j + Σ a_i Z_i + terms that make kinks, where Z stands for a site's axis.

    Attributes:
        axes: The letter code that plays Z on each site.
        pairs: Bonds × 2: the coupled sites i < j.
        couplings: K_ij.
        fields: a_i.
    """

    #: The strings that have a value besides those along the axes, in words.
    others: ClassVar[str]

    axes: Codes
    pairs: Indices
    couplings: Reals
    fields: Reals

    @property
    def qubits(self) -> int:
        return len(self.axes)

    @property
    def site_coefficients(self) -> list[Reals]:
        """What a symmetry must keep of each site."""
        return [self.fields]

    @property
    def bond_coefficients(self) -> list[Reals]:
        """What a symmetry must keep of each bond."""
        return [self.couplings]

    @property
    def strengths(self) -> Reals:
        """The size of each bond."""
        return np.asarray(np.abs(self.bond_coefficients).sum(axis=0))

    @property
    def strength(self) -> float:
        """The largest sum of one site's bonds and field along the axis, or 1 if that is more."""
        on_sites = np.abs(self.fields) + self.adjacency(self.strengths).sum(axis=1)
        return float(on_sites.max(initial=1))

    @property
    def bases(self) -> Codes:
        """Bases × sites: the letter codes of those that snapshots can be taken in, axes first."""
        return self.axes[None]

    def adjacency(self, values: np.ndarray) -> csr_array:
        """The symmetric matrix with one of `values` for each bond."""
        ends = np.concatenate([self.pairs, self.pairs[:, ::-1]])
        return csr_array((np.tile(values, 2), tuple(ends.T)), shape=(self.qubits, self.qubits))

    def measurable_roles(self, strings: PauliBatch, purpose: str = "measure") -> Roles:
        """The roles, or InputError naming the first string that worldlines cannot `purpose`."""
        roles = self.roles(strings)
        if not roles.measurable.all():
            raise InputError(
                f"The method worldlines cannot {purpose} "
                f"{strings[int(roles.measurable.argmin())].label}: it takes {self.others}, and "
                f"strings in the basis of the couplings ({basis_name(self.axes)}). {OTHER_METHODS}"
            )
        return roles

    def refuses_directions(self, directions: Sums) -> str | None:
        """Why one run cannot give the derivatives along these, as a clause; None if it can."""
        return None

    def own_coefficients(self, roles: Roles) -> Reals:
        """Of each string, what a symmetry of the model may change and its value depends on."""
        return np.zeros(len(roles.sites))

    @abstractmethod
    def roles(self, strings: PauliBatch) -> Roles:
        """What each string is to these worldlines."""

    @abstractmethod
    def probe(
        self,
        observables: Sums,
        directions: Sums | None = None,
        *,
        watch_action: bool = False,
        squared: Flags | None = None,
    ) -> Probe:
        """Record `observables`, or the squares of some, and what their derivatives need."""

    @abstractmethod
    def moves(self, *, across: bool = False) -> Moves:
        """The moves, with snapshots along the axes or else `across` them."""

    @abstractmethod
    def unlike_starts(self, chains: int, random: np.random.Generator) -> list[Configuration]:
        """Worldlines without kinks: two opposite extremes, and then random ones."""

    @abstractmethod
    def admits(self, lines: Configuration, earlier: "SpinModel") -> bool:
        """Whether worldlines of an `earlier` model have a weight in this one."""

    @abstractmethod
    def pack(self, configurations: Sequence[Configuration]) -> dict[str, Tensor]:
        """The kinks of all chains as plain arrays."""

    @abstractmethod
    def unpack(self, spins: Reals, arrays: Mapping[str, Tensor]) -> list[Configuration]:
        """The inverse of `pack`, given chains × sites of spins; ValueError if they do not fit."""
