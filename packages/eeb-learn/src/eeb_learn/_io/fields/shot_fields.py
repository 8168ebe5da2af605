"""Fields that change what shots mean: weights, flips, masks and the names of the qubits."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.shots import Shots
from eeb_learn._data.sites import NUMBERED
from eeb_learn._io.cells.numerals import as_number, read_reals, read_whole_numbers
from eeb_learn._io.fields.names import Meaning, meaning_of
from eeb_learn._io.fields.selection import as_values, truth_of
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.tabular import is_listing
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices, Mask


class AccountedBits(NamedTuple):
    """Bits of shape (..., qubits), and what the fields beside them say.

    Attributes:
        bits: With any flips undone. No shot or column has been dropped or moved.
        counts: How often each shot was seen; None means once.
        kept: Which shots to keep; None means all.
        order: The columns in the order of the sites; None if they are in it.
        labels: The qubits' own names, in the order of the sites.
        runs: The run of each shot that is kept, where they are to be split.
    """

    bits: NDArray[np.uint8]
    counts: NDArray[np.int64] | None = None
    kept: Mask | None = None
    order: list[int] | None = None
    labels: tuple[Hashable, ...] | None = None
    runs: Indices | None = None


def per_shot(value: Any, shape: tuple[int, ...]) -> Any:
    """A field with a row for each shot, if it has one for each shot or each setting."""
    if not is_listing(value) or (len(shape) == 1 and not isinstance(value, np.ndarray)):
        return value
    try:
        array = np.asarray(value)
    except ValueError:
        return value
    if array.shape[: len(shape)] == shape:
        array = array.reshape(np.prod(shape), *array.shape[len(shape) :])
    elif len(shape) > 1 and len(array) == shape[0]:
        array = np.repeat(array, np.prod(shape[1:]), axis=0)
    elif array.shape == (1, np.prod(shape)):  # MATLAB has no vectors.
        array = array.T
    return array[:, 0] if array.shape[1:] == (1,) else array


def as_mask(cells: Any) -> Mask | None:
    """Truth values, of any shape; None if the cells are anything else."""
    try:
        array = np.asarray(cells)
    except ValueError:
        return None
    if array.dtype.kind in "biuf" and ((array == 0) | (array == 1)).all():
        return array.astype(bool, copy=False)
    values = as_values(array.ravel())
    truths = {value: truth_of(value) for value in dict.fromkeys(values)}
    if None in truths.values():
        return None
    return np.fromiter(map(truths.__getitem__, values), bool, len(values)).reshape(array.shape)


def as_flips(cells: Any, shape: tuple[int, ...], key: str, name: str) -> NDArray[np.uint8]:
    """Flips for each shot, each setting or all shots, in a shape that broadcasts to the bits'."""
    if is_listing(cells) and len(cells) and isinstance(first := next(iter(cells)), str):
        cells = [list(str(row)) for row in cells] if len(first) == shape[-1] else cells
    if (flips := as_mask(cells)) is None:
        raise InputError(f"{name}: expected rows of 0 and 1 in {key!r}, got {shown(cells)}.")
    if flips.size == np.prod(shape) and flips.shape[:1] in (shape[:1], (np.prod(shape[:-1]),)):
        flips = flips.reshape(shape)
    elif flips.ndim == 2 and len(shape) == 3:
        flips = flips[:, None]
    lengths = zip(flips.shape[::-1], shape[::-1], strict=False)
    fits = flips.ndim <= len(shape) and all(own in (1, wanted) for own, wanted in lengths)
    if not fits or flips.shape[-1:] != shape[-1:]:
        raise InputError(
            f"{name}: expected {key!r} to have the shape of the bits, {shape}, got {flips.shape}."
        )
    return flips.view(np.uint8)


def key_of_counts(fields: Mapping[str, Any]) -> str | None:
    """The field that best tells how often each row was seen."""
    for wanted in (Meaning.COUNT, Meaning.WEIGHT):
        for key, value in fields.items():
            if meaning_of(key) is wanted and is_listing(value):
                return key
    return None


