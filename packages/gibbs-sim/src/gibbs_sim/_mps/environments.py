"""Environments that many strings share, as they are swept along the chain."""

import numpy as np

from gibbs_sim._mps.canonical import stable_svd, triangular_factor
from gibbs_sim._mps.transfer import transfer
from gibbs_sim._types import Codes, Indices, Reals

# Directions of a pool below this norm are rounding noise: environments are of order 1.
_POOL_CUTOFF = 1e-13
# A pool is compressed when it has doubled, and grown by at least this many directions.
_POOL_SLACK = 32


class PrefixTree:
    """One environment for each distinct prefix of the strings that are under way.

    Attributes:
        environments: Packed, as in `transfer`. The first belongs to the identity.
        node: For each string, the row of its environment; 0 until the string starts.
    """

    def __init__(self, strings: int, *, leftwards: bool) -> None:
        self.environments: Reals = np.ones((1, 1, 1))
        self.node: Indices = np.zeros(strings, dtype=np.intp)
        self._leftwards = leftwards

    def advance(self, tensor: Reals, active: Indices, letters: Codes) -> None:
        """Cross one site, where the `active` strings have `letters`. The others are forgotten."""
        parents = len(self.environments)
        keys = np.append(0, letters.astype(np.intp) * parents + self.node[active])
        children, rows = np.unique(keys, return_inverse=True)
        self.node[active] = rows[1:]
        letter_of, parent_of = np.divmod(children, parents)
        moved = [
            transfer(
                self.environments[parent_of[letter_of == letter]],
                tensor,
                [letter],
                leftwards=self._leftwards,
            )[:, 0]
            for letter in np.unique(letter_of).tolist()
        ]
        self.environments = np.concatenate(moved)

    def flat(self) -> Reals:
        """The environments as rows."""
        return self.environments.reshape(len(self.environments), -1)


class Pool:
    """Left environments that cross long runs of identities, as combinations of a few.

    Correlations decay, so thousands of such environments span a space of small dimension, and only
    a basis of it is moved.

    Attributes:
        members: The strings in the pool.
        coefficients: Row i combines the basis to the environment of ``members[i]``.
        basis: Packed environments.
    """

    def __init__(self) -> None:
        self.members: Indices = np.empty(0, dtype=np.intp)
        self.coefficients: Reals = np.empty((0, 0))
        self.basis: Reals = np.empty((0, 1, 1))
        self._rank = 0

    def advance(self, tensor: Reals) -> None:
        """Cross one site with the identity."""
        self.basis = transfer(self.basis, tensor, [0])[:, 0]

    def update(self, staying: np.ndarray, joining: Indices, environments: Reals) -> None:
        """Keep the members under the mask `staying`, and add those `joining`."""
        kept, added = int(staying.sum()), len(joining)
        coefficients = np.zeros((kept + added, len(self.basis) + added))
        coefficients[:kept, : len(self.basis)] = self.coefficients[staying]
        coefficients[kept:, len(self.basis) :] = np.eye(added)
        self.members = np.append(self.members[staying], joining)
        self.coefficients, self.basis = coefficients, np.concatenate([self.basis, environments])
        if len(self.basis) > 2 * min(self._rank + _POOL_SLACK // 2, len(self.members)):
            self._compress()

    def _compress(self) -> None:
        bond = self.basis.shape[1]
        # Two QR factorisations leave the SVD a small square matrix.
        mixing, triangle = np.linalg.qr(self.coefficients)
        spanning = triangle @ self.basis.reshape(len(self.basis), -1)
        _, sizes, rotation = stable_svd(triangular_factor(spanning.T))
        kept = rotation[sizes > _POOL_CUTOFF]
        self.coefficients = mixing @ kept.T
        self.basis = (kept @ spanning).reshape(-1, bond, bond)
        self._rank = len(kept)
