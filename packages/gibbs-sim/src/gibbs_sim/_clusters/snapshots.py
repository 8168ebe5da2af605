"""How much sums of Z strings scatter from one snapshot to the next, which a plan needs.

The covariance of two sums is a second derivative of log Tr(ρ e^(aA + bB)). So it is extensive
and has a linked-cluster expansion, like log Z.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from gibbs_sim._clusters.cluster import Cluster
from gibbs_sim._clusters.expansion import Copies, strings_in
from gibbs_sim._clusters.patterns import Patterns
from gibbs_sim._clusters.plane import Plane
from gibbs_sim._clusters.series import ORDERS, limit_of
from gibbs_sim._clusters.summing import RectangleSum, WholeArray
from gibbs_sim._clusters.traces import traces
from gibbs_sim._types import Indices, Reals
from pauli_algebra import PauliBatch


def snapshot_covariance(
    way: RectangleSum | WholeArray, strings: PauliBatch, weights: csr_array
) -> Reals:
    """Observables × observables, with its own truncation error added."""
    expansion, plane = way.expansion, way.expansion.plane
    if isinstance(way, WholeArray):
        orders, panels = [plane.last_order or 0] * ORDERS, way.quick_panels
    else:
        orders, panels = list(range(way.order - ORDERS + 1, way.order + 1)), None
    patterns = Patterns.of(strings, _round_the_patch(plane, strings.qubits, orders[-1]))
    by_string = np.pad(weights.toarray(), [(0, 0), (0, 1)]).T
    sums = np.zeros((ORDERS, weights.shape[0], weights.shape[0]))
    for cluster, uses in expansion.uses(orders):
        for copies, multiples in uses:
            repeated = _repeated(copies, plane, patterns.plane)
            _, z, numbers = strings_in(repeated, patterns)
            local = by_string[numbers]
            each = local.transpose(0, 2, 1) @ _string_covariance(cluster, z, panels) @ local
            sums += np.tensordot(np.tile(multiples, len(each) // multiples.shape[1]), each, 1)
    values, errors = limit_of(sums.reshape(ORDERS, -1), np.ones(1))
    # Truncation can leave some difference of sums with no scatter, which would promise too much.
    return _magnitude(values.reshape(sums.shape[1:])) + _magnitude(
        errors[0].reshape(sums.shape[1:])
    )


def _magnitude(symmetric: Reals) -> Reals:
    """With each eigenvalue made positive."""
    levels, axes = np.linalg.eigh(symmetric)
    return np.asarray((axes * np.abs(levels)) @ axes.T)


def _string_covariance(cluster: Cluster, z: Indices, panels: int | None) -> Reals:
    with_identity = np.append(z, 0)
    products, which = np.unique(with_identity[:, None] ^ with_identity, return_inverse=True)
    found = traces(cluster, 0 * products, products, single=panels is not None, panels=panels)
    moments = found.values[which.reshape(len(z) + 1, -1), 0]
    return np.asarray(moments[:-1, :-1] - np.outer(moments[-1, :-1], moments[-1, :-1]))


def _round_the_patch(plane: Plane, sites: int, margin: int) -> Plane:
    """In the bulk, a cell so large that no rectangle touches two copies of the patch."""
    rows, columns = (
        replace(axis, length=-(-(length + margin) // axis.length) * axis.length)
        if axis.ends == "infinite"
        else axis
        for axis, length in zip(plane.axes, (sites // plane.width, plane.width), strict=True)
    )
    return Plane(rows, columns, plane.width)


def _repeated(copies: Copies, cell: Plane, larger: Plane) -> Copies:
    """With their translates in the larger cell."""
    lengths = np.array([[axis.length for axis in plane.axes] for plane in (cell, larger)])
    shifts = np.indices(lengths[1] // lengths[0]).reshape(2, -1) * lengths[0][:, None]
    return replace(copies, corners=(shifts[:, :, None] + copies.corners[:, None]).reshape(2, -1))
