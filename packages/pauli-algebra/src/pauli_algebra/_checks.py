"""Limits, and the argument checks that every constructor shares."""

import operator
from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from pauli_algebra._types import Codes, Indices

# A batch is as wide as its highest site, so one mistyped site number could exhaust memory.
MAX_QUBITS = 100_000


def checked_count(value: SupportsIndex, name: str, *, least: int = 0) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"expected an integer for {name}, got {value!r}") from None
    if count < least:
        raise ValueError(f"expected {name} to be at least {least}, got {count}")
    return count


def checked_qubits(qubits: SupportsIndex, *, least: int = 0) -> int:
    count = checked_count(qubits, "qubits", least=least)
    if count > MAX_QUBITS:
        raise ValueError(f"expected at most {MAX_QUBITS} qubits, got {count}")
    return count


def checked_integers(values: ArrayLike, name: str, *, below: int, ndim: int = 1) -> np.ndarray:
    """Return `values` as an integer array with entries in ``range(below)``."""
    array = np.asarray(values)
    if array.ndim != ndim:
        raise ValueError(f"expected {name} to have {ndim} dimension(s), got shape {array.shape}")
    if array.size == 0:
        return array.astype(np.int64)
    if array.dtype.kind not in "iub":
        raise TypeError(f"expected integers for {name}, got {array.dtype}")
    for extreme in (int(array.min()), int(array.max())):
        if not 0 <= extreme < below:
            raise ValueError(f"expected {name} from 0 to {below - 1}, got {extreme}")
    return array


def checked_distinct_sites(sites: ArrayLike, name: str, *, qubits: int) -> Indices:
    if np.asarray(sites).dtype.kind == "b":
        raise TypeError(f"expected site numbers for {name}, got a boolean mask")
    array = checked_integers(sites, name, below=qubits).astype(np.int64)
    values, counts = np.unique(array, return_counts=True)
    if len(values) < len(array):
        raise ValueError(f"expected distinct {name}, got {values[counts > 1][0]} more than once")
    return array


def checked_factors(
    rows: ArrayLike, sites: ArrayLike, codes: ArrayLike, *, size: int, qubits: int
) -> tuple[Indices, Indices, Codes]:
    rows = checked_integers(rows, "rows", below=size).astype(np.int64, copy=False)
    sites = checked_integers(sites, "sites", below=qubits).astype(np.int64, copy=False)
    codes = checked_integers(codes, "codes", below=4).astype(np.uint8, copy=False)
    if not len(rows) == len(sites) == len(codes):
        raise ValueError(
            "expected rows, sites and codes of one length, "
            f"got {len(rows)}, {len(sites)} and {len(codes)}"
        )
    if (at := first_repeated_factor(rows, sites)) is not None:
        raise ValueError(f"expected one letter on site {sites[at]} of row {rows[at]}, got several")
    return rows, sites, codes


def first_repeated_factor(rows: Indices, sites: Indices) -> int | None:
    """The position of a factor whose row and site occurred before, if there is one."""
    keys = rows * MAX_QUBITS + sites
    if (keys[1:] > keys[:-1]).all():
        return None
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][np.diff(keys[order]) == 0]
    return int(repeats.min()) if len(repeats) else None
