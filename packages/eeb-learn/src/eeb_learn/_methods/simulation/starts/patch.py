"""A few sites of the system, which dense matrices simulate in a millisecond."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from eeb_learn._methods.simulation.comparison import Comparison
from eeb_learn._model.model import Model
from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import Lattice, PauliBatch

# Six sites hold four triangles, or two squares. One more is allowed if that is the whole system.
_SITES = 6


def on_patch(whole: Comparison, parameters: Reals) -> tuple[Comparison, Indices]:
    """The run on its most strongly coupled sites, and the numbers of the moments that remain.

    A moment becomes the mean of those of its strings that lie within the patch.
    """
    model, moments, simulator = whole.model, whole.moments, DenseSimulator()
    if model.lattice.qubits <= _SITES + 1 and not model.lattice.infinite:
        simulator = DenseSimulator(whole.total)
        return replace(whole, simulator=simulator), np.arange(len(moments))
    sites = _tightest_sites(model, parameters)
    (inside, terms), (measured, strings) = (
        _within(x, sites) for x in (model.terms, moments.strings)
    )
    weights = moments.weights[:, np.flatnonzero(measured)]
    left = abs(weights).sum(axis=1)
    kept = np.flatnonzero(left)
    scales = abs(moments.weights).sum(axis=1)[kept] / left[kept]
    moments = replace(
        moments.select(kept),
        strings=strings,
        weights=csr_array(diags_array(scales) @ weights[kept]),
    )
    part = replace(
        model,
        lattice=Lattice.from_edges((), qubits=len(sites)),
        terms=terms,
        weights=model.weights[np.flatnonzero(inside)],
        function=None if model.is_linear else _Part(model, inside),
        positions=None,
    )
    return replace(whole, model=part, simulator=simulator, total=None, moments=moments), kept


@dataclass(frozen=True, eq=False)
class _Part:
    model: Model
    inside: Mask

    def __call__(self, parameters: Reals) -> Reals:
        return self.model.coefficients(parameters)[self.inside]


def _tightest_sites(model: Model, parameters: Reals) -> Indices:
    """Grown from the most strongly coupled site, by adding the one most coupled to the patch."""
    rows, sites, _ = model.terms.factors()
    position = np.abs(model.coefficients(parameters))
    # A coupling that the fit made small may be large in a rival.
    slopes = abs(model.weights).toarray()
    strength = position / max(position.max(), 1e-300)
    strength += (slopes / np.maximum(slopes.max(axis=0), 1e-300)).max(axis=1, initial=0)
    touches = csr_array((np.ones(len(rows)), (rows, sites)), (len(strength), model.terms.qubits))
    couplings = csr_array(touches.T @ diags_array(strength) @ touches)
    chosen = [int(couplings.sum(axis=1).argmax())]
    while len(chosen) < min(_SITES, model.terms.qubits):
        pull = couplings[chosen].sum(axis=0)
        pull[chosen] = -1
        chosen.append(int(pull.argmax()))
    return np.sort(chosen)


def _within(strings: PauliBatch, patch: Indices) -> tuple[Mask, PauliBatch]:
    """Which strings lie within the patch, and those on its sites, numbered from 0."""
    rows, sites, _ = strings.factors()
    inside = np.bincount(rows, ~np.isin(sites, patch), len(strings)) == 0
    rows, sites, codes = strings[inside].factors()
    renumbered = np.searchsorted(patch, sites)
    count = int(inside.sum())
    return inside, PauliBatch.from_factors(rows, renumbered, codes, size=count, qubits=len(patch))
