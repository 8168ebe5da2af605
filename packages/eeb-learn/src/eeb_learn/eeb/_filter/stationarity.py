"""The matrix W, whose kernel holds the operators that leave the state stationary."""

import numpy as np
import scipy.sparse

from eeb_learn._vocabulary.types import Progress, Reals, no_progress
from eeb_learn.eeb._moments.matrices import Moments

# Above this share of anticommuting pairs (h_α, b_j), dense products beat sparse ones.
_DENSE_SHARE = 0.1


def stationarity_matrix(moments: Moments, *, progress: Progress = no_progress) -> Reals:
    """Return W_αβ = Σ_{i<j} ⟨[h_α, b_i b_j]⟩* ⟨[h_β, b_i b_j]⟩, s × s.

    This is the paper's W in the basis of the b_i rather than the a_i. Both have the same kernel,
    but here the noise is not amplified, so that its size can be predicted.
    """
    # ⟨[h_α, b_i b_j]⟩ is, up to a phase that α does not affect, the real number
    # u_α[i, j] ± u_α[j, i], with the sign − where b_i and b_j anticommute. Here u_α[i, j] is
    # ⟨b_i [h_α, b_j]⟩ without its phase, or 0 unless h_α commutes with b_i.
    edges = moments.index._commutators
    count, size = edges.commute.shape
    values = (moments._entries.real + moments._entries.imag)[:, 1:]
    by_string = np.ascontiguousarray(values.T)
    exchange_signs = np.where(moments.index._power[1 : size + 1, 1:] % 2, -1.0, 1.0)
    row = scipy.sparse.csc_array((edges.factor.copy(), edges.term, edges.first_edge), (count, size))
    dense = row.nnz > _DENSE_SHARE * count * size

    w = np.zeros((count, count))
    for j, (terms, factors, columns) in enumerate(edges.by_string()):
        # u_α[:, j] for the few α that have one, and u_β[j, :] for every β.
        column = factors[:, None] * values[columns] * edges.commute[terms]
        np.multiply(edges.factor, by_string[j][edges.column], out=row.data)
        products = (row.toarray() if dense else row) @ (column * exchange_signs[j]).T
        products *= edges.commute[:, j, None]
        products[terms] += column @ column.T
        w[terms] += products.T
        progress("W-filter", j + 1, size)
    return (w + w.T) / 2


def stationarity_noise(moments: Moments, stderr: Reals) -> Reals:
    """Return N, the diagonal matrix that noise adds to W on average, as a vector.

    Args:
        moments: The data.
        stderr: The standard error of each row of their table.
    """
    edges = moments.index._commutators
    variances = np.append(stderr**2, 0.0)[moments._positions][:, 1:]
    noise = np.zeros(len(edges.commute))
    for terms, _, columns in edges.by_string():
        noise[terms] += 4 * np.einsum("ei,ei->e", variances[columns], edges.commute[terms])
    return noise
