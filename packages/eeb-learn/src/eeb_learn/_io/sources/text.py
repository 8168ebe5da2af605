"""Text as people save it: any usual encoding and line end, read a chunk at a time."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator
from typing import IO, NamedTuple

from eeb_learn._data.limits import MAX_LINE_LENGTH
from eeb_learn._vocabulary.errors import InputError

#: Large enough to amortise NumPy's calls, and small enough to stay in the processor's cache.
CHUNK_LENGTH = 2**19

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: Bytes that are not UTF-8 are read as Windows-1252. Labels and numbers are ASCII in every code
#: page, so a wrong choice can only garble a title or a group's name.
_STRAY_BYTES = {
    0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)
}
#: Not NFKC, which would also turn 10³ into 103.
_LOOKALIKES = {
    **dict.fromkeys(map(ord, "−–—‐‑‒﹣－"), "-"),
    **dict.fromkeys(map(ord, "\t\u00a0\u2002\u2003\u2007\u2009\u202f\u3000"), " "),
    **dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"), ""),
    **dict.fromkeys(map(ord, "‘’“”"), "'"),
    **{ord("₀") + digit: str(digit) for digit in range(10)},
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # Full-width ASCII.
}
_QUOTED = re.compile(r"""=?(["'])(.*)\1|'(.*)""", re.DOTALL)
#: Three letters or more, of which two are not in a label's alphabet; or two Asian characters.
_WORD = re.compile(
    r"\b(?!nan\b|inf\b)(?=[^\W\d_]{3})(?:[IXYZ]*[^\W\d_IXYZ]){2}|[^\x00-\u2fff]{2}", re.IGNORECASE
)


class Chunk(NamedTuple):
    """Whole lines, each ending in a line feed, and the number of the first."""

    text: str
    line: int

    def lines(self) -> list[str]:
        """The lines, without their ends."""
        return self.text.split("\n")[:-1]


class StatedHeader(NamedTuple):
    """The names that the user gave the columns, their delimiter, and the lines above the rows."""

    names: list[str]
    delimiter: str
    skipped: int


class Text:
    """An open text file, which can be read once.

    Attributes:
        name: What messages call it.
        start: Its first chunk, for telling what kind of file it is.
        is_short: Whether that chunk is all of it.
        legacy: Whether bytes so far were not UTF-8, so that letters beyond ASCII are a guess.
        unterminated: Whether its last line has no end; known once all has been read.
        stated: Stands in for its header.
    """

    def __init__(self, stream: IO[bytes], first_bytes: bytes, name: str) -> None:
        encoding = _encoding(first_bytes)
        errors = "surrogateescape" if encoding == "utf-8-sig" else "strict"
        self._stream = io.TextIOWrapper(stream, encoding, errors)
        self.name = name
        self.stated: StatedHeader | None = None
        self.legacy = self.unterminated = False
        self.start = self._read(CHUNK_LENGTH)
        self.is_short = len(self.start) < CHUNK_LENGTH - 1  # A byte-order mark may be gone.
        if not self.start.strip() and self.is_short:
            raise InputError(f"{name}: the file is empty.")

    def whole(self) -> str:
        """All of the text."""
        return self.start + self._read(-1)

    def chunks(self) -> Iterator[Chunk]:
        """All of the text, in pieces of whole lines."""
        line, rest = 1, ""
        for piece in itertools.chain([self.start], iter(lambda: self._read(CHUNK_LENGTH), "")):
            if end := piece.rfind("\n") + 1:
                chunk, rest = Chunk(rest + piece[:end], line), piece[end:]
                line += chunk.text.count("\n")
                yield chunk
            elif len(rest := rest + piece) > MAX_LINE_LENGTH:
                raise InputError(
                    f"{self.name}, row {line}: the line is longer than {MAX_LINE_LENGTH:,} "
                    "characters. Expected one row of a table per line."
                )
        if rest := rest.rstrip("\x1a"):  # The end-of-file mark of DOS.
            self.unterminated = not is_comment(rest)
            yield Chunk(rest + "\n", line)

    def rewind(self) -> None:
        """Make it readable once more."""
        self._stream.seek(0)
        self.start = self._read(CHUNK_LENGTH)

    def close(self) -> None:
        """Close the stream."""
        self._stream.close()

    def _read(self, size: int) -> str:
        try:
            text = self._stream.read(size)
        except UnicodeError as error:
            raise InputError(f"{self.name}: the text is truncated or damaged: {error}.") from None
        if "\0" in text:
            raise InputError(
                f"{self.name}: the file holds zero bytes, so it is damaged or not text. Expected "
                "a CSV, TSV, JSON, Parquet, NumPy, MATLAB or HDF5 file."
            )
        if not text.isascii():
            text, strays = re.subn("[\udc80-\udcff]", lambda byte: _STRAY_BYTES[ord(byte[0])], text)
            self.legacy |= strays > 0
            text = text.replace("\ufeff", "")
        return text


def plain(cell: str) -> str:
    """A cell without look-alike characters, outer spaces, or a spreadsheet's guarding quotes."""
    if not cell.isascii() or "\t" in cell:
        cell = cell.translate(_LOOKALIKES)
    cell = cell.strip()
    if quoted := _QUOTED.fullmatch(cell):
        return (quoted[2] or quoted[3] or "").strip()
    return cell


def is_comment(line: str) -> bool:
    """Whether a line is blank, separators only, a code fence or a comment (``#N/A`` is not)."""
    content = line.strip().lstrip('"')
    if content.startswith(("#", "//", "%", "```")):
        return not content.startswith(("#N/A", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#DIV/0!"))
    is_rule = "|" in content and "--" in content and not content.strip("|-: ")  # As in Markdown.
    return is_rule or not content.strip(',;|\t "')


def is_prose(line: str) -> bool:
    """Whether a line holds a word, as a title does and a row of labels and numbers does not."""
    return _WORD.search(line) is not None


def _encoding(first_bytes: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if first_bytes.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each ASCII character.
    even, odd = first_bytes[0::2].count(0), first_bytes[1::2].count(0)
    if min(even, odd) == 0 and max(even, odd) > len(first_bytes) / 4:
        return "utf-16-be" if even else "utf-16-le"
    return "utf-8-sig"
