"""What a text file holds."""

from eeb_learn._data.measurements import Measurements
from eeb_learn._io.detection.sheets import LAYOUTS, read_sheet
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.readers.outcome_lines import looks_like_outcome_lines, read_outcome_lines
from eeb_learn._io.readers.sample_tables import (
    read_matrix_text,
    read_sample_text,
)
from eeb_learn._io.readers.shot_files import (
    is_half_of_pair,
    looks_like_huang,
    read_huang,
)
from eeb_learn._io.sources.delimited import find_header
from eeb_learn._io.sources.number_rows import TITLE_LINES, NumberRows, find_number_rows
from eeb_learn._io.sources.text import Text
from eeb_learn._vocabulary.errors import InputError


def read_text(text: Text, format: str | None, ledger: Ledger) -> Measurements:
    """Read Huang's format, a matrix, samples, or else a table with strings or bases."""
    if format == "huang" or looks_like_huang(text):
        if format not in (None, "huang", "standard"):
            raise InputError(f"{text.name}: this is Huang's format, not {format!r}.")
        return read_huang(text)
    if looks_like_outcome_lines(text):
        return read_outcome_lines(text, format, ledger)
    if (start := find_number_rows(text)) and not _names_its_strings(text, start):
        if (table := read_matrix_text(text, start, format)) is not None:
            return table
        if (shots := read_sample_text(text, start, format, ledger)) is not None:
            return shots
    if is_half_of_pair(text):
        raise InputError(
            f"{text.name}: the file holds only bases, or only outcomes. Give both files, as in: "
            "eeb-learn learn BASES OUTCOMES"
        )
    return read_sheet(text, text.name, format, ledger)


def _names_its_strings(text: Text, start: NumberRows) -> bool:
    """Whether a text has a column of Pauli strings or bases, as against one of row numbers."""
    try:
        header = find_header(text, LAYOUTS, start.skipped + TITLE_LINES)
    except InputError:
        return False
    if header.guessed or header.names[0] or 0 not in header.positions.values():
        return True
    return not all(row[0].isdigit() for row in start.rows)
