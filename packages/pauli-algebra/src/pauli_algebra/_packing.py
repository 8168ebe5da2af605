"""The packed form of many strings, and conversions to and from letter codes.

`bits` has shape (2, words, strings). ``bits[0]`` holds the x bits and ``bits[1]`` the z bits; site
s is bit ``s % 64`` of word ``s // 64``. The string index comes last so that every NumPy loop runs
over a long contiguous axis. Bits beyond the qubit count are always zero.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from pauli_algebra._types import Codes, Indices, Words

LETTERS = "IXYZ"
WORD_BITS = 64

# Words in one temporary array. A kernel's temporaries then stay in the second-level cache.
BLOCK_WORDS = 1 << 14


def word_count(qubits: int) -> int:
    return max(1, -(-qubits // WORD_BITS))


def blocks(size: int, cost: int = 1) -> Iterator[slice]:
    """Cut ``range(size)`` into cache-sized slices, where one item takes `cost` words."""
    step = max(1, BLOCK_WORDS // max(1, cost))
    for start in range(0, size, step):
        yield slice(start, min(start + step, size))


def identities(size: int, qubits: int) -> Words:
    return np.zeros((2, word_count(qubits), size), np.uint64)


def resized(bits: Words, words: int) -> Words:
    """Pad with zero words, or drop the highest words."""
    if words <= bits.shape[1]:
        return bits[:, :words]
    padded = np.zeros((2, words, bits.shape[2]), np.uint64)
    padded[:, : bits.shape[1]] = bits
    return padded


def joined(parts: Sequence[Words], qubits: int) -> Words:
    bits = identities(sum(part.shape[2] for part in parts), qubits)
    start = 0
    for part in parts:
        bits[:, : part.shape[1], start : start + part.shape[2]] = part
        start += part.shape[2]
    return bits


def qubits_touched(bits: Words) -> int:
    """One more than the highest site on which any string acts."""
    occupied = np.bitwise_or.reduce(bits, axis=(0, 2))
    return int.from_bytes(occupied.astype("<u8").tobytes(), "little").bit_length()


def pack_codes(codes: Codes) -> Words:
    size, qubits = codes.shape
    bits = identities(size, qubits)
    words = bits.shape[1]
    for block in blocks(size, 4 * words):
        padded = np.zeros((block.stop - block.start, words * WORD_BITS), np.uint8)
        padded[:, :qubits] = codes[block]
        z = _pack_flags(padded & 2)
        bits[0, :, block] = _pack_flags(padded & 1) ^ z
        bits[1, :, block] = z
    return bits


def unpack_codes(bits: Words, qubits: int) -> Codes:
    codes = np.empty((bits.shape[2], qubits), np.uint8)
    for block in blocks(bits.shape[2], 4 * bits.shape[1]):
        codes[block] = _codes_of_bytes(*_row_bytes(bits[:, :, block]))[:, :qubits]
    return codes


def pack_factors(rows: Indices, sites: Indices, codes: Codes, size: int, qubits: int) -> Words:
    """Pack (row, site, code) triples, of which no two share a row and a site."""
    bits = identities(size, qubits)
    x, z = bits.reshape(2, -1)
    for block in blocks(len(rows)):
        places = (sites[block] >> 6) * size + rows[block]
        shifts = (sites[block] & 63).astype(np.uint64)
        has_z = codes[block] >> 1
        # Distinct bits add without carry, and only `add.at` has a fast loop.
        np.add.at(x, places, ((codes[block] & 1) ^ has_z) << shifts)
        np.add.at(z, places, has_z << shifts)
    return bits


def unpack_factors(bits: Words) -> tuple[Indices, Indices, Codes]:
    """The non-identity factors as (rows, sites, codes), sorted by row and then site."""
    total = int(weights(bits).sum())
    rows, sites = np.empty(total, np.int64), np.empty(total, np.int64)
    codes = np.empty(total, np.uint8)
    row_bytes = 8 * bits.shape[1]
    done = 0
    for block in blocks(bits.shape[2], 2 * bits.shape[1]):
        x, z = _row_bytes(bits[:, :, block]).reshape(2, -1)
        # Only the bytes that hold a factor are unpacked, so low weight means little work.
        occupied = np.flatnonzero((x | z) != 0)
        letters = _codes_of_bytes(x[occupied], z[occupied])
        found = np.flatnonzero(letters != 0)
        row = occupied // row_bytes
        first_site = 8 * (occupied - row * row_bytes)
        byte = found >> 3
        target = slice(done, done + len(found))
        rows[target] = (row + block.start)[byte]
        sites[target] = first_site[byte] + (found & 7)
        codes[target] = letters[found]
        done = target.stop
    return rows, sites, codes


def weights(bits: Words) -> Indices:
    counts = np.empty(bits.shape[2], np.int64)
    for block in blocks(bits.shape[2], bits.shape[1]):
        x, z = bits[:, :, block]
        np.bitwise_count(x | z).sum(axis=0, dtype=np.int64, out=counts[block])
    return counts


def select_rows(bits: Words, key: slice | ArrayLike) -> Words:
    """The strings that a slice, an array of indices or a mask picks."""
    if isinstance(key, slice):
        return bits[:, :, key]
    rows = np.asarray(key)
    if rows.ndim != 1 or (rows.size and rows.dtype.kind not in "iub"):
        raise IndexError(
            "expected an integer, a slice, or one dimension of indices or booleans, "
            f"got {rows.dtype} of shape {rows.shape}"
        )
    if rows.dtype.kind == "b":
        if len(rows) != bits.shape[2]:
            raise IndexError(f"expected a mask of length {bits.shape[2]}, got {len(rows)}")
        rows = np.flatnonzero(rows)
    rows = rows.astype(np.intp, copy=False)
    # `take` would first copy the whole of a sliced batch.
    return bits.take(rows, axis=2) if bits.flags.c_contiguous else bits[:, :, rows].copy()


def select_sites(bits: Words, sites: Indices) -> Words:
    """Strings on ``len(sites)`` qubits, whose site i is site ``sites[i]`` of the input."""
    selected = identities(bits.shape[2], len(sites))
    for block in blocks(bits.shape[2]):
        for new, old in enumerate(sites.tolist()):
            flags = (bits[:, old // WORD_BITS, block] >> (old % WORD_BITS)) & 1
            selected[:, new // WORD_BITS, block] |= flags << (new % WORD_BITS)
    return selected


def _pack_flags(flags: np.ndarray) -> Words:
    packed = np.packbits(flags.ravel(), bitorder="little").view("<u8")
    return packed.reshape(len(flags), -1).T


def _row_bytes(bits: Words) -> Codes:
    """Shape (2, strings, 8·words), in order of site on a machine of either byte order."""
    rows = np.empty((2, bits.shape[2], bits.shape[1]), "<u8")
    for word in range(bits.shape[1]):
        rows[:, :, word] = bits[:, word]
    return rows.view(np.uint8)


def _codes_of_bytes(x: Codes, z: Codes) -> Codes:
    high = np.unpackbits(z, axis=-1, bitorder="little")
    codes: Codes = np.unpackbits(x ^ z, axis=-1, bitorder="little") + high + high
    return codes
