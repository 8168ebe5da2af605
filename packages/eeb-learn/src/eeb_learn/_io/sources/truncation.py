"""Tell a file that was cut inside its last number from one that only lacks a line end."""

import re

from eeb_learn._io.sources.places import shown
from eeb_learn._vocabulary.errors import InputError

_NUMBER = re.compile(r"[-+]?[0-9]*(?:[.,]([0-9]*))?([eE][-+]?[0-9]*)?")
#: The rows above that show how a column's numbers are written: at most, and at least.
_MOST_ROWS, _FEWEST_ROWS = 200, 3
#: People type up to this many decimals, and as many as they please in each row.
_TYPED_DECIMALS = 3
#: A shortest round-trip form ends three digits early for about one number in a thousand.
_CHANCE_DIGITS = 3


def check_last_cell(cells: list[str], place: str) -> list[str]:
    """Refuse, or warn of, the last cell of a file that does not end in a line break.

    Programs write a column's numbers alike, so one with fewer digits than all the others was cut.
    """
    *above, last = (cell.strip() for cell in cells[-_MOST_ROWS:])
    if len(above) < _FEWEST_ROWS or not last or (digits := _digits(last)) is None:
        return []
    message = (
        f"{place}: the file seems truncated. It ends without a line break in {shown(last)}, which "
        "is shorter than the numbers above it. If it is complete, add a line break at the end."
    )
    if last.isdigit() and all(cell.isdigit() for cell in above):
        return [message] if len(last) < min(map(len, above)) else []
    # Whole numbers, such as the identity's 1 and 0, are short in any style.
    fractions = [cell for cell in above if not re.fullmatch(r"[-+]?[01]?([.,]0?)?", cell)]
    lengths = [length for length in map(_digits, fractions) if length is not None]
    if len(lengths) < _FEWEST_ROWS or digits >= min(lengths):
        return []
    if len(set(fractions)) == 1 and fractions[0].startswith(last):
        raise InputError(message)
    if min(lengths) <= _TYPED_DECIMALS:
        return []
    # Only a fixed format keeps a final zero, and it gives every number all its digits.
    fixed = len(set(lengths)) == 1 and any(re.search("0($|[eE])", cell) for cell in fractions)
    much_shorter = min(lengths) - digits >= _CHANCE_DIGITS
    whole_value = last.replace(",", ".").lstrip("+-") in ("0.0", "1.0")
    if fixed or (much_shorter and not whole_value):
        raise InputError(message)
    return [message] if much_shorter else []


def _digits(cell: str) -> int | None:
    """The length of what follows a number's whole part; None if the cell is no plain number."""
    match = _NUMBER.fullmatch(cell)
    return len(match[1] or "") + len(match[2] or "") if match else None
