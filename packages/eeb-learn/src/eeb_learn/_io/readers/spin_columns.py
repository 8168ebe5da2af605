"""Which columns of a table are spins."""

import re
from collections.abc import Sequence
from typing import Any

from eeb_learn._io.cells.numerals import as_number, is_blank
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.names import Meaning, meaning_of
from eeb_learn._io.fields.selection import truth_of
from eeb_learn._io.readers.shot_arrays import role_of

#: A name with numbers in it, such as 7, q7, s[7] or (2, 3); and what stands before them.
_NUMBERED = re.compile(r"(\D*?)[\s_\[(]*[0-9][0-9\s_,.\[\]()-]*")
_OF_BASES = ("b", "basis", "setting", "recipe", "axis", "pauli")


def spin_columns(
    names: Sequence[Any], columns: Sequence[Sequence[Any]], ledger: Ledger
) -> list[int] | None:
    """The positions of the spins, given the names and the first cells of all columns.

    Where names are numbered, the spins are the families such as q0, q1, ... that hold only spins.
    A lone ``flag`` beside them is then no spin, though it may hold only 0 and 1.

    Returns:
        No position if one column holds all the bits, and None if this is no table of samples.
    """
    families: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        match = _NUMBERED.fullmatch(str(name).strip())
        if match and not ledger.selects(str(name)) and meaning_of(name) is Meaning.UNKNOWN:
            families.setdefault(match[1].lower(), []).append(at)
    is_spin = [_holds_spins(cells) for cells in columns]
    spins = [
        at
        for prefix, members in families.items()
        if 2 * sum(is_spin[at] for at in members) > len(members)
        and meaning_of(prefix or "?") in (Meaning.UNKNOWN, Meaning.CONDITION)
        and (len(members) > 1 or all(len(others) == 1 for others in families.values()))
        for at in members
    ]
    if any(p in _OF_BASES and {*m}.isdisjoint(spins) for p, m in families.items()):
        return None  # A column of bases for each qubit.
    if spins:
        return sorted(spins)
    if "bits" in (roles := set(map(role_of, names))):
        return None if "recipes" in roles else []
    free = [at for at, name in enumerate(names) if not ledger.selects(str(name))]
    # A single letter names a variable more often than it does a temperature or a size.
    unknown = [
        at for at in free if meaning_of(names[at]) is Meaning.UNKNOWN or _is_letter(names[at])
    ]
    spins = [at for at in unknown if is_spin[at]]
    return spins if len(spins) > 1 and 2 * len(spins) > len(unknown) else None


def unnamed_columns(columns: Sequence[Sequence[str]]) -> list[str] | None:
    """Names for the columns of a table without a header: spins, with counts at either end."""
    names = [str(at) for at in range(len(columns))]
    others = [at for at, cells in enumerate(columns) if not _holds_spins(cells)]
    if others[-1:] == [len(columns) - 1] and all(map(is_blank, columns[-1])):
        names[others.pop()] = "skipped"
    last = len(columns) - 1 - (names[-1] == "skipped")
    if last == 1 and _are_outcome_strings(columns[0]):
        return ["bitstring", "count", *names[2:]]
    if others[:1] == [0] and len(columns[0]) > 3 and is_row_numbers(columns[0]):
        names[others.pop(0)] = "index"
    if len(others) > 1 or len(others) > last:
        return None
    for at in others:
        whole = any(as_number(cell).real % 1 == 0 for cell in columns[at])
        if not whole or at not in (0, last, names[0] == "index"):
            return None
        names[at] = "count"
    return names


def is_row_numbers(cells: Sequence[str]) -> bool:
    """Whether cells count up from 0 or from 1."""
    return any([*cells] == [str(first + at) for at in range(len(cells))] for first in (0, 1))


def _are_outcome_strings(cells: Sequence[str]) -> bool:
    """Counts such as 10 and 11 never start with a zero."""
    alike = all(len(c) == len(cells[0]) and re.fullmatch("[01]{2,}|[gre]+", c) for c in cells)
    return alike and not all(cell.startswith("1") for cell in cells)


def _holds_spins(cells: Sequence[Any]) -> bool:
    """Whether cells are all spins or bits. One that is no number is a fault to be named later."""
    if any(isinstance(cell, str) and re.fullmatch("0[01]+", cell) for cell in set(cells)):
        return False
    numbers = [as_number(c).real if truth_of(c) is None else 1 for c in set(cells)]
    return any(abs(n) == 1 for n in numbers) and not any(abs(abs(n) - 1) > 0 for n in numbers)


def _is_letter(name: object) -> bool:
    return re.fullmatch("[A-Za-z]", str(name)) is not None
