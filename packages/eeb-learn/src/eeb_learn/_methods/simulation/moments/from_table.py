"""Moments of a table of expectation values, whose errors are taken to be independent."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.simulation.findings import (
    IndependentValues,
    TranslatesAveraged,
    UnstatedNoise,
)
from eeb_learn._methods.simulation.moments.families import Family
from eeb_learn._methods.simulation.moments.geometry import Geometry
from eeb_learn._methods.simulation.moments.moments import MeasuredMoments, Noise, weigh_families
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch

#: Values stated as exact get this error, since files seldom hold more digits.
EXACT = 1e-6
# Stands in for errors that were not stated. It only sets how finely to simulate.
_UNSTATED = 1e-4
# Monte Carlo must estimate the covariance of all its observables, so it gets at most this many.
_MOST_STOCHASTIC_ROWS = 64


def moments_of_table(
    table: ExpectationTable,
    geometry: Geometry,
    families: Callable[[], Sequence[Family]],
    translations: Indices | None,
    *,
    stochastic: bool,
) -> MeasuredMoments:
    """One moment a row, or one a family where Monte Carlo would get too many.

    Args:
        table: The rows to use.
        geometry: The sites' distances.
        families: Lists the families, if they are needed.
        translations: Those that leave the model as it is. Monte Carlo then predicts a row by the
            mean of its translates, which has the same value and far less noise.
        stochastic: Whether the simulator is.
    """
    errors, noise = usable_errors(table.stderr, len(table))
    singles = replace(table, stderr=errors)
    moments = MeasuredMoments(
        labels=tuple(table.strings.labels()),
        pairs=_pairs(table.strings, geometry),
        strings=table.strings,
        weights=eye_array(len(table), format="csr"),
        values=table.values,
        covariance=errors**2,
        singles=singles,
        matches=np.full(len(table), np.inf),
        noise=noise,
        findings=(UnstatedNoise() if noise == "unknown" else IndependentValues(),),
    )
    if not stochastic:
        return moments
    if len(table) > _MOST_STOCHASTIC_ROWS:
        kept, weights = weigh_families(families(), table.strings, errors**-2)
        moments = replace(
            moments,
            labels=tuple(family.label for family in kept),
            pairs=tuple(family.pair for family in kept),
            weights=weights,
            values=weights @ table.values,
            covariance=(weights @ diags_array(errors**2) @ weights.T).toarray(),
        ).select(np.arange(len(kept)))
    return moments if translations is None else _averaged(moments, translations)


def usable_errors(stated: Reals | None, rows: int) -> tuple[Reals, Noise]:
    """A positive error for each row, and what kind of errors those are."""
    if stated is None:
        return np.full(rows, _UNSTATED), "unknown"
    return np.where(stated, stated, EXACT), "stated" if stated.all() else "exact"


def _pairs(strings: PauliBatch, geometry: Geometry) -> tuple[tuple[str, float] | None, ...]:
    pairs: list[tuple[str, float] | None] = [None] * len(strings)
    twos = np.flatnonzero(strings.weights() == 2)
    _, sites, codes = strings[twos].factors()
    distances = geometry.distances[sites[::2], sites[1::2]]
    for k in np.flatnonzero((codes[::2] == codes[1::2]) & np.isfinite(distances)):
        pairs[twos[k]] = ("IXYZ"[codes[2 * k]], float(distances[k]))
    return tuple(pairs)


def _averaged(moments: MeasuredMoments, translations: Indices) -> MeasuredMoments:
    """The same moments, with each string replaced by the mean of its translates."""
    count, qubits = translations.shape
    orbit_of = np.full(len(moments.strings), -1)
    orbits: list[PauliBatch] = []
    while (orbit_of < 0).any():
        _, sites, codes = moments.strings[[int(orbit_of.argmin())]].factors()
        rows = np.repeat(np.arange(count), len(sites))
        orbit = PauliBatch.from_factors(
            rows, translations[:, sites].ravel(), np.tile(codes, count), size=count, qubits=qubits
        ).unique()[0]
        orbit_of[orbit.find(moments.strings) >= 0] = len(orbits)
        orbits.append(orbit)
    sizes = np.array([len(orbit) for orbit in orbits], dtype=np.intp)
    owners = np.repeat(np.arange(len(orbits)), sizes)
    means = csr_array((1 / sizes[owners], (owners, np.arange(len(owners)))))
    membership = eye_array(len(orbits), format="csr")[orbit_of]
    whole = np.bincount(orbit_of, minlength=len(orbits)) == sizes
    places = moments.strings.find(moments.singles.strings)
    return replace(
        moments,
        matches=np.where(whole[orbit_of[places]], moments.matches, 0),
        strings=PauliBatch.concatenate(orbits),
        weights=moments.weights @ membership @ means,
        findings=(*moments.findings, TranslatesAveraged()),
    )
