"""A quick look at every string that the model lacks, to find the few that deserve a full test.

A string y that holds a spin has the score Σ r y there. What the spin's own terms can mimic of y
is no evidence, so it is taken out of both the score and its variance.
"""

from dataclasses import dataclass

import numpy as np

from eeb_learn._data.z_strings import Supports, pieces, string_values
from eeb_learn._methods.pseudolikelihood.conditionals import CACHED_NUMBERS
from eeb_learn._methods.pseudolikelihood.curvature import regularised
from eeb_learn._methods.pseudolikelihood.newton import LossMinimum
from eeb_learn._methods.pseudolikelihood.readout import CorrectedConditional
from eeb_learn._vocabulary.types import Indices, Mask, Reals

# The variance is estimated for this many strings a spin, from this many rows.
_STRINGS_A_SITE = 32
_ROWS_A_SITE, _ROWS_A_TERM = 512, 8
# The spins are taken in this many groups, so that their pulls need less memory than the data.
_GROUPS = 6
_NUMBERS_AT_ONCE = 2**19
# Up to this many spins, to look at every triple takes no longer than the rest of the method.
_MOST_SITES_FOR_ALL_TRIPLES = 24


@dataclass(frozen=True, eq=False)
class Candidates:
    """The likeliest missing strings of one kind, as seen from single spins, the likeliest first.

    Attributes:
        supports: The strings. One may stand once for each of its spins.
        sites: The spin from which it was seen.
        strengths: Roughly, its score in standard errors, for independent samples.
        information: Roughly, one over the variance that its coefficient would have.
        searched: How many strings of the kind the model lacks.
    """

    supports: Supports
    sites: Indices
    strengths: Reals
    information: Reals
    searched: int = 0


