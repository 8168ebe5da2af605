"""Named columns of a text table, however an editor or a spreadsheet saved it."""

import codecs
import csv
import gzip
import math
import os
import re
import unicodedata
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from gibbs_sim._errors import InputError

# The header is looked for in this many lines, below any title or comments.
_HEADER_LINES = 200
_DELIMITERS = ",;\t|"
_MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑", "-"))
# A comma before exactly three digits groups thousands in some places and is a point in others.
_COMMA_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# An imaginary part below this share of the number is another library's rounding.
_IMAGINARY_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Table:
    """The cells of the wanted columns, with the line of the file that each row came from."""

    name: str
    delimiter: str
    lines: Sequence[int]
    columns: Mapping[str, list[str]]

    def error(self, row: int, cause: str) -> InputError:
        """An error that names the file and the row."""
        return InputError(f"{self.name}, row {self.lines[row]}: {cause.rstrip('.')}.")

    def numbers(self, column: str) -> list[float]:
        """A column of finite real numbers, with decimal points or decimal commas."""
        cells = [cell.translate(_MINUS_SIGNS).lstrip("'") for cell in self.columns[column]]
        commas = [row for row, cell in enumerate(cells) if "," in cell]
        if commas and any("." in cell for cell in cells):
            raise self.error(
                commas[0],
                f"the {column} {cells[commas[0]]!r} has a comma, but the column uses decimal "
                "points too. Use one decimal mark and no thousands separator",
            )
        ambiguous = all(_COMMA_OR_THOUSANDS.fullmatch(cells[row]) for row in commas)
        if commas and ambiguous and self.delimiter != ";":
            raise self.error(
                commas[0],
                f"the comma in {cells[commas[0]]!r} may mark decimals or thousands. "
                "Write it with a decimal point",
            )
        return [self._number(row, column, cell) for row, cell in enumerate(cells)]

    def _number(self, row: int, column: str, cell: str) -> float:
        if not cell:
            raise self.error(
                row,
                f"the {column} is empty, which marks it as undetermined. Give it a value, or "
                "delete the row to treat it as 0",
            )
        text = re.sub(r"\s*([+()-])\s*", r"\1", cell.replace(",", "."))
        if text.startswith("(") and not text.endswith(("j)", "i)")):
            raise self.error(
                row, f"the brackets in {cell[:40]!r} may mean a minus sign. Write it without them"
            )
        try:
            number = complex(re.sub(r"i(?=\)?$)", "j", text))
        except ValueError:
            raise self.error(row, f"expected a number as {column}, got {cell[:40]!r}") from None
        if not math.isfinite(number.real + number.imag):
            raise self.error(row, f"expected a finite {column}, got {cell[:40]!r}")
        if abs(number.imag) > _IMAGINARY_TOLERANCE * max(1.0, abs(number.real)):
            raise self.error(row, f"expected a real {column}, got {cell[:40]!r}")
        return number.real


def read_table(path: str | os.PathLike[str], wanted: Mapping[str, Sequence[str]]) -> Table:
    """Read the columns in `wanted`, which maps each one's name to its synonyms."""
    name = os.fspath(path)
    lines = _read_text(name).splitlines()
    header_line, delimiter, width, positions = _find_header(name, lines, wanted)
    body = lines[header_line:]
    if width == 1 and _is_plain(body):  # millions of labels are read without a loop in Python
        numbers = range(header_line + 1, len(lines) + 1)
        return Table(name, delimiter, numbers, {next(iter(wanted)): list(map(str.strip, body))})

    columns: dict[str, list[str]] = {column: [] for column in wanted}
    targets = list(zip(columns.values(), positions, strict=True))
    rows: list[int] = []
    uncommented = ("" if line.lstrip(' \t"').startswith(("#", "```")) else line for line in body)
    reader = csv.reader(uncommented, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if not "".join(cells).strip():
                continue
            if len(cells) < width or "".join(cells[width:]).strip():
                raise csv.Error(f"expected {width} cells as in the header, got {len(cells)}")
            rows.append(header_line + reader.line_num)
            for column, position in targets:
                column.append(cells[position].strip())
    except csv.Error as error:
        raise InputError(f"{name}, row {header_line + reader.line_num}: {error}.") from error
    if not rows:
        raise InputError(f"{name} has a header but no rows.")
    return Table(name, delimiter, rows, columns)


def _is_plain(body: list[str]) -> bool:
    text = "".join(body)
    return bool(body) and all(map(str.strip, body)) and not any(c in text for c in '#`",;\t|')


def _read_text(name: str) -> str:
    try:
        data = Path(name).expanduser().read_bytes()
        if data.startswith(b"\x1f\x8b"):
            data = gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"Cannot read {name}: {getattr(error, 'strerror', 0) or error}."
        ) from error
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Labels and numbers are ASCII, so a legacy code page can only change titles and comments.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as CSV.")
    if (
        not text.isascii()
    ):  # no-break spaces and the like, but a superscript must not become a digit
        text = "".join(_plain_character(character) for character in text)
    return text.rstrip("\x1a")


def _plain_character(character: str) -> str:
    if unicodedata.east_asian_width(character) == "F":
        return unicodedata.normalize("NFKC", character)
    category = unicodedata.category(character)
    return "" if category == "Cf" else " " if category == "Zs" else character


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8-sig"


def _find_header(
    name: str, lines: list[str], wanted: Mapping[str, Sequence[str]]
) -> tuple[int, str, int, list[int]]:
    """The header's line number, the delimiter, the number of columns and the wanted positions."""
    # A commented header, as numpy.savetxt writes one, counts only where there is no other.
    numbered = list(enumerate(lines[:_HEADER_LINES], start=1))
    for number, line in sorted(numbered, key=lambda pair: pair[1].lstrip().startswith("#")):
        if len(line) > csv.field_size_limit():
            continue
        # The delimiter that the line holds is tried first, since any splits a lone column.
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            titles = [re.sub(r"[\W_]+", "", cell).lower() for cell in cells]
            found = [_matches(titles, column, others) for column, others in wanted.items()]
            if not all(found):
                continue
            for column, matches in zip(wanted, found, strict=True):
                if len(matches) > 1:
                    raise InputError(f"{name}, row {number}: several columns could be {column!r}.")
            width = max(position for position, title in enumerate(titles) if title) + 1
            return number, delimiter, width, [matches[0] for matches in found]
    first = next((line for line in lines if line.strip()), None)
    if first is None:
        raise InputError(f"{name} is empty.")
    raise InputError(
        f"{name}, row 1: expected a header with {','.join(wanted)!r}, got {first[:60]!r}."
    )


def _matches(titles: list[str], column: str, synonyms: Sequence[str]) -> list[int]:
    """Where the column's own name stands, or else its synonyms."""
    own = [position for position, title in enumerate(titles) if title == column]
    return own or [position for position, title in enumerate(titles) if title in synonyms]
