"""From the ideal program's Λ to the full dual solution (M, Λ)."""

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._vocabulary.types import Complexes, Indices
from eeb_learn.eeb._filter.subspace import StationarySubspace
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.eeb._moments.modular import hermitian_part
from eeb_learn.eeb._proofs.certificate import Certificate


def complete_dual(
    moments: Moments,
    basis: Complexes,
    log_modular: Complexes,
    subspace: StationarySubspace,
    dissipation: Complexes,
    *,
    ties: Indices | None = None,
    weights: csr_array | None = None,
) -> Certificate:
    """Find the M that cancels the energy which Λ moves outside W's kernel.

    With M = Σ x_α (F_α)₋ the term h_α changes at the rate tr(Λ(H_α)₊) − ½(Wx)_α, so x solves a
    linear system in W.

    Args:
        moments: The data.
        basis: E, the operators that Λ acts on.
        log_modular: log Δ on them.
        subspace: The result of the W-filter.
        dissipation: Λ, which must conserve the kernel's operators: the ideal program's dual.
        ties: The same as for the W-filter.
        weights: Likewise.
    """
    index = moments.index
    dissipation = hermitian_part(dissipation)
    rates = moments._commutator_traces(basis @ dissipation @ basis.conj().T, moments.means)
    outside = slice(subspace.dimension, None)
    vectors = subspace.eigenvectors[:, outside]
    x = vectors @ (2 * (rates @ vectors) / subspace.eigenvalues[outside])
    return Certificate(
        perturbing=index.perturbing,
        terms=index.terms,
        ties=np.arange(len(index.terms)) if ties is None else ties,
        weights=weights,
        basis=basis,
        means=moments.means,
        dissipation=dissipation,
        coherent=moments._anti_hermitian_commutators(x),
        mu=-float(np.vdot(dissipation, log_modular).real),
    )
