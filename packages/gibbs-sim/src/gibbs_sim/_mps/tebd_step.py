"""The first, short step of the cooling for nearest-neighbour terms: V ≈ e^(−τh).

TeNPy's TEBD drops V's norm, which is the partition function, and at such small bonds it spends
most of its time on bookkeeping.
"""

import math

import numpy as np

from gibbs_sim._mps.canonical import in_pauli_basis, stable_svd
from gibbs_sim._pauli_basis import PAULI_MATRICES
from gibbs_sim._terms import Term
from gibbs_sim._types import Tensor

# The shares of τ for the layers of gates, on even and odd bonds in turn, from Barthel and Zhang
# (arXiv:1901.04974): as many layers as Suzuki's fourth order, and a far smaller error.
_OUTER = (0.09584850274120368, 0.42652466131587616, -0.07811115892163792, -0.12039526945509727)
_HALF = (*_OUTER, 0.5 - _OUTER[0] - _OUTER[2])
_LAYERS = (*_HALF, 1 - 2 * (_OUTER[1] + _OUTER[3]), *_HALF[::-1])


class TebdStep:
    """One step of fourth-order TEBD."""

    order = 4
    #: The error of βh per unit of β‖h‖ is near this times (τ‖h‖)^order. It only picks the first
    #: τ to try: the error itself is measured.
    error_constant = 3e-3

    def __init__(self, terms: list[Term], qubits: int) -> None:
        bonds = np.zeros((qubits - 1, 4, 4), dtype=np.complex128)
        for sites, codes, coefficient in terms:
            letters = dict(zip(sites, codes, strict=True))
            # A field is shared between the bonds on its two sides.
            homes = [b for b in {sites[0], sites[-1] - 1} if 0 <= b < qubits - 1]
            for bond in homes:
                pair = (PAULI_MATRICES[letters.get(bond + offset, 0)] for offset in (0, 1))
                bonds[bond] += coefficient / len(homes) * np.kron(*pair)
        self._levels, self._vectors = np.linalg.eigh(bonds if bonds.imag.any() else bonds.real)

    def tensors(self, tau: float, cutoff: float) -> tuple[list[Tensor], float]:
        """V = e^(−τh), to fourth order, and the largest norm that was dropped at one bond."""
        bonds = len(self._levels)
        chain = [np.eye(2).reshape(1, 2, 2, 1) / 2**0.5] * (bonds + 1)  # (left, row, column, right)
        dropped, log_norm = np.zeros(bonds), 0.0
        for layer, share in enumerate(_LAYERS):
            weighted = self._vectors * np.exp(-share * tau * self._levels)[:, None, :]
            gates = (weighted @ self._vectors.conj().swapaxes(1, 2)).reshape(bonds, 2, 2, 2, 2)
            # Each sweep starts where the last one ended, which is a rightward sweep of the mirror.
            mirrored = layer % 2
            for place, bond in enumerate(range(bonds)[:: -1 if mirrored else 1]):
                pair = chain[place : place + 2]
                if bond % 2 != layer % 2:
                    chain[place : place + 2] = _with_centre_moved(*pair)
                    continue
                gate = gates[bond].transpose(1, 0, 3, 2) if mirrored else gates[bond]
                chain[place : place + 2], norm, tail = _after_gate(gate, pair, cutoff)
                log_norm += math.log(norm)
                dropped[bond] += tail  # Each layer may drop the same thing, so the norms add.
            chain = _mirror(chain)
        scale = 2**0.5 * math.exp(log_norm / len(chain))
        upright = _mirror(chain) if len(_LAYERS) % 2 else chain
        return [scale * in_pauli_basis(tensor) for tensor in upright], float(dropped.max())


def _mirror(chain: list[Tensor]) -> list[Tensor]:
    return [tensor.swapaxes(0, 3) for tensor in reversed(chain)]


def _with_centre_moved(left: Tensor, right: Tensor) -> list[Tensor]:
    """The same pair, with the left one an isometry."""
    isometry, rest = np.linalg.qr(left.reshape(-1, len(right)))
    return [isometry.reshape(len(left), 2, 2, -1), np.tensordot(rest, right, 1)]


def _after_gate(
    gate: Tensor, pair: list[Tensor], cutoff: float
) -> tuple[list[Tensor], float, float]:
    """The pair, normalised and with the left one an isometry; its norm; and the share dropped."""
    left, right = pair
    joined = np.tensordot(gate, np.tensordot(left, right, 1), axes=([2, 3], [1, 3]))
    u, s, vt = stable_svd(joined.transpose(2, 0, 3, 1, 4, 5).reshape(4 * len(left), -1))
    norm = float(np.linalg.norm(s))
    s = s / norm
    kept = max(1, int(np.count_nonzero(s > cutoff)))
    halves = [
        u[:, :kept].reshape(-1, 2, 2, kept),
        (s[:kept, None] * vt[:kept]).reshape(kept, 2, 2, -1),
    ]
    return halves, norm, float(np.linalg.norm(s[kept:]))
