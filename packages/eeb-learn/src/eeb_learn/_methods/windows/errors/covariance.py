"""The statistical errors of the model's parameters, in units of the likelihood's noise.

A parameter from one window has the error that the window's Fisher matrix gives. Windows overlap and
see the same data, so one from several does not. It is, to first order, a sum of the influences of
single shots or rows, and these are added over the windows before they are squared.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._methods.windows.errors.averaging import Averaging
from eeb_learn._methods.windows.fitting.fit import Fit
from eeb_learn._methods.windows.gibbs import GibbsState
from eeb_learn._methods.windows.likelihoods.protocol import DataSource, Scores, WindowData
from eeb_learn._vocabulary.types import Indices, Reals

# Parameters whose influences are summed at once. No more than these get a whole covariance.
_AT_ONCE = 64


def parameter_errors(
    fits: Sequence[Fit],
    data: Sequence[WindowData],
    source: DataSource,
    averaging: Averaging,
    *,
    named: bool,
) -> tuple[Reals, Reals | None]:
    """Standard errors, NaN where undetermined; and the covariance of a few ``named`` parameters."""
    count, known = len(averaging.known), averaging.known
    by_fit = _slopes(fits, csr_array(averaging.mixing @ averaging.design))
    whole = np.zeros((count, count)) if named and count <= _AT_ONCE else None
    variances, summed = np.zeros(count), averaging.shared | source.clustered
    for fit, (parameters, slopes) in zip(fits, by_fit, strict=True):
        block = slopes @ fit.covariance @ slopes.T
        variances[parameters] = block.diagonal()
        summed[parameters] |= len(fit.model.copies) > 1
        if whole is not None:
            whole[np.ix_(parameters, parameters)] = block
    if whole is not None and len(fits) > 1:
        summed[:] = True

    def scores(chosen: Indices) -> Iterator[Scores]:
        for fit, unfold, (parameters, slopes) in zip(fits, data, by_fit, strict=True):
            _, here, there = np.intersect1d(parameters, chosen, return_indices=True)
            if len(here):
                likelihood, state = unfold(), GibbsState(fit.hamiltonian)
                steps = fit.spread(slopes[here] @ fit.covariance)
                changes = (state.response(fit.model.expand(step)) for step in steps)
                found = np.array([likelihood.influence(state.values, c) for c in changes])
                influences = np.zeros((len(chosen), *found.shape[1:]))
                influences[there] = found
                yield Scores(tuple(window.sites for window in fit.model.copies), influences)

    pending = np.flatnonzero(summed & known)
    for start in range(0, len(pending), _AT_ONCE):
        chosen = pending[start : start + _AT_ONCE]
        block = source.covariance(scores(chosen))
        variances[chosen] = block.diagonal()
        if whole is not None:
            whole[np.ix_(chosen, chosen)] = block
    return np.where(known, np.sqrt(variances), np.nan), whole


def _slopes(fits: Sequence[Fit], slopes: csr_array) -> list[tuple[Indices, Reals]]:
    """For each fit, the model's parameters that depend on its free ones, and the derivatives."""
    columns, found, start = slopes.tocsc(), [], 0
    for fit in fits:
        bounds = columns.indptr[start : start + len(fit.free) + 1]
        part = slice(bounds[0], bounds[-1])
        parameters, rows = np.unique(columns.indices[part], return_inverse=True)
        dense = np.zeros((len(parameters), len(fit.free)))
        dense[rows, np.repeat(np.arange(len(fit.free)), np.diff(bounds))] = columns.data[part]
        found.append((parameters.astype(np.intp), dense[:, fit.free]))
        start += len(fit.free)
    return found
