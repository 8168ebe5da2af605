"""The EEB inequality of one patch, made linear in the values, and the check of dual points.

In the Pauli basis log Δ is the operator relative entropy of C and Cᵀ, which is concave. So it lies
below each of its tangents, and the inequality still holds with a tangent in its place. That
inequality is linear in the true values, so the effect of their errors is known exactly. Everything
that a bound's validity rests on is in this file and in `box`; the search only proposes dual points.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from eeb_learn._vocabulary.types import Complexes, Indices, Reals
from eeb_learn.eeb._bounds.box import Cuts
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.eeb._moments.modular import hermitian_part, log_modular_slopes, modular_frame

# Dual points are checked this many at a time, which keeps the gradients in the processor's cache.
_BATCH = 16


@dataclass(frozen=True, eq=False)
class DualPoints:
    """Pairs (Λ, M), one a row of ``shares`` and ``coherent``.

    Attributes:
        dissipations: A few matrices on the patch's operators, of which each Λ is a sum.
        shares: Points × dissipations, the weights in those sums.
        coherent: Points × r × r, the M on the perturbing strings.
    """

    dissipations: Sequence[Complexes]
    shares: Reals
    coherent: Complexes


class PatchInequality:
    """entropy + Σ θ_p energies_p ⪰ 0 and Σ θ_p drifts_p = 0, up to the errors of the values.

    Args:
        moments: The patch's values. Their table's ``stderr`` holds the margins: how far each
            value is from the truth at most.
        weights: Terms × parameters, for the index's terms.

    Attributes:
        entropy: The tangent of log Δ, at the measured values.
        energies: H₊ for each parameter.
        drifts: ½⟨[h, b_i b_j]⟩ for each parameter.
        sensitivities: Positive matrices that show where errors weigh most, in ``entropy`` and in
            the ``energies``.
    """

    def __init__(self, moments: Moments, weights: scipy.sparse.csr_array) -> None:
        assert moments.table.stderr is not None
        size = len(moments.means)
        values = np.append(moments.table.values, 1.0)
        margins = np.append(moments.table.stderr, 0.0)
        self._pairs, self._commutators = _linear_forms(moments, weights, values, margins)

        # Any tangent is valid. Lifting C by its noise gives one that the noise cannot upset.
        covariance = moments.covariance()
        noise = float(np.sqrt(size * np.mean(margins[moments._positions[: size + 1]] ** 2)))
        lift = noise + max(0.0, -np.linalg.eigvalsh(covariance)[0])
        frame = modular_frame(covariance + lift * np.eye(size))
        self._basis = basis = frame.basis
        self._centred = np.vstack([-moments.means @ basis, basis])
        self._by_covariance, self._by_transpose = log_modular_slopes(frame.spectrum)

        gram = basis.conj().T @ basis
        self.entropy = frame.log_modular - lift * (self._by_covariance + self._by_transpose) * gram
        self.sensitivities = (gram + self._by_transpose * gram, gram)
        raw = np.array([moments._raw_commutators(column) for column in weights.T.toarray()])
        self.energies = hermitian_part(self._centred.conj().T @ raw @ basis)
        self.drifts: Complexes = raw[:, 1:] - hermitian_part(raw[:, 1:])

    def cuts(self, points: DualPoints) -> Cuts:
        """Return what each dual point proves: tr Λ(log Δ + H₊) + tr M†H₋ ≥ 0, with its allowance.

        Nothing is taken on trust: Λ is made positive and M anti-Hermitian here, and both are
        applied to the values themselves.
        """
        size = len(self._basis)
        on_pairs = np.zeros((len(points.dissipations), size + 1, size + 1), complex)
        on_commutators = np.zeros((len(points.dissipations), size + 1, size), complex)
        for k, dissipation in enumerate(points.dissipations):
            on_pairs[k], on_commutators[k] = self._weights_of(dissipation)
        parts = []
        for start in range(0, len(points.shares), _BATCH):
            shares = points.shares[start : start + _BATCH].clip(0)
            coherent = points.coherent[start : start + _BATCH]
            weights = np.tensordot(shares, on_commutators, 1)
            weights[:, 1:] += coherent - hermitian_part(coherent)
            entropy, entropy_allowance = self._pairs.apply(np.tensordot(shares, on_pairs, 1))
            parts.append(((entropy + entropy_allowance)[:, 0], *self._commutators.apply(weights)))
        return Cuts(*map(np.concatenate, zip(*parts, strict=True)))

    def _weights_of(self, dissipation: Complexes) -> tuple[Complexes, Complexes]:
        """Return the weights that Λ puts on ⟨b_i b_j⟩ and on ⟨b_i [h, b_j]⟩."""
        rates, jumps = np.linalg.eigh(hermitian_part(dissipation))
        positive = (jumps * rates.clip(0)) @ jumps.conj().T
        centred, adjoint = self._centred, self._centred.conj().T
        direct = centred @ (self._by_covariance * positive) @ adjoint
        transposed = centred @ (self._by_transpose * positive) @ adjoint
        return direct + transposed.conj(), centred @ positive @ self._basis.conj().T


@dataclass(frozen=True, eq=False)
class _LinearForms:
    """Matrices whose entries are sums of values, so that Re tr(N†A) is a weighted sum of values.

    Attributes:
        gradients: From N's real and imaginary parts to the weight of each (matrix, value).
        values: From those weights to each matrix's sum.
        margins: From their sizes to the most that the errors can change that sum.
    """

    gradients: scipy.sparse.csr_array
    values: scipy.sparse.csr_array
    margins: scipy.sparse.csr_array

    def apply(self, weights: Complexes) -> tuple[Reals, Reals]:
        """Return the sums and their allowances, as weights × matrices."""
        gradients = self.gradients @ weights.reshape(len(weights), -1).view(np.float64).T
        return (self.values @ gradients).T, (self.margins @ np.abs(gradients)).T


def _linear_forms(
    moments: Moments, weights: scipy.sparse.csr_array, values: Reals, margins: Reals
) -> tuple[_LinearForms, _LinearForms]:
    """Return ⟨b_i b_j⟩, and ⟨b_i [h, b_j]⟩ for each parameter. The b_i start with the identity."""
    size, edges = len(moments.means), moments.index._commutators
    phases, positions = 1j**moments.index._power, moments._positions

    def forms(
        count: int, matrix: Indices, column: Indices, factor: Complexes, source: Indices, width: int
    ) -> _LinearForms:
        """Entry (i, column) of a matrix gains factor·⟨b_i c⟩, with c the index's column source."""
        entries = factor[:, None] * phases[source]
        slots = 2 * (np.arange(size + 1) * width + column[:, None])
        slots += np.abs(entries.imag) > np.abs(entries.real)
        keys, rows = np.unique(
            (matrix[:, None] * len(values) + positions[source]).ravel(), return_inverse=True
        )
        owner, value = np.divmod(keys, len(values))
        summed = (owner, np.arange(len(keys)))
        return _LinearForms(
            scipy.sparse.csr_array(
                ((entries.real + entries.imag).ravel(), (rows, slots.ravel())),
                (len(keys), 2 * (size + 1) * width),
            ),
            scipy.sparse.csr_array((values[value], summed), (count, len(keys))),
            scipy.sparse.csr_array((margins[value], summed), (count, len(keys))),
        )

    strings = np.arange(size + 1)
    parts = scipy.sparse.coo_array(weights[edges.term])
    string_of_edge = np.repeat(strings[:-1], np.diff(edges.first_edge))
    return (
        forms(1, 0 * strings, strings, np.ones(size + 1, complex), strings, size + 1),
        forms(
            weights.shape[1],
            parts.col.astype(np.intp),
            string_of_edge[parts.row],
            1j * edges.factor[parts.row] * parts.data,
            edges.column[parts.row],
            size,
        ),
    )
