"""What a model's symmetries say before anything is simulated."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from eeb_learn._methods.simulation.fitting.space import ParameterSpace
from eeb_learn._model.geometry import periods_of
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import PauliBatch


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


def sector_keepers(qubits: int, total: int | None) -> PauliBatch:
    """The strings that a symmetry must leave alone, if it is to keep the sector Σ Z = total."""
    labels = [f"Z{site} Z{site + 1}" for site in range(qubits - 1)] * (total is not None)
    return PauliBatch.from_labels(labels + ["Z0"] * bool(total), qubits=qubits)


def mirrors(
    space: ParameterSpace, models: Sequence[Model], measured: Sequence[PauliBatch]
) -> tuple[Indices, ...]:
    """Sets of parameters whose signs can all be changed without changing a measured value.

    That is so where, in each run, conjugation by some string, with or without complex conjugation,
    changes the sign of just the terms that they change, and of no measured string. The conditions
    are linear over GF(2). A parameter that multiplies most terms, as beta does, leads its set.
    """
    count, reach = len(space), np.zeros(len(space))
    for model, places in zip(models, space.places, strict=True):
        shares = [len(terms) / len(model.terms) for terms in model.members]
        reach[places] = np.maximum(reach[places], np.equal(shares, 1))
    order = np.argsort(-reach, kind="stable")
    bits = [1 << rank for rank in np.argsort(order).tolist()]
    conditions = [bits[k] for k in np.flatnonzero(space.positive)]
    for model, places, strings in zip(models, space.places, measured, strict=True):
        # Light strings come first, since they reduce the others in few steps.
        equations = [*_bit_rows(strings[np.argsort(strings.weights(), kind="stable")], count)]
        equations += _sign_equations(model, [bits[k] for k in places], count)
        conditions += [row for top, row in _eliminated(equations).items() if top < count]
    pivots, sets = _eliminated(conditions), []
    sizes = np.abs(np.concatenate(space.coefficients(space.typical)))
    for free in sorted(set(range(count)) - pivots.keys()):
        solution = 1 << free
        for bound in range(free + 1, count):
            solution |= ((pivots.get(bound, 0) & solution).bit_count() & 1) << bound
        members = order[[rank for rank in range(count) if solution >> rank & 1]]
        # A function of the parameters need not be odd in them.
        flipped = space.typical * np.where(np.isin(np.arange(count), members), -1, 1)
        there = space.within_domain(flipped)
        if there and _alike(np.abs(np.concatenate(there.coefficients)), sizes).all():
            sets.append(members)
    return tuple(sets)


def _sign_equations(model: Model, bits: list[int], shift: int) -> list[int]:
    """A term changes sign with each of its factors, and with all of its summands at once."""
    terms, typical = list(_bit_rows(model.terms, shift)), model.typical
    here, equations = model.coefficients(typical), []
    summands: dict[int, int] = {}
    for k, (bit, members) in enumerate(zip(bits, model.members, strict=True)):
        there = model.defined_at(np.where(np.arange(len(bits)) == k, -typical, typical))
        if there is None:
            equations.append(bit)
            continue
        odd, even = (_alike(sign * there[members], here[members]) for sign in (-1, 1))
        for term in members[odd & ~even].tolist():
            terms[term] ^= bit
        if not (model.linear[k] or (odd | even).all()):
            equations.append(bit)
            continue
        for term in members[~(odd | even)].tolist():
            if term in summands:
                equations.append(summands[term] ^ bit)
            else:
                summands[term] = bit
                terms[term] ^= bit
    return equations + terms


def _alike(first: Reals, second: Reals) -> Mask:
    return np.asarray(np.abs(first - second) <= 1e-12 * np.abs(second))


def _eliminated(equations: Iterable[int]) -> dict[int, int]:
    """Independent equations, by their highest bits."""
    pivots: dict[int, int] = {}
    for equation in equations:
        while equation and (top := equation.bit_length() - 1) in pivots:
            equation ^= pivots[top]
        if equation:
            pivots[top] = equation
    return pivots


def _bit_rows(strings: PauliBatch, shift: int) -> Iterator[int]:
    """Each string's x bits, z bits and parity of Ys as one integer, above `shift` zero bits."""
    parity = (_letter_counts(strings)[:, 1:2] % 2).astype(np.uint64)
    for row in np.hstack([parity, strings.x, strings.z]):
        yield int.from_bytes(row.tobytes(), "little") << shift


def translations(model: Model) -> Indices | None:
    """Translations × sites: where each site goes. None unless they all leave the model as it is."""
    shape = periods_of(model.lattice)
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
