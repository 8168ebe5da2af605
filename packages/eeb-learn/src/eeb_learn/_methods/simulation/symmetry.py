"""What a model's symmetries say before anything is simulated."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import Lattice, PauliBatch


def vanishing(terms: PauliBatch, strings: PauliBatch) -> Mask:
    """Which strings are zero in every thermal state of the terms.

    They are those that change sign under a symmetry of every term: a flip of all spins about
    one axis, or complex conjugation, alone or with such a flip.
    """
    # Each of those seven maps changes the sign of a subset of the letters X, Y and Z.
    subsets = np.arange(1, 8)[:, None] >> np.arange(3) & 1
    symmetries = subsets[~(_letter_counts(terms) @ subsets.T % 2).any(axis=0)]
    return np.asarray((_letter_counts(strings) @ symmetries.T % 2).any(axis=1))


def _letter_counts(strings: PauliBatch) -> Indices:
    rows, _, codes = strings.factors()
    return np.bincount(3 * rows + codes - 1, minlength=3 * len(strings)).reshape(-1, 3)


def parameter_names(model: Model) -> list[str]:
    """Each parameter's name; a free term goes by its label."""
    firsts = model.first_terms
    return [name or model.terms[int(firsts[k])].label for k, name in enumerate(model.names)]


@dataclass(frozen=True, eq=False)
class HiddenSigns:
    """The signs that the measured strings cannot tell.

    Attributes:
        sets: Parameters whose signs can change together. A set's first is in no other set.
        start: The user's starting values, whose signs decide.
    """

    sets: list[Indices]
    start: Reals

    @classmethod
    def of(cls, model: Model, measured: PauliBatch) -> Self:
        start = np.zeros(len(model.names)) if model.start is None else np.nan_to_num(model.start)
        return cls(_flippable_sets(model, measured), start)

    @property
    def unsigned(self) -> Mask:
        """The first parameter of each set."""
        return np.isin(np.arange(len(self.start)), [members[0] for members in self.sets])

    def flips(self, parameters: Reals) -> Reals:
        """±1 for each parameter, to give each set its start's sign, or else a positive first."""
        flips = np.ones(len(parameters))
        for members in self.sets:
            leader = members[np.argmax(self.start[members] != 0)]
            if flips[leader] * parameters[leader] * (self.start[leader] or 1) < 0:
                flips[members] *= -1
        return flips


def _flippable_sets(model: Model, measured: PauliBatch) -> list[Indices]:
    """Sets of parameters whose signs can all be changed without changing a measured value.

    That is so where conjugation by some string, with or without complex conjugation, changes the
    sign of their terms, and of no other term and no measured string. The conditions are linear
    over GF(2).
    """
    parameters, count, slopes = model.typical, len(model.names), abs(model.weights)
    pattern = slopes.tocoo()
    terms = list(_bit_rows(model.terms, count))
    pairs = zip(pattern.row.tolist(), pattern.col.tolist(), strict=True)
    # Light strings come first, since they reduce the others in few steps.
    equations = [*_bit_rows(measured[np.argsort(measured.weights(), kind="stable")], count)]
    equations += [terms[term] | 1 << parameter for term, parameter in pairs]
    pivots: dict[int, int] = {}
    for equation in equations:
        while equation and (top := equation.bit_length() - 1) in pivots:
            equation ^= pivots[top]
        if equation:
            pivots[top] = equation

    sets = []
    coefficients = model.coefficients(parameters)
    for free in sorted(set(range(count)) - pivots.keys()):
        solution = 1 << free
        for bound in range(free + 1, count):
            solution |= ((pivots.get(bound, 0) & solution).bit_count() & 1) << bound
        flipped = np.array([bool(solution >> bit & 1) for bit in range(count)])
        # A function of the parameters need not be odd in them.
        signs = np.where(slopes @ flipped.astype(float) > 0, -1, 1)
        mirrored = model.coefficients(np.where(flipped, -parameters, parameters))
        if np.allclose(mirrored, signs * coefficients):
            sets.append(np.flatnonzero(flipped))
    return sets


def _bit_rows(strings: PauliBatch, shift: int) -> Iterator[int]:
    """Each string's x bits, z bits and parity of Ys as one integer, above `shift` zero bits."""
    parity = (_letter_counts(strings)[:, 1:2] % 2).astype(np.uint64)
    for row in np.hstack([parity, strings.x, strings.z]):
        yield int.from_bytes(row.tobytes(), "little") << shift


def translations(model: Model) -> Indices | None:
    """Translations × sites: where each site goes. None unless they all leave the model as it is."""
    shape = periodic_shape(model.lattice)
    if shape is None:
        return None
    sites = np.arange(model.lattice.qubits).reshape(shape)
    columns = np.column_stack([model.coefficients(model.typical), model.weights.toarray()])
    for axis in (0, 1):
        moved = model.terms.relabel(np.roll(sites, 1, axis).ravel(), qubits=sites.size)
        images = model.terms.find(moved)
        if (images < 0).any() or not np.allclose(columns[images], columns):
            return None
    return np.array([np.roll(sites, shift, (0, 1)).ravel() for shift in np.ndindex(shape)])


def periodic_shape(lattice: Lattice) -> tuple[int, int] | None:
    """The rows and columns of a torus or a ring."""
    if lattice.kind == "ring":
        return (1, lattice.qubits)
    return lattice.shape if lattice.kind == "torus" else None
