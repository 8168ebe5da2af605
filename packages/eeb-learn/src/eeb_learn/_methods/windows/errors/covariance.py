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
from eeb_learn._methods.windows.likelihoods.protocol import DataSource, Influences, WindowData
from eeb_learn._vocabulary.types import Indices, Reals

# Parameters whose influences are summed at once. No more than these get a whole covariance.
_AT_ONCE = 64


def is_whole(names: Sequence[str | None]) -> bool:
    """Whether the parameters are named, and so few that all their influences are summed."""
    return any(names) and len(names) <= _AT_ONCE


def parameter_errors(
    fits: Sequence[Fit],
    data: Sequence[WindowData],
    source: DataSource,
    averaging: Averaging,
    *,
    whole: bool,
) -> tuple[Reals, Reals | None]:
    """Standard errors, NaN where undetermined; and with ``whole`` the covariance."""
    count, known = len(averaging.known), averaging.known
    by_fit = _slopes(fits, csr_array(averaging.mixing @ averaging.design))
    matrix = np.zeros((count, count)) if whole else None
    variances, summed = np.zeros(count), averaging.shared | source.clustered
    for fit, (parameters, slopes) in zip(fits, by_fit, strict=True):
        block = slopes @ fit.covariance @ slopes.T
        variances[parameters] = block.diagonal()
        summed[parameters] |= len(fit.model.copies) > 1
        if matrix is not None:
            matrix[np.ix_(parameters, parameters)] = block
    summed |= whole and len(fits) > 1

    def scores(chosen: Indices) -> Iterator[Influences]:
        for fit, unfold, (parameters, slopes) in zip(fits, data, by_fit, strict=True):
            _, here, there = np.intersect1d(parameters, chosen, return_indices=True)
            if len(here):
                likelihood, state = unfold(), GibbsState(fit.hamiltonian)
                steps = fit.spread(slopes[here] @ fit.covariance)
                changes = (state.response(fit.model.expand(step)) for step in steps)
                found = np.array([likelihood.influence(state.values, c) for c in changes])
                influences = np.zeros((len(chosen), *found.shape[1:]))
                influences[there] = found
                yield Influences(tuple(window.sites for window in fit.model.copies), influences)

    pending = np.flatnonzero(summed & known)
    for start in range(0, len(pending), _AT_ONCE):
        chosen = pending[start : start + _AT_ONCE]
        block = source.covariance(scores(chosen))
        variances[chosen] = block.diagonal()
        if matrix is not None:
            matrix[np.ix_(chosen, chosen)] = block
    return np.where(known, np.sqrt(variances), np.nan), matrix


def joined_covariance(fits: Sequence[Fit], averaging: Averaging) -> csr_array:
    """The covariance of any number of parameters, from the windows' own Fisher matrices.

    The covariance of any estimate with a window's score is that estimate's response to the window's
    parameters. For a term of the window that is 1, and otherwise 0. So a term that this window owns
    covaries with a neighbour's term as it does with its own copy of that term. This is exact for a
    classical model, and two windows that both hold a pair are averaged.
    """
    rows, columns, entries = [], [], []
    for number, fit in enumerate(fits):
        model, terms = fit.model, fit.model.terms[0]
        held = model.owned | ((terms >= 0) & (averaging.window[terms] != number))
        design = model.design[:, fit.free]
        entries.append((design[model.owned] @ fit.covariance @ design[held].T).ravel())
        rows.append(terms[model.owned].repeat(held.sum()))
        columns.append(np.tile(terms[held], model.owned.sum()))
    # The copies in a pool share one estimate, for which the first stands.
    first = np.arange(len(averaging.window))
    for fit in fits:
        first[fit.model.terms[:, fit.model.owned]] = fit.model.terms[0, fit.model.owned]
    places, shape = (np.concatenate(rows), first[np.concatenate(columns)]), (len(first),) * 2
    seen = csr_array((np.concatenate(entries), places), shape)
    copying = csr_array((np.ones(len(first)), (np.arange(len(first)), first)), shape)
    mixing = averaging.mixing @ copying
    return csr_array(mixing @ (seen + seen.T) @ mixing.T / 2)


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
