"""Moments of a table by distance, whose rows may all come from the same shots."""

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._data.by_distance import DistanceTable
from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.simulation.findings import UnstatedNoise
from eeb_learn._methods.simulation.moments.families import family_of
from eeb_learn._methods.simulation.moments.from_table import usable_errors
from eeb_learn._methods.simulation.moments.geometry import Geometry
from eeb_learn._methods.simulation.moments.moments import MeasuredMoments
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Note
from eeb_learn._vocabulary.phrases import listed
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import Lattice, PauliBatch

# Distances are the same if they agree to this many decimals.
_MOST_DECIMALS = 6
# Made-up shots give each correlation between rows to 1/√shots, or 2 %.
_SHOTS = 2_500


class MeansOver(Note):
    sites: str
    text = "The table's rows were compared with means over {sites}."


class RowsCorrelated(Note):
    text = (
        "Rows by distance usually come from the same shots. The errors and the test allow for the "
        "correlations that this would give them, and are too cautious if the rows are independent."
    )


def _rows_as_strings(
    table: DistanceTable, lattice: Lattice, shells: list[Indices]
) -> tuple[PauliBatch, csr_array]:
    """The strings that the rows average, and their weights: rows × strings."""
    if lattice.infinite:
        shells = [_one_of_each_kind(pairs, lattice) for pairs in shells]
    strings = [
        family_of(2 * letter, "", pairs, lattice.qubits).strings
        for letter, pairs in zip(table.letters, shells, strict=True)
    ]
    sizes = np.array([len(pairs) for pairs in shells])
    owners = np.repeat(np.arange(len(sizes)), sizes)
    weights = csr_array((1 / sizes[owners], (owners, np.arange(len(owners)))))
    return PauliBatch.concatenate(strings), weights


def moments_of_distances(
    table: DistanceTable, lattice: Lattice, geometry: Geometry
) -> MeasuredMoments:
    """One moment for each row."""
    shells = _shells(table, geometry)
    strings, weights = _rows_as_strings(table, lattice, shells)
    errors, noise = usable_errors(table.stderr, len(table))
    owners = weights.tocoo().row
    sites = "the bulk" if lattice.infinite else f"all {lattice.qubits:,} sites of the lattice"
    pairs = tuple(zip(table.letters, table.distances.tolist(), strict=True))
    correlated = noise == "stated"
    return MeasuredMoments(
        labels=tuple(f"{2 * letter} at distance {distance:g}" for letter, distance in pairs),
        pairs=pairs,
        strings=strings,
        weights=weights,
        values=table.values,
        covariance=_covariance(table, shells, errors, lattice.qubits) if correlated else errors**2,
        singles=ExpectationTable(strings, table.values[owners], errors[owners]),
        matches=np.zeros(len(strings)),
        noise="bounded" if correlated else noise,
        findings=(
            MeansOver(sites),
            *[RowsCorrelated()] * correlated,
            *[UnstatedNoise()] * (noise == "unknown"),
        ),
    )


def _shells(table: DistanceTable, geometry: Geometry) -> list[Indices]:
    """For each row, the pairs whose distance is the row's, to the decimals that the table has."""
    pairs = np.argwhere(np.triu(np.isfinite(geometry.distances), 1))
    lengths, kind_of = np.unique(
        geometry.distances[tuple(pairs.T)].round(_MOST_DECIMALS + 3), return_inverse=True
    )
    # Rounding leaves half a unit of the last place, and cutting off a whole one.
    unit = 10.0 ** -_decimals(table.distances)
    shells, taken = [], set[tuple[str, int]]()
    for letter, distance in zip(table.letters, table.distances, strict=True):
        gaps = lengths - distance
        kinds = np.flatnonzero(np.abs(gaps) < unit / 2)
        kinds = kinds if len(kinds) else np.flatnonzero(np.abs(gaps) < unit)
        claims = {(letter, kind) for kind in kinds.tolist()}
        if not claims or claims & taken:
            raise InputError(_no_such_distance(distance, lengths, len(geometry.distances)))
        taken |= claims
        shells.append(pairs[np.isin(kind_of, kinds)])
    return shells


def _decimals(distances: Reals) -> int:
    """How many decimals the distances were written with. Whole numbers are exact."""
    for decimals in range(_MOST_DECIMALS):
        if np.allclose(distances, distances.round(decimals), rtol=0, atol=10.0**-_MOST_DECIMALS):
            return decimals or _MOST_DECIMALS - 1
    return _MOST_DECIMALS - 1


def _no_such_distance(distance: float, lengths: Reals, sites: int) -> str:
    nearest = np.sort(lengths[np.argsort(np.abs(lengths - distance))[:2]])
    return (
        f"The table has a row at the distance {distance:g}, and this lattice of {sites:,} sites "
        f"has no pairs for it. Its nearest distances are {listed([f'{x:.5g}' for x in nearest])}. "
        "Give the lattice that was measured, and the distances in its spacings."
    )


def _one_of_each_kind(pairs: Indices, patch: Lattice) -> Indices:
    """In the bulk every displacement counts alike, from each site of a cell of 2 × 2."""
    places = np.stack(np.divmod(pairs, (patch.shape or (1, patch.qubits))[1]), axis=-1)
    kinds = np.hstack([places[:, 1] - places[:, 0], places.min(axis=1) % 2])
    return pairs[np.unique(kinds, axis=0, return_index=True)[1]]


def _covariance(table: DistanceTable, shells: list[Indices], errors: Reals, sites: int) -> Reals:
    """No less than the rows' covariance, whether they share their shots or are independent."""
    correlation = np.eye(len(table))
    for letter in set(table.letters):
        rows = np.flatnonzero(np.array(table.letters) == letter)
        shared = _correlation_of_rows([shells[k] for k in rows], table.values[rows], sites)
        sizes, axes = np.linalg.eigh(shared)
        correlation[np.ix_(rows, rows)] = axes * np.maximum(sizes, 1) @ axes.T
    return correlation * np.outer(errors, errors)


def _correlation_of_rows(shells: list[Indices], values: Reals, sites: int) -> Reals:
    """That in shots with these correlations between pairs, made as the signs of Gaussians."""
    between = np.eye(sites)
    for pairs, value in zip(shells, values.clip(-1, 1), strict=True):
        between[pairs[:, 0], pairs[:, 1]] = np.sin(np.pi / 2 * value)
    sizes, axes = np.linalg.eigh(between, UPLO="U")
    gaussians = np.random.default_rng(0).standard_normal((sites, _SHOTS))
    spins = axes * np.sqrt(sizes.clip(min=0)) @ gaussians > 0
    rows = np.array([(spins[pairs[:, 0]] == spins[pairs[:, 1]]).mean(axis=0) for pairs in shells])
    rows -= rows.mean(axis=1, keepdims=True)
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), np.finfo(float).tiny)
    return np.asarray(rows @ rows.T)
