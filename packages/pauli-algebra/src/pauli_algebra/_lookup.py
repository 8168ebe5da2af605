"""Exact deduplication and look-up of packed strings.

A string's key is one word: a hash in the high bits and its row in the low bits. One plain sort of
the keys then groups equal strings in order of row, many times faster than an argsort or a
comparison of whole strings. A hash only proposes a match: each is confirmed on the bits.
"""

import numpy as np

from pauli_algebra._packing import blocks
from pauli_algebra._types import Bools, Indices, Words

# The odd multiplier of SplitMix64's first mixing step.
_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)

# Needles are sorted in runs that the row field can number, so it is never narrower than this.
_LEAST_ROW_BITS = 20


def hashes(bits: Words) -> Words:
    """One word for each string, well mixed in its high bits."""
    mixed = np.zeros(bits.shape[2], np.uint64)
    for word in (*bits[0], *bits[1]):
        mixed ^= word
        mixed ^= mixed >> 32
        mixed *= _MULTIPLIER
        mixed ^= mixed >> 29
    mixed *= _MULTIPLIER
    return mixed


class SortedKeys:
    """The look-up structure of one batch."""

    def __init__(self, bits: Words) -> None:
        self._bits = bits
        self._row_mask = np.uint64((1 << max(_LEAST_ROW_BITS, bits.shape[2].bit_length())) - 1)
        self._keys = self._sorted_keys(bits)
        self._distinct_keys: Words | None = None
        self._first = self._first_occurrences()

    def distinct_rows(self) -> tuple[Indices, Indices]:
        """The rows where a string first occurs, and each row's position among those."""
        positions = np.arange(len(self._first))
        kept = np.flatnonzero(self._first == positions)
        if len(kept) == len(positions):
            return kept, positions
        positions[kept] = np.arange(len(kept))
        return kept, positions.take(self._first)

    def find(self, needles: Words) -> Indices:
        """The first row equal to each needle, or −1."""
        found = np.full(needles.shape[2], -1, np.int64)
        if len(self._keys):
            run = int(self._row_mask) + 1
            for start in range(0, len(found), run):
                found[start : start + run] = self._find_run(needles[:, :, start : start + run])
        return found

    def _sorted_keys(self, bits: Words) -> Words:
        keys = np.arange(bits.shape[2], dtype=np.uint64)
        for block in blocks(len(keys)):
            keys[block] |= hashes(bits[:, :, block]) & ~self._row_mask
        keys.sort()
        return keys

    def _rows(self, keys: Words) -> Indices:
        return (keys & self._row_mask).view(np.int64)

    def _first_occurrences(self) -> Indices:
        """For each row, the lowest row that holds the same string."""
        keys = self._keys
        first = np.arange(len(keys))
        # Positions in `keys` whose hash is that of the key before.
        followers = np.flatnonzero((keys[1:] ^ keys[:-1]) <= self._row_mask) + 1
        if len(followers) == 0:
            self._distinct_keys = keys
            return first
        leaders = np.maximum.accumulate((followers - 1) * (np.diff(followers, prepend=-1) > 1))
        first[self._rows(keys[followers])] = self._rows(keys[leaders])
        collided = np.flatnonzero(~_equal(self._bits, first, self._bits))
        if len(collided):
            # Every copy of a string that differs from its leader is here, so these rows can be
            # settled among themselves by comparing whole strings.
            whole = self._bits[:, :, collided].reshape(-1, len(collided)).T
            _, lowest, inverse = np.unique(whole, axis=0, return_index=True, return_inverse=True)
            first[collided] = collided[lowest[inverse.ravel()]]
        return first

    def _find_run(self, needles: Words) -> Indices:
        if self._distinct_keys is None:
            is_first = self._first == np.arange(len(self._first))
            self._distinct_keys = self._keys[is_first[self._rows(self._keys)]]
        keys = self._distinct_keys
        needle_keys = self._sorted_keys(needles)
        positions = np.empty(len(needle_keys), np.int64)
        for block in blocks(len(needle_keys)):
            # Sorted needles meet only a short stretch of the keys, which stays in cache.
            wanted = needle_keys[block] & ~self._row_mask
            low, high = np.searchsorted(keys, wanted[[0, -1]])
            positions[block] = low + np.searchsorted(keys[low:high], wanted)
        candidates = keys.take(positions, mode="clip")
        needle_rows = self._rows(needle_keys)
        found = np.empty(len(needle_keys), np.int64)
        found[needle_rows] = self._rows(candidates)
        missed = ~_equal(self._bits, found, needles)
        found[missed] = -1

        # A needle that shares its hash with a different string tries the following keys.
        pending = np.flatnonzero(missed[needle_rows] & (candidates ^ needle_keys <= self._row_mask))
        while len(pending := pending[positions[pending] + 1 < len(keys)]):
            positions[pending] += 1
            pending = pending[keys[positions[pending]] ^ needle_keys[pending] <= self._row_mask]
            rows = self._rows(keys[positions[pending]])
            hit = _equal(self._bits, rows, needles[:, :, needle_rows[pending]])
            found[needle_rows[pending[hit]]] = rows[hit]
            pending = pending[~hit]
        return found


def _equal(bits: Words, rows: Indices, others: Words) -> Bools:
    """Whether string ``rows[i]`` of `bits` is string i of `others`."""
    equal = np.ones(len(rows), np.bool_)
    for word, other in zip((*bits[0], *bits[1]), (*others[0], *others[1]), strict=True):
        for block in blocks(len(rows)):
            equal[block] &= word[rows[block]] == other[block]
    return equal
