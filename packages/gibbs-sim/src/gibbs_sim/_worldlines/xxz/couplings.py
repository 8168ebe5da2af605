"""βh as bonds that exchange spins, and fields along their axis."""

from dataclasses import dataclass

import numpy as np

from gibbs_sim._types import Codes, Flags, Indices, Reals
from gibbs_sim._worldlines.model import SpinModel

#: Coefficients this close, relative to their size, differ by rounding alone.
EQUAL = 1e-12


def nearly_equal(one: Reals, other: Reals) -> Flags:
    return np.asarray(np.abs(one - other) <= EQUAL * np.abs(one))


@dataclass(frozen=True)
class XxzCouplings(SpinModel):
    """βh = Σ [A_ij (X_i X_j + Y_i Y_j) + K_ij Z_i Z_j] + Σ a_i Z_i, with the pairs in order.

    Attributes:
        exchanges: A_ij.
        gauge: ±1 on each site, such that A_ij gauge_i gauge_j ≤ 0.
        total: The value of Σ Z that the state is confined to, if any.
    """

    exchanges: Reals
    gauge: Reals
    total: int | None

    @property
    def bond_coefficients(self) -> list[Reals]:
        return [self.couplings, self.exchanges]

    @property
    def has_free_loops(self) -> bool:
        """Whether the worldlines fall into loops that can each flip at no cost."""
        sizes = np.abs(self.couplings), np.abs(self.exchanges)
        easy_plane = ((sizes[0] <= sizes[1]) | nearly_equal(*sizes)).all()
        return bool(easy_plane and self.total is None and not self.fields.any())

    @property
    def is_isotropic(self) -> bool:
        return self.has_free_loops and bool(nearly_equal(self.couplings, self.exchanges).all())

    @property
    def bases(self) -> Codes:
        turns = np.arange(3 if self.has_free_loops else 1, dtype=np.uint8)
        return np.asarray((self.axes - 1 + turns[:, None]) % 3 + 1, dtype=np.uint8)

    def bonds_of(self, sites: Indices) -> Indices:
        """The number of the bond of each pair of sites; that of all bonds if there is none."""
        keys, wanted = self.pairs @ [self.qubits, 1], sites[:, :2] @ [self.qubits, 1]
        places = np.searchsorted(keys, wanted)
        return np.where(np.append(keys, -1)[places] == wanted, places, len(keys))
