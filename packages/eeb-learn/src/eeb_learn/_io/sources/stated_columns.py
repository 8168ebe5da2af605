"""``columns``: names for the columns of a table, in the place of a header."""

from collections import Counter
from collections.abc import Sequence

from eeb_learn._io.sources.places import shown
from eeb_learn._io.sources.splitting import DELIMITERS, split_line
from eeb_learn._io.sources.text import StatedHeader, Text, is_comment, plain
from eeb_learn._vocabulary.errors import InputError

#: The lines in which the table must begin.
_FIRST_LINES = 1000


def column_names(stated: Sequence[str]) -> list[str]:
    """The names, with each "-" as one that is known to be harmless."""
    names = [f"skipped {at + 1}" if name == "-" else name for at, name in enumerate(stated)]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"--columns names {shown(twice[0])} twice.")
    return names


def stated_header(text: Text, stated: Sequence[str]) -> StatedHeader:
    """Find the first row. Titles, and a header that the names replace, have fewer numbers."""
    lines = text.start.split("\n", _FIRST_LINES)[:_FIRST_LINES]
    content = {at: line for at, line in enumerate(lines) if not is_comment(line)}
    if not content:
        raise InputError(f"{text.name}: the file is empty, apart from comments and blank rows.")
    typical = [*content.values()][len(content) // 2]
    delimiter = next((mark for mark in DELIMITERS if mark in typical.strip()), ",")
    if (
        delimiter == ","
        and len(split_line(typical, " ")) == len(stated) > 1
        and ", " not in typical
    ):
        delimiter = " "  # The commas are decimal.
    model = split_line(typical, delimiter)
    if len(model) != len(stated):
        raise InputError(
            f"{text.name}: --columns names {len(stated)} columns, and the rows have {len(model)}, "
            f"as in {shown(typical)}. Give a name for each, or - to skip it."
        )
    numeric = [at for at, cell in enumerate(model) if _is_numeric(cell)]
    rows = {at: split_line(line, delimiter) for at, line in content.items()}
    numbering = [str(at) for at in range(len(model))]
    first = next(
        at
        for at, row in rows.items()
        if row == model
        or (
            2 * sum(_is_numeric(row[k]) for k in numeric if k < len(row)) >= len(numeric)
            and (row != numbering or len(row) < 3)
            and (len(row) == len(model) or all(map(_is_numeric, row)))
        )
    )
    return StatedHeader(column_names(stated), delimiter, first)


def _is_numeric(cell: str) -> bool:
    return plain(cell).lstrip("(+-.")[:1].isdigit() or cell.lower() in ("true", "false")
