"""Samples that were sorted: their order is not that of time, and their counts may be lost."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.shots import Shots
from eeb_learn._io.cells.numerals import as_number
from eeb_learn._io.fields.names import Meaning, meaning_of
from eeb_learn._io.fields.selection import as_values
from eeb_learn._io.fields.shot_fields import AccountedBits
from eeb_learn._io.sources.layouts import column_key
from eeb_learn._io.sources.tabular import is_listing

ENERGY_NAMES = ("energy", "energies")
#: Distinct rows come in order by chance once in 10! / 4, about a million, times.
_FEWEST_ROWS = 10
#: Rows that were not sorted show it this early, which saves a pass over the rest.
_FIRST_ROWS = 100
#: Where this many repeats are expected even of equal chances, none come once in 20,000 times.
_EXPECTED_REPEATS = 10


def minding_order(shots: Shots, fields: Mapping[Any, Any], out: AccountedBits, name: str) -> Shots:
    """The samples, whose ``counts`` are None only for single shots in the order taken."""
    if shots.counts is not None and (shots.counts != 1).any():
        return shots
    rows = len(shots.bits)
    runs = np.zeros(rows, np.intp) if out.runs is None else out.runs
    orders = [*_energies(fields, out)]
    if shots.counts is not None or rows >= _FEWEST_ROWS:
        orders += [
            _as_keys(bits)
            for bits in (shots.bits, shots.bits[:, ::-1])
            if _is_sorted(_as_keys(bits[:_FIRST_ROWS]), runs[:_FIRST_ROWS])
        ]
    is_sorted = any(_is_sorted(keys, runs) for keys in orders)
    crowded = rows**2 > _EXPECTED_REPEATS * 2 ** (shots.qubits + 1) * (int(runs.max()) + 1)
    doubtful = (is_sorted and rows >= _FEWEST_ROWS) or (crowded and rows <= 2**shots.qubits)
    doubtful |= rows > 2 and any(_may_count(key, cells) for key, cells in fields.items())
    warnings = shots.warnings
    if doubtful and shots.counts is None and _are_distinct(shots.bits, runs):
        warnings += (
            f"{name}: the samples are all different{' and sorted' * is_sorted}, as if repeats had "
            "been merged, but there are no counts. Without them the state looks too hot. Give "
            "them in a column named count, or give every sample.",
        )
    return replace(shots, counts=np.ones(rows, np.int64) if is_sorted else None, warnings=warnings)


def _energies(fields: Mapping[Any, Any], out: AccountedBits) -> Iterator[NDArray[Any]]:
    for key, cells in fields.items():
        if column_key(key) in ENERGY_NAMES and is_listing(cells) and len(cells) == len(out.bits):
            energies = np.array([*map(as_number, as_values(cells))]).real
            yield energies if out.kept is None else energies[out.kept]


def _may_count(key: object, cells: Any) -> bool:
    """Whether a column that passes for row numbers or remarks holds counts instead."""
    if meaning_of(key) not in (Meaning.COUNTER, Meaning.IDENTIFIER) or not is_listing(cells):
        return False
    numbers = np.array([*map(as_number, as_values(cells)[:_FIRST_ROWS])]).real
    is_whole = np.isfinite(numbers).all() and ((numbers >= 1) & (numbers % 1 == 0)).all()
    return bool(is_whole and (np.diff(numbers) < 0).any())


def _as_keys(bits: NDArray[np.uint8]) -> NDArray[Any]:
    packed = np.ascontiguousarray(np.packbits(bits, axis=1))
    return packed.view(f"S{packed.shape[1]}")[:, 0]


def _is_sorted(keys: NDArray[Any], runs: NDArray[np.intp]) -> bool:
    """Whether the keys rise, or fall, within each run."""
    order = np.argsort(runs, kind="stable")
    keys, new_run = keys[order], np.diff(runs[order]) > 0
    rising, falling = keys[1:] >= keys[:-1], keys[1:] <= keys[:-1]
    return bool((rising | new_run).all() or (falling | new_run).all())


def _are_distinct(bits: NDArray[np.uint8], runs: NDArray[np.intp]) -> bool:
    kinds = np.unique(_as_keys(bits), return_inverse=True)[1]
    return len(np.unique(runs * len(bits) + kinds)) == len(bits)
