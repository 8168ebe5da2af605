"""The standard form of a Lindbladian (the paper's Proposition 2), built constructively."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices
from eeb_learn.eeb._moments.modular import hermitian_part
from eeb_learn.eeb._proofs.lindbladian import Lindbladian, centred_lindbladian
from eeb_learn.theory._state import faithful_frame, moments_for, traceless_hermitian
from pauli_algebra import PauliBatch, PauliSum


def standard_form(
    hamiltonian: PauliSum | None,
    jumps: Sequence[PauliSum],
    data: Any,
    *,
    rates: Sequence[float] | None = None,
    strings: PauliBatch | None = None,
) -> Lindbladian:
    """Write −i[K, ρ] + Σ γ_k (J_k ρ J_k* − ½{J_k* J_k, ρ}) with centred, orthonormal a_i.

    The a_i span the strings of the jump operators, and for each string of K or of a jump operator
    two more whose commutator it is. Centring leaves a commutator alone, so M can then be read off.

    Args:
        hamiltonian: K, or None.
        jumps: The J_k.
        data: The state's measurements: anything that `eeb_learn.read_data` takes.
        rates: The γ_k; by default 1.
        strings: Further strings for the a_i to span, which tighten the entropy bound.
    """
    gammas = np.ones(len(jumps)) if rates is None else np.asarray(rates, dtype=float)
    if gammas.shape != (len(jumps),) or not (np.isfinite(gammas) & (gammas >= 0)).all():
        raise InputError(f"Expected a rate of 0 or more for each of {len(jumps)} jump operators.")
    coherent = None if hamiltonian is None else traceless_hermitian(hamiltonian)
    sums = [*jumps, *([] if coherent is None else [coherent])]
    batches = [part.strings for part in sums] + ([] if strings is None else [strings])
    if not any(batch.weights().any() for batch in batches):
        raise InputError("Expected a Hamiltonian or a jump operator other than the identity.")
    qubits = max(batch.qubits for batch in batches)
    batches = [batch.with_qubits(qubits) for batch in batches]
    needed = _distinct(batches[: len(sums)] or [batches[0][:0]])
    first, second, power = _commutator_factors(needed)
    perturbing = _distinct([*batches, first, second])

    moments = moments_for(data, perturbing)
    frame = faithful_frame(moments, np.eye(len(perturbing), dtype=complex))
    identity = PauliBatch.from_labels(["I"], qubits=qubits)
    dissipation = np.zeros((len(perturbing),) * 2, dtype=complex)
    field = np.zeros(len(perturbing))
    if coherent is not None:
        field += coherent.with_qubits(qubits).coefficients_of(perturbing).real
    for gamma, jump in zip(gammas, jumps, strict=True):
        vector = jump.with_qubits(qubits).coefficients_of(perturbing)
        mean = vector @ moments.means + jump.with_qubits(qubits).coefficients_of(identity)[0]
        dissipation += gamma * np.outer(vector, vector.conj())
        # Subtracting ⟨J⟩ from J adds (i/2)(⟨J⟩* J − ⟨J⟩ J*) to the Hamiltonian part.
        field -= gamma * (mean.conjugate() * vector).imag

    # With AB = ±iP, the entries M_BA = −M_AB = m give the Hamiltonian part (i/2) m [A, B] = ∓mP.
    generator = np.zeros_like(dissipation)
    entries = np.where(power % 4 == 1, -1, 1) * field[perturbing.find(needed)]
    np.add.at(generator, (perturbing.find(second), perturbing.find(first)), entries)
    to_frame = frame._duals.conj().T
    half = to_frame @ generator @ frame._duals
    return centred_lindbladian(
        moments.index.perturbing,
        moments.means,
        frame.basis,
        half - half.conj().T,
        hermitian_part(to_frame @ dissipation @ frame._duals),
    )


def _distinct(batches: Sequence[PauliBatch]) -> PauliBatch:
    strings = PauliBatch.concatenate(batches).unique()[0]
    return strings[strings.weights() > 0]


def _commutator_factors(strings: PauliBatch) -> tuple[PauliBatch, PauliBatch, Indices]:
    """Return A, B and k with AB = i^k P for each string P, where A and B anticommute."""
    rows, sites, codes = strings.factors()
    leading = np.unique(rows, return_index=True)[1]
    first = PauliBatch.from_factors(
        rows[leading],
        sites[leading],
        codes[leading] % 3 + 1,
        size=len(strings),
        qubits=strings.qubits,
    )
    second = first.product(strings)[0]
    return first, second, first.product(second)[1].astype(np.intp)
