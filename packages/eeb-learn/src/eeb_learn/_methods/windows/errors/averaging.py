"""From the windows' coefficients to the model's parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from eeb_learn._methods.windows.fitting.fit import Fit
from eeb_learn._methods.windows.fitting.minimise import HUGE
from eeb_learn._vocabulary.types import Indices, Mask, Reals

# The weight of a term that was inferred and not measured, as a share of the largest. It counts
# only where nothing else does, and stays clear of rounding.
_INFERRED_WEIGHT = 1e-9


@dataclass(frozen=True)
class Averaging:
    """Each term has a coefficient c from the one window that owns it. Parameters are fitted to c.

    That least-squares fit weighs each term by the precision of its measurement. The fitted
    variances would favour the windows whose estimates happen to be small.

    Attributes:
        weights: The model's map from parameters to coefficients.
        window: For each term, the number of the fit that owns it.
        design: Terms × the parameters of all fits, one fit after the other.
        mixing: Parameters × terms: the least-squares fit.
        known: Which parameters the data determine.
        used: Which terms their window determines.
        unbounded: Which terms the data send to infinity, or lie beside one that they do.
    """

    weights: csr_array
    window: Indices
    design: csr_array
    mixing: csr_array
    known: Mask
    used: Mask
    unbounded: Mask

    @classmethod
    def of(cls, fits: Sequence[Fit], weights: csr_array) -> Self:
        count = weights.shape[0]
        window, row = np.zeros((2, count), dtype=np.intp)
        used, unbounded = np.zeros((2, count), dtype=bool)
        precision, blocks, start = np.zeros(count), [], 0
        for number, fit in enumerate(fits):
            model, owned = fit.model, fit.model.owned
            terms = model.terms[:, owned]
            window[terms], row[terms] = number, start + np.arange(terms.shape[1])
            used[terms] = ~model.strings_of(~fit.determined())[owned]
            unbounded[terms] = model.strings_of(fit.unbounded() & fit.free)[owned]
            precision[terms] = model.precision[owned] / len(terms)
            blocks.append(csr_array(model.design[owned]))
            start += terms.shape[1]
        precision = used * np.where(precision > 0, precision, _INFERRED_WEIGHT * precision.max())
        mixing, known = _least_squares(weights, precision)
        design = csr_array(block_diag(blocks, format="csr"))[row]
        return cls(weights, window, design, mixing, known, used, unbounded)

    def by_term(self, by_window: Sequence[Reals]) -> Reals:
        """For each term, its window's value of a quantity that is linear in the parameters."""
        return np.asarray(self.design @ np.concatenate(by_window))

    def average(self, by_window: Sequence[Reals]) -> Reals:
        """The same for each of the model's parameters; NaN where it is undetermined."""
        return np.where(self.known, self.mixing @ self.by_term(by_window), np.nan)

    def largest_in_window(self, by_window: Sequence[Reals]) -> Reals:
        """For each term, the largest size of the same among the known terms of its window."""
        largest = np.zeros(len(by_window))
        np.maximum.at(largest, self.window, np.abs(self.by_term(by_window)) * self.used)
        return largest[self.window]

    def typical(self, by_term: Reals) -> Reals:
        """For each parameter, the weighted mean of a number over the terms that determine it."""
        shares = abs(self.mixing)
        return np.asarray(shares @ by_term / np.where(self.known, shares.sum(axis=1), np.nan))

    def terms_of(self, parameters: Mask) -> Mask:
        """Which terms belong to any of the chosen parameters."""
        return np.asarray(abs(self.weights) @ parameters.astype(float) > 0)

    def owners(self, terms: Mask, windows: int) -> Mask:
        """Which fits own any of the chosen terms."""
        return np.bincount(self.window[terms], minlength=windows) > 0

    @cached_property
    def shared(self) -> Mask:
        """Which parameters are taken from more than one fit."""
        parameter, term = self.mixing.nonzero()
        some = np.zeros(len(self.known), dtype=np.intp)
        some[parameter] = self.window[term]
        return np.bincount(parameter, self.window[term] != some[parameter], len(some)) > 0

    def working_estimate(self, fits: Sequence[Fit]) -> Reals:
        """Finite coefficients for the environments: 0 where nothing is known.

        One on its way to infinity is capped, so that reduced states keep a logarithm.
        """
        own = self.by_term([fit.parameters for fit in fits])
        frozen = self.unbounded & self.terms_of(~self.known)
        return np.where(frozen, own.clip(-HUGE, HUGE), self.weights @ (self.mixing @ own))

    def separate_errors(self, fits: Sequence[Fit]) -> Reals:
        """Each term's standard error in its own window, in units of the likelihood's noise."""
        return self.from_owners(fits, [fit.owned_errors() for fit in fits])

    def from_owners(self, fits: Sequence[Fit], by_owned: Sequence[Reals]) -> Reals:
        """For each term, its entry of a quantity that each fit gives for its owned strings."""
        by_term = np.zeros(len(self.window))
        for fit, values in zip(fits, by_owned, strict=True):
            by_term[fit.model.terms[:, fit.model.owned]] = values
        return by_term


def _least_squares(weights: csr_array, precision: Reals) -> tuple[csr_array, Mask]:
    """(Wᵀ P W)⁻¹ Wᵀ P, with rows of zeros for the parameters that it leaves open; and the rest."""
    weighed = csr_array(weights.T @ diags_array(precision))
    normal = csr_array(weighed @ weights)
    known = normal.diagonal() > 0
    scale = known / np.sqrt(np.where(known, normal.diagonal(), 1))
    # Parameters that share strings form blocks. Most are alone in theirs.
    _, block = connected_components(normal, directed=False)
    alone = np.bincount(block)[block] == 1
    order, inverses = [np.flatnonzero(alone)], [diags_array(scale[alone] ** 2)]
    for number in np.unique(block[~alone]):
        members = np.flatnonzero(block == number)
        scales = np.outer(scale[members], scale[members])
        scaled = normal[members][:, members].toarray() * scales
        inverse = np.linalg.pinv(scaled, _INFERRED_WEIGHT**1.5, hermitian=True)
        known[members] = np.isclose((inverse @ scaled).diagonal(), 1, atol=1e-4)
        order.append(members)
        inverses.append(csr_array(inverse * scales * known[members, None]))
    places = np.concatenate(order)
    mixing = csr_array(block_diag(inverses, format="csr") @ weighed[places])
    return mixing[np.argsort(places)], known
