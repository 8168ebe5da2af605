"""Text files with one shot to a line: Huang's format, and a pair of bases and outcomes."""

import itertools
import re
from collections.abc import Iterator

from eeb_learn._data.limits import require_qubits
from eeb_learn._data.shots import Shots
from eeb_learn._io.cells.symbols import SymbolColumn, to_bits, to_recipes
from eeb_learn._io.readers.counts import named_shots, shots_of_symbols, sign_note
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.text import Text, is_comment, is_prose, plain
from eeb_learn._vocabulary.errors import InputError

_GAP = r"""[\s,;|"]"""
_COUNT_LINE = re.compile(rf"{_GAP}*([0-9]{{1,18}}){_GAP}*")
_HUANG_LINE = re.compile(
    rf"{_GAP}*[XYZ]{_GAP}+[-+]?[01](?:{_GAP}+[XYZ]{_GAP}|{_GAP}*$)", re.IGNORECASE
)
_SITE_NAMES = re.compile(rf"{_GAP}*(?:[a-w]_?[0-9]+{_GAP}*)+", re.IGNORECASE)


def looks_like_huang(text: Text) -> bool:
    """Whether the text starts with a number of qubits, and then a line such as ``Z 1 Y -1``."""
    lines = (plain(line[:200]) for line in text.start.split("\n", 1000)[:1000])
    content = itertools.dropwhile(is_prose, (line for line in lines if not is_comment(line)))
    return bool(_COUNT_LINE.fullmatch(next(content, "")) and _HUANG_LINE.match(next(content, "")))


def read_huang(text: Text) -> Shots:
    """Read the ``measurement.txt`` of Huang, Kueng and Preskill's classical-shadow code."""
    column = SymbolColumn("shot")
    for lines, places in content_lines(text):
        if column.width is None:
            if not (count := _COUNT_LINE.fullmatch(plain(lines[0]))):
                raise places.error(0, f"expected the number of qubits, got {shown(lines[0])}.")
            require_qubits(int(count[1]), places.at(0))
            column.width = 2 * int(count[1])
            lines, places = lines[1:], places.part(range(1, len(lines)))
        if lines:
            column.add(lines, places)
    if not column.rows:
        raise InputError(f"{text.name}: the file is empty after the number of qubits.")
    symbols, places = column.finish()
    if symbols[0, 0::2].min() < ord("X"):
        raise places.error(0, "expected a letter and then 1 or -1 for each qubit, as in Z 1 Y -1.")
    recipes = to_recipes(symbols[:, 0::2], places, None)
    bits, _ = to_bits(symbols[:, 1::2], places, signs=True)
    note = f"Huang's format: site 0 is on the left; {sign_note(True)}."
    return named_shots(text.name, recipes, bits, None, [note])


def read_pair(first: Text, second: Text, format: str | None) -> Shots:
    """Read a file of bases and one of outcomes. They may come in either order if it shows."""
    if _likeness_to_bases(second) > _likeness_to_bases(first):
        first, second = second, first
    bases, outcomes = SymbolColumn("basis"), SymbolColumn("outcome")
    numbered = False
    for column, text in ((bases, first), (outcomes, second)):
        column.width, indexed = bases.width, False
        for lines, places in content_lines(text):
            if not column.rows:
                # Column numbers, as pandas writes them, could be a shot. The bases decide.
                cells = re.split("[,;\t]", lines[0].strip(" "))
                indexed = cells[0] == "" and len(cells) > 1
                is_header = cells[indexed:] == [*map(str, range(len(cells) - indexed))]
                if column is bases:
                    numbered = is_header and _likeness_to_bases(text) == 2
                if (is_header and (numbered or indexed)) or _SITE_NAMES.fullmatch(lines[0]):
                    lines, places = lines[1:], places.part(range(1, len(lines)))
                else:
                    indexed = False
            if indexed:
                lines = [re.split("[,;\t]", line, maxsplit=1)[-1] for line in lines]
            if lines:
                column.add(lines, places)
        if not column.rows:
            raise InputError(f"{text.name}: the file is empty below its header.")
    return shots_of_symbols(bases, outcomes, format)


def is_half_of_pair(text: Text) -> bool:
    """Whether the text is rows of basis letters alone, or of outcomes alone."""
    start = text.start[:2000].upper()
    return bool(re.fullmatch(r"[XYZ\s,;]+|[-+01\s,;]+", start))


def _likeness_to_bases(text: Text) -> int:
    lines = text.start.split("\n", 1000)[:1000]
    rows = "".join(line for line in lines if not is_comment(line) and not is_prose(line))
    if re.search("(?<!0)[XYZ]", rows, re.IGNORECASE):
        return 2
    return 1 if re.search(r"(?<![A-Za-z_])2", rows) else 0


def content_lines(text: Text, *, titles: bool = True) -> Iterator[tuple[list[str], Places]]:
    """The lines that are not comments, blank, or titles above the first row."""
    started = False
    for chunk in text.chunks():
        lines = chunk.lines()
        kept = [at for at, line in enumerate(lines) if not is_comment(line)]
        if titles and not started:
            kept = list(itertools.dropwhile(lambda at: is_prose(lines[at]), kept))  # noqa: B023
        if kept:
            started = True
            places = Places.of_lines(text.name, range(chunk.line, chunk.line + len(lines)))
            if len(kept) < len(lines):
                lines, places = [lines[at] for at in kept], places.part(kept)
            yield lines, places
    if not started:
        raise InputError(f"{text.name}: the file is empty, apart from titles and comments.")
