"""A window's own parameters: its search terms, and free terms along its cut edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.sparse import csr_array

from eeb_learn._methods.windows.geometry.cover import Window
from eeb_learn._methods.windows.geometry.supports import TermLayout
from eeb_learn._methods.windows.likelihoods.protocol import WindowLikelihood
from eeb_learn._methods.windows.pauli_vectors import site_mask, strings_on, supports
from eeb_learn._vocabulary.types import Indices, Mask, Reals

# A correlation of this many standard errors is no chance, among the hundred or so of an edge.
_CORRELATED = 4.0


@dataclass(frozen=True)
class WindowModel:
    """H = offset + Σ (design · θ)[k] strings[k], on one window or on several that are alike.

    Attributes:
        copies: The windows. The first stands for all.
        strings: The strings, by their index in the window.
        terms: Copies × strings: the number of the search term, or −1 for a mere edge term.
        owned: For each string, whether the result takes its coefficient from this window.
        design: Strings × parameters, with independent columns whose largest entries have size 1.
        precision: For each string, that of its measured value; 0 if it was not measured.
    """

    copies: tuple[Window, ...]
    strings: Indices
    terms: Indices
    owned: Mask
    design: Reals
    precision: Reals

    @classmethod
    def build(
        cls,
        copies: Sequence[Window],
        geometry: TermLayout,
        weights: csr_array,
        data: WindowLikelihood,
    ) -> Self:
        """The model for these data, with the search space's ``weights``.

        A term that another window owns gets a parameter of its own if it was measured, so that
        the estimate rests on the terms that lie deep in this window.
        """
        window, precision = copies[0], data.precision
        inside = [geometry.terms_within(copy.sites) for copy in copies]
        listed = dict.fromkeys([*inside[0], *_edge_strings(window, geometry, data)])

        strings = np.array(list(listed), dtype=np.intp)
        terms = np.array([[found.get(s, -1) for s in listed] for found in inside], dtype=np.intp)
        owned = np.isin(terms[0], [t for s in window.owned for t in geometry.terms_on.get(s, ())])
        shares = owned | (precision[strings] == 0)
        shared = _independent_columns(weights[terms[0, shares]])
        design = np.zeros((len(strings), shared.shape[1]))
        design[shares] = shared
        design = np.hstack([design, np.eye(len(strings))[:, ~shares]])
        design = design[:, np.argsort([column.argmax() for column in design.T != 0], kind="stable")]
        return cls(tuple(copies), strings, terms, owned, design, precision[strings])

    @property
    def window(self) -> Window:
        """The window that stands for all copies."""
        return self.copies[0]

    def touching(self, chosen: Sequence[int]) -> Mask:
        """Which strings act on any of the chosen sites."""
        sites = self.window.sites
        return supports(self.strings, len(sites)) & site_mask(chosen, sites) > 0

    def strings_of(self, parameters: Mask) -> Mask:
        """Which strings belong to any of the chosen parameters."""
        return np.asarray(self.design[:, parameters].any(axis=1))

    def parameters_of(self, strings: Mask) -> Mask:
        """Which parameters hold any of the chosen strings."""
        return np.asarray(self.design[strings].any(axis=0))

    def expand(self, parameters: Reals) -> Reals:
        """The coefficient of every string of the window."""
        coefficients = np.zeros(4 ** len(self.window.sites))
        coefficients[self.strings] = self.design @ parameters
        return coefficients

    def contract(self, by_string: Reals) -> Reals:
        """The transpose of `expand`."""
        return np.asarray(by_string[self.strings] @ self.design)

    def nearest(self, by_string: Reals) -> Reals:
        """The parameters that come nearest to a coefficient for every string of the window."""
        return self._least_squares(by_string[self.strings])

    def parameters_from(self, coefficients: Reals) -> Reals:
        """The parameters that match the search terms' coefficients, with edge terms at 0."""
        return self._least_squares(np.where(self.terms[0] >= 0, coefficients[self.terms[0]], 0))

    def merge_rows(self, rows: NDArray[Any], chosen: Mask) -> NDArray[Any]:
        """Turn rows, one per string of the chosen parameters, into one per such parameter."""
        design = self.design[self.strings_of(chosen)][:, chosen]
        if np.array_equal(design, np.eye(len(design))):
            return rows
        return np.asarray(design.T.astype(rows.dtype) @ rows)

    def _least_squares(self, coefficients: Reals) -> Reals:
        design = self.design
        if np.count_nonzero(design) <= len(design):
            return np.asarray(coefficients @ design / (design**2).sum(axis=0))
        return np.asarray(np.linalg.solve(design.T @ design, coefficients @ design))


def _edge_strings(window: Window, geometry: TermLayout, data: WindowLikelihood) -> list[int]:
    """The measured strings that are left free to take up what the mean force misses.

    They act on an edge site alone, on it and a neighbour, or on two edge sites that the data show
    to be correlated. Distant edge sites are coupled by long paths around the window, which no
    environment of a few shells holds.
    """
    sites, precision, means = window.sites, data.precision, data.means()
    found = [np.zeros(0, dtype=np.intp)]
    for site in window.edge:
        pairs = [(site, other) for other in geometry.lattice.neighbours[site] if other in sites]
        found += [strings_on(support, sites)[1:] for support in [(site,), *pairs]]
    for first, second in combinations(window.edge, 2):
        left, right = strings_on([first], sites)[1:, None], strings_on([second], sites)[1:]
        connected = means[left | right] - means[left] * means[right]
        found.append((left | right)[connected**2 * precision[left | right] > _CORRELATED**2])
    strings = np.concatenate(found)
    return [int(string) for string in strings[precision[strings] > 0]]


def _independent_columns(weights: csr_array) -> Reals:
    """Columns that span those of ``weights``: a window may not tell all parameters apart."""
    columns: Reals = weights[:, np.unique(weights.indices[weights.data != 0])].toarray()
    columns /= np.abs(columns).max(axis=0, initial=0)
    if (np.count_nonzero(columns, axis=1) > 1).any():
        _, order = qr(columns, mode="r", pivoting=True)
        return columns[:, np.sort(order[: np.linalg.matrix_rank(columns)])]
    return columns
