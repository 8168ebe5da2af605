"""Packed strings to labels, by assembling bytes and splitting them once."""

import functools

import numpy as np

from pauli_algebra import _packing
from pauli_algebra._types import Words

_LETTER_OF_CODE = bytes.maketrans(bytes(range(4)), _packing.LETTERS.encode())


def sparse_labels(bits: Words) -> list[str]:
    tokens = _tokens(bits.shape[1])
    labels: list[str] = []
    for block in _packing.blocks(bits.shape[2], bits.shape[1]):
        rows, sites, codes = _packing.unpack_factors(bits[:, :, block])
        is_last = np.ones(len(rows), np.bool_)
        is_last[:-1] = rows[1:] != rows[:-1]
        padded = tokens.take(8 * sites + 2 * codes + is_last)
        written = padded.tobytes().translate(None, b"\0").decode().split("\n")[:-1]
        if len(written) < block.stop - block.start:
            with_identities = np.full(block.stop - block.start, "I", object)
            with_identities[rows[is_last]] = written
            written = with_identities.tolist()
        labels += written
    return labels


def dense_labels(bits: Words, qubits: int) -> list[str]:
    labels: list[str] = []
    for block in _packing.blocks(bits.shape[2], bits.shape[1]):
        table = np.full((block.stop - block.start, qubits + 1), ord("\n"), np.uint8)
        table[:, :-1] = _packing.unpack_codes(bits[:, :, block], qubits)
        labels += table.tobytes().translate(_LETTER_OF_CODE).decode().split("\n")[:-1]
    return labels


@functools.lru_cache(maxsize=8)
def _tokens(words: int) -> np.ndarray:
    """Every factor's text, padded with zero bytes, indexed by site, letter and what follows it."""
    return np.array(
        [
            f"{letter}{site}{separator}".encode()
            for site in range(words * _packing.WORD_BITS)
            for letter in _packing.LETTERS
            for separator in " \n"
        ]
    )
