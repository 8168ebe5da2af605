"""Cut lines of delimited text into cells."""

import csv
import re
from collections.abc import Iterator, Sequence

from eeb_learn._io.sources.text import Chunk, is_comment
from eeb_learn._vocabulary.errors import InputError

#: In order of preference. A space stands for any run of white space.
DELIMITERS = ("\t", ";", ",", "|", ":", "=", " ")

#: A quoted or bracketed cell, a sparse label with its spaces, or a word.
_SPACED_CELL = re.compile(r'"([^"]*)"|(\[[^\[\]]*\]|[IXYZ]\d+(?: [IXYZ]\d+)+\b|\S+)', re.IGNORECASE)
_REMARK = re.compile(r'\s#\s[^"]*$')


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without outer spaces or the empty cells at its end."""
    try:
        return _trimmed(next(_split([line], delimiter), (0, []))[1])
    except csv.Error:
        return []


def is_simple(text: str, delimiter: str) -> bool:
    """Whether a text has no comment, and a delimiter that nothing else is written with."""
    # A search for one character is many times as fast as one for two.
    marks = (mark for mark in ("%", "//", "`") if mark[0] in text)
    commented = "#" in text or any(f"\n{mark}" in f"\n{text}" for mark in marks)
    return delimiter in "\t;," and not commented


def split_regular(chunk: Chunk, delimiter: str, width: int) -> list[str] | None:
    """All cells of a chunk, row after row, if every line has ``width`` plain cells.

    This is several times as fast as the csv module, and None sends a chunk there instead.
    """
    text = chunk.text
    if not is_simple(text, delimiter):
        return None
    marks = (delimiter + '\n"').encode()
    skeleton = text.encode().translate(None, bytes(set(range(256)) - set(marks)))
    if quoted := b'"' in skeleton:
        skeleton = skeleton.replace(b'""', b"")
    row = (delimiter * (width - 1) + "\n").encode()
    if skeleton != row * (len(skeleton) // width):
        return None
    if quoted:
        text = text.replace('"', "")
    cells = text.replace("\n", delimiter).split(delimiter)
    cells.pop()
    return cells


def split_irregular(chunk: Chunk, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row that is neither blank nor a comment."""
    lines = ["" if is_comment(line) and line.strip() != '"' else line for line in chunk.lines()]
    offset = 0
    try:
        for offset, cells in _split(lines, delimiter):
            if trimmed := _trimmed(cells):
                yield chunk.line + offset - 1, trimmed
    except csv.Error as error:
        raise InputError(
            f"{name}, row {chunk.line + offset}: a quotation mark is unmatched, or the file is "
            f"truncated ({error})."
        ) from None


def _split(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the number of lines read so far."""
    bare = (_REMARK.sub("", line) if "#" in line else line for line in lines)
    if delimiter == " ":
        for count, line in enumerate(bare, 1):
            # OpenFermion prints a sum with a plus at the end of each line.
            cells = _SPACED_CELL.findall(line.rstrip().removesuffix(" +"))
            yield count, [quoted or word for quoted, word in cells]
        return
    space_after_quote = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    reader = csv.reader(
        ((space_after_quote.sub('"', line) if '" ' in line else line) + "\n" for line in bare),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=True,
    )
    for row in reader:
        yield reader.line_num, row


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
