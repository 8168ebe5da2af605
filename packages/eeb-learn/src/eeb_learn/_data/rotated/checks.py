"""Signs that the settings of shots along any axes are too few, or follow another convention.

A parity can depend on the axes of its own sites alone. So once those are fitted, the axes that
another convention would give must explain nothing more.
"""

import numpy as np

from eeb_learn._data.parities import Parities, Regression, axis_products
from eeb_learn._data.rotated.shots import RotatedShots
from eeb_learn._vocabulary.findings import Caveat, Finding
from eeb_learn._vocabulary.phrases import TermSet
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliBatch

#: Enough to see correlations of a few percent, at a cost that does not grow with the data.
_MOST_SETTINGS, _MOST_SITES = 20_000, 8
#: The excess of χ² over its mean, in standard deviations, that chance gives less than once in 10⁵.
_SIGMAS = 8
#: The two fits of a bond have 18 parameters, and the rest must tell the noise.
_LEAST_SETTINGS = 30


class UnresolvedTerms(Caveat):
    """Terms that the settings measure only in sums with other strings."""

    terms: TermSet
    text = (
        "The settings do not tell the strings of {terms} from others on the same sites: there are "
        "too few settings, or the sites share their axes. Those coefficients rest on the form of "
        "the model, and may not be the only ones that fit. Add settings with independent axes."
    )


def unresolved_terms(shots: RotatedShots, terms: PauliBatch) -> list[Finding]:
    """A warning on the terms that enter the data, and yet have no estimate of their own."""
    rows, sites, codes = terms.factors()
    absent = (
        np.bincount(rows, np.abs(shots.axes).max(axis=0)[sites, codes - 1] == 0, len(terms)) > 0
    )
    unresolved = ~absent & (shots.to_table(terms).strings.find(terms) < 0)
    return [UnresolvedTerms(TermSet(terms, unresolved))] if unresolved.any() else []


def doubts_about_settings(shots: RotatedShots, inverse_axes: Reals | None) -> list[str]:
    """Warnings on settings that are valid, and yet probably not what was meant.

    ``inverse_axes`` are those of the inverse unitaries. The transposes' differ only in a sign.
    """
    if inverse_axes is not None and _explain_more(inverse_axes, shots):
        return [
            "The outcomes fit the inverse or the transpose of the unitaries far better than the "
            "unitaries themselves, so the coefficients are probably wrong. Give the matrix that "
            "acts on the state before Z is read."
        ]
    if _explain_more(shots.axes[:, ::-1], shots):
        return [
            "The outcomes depend on the axes of the mirrored sites more than on their own, so "
            "settings and outcomes seem to be written in opposite qubit orders. Reverse one of "
            "them, so that qubit 0 is at the same end of both."
        ]
    return []


def _explain_more(rival_axes: Reals, shots: RotatedShots) -> bool:
    """Whether other axes add much to the shots' own, and more than these add to them."""
    if len(shots.axes) < _LEAST_SETTINGS:
        return False
    rows, last = shots.settings < _MOST_SETTINGS, shots.qubits - 1
    counts = None if shots.counts is None else shots.counts[rows]
    parities = Parities(shots.bits[rows], shots.settings[rows], counts, None)
    chosen = np.unique(np.linspace(0, last, _MOST_SITES).round().astype(int)).tolist()
    rival_gain, own_gain = np.zeros((2, 2))
    for sites in [[site] for site in chosen] + [[s, s + 1] for s in chosen if s < last]:
        own, rival = (axis_products(a[:_MOST_SETTINGS, sites]) for a in (shots.axes, rival_axes))
        means = parities.by_setting(sites)[0]
        both, by_own, by_rival = (
            _residual(products, means, parities.shots)
            for products in (np.hstack([own, rival]), own, rival)
        )
        in_noise = [1 / max(both[0] / both[1], 1), 1]
        rival_gain += (by_own - both) * in_noise
        own_gain += (by_rival - both) * in_noise
    excess, own_excess = (chi_square - freedom for chi_square, freedom in (rival_gain, own_gain))
    return bool(excess > _SIGMAS * np.sqrt(2 * rival_gain[1] + 8) and excess > 2 * own_excess)


def _residual(products: Reals, means: Reals, shots: Reals) -> Reals:
    """The χ² that a fit of the means leaves, and its degrees of freedom."""
    fit = Regression.on(products, shots)
    return np.array([shots @ (means - fit.predict(means)) ** 2, len(means) - len(fit.scales)])
