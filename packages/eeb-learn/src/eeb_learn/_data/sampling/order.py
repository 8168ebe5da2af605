"""Whether rows are in the order in which they were taken. Sorted ones would look like drift."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.measurements import AnyShots
from eeb_learn._data.shots import Shots
from eeb_learn._data.z_strings import Energy, Supports, spins_of, string_values
from eeb_learn._vocabulary.types import Mask

# So many rows, from the middle, show how all of them are arranged.
_MOST_ROWS = 2**15
# With fewer changes from row to row, or fewer repeats, a run could look arranged by chance.
_FEWEST_EVENTS = 7
# In shots as taken, steps up and down the dictionary differ by fewer standard errors than this.
_CHANCE_STEPS = 5.0
# A few dozen rows hold a histogram in which two shots are equal as often as this.
_CONCENTRATED = 0.02
# On so few sites, any chain soon returns to a row.
_FEW_SITES = 4
# Sorting leaves only the error of the coefficients in the steps of the energy. The heat capacity
# of a state that can be fitted keeps them above this share.
_SORTED_STEPS = 0.08
# The most terms that are regressed on the rank, and the most numbers that are held for that.
_MOST_REGRESSED, _MOST_NUMBERS = 1000, 2**23


def is_in_order(shots: AnyShots) -> bool:
    """False for counts, for rows sorted within each setting, and for a histogram written out."""
    if shots.counts is not None and (shots.counts != 1).any():
        return False
    start = max(len(shots.bits) - _MOST_ROWS, 0) // 2
    rows = slice(start, start + min(_MOST_ROWS, max(_MOST_NUMBERS // shots.qubits, 2**10)))
    bits = shots.bits[rows]
    settings = _keys(shots.recipes[rows]) if isinstance(shots, Shots) else shots.settings[rows]
    same = settings[1:] == settings[:-1]
    return not (_is_sorted(bits, same) or _is_grouped(bits, settings, same))


def _keys(rows: NDArray[Any]) -> NDArray[np.bytes_]:
    """Each row as a word, in the order of a dictionary."""
    letters: NDArray[Any] = np.add(rows, 1, dtype=np.uint8, order="C")
    return letters.view(f"S{rows.shape[1]}").ravel()


def _is_sorted(bits: NDArray[np.uint8], same_setting: Mask) -> bool:
    """Whether the rows mostly rise, or mostly fall, when read from either end."""
    for keys in (_keys(bits), _keys(bits[:, ::-1])):
        up, down = (
            np.count_nonzero(step & same_setting)
            for step in (keys[1:] > keys[:-1], keys[1:] < keys[:-1])
        )
        steps = up + down
        least = min(steps, max(steps / 2, _CHANCE_STEPS * steps**0.5))
        if steps >= _FEWEST_EVENTS and abs(up - down) >= least:
            return True
    return False


def _is_grouped(bits: NDArray[np.uint8], settings: NDArray[Any], same_setting: Mask) -> bool:
    """Whether equal rows always stand together, and are as many as independent shots could be."""
    keys = _keys(bits)
    firsts = np.append(True, (keys[1:] != keys[:-1]) | ~same_setting)
    if np.count_nonzero(~firsts) < _FEWEST_EVENTS:
        return False
    setting = np.unique(settings, return_inverse=True)[1]

    def equal_pairs(columns: NDArray[np.uint8], rows: Mask | slice) -> tuple[int, int]:
        """How many stand in one run, and how many apart."""
        labels = (np.unique(_keys(columns), return_inverse=True)[1] * len(bits) + setting)[rows]
        runs = np.diff(np.flatnonzero(np.diff(labels, prepend=-1, append=-1)))
        sizes = np.unique(labels, return_counts=True)[1]
        return int(runs @ (runs - 1)), int(sizes @ sizes - runs @ runs)

    together, apart = equal_pairs(bits, slice(None))
    if apart or bits.shape[1] <= _FEW_SITES:
        return not apart
    # Shots that are often equal by chance are equal far more often on half of the sites. Shots
    # that were repeated, or a chain that rejects its moves, are not.
    halves, sizes = np.array_split(bits, 2, axis=1), np.bincount(setting)
    if together > _CONCENTRATED * (sizes @ sizes):
        return bool(sum(equal_pairs(half, firsts)[1] for half in halves) >= firsts.sum())
    return any(equal_pairs(half, slice(None))[1] > together for half in halves)


def is_sorted_by_energy(bits: NDArray[np.uint8], supports: Supports, known: Energy | None) -> bool:
    """Whether some sum of these strings, or the ``known`` one, rises far too smoothly for drift."""
    count = min(len(bits) - 1, max(_MOST_NUMBERS // (4 * len(supports)), 2**8))
    first = np.linspace(0, len(bits) - 2, count).astype(np.intp)
    energies = [] if known is None else [known]
    changes = np.count_nonzero((bits[first] != bits[first + 1]).any(axis=1))
    if len(supports) <= min(_MOST_REGRESSED, changes / 3):
        values = string_values(spins_of(bits[first]), supports).astype(float)
        values -= values.mean(axis=1, keepdims=True)
        slopes = np.linalg.solve(values @ values.T + np.eye(len(values)), values @ first)
        energies.append(Energy(supports, slopes))
    for strings, coefficients in energies:
        now, then = (string_values(spins_of(bits[at]), strings) for at in (first, first + 1))
        steps = np.mean((coefficients @ (then - now)) ** 2)
        separately = coefficients**2 @ np.mean((then - now) ** 2, axis=1)
        if steps < _SORTED_STEPS * min(separately, 2 * np.var(coefficients @ now)):
            return True
    return False
