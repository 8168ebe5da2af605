"""Models in which each parameter multiplies a weighted sum of strings."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._data.limits import MAX_TERMS
from eeb_learn._data.table import is_identity
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import Lattice, PauliBatch, PauliSum


def of_rows(
    lattice: Lattice, strings: PauliBatch, groups: Sequence[str | None], weights: Reals
) -> Model:
    """Each row adds weight × string to its group's operator. One with no group is a free term."""
    terms, owner = strings.unique()
    identity = is_identity(terms)
    numbers: dict[str | int, int] = {}
    entries = []
    for term, group, weight in zip(owner.tolist(), groups, weights.tolist(), strict=True):
        if group is None and (term in numbers or identity[term]):
            continue
        column = numbers.setdefault(term if group is None else group, len(numbers))
        entries.append((1.0 if group is None else weight * (not identity[term]), term, column))
    values, rows, columns = zip(*entries, strict=True)
    matrix = csr_array((values, (rows, columns)), shape=(len(terms), len(numbers)))
    matrix.eliminate_zeros()
    if idle := [
        key for key, size in zip(numbers, abs(matrix).sum(axis=0), strict=True) if not size
    ]:
        raise InputError(f"The parameter {idle[0]!r} multiplies no term besides the identity.")
    used = np.flatnonzero(np.diff(matrix.indptr))
    if len(used) > MAX_TERMS:
        raise InputError(f"Expected at most {MAX_TERMS:,} terms, got {len(used):,}.")
    names = tuple(key if isinstance(key, str) else None for key in numbers)
    return Model(lattice, terms[used], matrix[used], names, physical=True)


def of_operators(lattice: Lattice, operators: Mapping[str, PauliSum]) -> Model:
    """βh = Σ parameter × operator."""
    if empty := [name for name, operator in operators.items() if not len(operator)]:
        raise InputError(f"The parameter {empty[0]!r} multiplies no term.")
    sums = operators.values()
    return of_rows(
        lattice,
        PauliBatch.concatenate([operator.strings for operator in sums]),
        [name for name, operator in operators.items() for _ in range(len(operator))],
        np.concatenate([operator.coefficients.real for operator in sums]),
    )
