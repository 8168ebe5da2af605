"""Ground states of open chains by DMRG, and shots of them. No fit shares any of this code."""

import logging
import warnings
from dataclasses import dataclass

import numpy as np

from eeb_experiments._studies.exact import Codes
from eeb_experiments._types import Reals

# On 50 sites of the Heisenberg chain, this leaves an error of about 1e-3 in an entropy.
_BOND = 48


@dataclass(frozen=True)
class GroundState:
    """A matrix product state in right-canonical form.

    Attributes:
        tensors: For each site, left × 2 × right, with the eigenvalue +1 of Z first.
        schmidt: For each site, the Schmidt values of the cut on its left.
    """

    tensors: tuple[Reals, ...]
    schmidt: tuple[Reals, ...]

    def entropy(self, sites: range) -> float:
        """Of some consecutive sites, from the Gram matrix of the states that they can be in."""
        first = self.schmidt[sites[0]]
        # Axes: the left cut in the ket and in the bra, then the moving cut likewise.
        gram = np.einsum("ac,bd->abcd", np.diag(first), np.diag(first))
        for tensor in self.tensors[sites[0] : sites[-1] + 1]:
            gram = np.tensordot(np.tensordot(gram, tensor, (2, 0)), tensor, ((2, 3), (0, 1)))
        size = gram.shape[0] * gram.shape[2]
        weights = np.linalg.eigvalsh(gram.transpose(0, 2, 1, 3).reshape(size, size))
        weights = weights[weights > 0]
        return float(-weights @ np.log(weights))

    def sample(self, sites: range, axes: Reals, rng: np.random.Generator) -> Codes:
        """One shot of those sites along each row of unit vectors: shots × sites × 3."""
        first, shots = self.schmidt[sites[0]], len(axes)
        left = np.eye(len(first), dtype=complex)[rng.choice(len(first), shots, p=first**2)]
        bits = np.empty((shots, len(sites)), dtype=np.uint8)
        for column, site in enumerate(sites):
            x, y, z = axes[:, column].T[..., None]
            cos, sin = np.sqrt((1 + z) / 2), np.sqrt((1 - z).clip(min=0) / 2)
            up, down = left @ self.tensors[site].transpose(1, 0, 2)
            down *= np.exp(-1j * np.arctan2(y, x))
            along, against = cos * up + sin * down, sin * up - cos * down
            bits[:, column] = rng.random(shots) >= np.linalg.norm(along, axis=1) ** 2
            left = np.where(bits[:, [column]], against, along)
            left /= np.linalg.norm(left, axis=1, keepdims=True)
        return bits


def ground_state(sites: int, *, xy: float = 0, zz: float = 0, x: float = 0) -> GroundState:
    """That of xy Σ (XX + YY) + zz Σ ZZ + x Σ X, with Σ Z = 0 if there is no field."""
    from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
    from tenpy.models.spins import SpinChain
    from tenpy.networks.mps import MPS

    logging.getLogger("tenpy").setLevel(logging.ERROR)
    couplings = {"Jx": 4 * xy, "Jy": 4 * xy, "Jz": 4 * zz, "hx": -2 * x}
    model = SpinChain({"L": sites, "conserve": None if x else "Sz", **couplings})
    along_field = np.array([1, -np.sign(x)]) / np.sqrt(2)
    start = [[along_field]] if x else [["up"], ["down"]]
    options = {"trunc_params": {"chi_max": _BOND, "svd_min": 1e-7}, "max_E_err": 1e-7}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        state = MPS.from_lat_product_state(model.lat, start)
        TwoSiteDMRGEngine(state, model, options).run()
    state.canonical_form()
    order = [model.lat.site(0).state_labels[label] for label in ("up", "down")]
    tensors = (state.get_B(site).transpose(["vL", "p", "vR"]) for site in range(sites))
    return GroundState(
        tuple(tensor.to_ndarray()[:, order].real for tensor in tensors),
        tuple(state.get_SL(site) for site in range(sites)),
    )
