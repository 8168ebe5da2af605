"""Models of an infinite lattice, which a finite patch of sites stands for.

The terms are all those that fit wholly inside the patch, so an engine can read the rule off them.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Note
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import Lattice, PauliBatch

# Along each axis, a term must come back after one site or two.
_PERIODS = ((1, 1), (1, 2), (2, 1), (2, 2))
# Patches of these sides show each term of a named model at least twice.
_CHAIN_PATCH, _PLANE_PATCH = 8, 4

_Motif = tuple[tuple[int, int, int], ...]


class TermsRepeated(Note):
    text = "The lattice is infinite, so each of the model's terms was repeated all over it."


def patch_like(lattice: Lattice, span: int = 0) -> Lattice:
    """A patch of the same infinite lattice: a small one, with sides of at least ``span``."""
    if lattice.shape is None:
        return Lattice.chain(max(span, _CHAIN_PATCH)).in_bulk()
    side = max(span, _PLANE_PATCH)
    return (Lattice.grid if lattice.kind == "grid" else Lattice.triangular)(side, side).in_bulk()


def tiled(model: Model, patch: Lattice) -> Model:
    """The model with each term repeated, by the period that it shows, all over the patch."""
    sides = np.array(patch.shape or (1, patch.qubits))
    weights = model.weights.toarray()
    alike = np.unique(
        np.round(weights / np.abs(weights).max(axis=0), 9), axis=0, return_inverse=True
    )
    kinds = np.append(alike[1].ravel(), -1)
    copies, sources = [], []
    for motif, places in _motifs(model).items():
        label = model.terms[next(iter(places.values()))].label
        if (cell := _unit_cell(places, kinds)) is None:
            raise InputError(
                f"On an infinite lattice the model must repeat every one or two sites, and the "
                f"terms like {label} do not. Give such terms one group, or use a finite lattice."
            )
        offsets, codes = np.array(motif)[:, :2], np.array(motif)[:, 2]
        room = sides - offsets.max(axis=0)
        if (room < cell.shape).any():
            raise InputError(
                f"A patch of {'×'.join(map(str, patch.shape or (patch.qubits,)))} sites is too "
                "small to show every term of the model."
            )
        corners = np.indices(room).reshape(2, -1).T
        source = cell[tuple((corners % cell.shape).T)]
        corners, source = corners[source >= 0], source[source >= 0]
        sites = (corners[:, None] + offsets) @ [sides[1], 1]
        rows = np.repeat(np.arange(len(sites)), len(codes))
        factors = rows, sites.ravel(), np.tile(codes, len(sites))
        copies.append(PauliBatch.from_factors(*factors, size=len(sites), qubits=patch.qubits))
        sources.append(source)
    source = np.concatenate(sources)
    return replace(
        model,
        lattice=patch,
        terms=PauliBatch.concatenate(copies),
        weights=model.weights[source],
        function=model.function and partial(_copied, model.function, source),
    )


def _motifs(model: Model) -> dict[_Motif, dict[tuple[int, int], int]]:
    """For each arrangement of letters, the term that has it at each top left corner."""
    width = (model.lattice.shape or (1, model.lattice.qubits))[1]
    rows, sites, codes = model.terms.factors()
    factors = np.column_stack([*np.divmod(sites, width), codes])
    motifs: dict[_Motif, dict[tuple[int, int], int]] = {}
    for term, letters in enumerate(np.split(factors, np.flatnonzero(np.diff(rows)) + 1)):
        top, left, _ = letters.min(axis=0).tolist()
        motif = tuple((row - top, column - left, code) for row, column, code in letters.tolist())
        motifs.setdefault(motif, {})[top, left] = term
    return motifs


def _unit_cell(places: dict[tuple[int, int], int], kinds: Indices) -> Indices | None:
    """The smallest cell of terms, −1 for none, that repeats wherever such terms are listed."""
    tops, lefts = zip(*places, strict=True)
    box = list(itertools.product(*(range(min(axis), max(axis) + 1) for axis in (tops, lefts))))
    terms = np.array([places.get((top, left), -1) for top, left in box])
    for period in _PERIODS:
        cell, within = np.full(period, -1), tuple((np.array(box) % period).T)
        cell[within] = terms
        if (kinds[cell[within]] == kinds[terms]).all():
            return cell
    return None


def _copied(function: Callable[[Reals], Reals], source: Indices, parameters: Reals) -> Reals:
    return function(parameters)[source]
