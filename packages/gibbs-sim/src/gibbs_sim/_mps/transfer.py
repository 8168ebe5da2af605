"""Move environments of tr(R† P R) across one site.

     ┌── A ──
     │   │
     E   P     =  E′
     │   │
     └── Ā ──

An environment E is Hermitian. It is packed in the real matrix Re E + Im E, which quarters the
arithmetic. Right environments are packed as Re E − Im E, so that joining a left and a right
environment is the plain dot product of the packed matrices.
"""

from collections.abc import Sequence

import numpy as np

from gibbs_sim._pauli_basis import PAULI_MATRICES
from gibbs_sim._types import Reals, Tensor

ALL_LETTERS = (0, 1, 2, 3)

# tr(σ_a P σ_b)/2 is 1 or ±i for one a per (P, b), and 0 for the others.
_TRACES = np.einsum("aij,pjk,bki->pba", PAULI_MATRICES, PAULI_MATRICES, PAULI_MATRICES) / 2
_PARTNER = np.abs(_TRACES).argmax(axis=2)
_PHASE = _TRACES.sum(axis=2)

# Environments are moved in blocks of this many numbers, so that the temporaries stay in cache.
_BLOCK_NUMBERS = 2**14


def transfer(
    environments: Reals, tensor: Tensor, letters: Sequence[int], *, leftwards: bool = False
) -> Reals:
    """Apply each letter to each environment: (k, χ, χ) becomes (k, len(letters), χ′, χ′)."""
    blocks = np.ascontiguousarray(tensor.transpose((1, 2, 0) if leftwards else (1, 0, 2)))
    adjoints = np.ascontiguousarray(blocks.conj().transpose(0, 2, 1))
    _, before, after = blocks.shape
    moved = np.empty((len(environments), len(letters), after, after))
    step = max(1, _BLOCK_NUMBERS // (before * after))
    for start in range(0, len(environments), step):
        part = environments[start : start + step]
        halves = [(part.reshape(-1, before) @ a).reshape(-1, before, after) for a in blocks]
        for column, letter in enumerate(letters):
            real, imaginary = _join_halves(adjoints, halves, letter)
            if imaginary is not None:
                (np.add if leftwards else np.subtract)(real, imaginary.swapaxes(1, 2), out=real)
            moved[start : start + step, column] = real
    return moved


def _join_halves(adjoints: Tensor, halves: list[Tensor], letter: int) -> tuple[Reals, Reals | None]:
    """Re and Im of Σ tr(σ_a P σ_b)/2 · A_a† (M A_b), given the halves M A_b; None for Im = 0."""
    plain = rotated = None
    for half, partner, phase in zip(halves, _PARTNER[letter], _PHASE[letter], strict=True):
        term = ((phase.real + phase.imag) * adjoints[partner]) @ half
        if phase.real:
            plain = term if plain is None else np.add(plain, term, out=plain)
        else:
            rotated = term if rotated is None else np.add(rotated, term, out=rotated)
    plain = np.asarray(plain)
    if not np.iscomplexobj(plain):
        return plain, rotated
    total = plain if rotated is None else plain + 1j * rotated
    return total.real, total.imag
