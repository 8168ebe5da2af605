"""Where a row came from, for the sake of messages."""

import bisect
import itertools
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from eeb_learn._vocabulary.errors import InputError

#: A message quotes this many values of a field, or names of fields.
QUOTED = 8
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 50


def shown(cell: object) -> str:
    """A cell as a message quotes it: short, and with control characters escaped."""
    try:
        return _BRIEF.repr(cell.item() if isinstance(cell, np.generic) else cell)
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        return "a huge number"


def listed_values(values: Sequence[object], most: int = 4) -> str:
    """The first few values, for a message."""
    return ", ".join(map(shown, values[:most])) + ", ..." * (len(values) > most)


@dataclass(frozen=True)
class Places:
    """The source of ``size`` rows, and a way to name each: "row 17", "entry 'X0'"."""

    source: str
    size: int
    name: Callable[[int], str]

    @staticmethod
    def of_lines(source: str, lines: Sequence[int]) -> "Places":
        """Rows of a text file, numbered as an editor or a spreadsheet shows them."""
        return Places(source, len(lines), lambda row: f"row {lines[row]}")

    @staticmethod
    def of_items(source: str, size: int, start: int = 0) -> "Places":
        """Items of an array or a list, numbered as Python indexes them."""
        return Places(source, size, lambda row: f"index {start + row}")

    @staticmethod
    def of_keys(source: str, keys: Sequence[object]) -> "Places":
        """Entries of a mapping."""
        return Places(source, len(keys), lambda row: f"entry {shown(keys[row])}")

    @staticmethod
    def joined(parts: Sequence["Places"]) -> "Places":
        """Consecutive parts of one source, as a whole."""
        starts = [0, *itertools.accumulate(part.size for part in parts)]

        def name(row: int) -> str:
            part = bisect.bisect_right(starts, row) - 1
            return parts[part].name(row - starts[part])

        return Places(parts[0].source, starts[-1], name)

    def part(self, rows: Sequence[int]) -> "Places":
        """Some of the rows."""
        return Places(self.source, len(rows), lambda row: self.name(rows[row]))

    def at(self, row: int | np.integer) -> str:
        """The source and the row."""
        return f"{self.source}, {self.name(int(row))}"

    def error(self, row: int | np.integer, cause: str) -> InputError:
        """The error to raise for a row."""
        return InputError(f"{self.at(row)}: {cause}")