def screen(fit: LossMinimum, *, triples: bool = True) -> dict[str, Candidates]:
    """The "pairs" and "triples" that the model lacks, where it lacks any.

    The pairs are any two spins, and the fields. A triple is a spin with two of its neighbours,
    or in a small system any three spins.
    """
    samples, known = fit.loss.samples, _KnownStrings(fit.loss.supports, fit.loss.samples.sites)
    pairs_found, triples_found, triple_keys = [], [], [np.zeros(0, np.intp)]

    # A function, so that one group's views are freed before the next group's are made.
    def look_from(group: slice) -> None:
        views = [_SiteView(fit, site) for site in range(group.start, group.stop)]
        scores = np.zeros((len(views), samples.sites + 1))
        for part in pieces(samples.rows, _NUMBERS_AT_ONCE // samples.sites):
            pulls = np.array([view.pulls[part] for view in views])
            scores += pulls @ samples.spins[:, part].astype(np.float32).T
        for view, pair_scores in zip(views, scores, strict=True):
            pairs_found.append(view.strongest(*view.pairs(pair_scores), known))
            if triples:
                supports, triple_scores = view.triples()
                triples_found.append(view.strongest(supports, triple_scores, known))
                triple_keys.append(known.keys(supports[known.lacks(supports)]))

    for group in pieces(samples.sites, -(-samples.sites // _GROUPS)):
        look_from(group)
    found = {
        "pairs": (pairs_found, samples.sites * (samples.sites + 1) // 2 - known.fields_and_pairs),
        "triples": (triples_found, len(np.unique(np.concatenate(triple_keys)))),
    }
    return {name: _joined(parts, count) for name, (parts, count) in found.items() if count}


class _KnownStrings:
    """The model's strings of up to three spins."""

    def __init__(self, supports: Supports, sites: int) -> None:
        self._base = sites + 1
        padded = np.pad(supports, ((0, 0), (0, 3)), constant_values=sites)
        self._keys = np.append(np.sort(self.keys(padded[padded[:, 3] == sites])), self._base**3)
        self.fields_and_pairs = int(np.sum(padded[:, 2] == sites))

    def keys(self, supports: Supports) -> Indices:
        return (supports[:, 0] * self._base + supports[:, 1]) * self._base + supports[:, 2]

    def lacks(self, supports: Supports) -> Mask:
        keys = self.keys(supports)
        return np.asarray(self._keys[np.searchsorted(self._keys, keys)] != keys)


class _SiteView:
    """The scores of strings as seen from one spin.

    Attributes:
        pulls: r times the spin and the count, less what a free fit of this spin would remove.
    """

    def __init__(self, fit: LossMinimum, site: int) -> None:
        self._site, self._samples = site, fit.loss.samples
        self._terms = fit.loss.supports[fit.loss.terms_at[site]]
        conditional, counts = fit.loss.conditionals[site], self._samples.counts
        residuals = conditional.residuals(fit.coefficients_at(site))
        variances = residuals * (2 - residuals)
        curvature = regularised(fit.expansion.site_curvatures[site])
        step = np.linalg.solve(curvature, fit.expansion.site_gradients[site]).astype(float)
        self._conditional = conditional
        self._by_pattern = residuals - variances * conditional.combination(step)
        pulls = conditional.by_row(self._by_pattern)
        self.pulls = (pulls * counts).astype(np.float32) * self._samples.spins[site]
        # Rows are drawn by their share of the variance, which in a cold sample few rows hold.
        cumulative = np.cumsum(conditional.by_row(variances) * counts)
        drawn = max(_ROWS_A_SITE, _ROWS_A_TERM * len(step))
        self._variance = cumulative[-1]
        self._rows = np.searchsorted(cumulative, (np.arange(drawn) + 0.5) * self._variance / drawn)
        if isinstance(conditional, CorrectedConditional):
            self._variance = conditional.surprise(fit.coefficients_at(site))

    def pairs(self, scores: Reals) -> tuple[Supports, Reals]:
        """The spin with each other one and alone, given the score with every spin."""
        site, padding = self._site, self._samples.sites
        others = np.delete(np.arange(padding + 1), site)
        ends = np.minimum(site, others), np.maximum(site, others), np.full(padding, padding)
        return np.stack(ends, axis=1), scores[others]

    def triples(self) -> tuple[Supports, Reals]:
        """The spin with each two of its neighbours, and the scores."""
        sites = self._samples.sites
        near = np.arange(sites) if sites <= _MOST_SITES_FOR_ALL_TRIPLES else self._terms
        others = np.setdiff1d(near, [self._site, sites])
        scores = np.zeros((len(others), len(others)))
        for part in pieces(self._samples.rows, 2 * CACHED_NUMBERS // max(len(others), 1)):
            values = self._samples.spins[others, part].astype(np.float32)
            scores += (values * self.pulls[part]) @ values.T
        first, second = np.nonzero(others[:, None] < others)
        ends = np.full(len(first), self._site), others[first], others[second]
        return np.sort(np.stack(ends, axis=1), axis=1), scores[first, second]

    def strongest(self, supports: Supports, scores: Reals, known: _KnownStrings) -> Candidates:
        """Those of the strings that the model lacks and that score highest."""
        kept, sizes = np.flatnonzero(known.lacks(supports)), np.abs(scores)
        if isinstance(self._conditional, CorrectedConditional):
            # The scores of the spins as read would put the traces of misreadings first.
            sizes[kept] = np.abs(self._conditional.totals(self._by_pattern, supports[kept]))
        if len(kept) > _STRINGS_A_SITE:
            kept = kept[np.argpartition(-sizes[kept], _STRINGS_A_SITE)[:_STRINGS_A_SITE]]
        strings, terms = self._on_drawn_rows(supports[kept]), self._on_drawn_rows(self._terms)
        overlaps, drawn = terms @ strings.T, len(self._rows)
        mimicked = np.sum(overlaps * np.linalg.solve(regularised(terms @ terms.T), overlaps), 0)
        information = self._variance * (drawn - mimicked).clip(0) / (drawn - len(terms))
        # As in Bernstein's inequality, the last terms keep a few rare flips from looking certain.
        strengths = sizes[kept] / np.sqrt(information + 2 * sizes[kept] + 1)
        return Candidates(supports[kept], np.full(len(kept), self._site), strengths, information)

    def _on_drawn_rows(self, supports: Supports) -> Reals:
        involved, local = np.unique(supports, return_inverse=True)
        spins = self._samples.spins.take(involved[:, None] * self._samples.rows + self._rows)
        return string_values(spins, local.reshape(supports.shape)).astype(float)


def _joined(parts: list[Candidates], searched: int) -> Candidates:
    strengths = np.concatenate([part.strengths for part in parts])
    order = np.argsort(-strengths, kind="stable")
    return Candidates(
        np.concatenate([part.supports for part in parts])[order],
        np.concatenate([part.sites for part in parts])[order],
        strengths[order],
        np.concatenate([part.information for part in parts])[order],
        searched,
    )
