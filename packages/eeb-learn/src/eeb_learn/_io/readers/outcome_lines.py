"""Snapshots as strings: one a line, counted in a mapping, or packed into bytes."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.limits import require_memory, require_qubits
from eeb_learn._data.shots import Shots
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.readers.samples import read_snapshots
from eeb_learn._io.readers.shot_files import content_lines
from eeb_learn._io.sources.places import Places
from eeb_learn._io.sources.tabular import is_listing
from eeb_learn._io.sources.text import Text, is_comment, plain
from eeb_learn._vocabulary.errors import InputError

_STRING = re.compile("[01]{2,}|[gre]{2,}")
#: The lines that tell whether a text is of this kind.
_FIRST_LINES = 20


def looks_like_outcome_lines(text: Text) -> bool:
    """Whether each line is one string of bits, or of the letters g, r and e."""
    lines = [plain(line) for line in text.start.split("\n", 1000)[:1000] if not is_comment(line)]
    return text.stated is None and bool(lines) and _are_strings(lines[:_FIRST_LINES])


def read_outcome_lines(text: Text, format: str | None, ledger: Ledger) -> Shots:
    """Read a shot from each line, as Stim's format 01 has them."""
    blocks, places = list[NDArray[Any]](), list[Places]()
    for lines, own in content_lines(text, titles=False):
        strings = [line.strip(' \t"') for line in lines]
        size = sum(block.nbytes for block in blocks) + len(lines) * max(map(len, strings))
        require_memory(8 * size, f"{own.at(0)}: the shots so far", "Use fewer shots.")
        blocks.append(np.char.encode(strings, "ascii", "replace"))
        places.append(own)
    array = np.concatenate(blocks)
    return read_snapshots(array, text.name, format, ledger, places=Places.joined(places))


def read_counted_strings(
    content: Any, name: str, format: str | None, ledger: Ledger
) -> Shots | None:
    """Read ``{outcome: count}`` as snapshots, if its letters or the format show that it is such."""
    if not isinstance(content, Mapping) or not _are_strings([str(next(iter(content), ""))]):
        return None
    entries = [*content.items()]
    outcomes = [key for key, _ in entries]
    is_flat = not isinstance(entries[0][1], Mapping) and not is_listing(entries[0][1])
    if not is_flat or not all(isinstance(key, str) for key in outcomes):
        return None
    if format is None and outcomes[0].isdigit():
        return None
    fields, places = {"count": [count for _, count in entries]}, Places.of_keys(name, outcomes)
    return read_snapshots(np.array(outcomes), name, format, ledger, fields, places=places)


def read_packed_bits(packed: NDArray[Any], name: str, qubits: int | None, ledger: Ledger) -> Shots:
    """Read Stim's b8: whole bytes for each shot, with qubit 0 as the lowest bit of the first."""
    if not qubits:
        raise InputError(
            f"{name}: packed bits do not show the number of qubits. Give a lattice that does, "
            "such as --lattice chain:20, or the keyword qubits of read_data."
        )
    require_qubits(qubits, name)
    width = -(-qubits // 8)
    if (
        packed.dtype != np.uint8
        or packed.shape[1:] not in ((), (width,))
        or packed.size % width
        or not packed.ndim
    ):
        raise InputError(
            f"{name}: expected {width} bytes for each shot of {qubits} qubits, got {packed.dtype} "
            f"of shape {packed.shape}. The number of qubits is wrong, or the file is truncated."
        )
    require_memory(20 * packed.size, f"{name}: the shots", "Use fewer shots.")
    bits = np.unpackbits(packed.reshape(-1, width), axis=1, bitorder="little")
    if bits[:, qubits:].any():
        raise InputError(f"{name}: bits beyond the first {qubits} are set, so it has more qubits.")
    ledger.note(f"Each shot is {width} packed bytes, with site 0 as the lowest bit of the first.")
    return read_snapshots(bits[:, :qubits], name, "standard", ledger)


def _are_strings(lines: list[str]) -> bool:
    return all(_STRING.fullmatch(line) for line in lines)