def key_of_likely_counts(fields: Mapping[Any, Any], shots: Shots) -> Any:
    """A field such as ``shots`` or ``freq`` holds the counts if it varies and no row repeats."""
    for key, cells in fields.items():
        is_column = is_listing(cells) and len(cells) == len(shots.bits)
        may_count = meaning_of(key) in (Meaning.TOTAL, Meaning.SHARE)
        if is_column and may_count and len({*as_values(cells)}) > 1:
            distinct = len({*map(bytes, 2 * shots.recipes + shots.bits)}) == len(cells)
            return key if distinct and key_of_counts(fields) is None else None
    return None


def as_counts(cells: Any, size: int, key: str, name: str) -> NDArray[np.int64] | None:
    """Weights as whole numbers of shots; None if they are equal fractions, or there are none."""
    if len(cells) == 0:
        return None
    if len(cells) != size:
        raise InputError(f"{name}: expected {size:,} values in {key!r}, got {len(cells):,}.")
    is_vector = isinstance(cells, np.ndarray) and cells.ndim == 1 and cells.dtype.kind in "iuf"
    cells, places = cells if is_vector else as_values(cells), Places.of_items(name, size)
    try:
        return read_whole_numbers(cells, places, f"{key!r} entry")
    except InputError:
        weights = read_reals(cells, places, f"{key!r} entry")
        if weights.min() < 0 or (weights == np.rint(weights)).all():
            raise
    if weights.min() == weights.max() and meaning_of(key) is Meaning.WEIGHT:
        return None
    raise InputError(
        f"{name}: {key!r} holds fractions, such as {weights[(weights % 1).argmax()]:g}. "
        "Probabilities and weights do not tell how many shots there were; give whole counts."
    )


def are_shares(cells: Any, counts: Any) -> bool:
    """Whether cells are the counts divided by one total, as far as two printed digits show."""
    shares, sizes = (np.array([*map(as_number, as_values(c))]).real for c in (cells, counts))
    scale = shares.sum() / max(sizes.sum(), 1)
    return bool((abs(shares - scale * sizes) <= shares.max() / 20).all())


def relabelled(shots: Shots, order: list[int] | None, labels: tuple[Hashable, ...]) -> Shots:
    """The shots with what `in_site_order` gave."""
    return replace(shots if order is None else shots.restrict(order), labels=labels)


def qubit_names(listed: Any) -> tuple[Any, ...]:
    """The items of a list of qubits, which a table's cell holds as text."""
    return (*(as_values(listed) if is_listing(listed) else re.findall(r"\w+", str(listed))),)


def in_site_order(
    labels: Any, qubits: int, place: str
) -> tuple[list[int] | None, tuple[Hashable, ...]]:
    """The columns in the order of the sites, or None if they are in it, and their names.

    Numbered qubits become sites in ascending order. Other names keep the order of the columns.

    >>> in_site_order(["q10", "q2"], 2, "The header")
    ([1, 0], ('q2', 'q10'))
    """
    names = as_values(labels) if is_listing(labels) else [labels]
    if is_listing(labels):
        names = [own if isinstance(own, tuple) else n for own, n in zip(labels, names, strict=True)]
    texts = [str(int(n) if isinstance(n, float) and n.is_integer() else n).strip() for n in names]
    matches = [match for text in texts if (match := NUMBERED.fullmatch(text))]
    order = list(range(len(names)))
    if len(matches) == len(names) and len({match[1] for match in matches}) == 1:
        order.sort(key=lambda at: int(matches[at][2]))
        names = names if matches[0][1] else [int(match[2]) for match in matches]
    if len(names) != qubits or len(set(map(str, names))) != qubits:
        raise InputError(f"{place}: expected {qubits} different qubits, got {shown(names)}.")
    return None if order == sorted(order) else order, tuple(names[at] for at in order)
