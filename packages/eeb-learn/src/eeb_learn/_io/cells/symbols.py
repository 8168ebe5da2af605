"""Bases and outcomes written as text, one symbol per qubit."""

import re
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.limits import MAX_QUBITS, require_memory
from eeb_learn._io.formats import BASIS_CODINGS
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.sheet import Cells
from eeb_learn._io.sources.text import plain
from eeb_learn._vocabulary.errors import InputError

#: Rows × qubits, of ASCII characters. The eigenvalues +1 and −1 are ``+`` and ``-``.
Symbols: TypeAlias = NDArray[np.uint8]

_SEPARATORS = b" \t,;|_'\"[]()<>"
_CAPITALS = bytes.maketrans(b"xyz", b"XYZ")
_ZERO_FRACTION = re.compile(r"\.(?:0+E[-+]00|0{1,2}|0{4,}|)(?![0-9E])")
_SCIENTIFIC = re.compile(r"[0-9][.,]?[0-9]*E\+?[0-9]+")
_DECIMAL = re.compile(r"\(?(?:0|[1-9][0-9]{0,4000}),?\)?")
_INVALID = 255
#: Spreadsheets keep this many digits of a number, and write zeros for the rest.
_SPREADSHEET_DIGITS = 15
_KEEP_AS_TEXT = "Export the original data again, with the outcomes formatted as text."


class SymbolColumn:
    """Collects rows of symbols, all of one width.

    Attributes:
        what: "basis", "outcome" or "shot", for messages.
        width: The number of symbols in a row; by default, that of the first.
        rows: The number of rows so far.
        padded: Whether leading zeros were restored.
        decimal: Whether a row may be a decimal integer, whose highest bit is the first symbol.
        hexadecimal: Whether a row was written as ``0x4a``.
    """

    def __init__(self, what: str, width: int | None = None) -> None:
        self.what, self.width, self.rows = what, width, 0
        self.padded = self.decimal = self.hexadecimal = False
        self._blocks: list[Symbols] = []
        self._places: list[Places] = []
        self._first_short: InputError | None = None
        self._kept_zeros = False

    def add(self, cells: Cells, places: Places) -> None:
        """Read a block of rows."""
        texts = list(cells)
        if (symbols := self._read_alike(texts)) is None:
            symbols = self._read_each(texts, places)
        else:
            self._kept_zeros |= bool((symbols[:, 0] == ord("0")).any())
        if self._first_short and self._kept_zeros:
            raise self._first_short
        self.rows += len(symbols)
        self._blocks.append(symbols)
        self._places.append(places)
        if len(self._blocks) % 16 == 0:
            size = 4 * sum(block.size for block in self._blocks)  # Two columns, and their joining.
            require_memory(size, f"{places.at(0)}: the shots so far", "Use fewer shots.")

    def finish(self) -> tuple[Symbols, Places]:
        """All the rows, and their places."""
        symbols, places = np.concatenate(self._blocks), Places.joined(self._places)
        self._blocks.clear()
        if self._first_short and (symbols[:, 0] == ord("0")).all():
            raise self._first_short  # No row is whole, so these are not outcomes of every qubit.
        if self.padded and _lost_digits(symbols):
            raise InputError(
                f"{places.source}: a spreadsheet has turned the outcomes into numbers and kept "
                f"only {_SPREADSHEET_DIGITS} digits of each. {_KEEP_AS_TEXT}"
            )
        return symbols, places

    def _read_alike(self, texts: list[Any]) -> Symbols | None:
        """The quick way, for rows of one length that hold only symbols and separators."""
        try:
            joined = ("\n".join(texts) + "\n").encode(errors="replace")
        except TypeError:
            return None
        joined = _compact(joined)
        width = self.width or joined.index(b"\n")
        if joined.translate(None, b"XYZ012+-\n") or len(joined) != (width + 1) * len(texts):
            return None
        rows = np.frombuffer(joined, np.uint8).reshape(len(texts), width + 1)
        if not width or joined.count(b"\n") > len(texts) or (rows[:, -1] != ord("\n")).any():
            return None
        self.width = width
        return rows[:, :-1]

    def _read_each(self, texts: list[Any], places: Places) -> Symbols:
        rows = []
        for index, cell in enumerate(texts):
            try:
                row = self._row(cell)
            except ValueError as error:
                raise places.error(index, f"the {self.what} {shown(cell)} {error}") from None
            self.width = self.width or len(row)
            if len(row) != self.width:
                misfit = places.error(index, self._misfit(cell, len(row)))
                is_number = self.what == "outcome" and re.fullmatch(b"0|1[01]*", row)
                if not is_number or len(row) > self.width:
                    raise misfit
                self._first_short, self.padded = self._first_short or misfit, True
            elif row.startswith(b"0") and not self.hexadecimal:
                self._kept_zeros = True
            rows.append(row.zfill(self.width))
        return np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1)

    def _row(self, cell: Any) -> bytes:
        if isinstance(cell, list | tuple | np.ndarray) and np.iterable(cell):
            cell = " ".join(map(str, cell))
        text = "" if cell is None else plain(str(cell)).upper().rstrip("⟩")
        if self.what == "outcome" and self.width and re.fullmatch("0X[0-9A-F]+|0B[01_]+", text):
            self.hexadecimal |= text[1] == "X"
            return f"{int(text, 0):0{self.width}b}".encode()
        text = _ZERO_FRACTION.sub("", text)
        # A number with a digit for each qubit is beyond 2ⁿ, so it is never taken for bits.
        if self.decimal and self.width and len(text) != self.width and _DECIMAL.fullmatch(text):
            if (number := int(text.strip("(,)"))) >> self.width:
                raise ValueError(f"is too large for the {self.width} qubits of its basis.")
            return f"{number:0{self.width}b}".encode()
        if _SCIENTIFIC.fullmatch(text):
            raise ValueError(f"is a number whose digits a spreadsheet rounded. {_KEEP_AS_TEXT}")
        if re.fullmatch(r"[01]{1,3}(\.[01]{3})+", text):
            text = text.replace(".", "")  # Thousands separators.
        row = _compact(text.encode("ascii", "replace"))
        if not row or text == "NAN":
            raise ValueError("is empty or NaN. Fill it in or remove the row.")
        if len(row) > 2 * MAX_QUBITS:
            raise ValueError(f"has {len(row):,} symbols; the limit is {MAX_QUBITS:,} qubits.")
        if stray := row.translate(None, b"XYZ012+-"):
            symbol = chr(stray[0]) if text.isascii() else max(text)
            raise ValueError(f"holds {_unexpected(symbol, self.what)}")
        return row

    def _misfit(self, cell: object, length: int) -> str:
        cause = "The row is ragged, or the file is truncated."
        if self.what == "outcome" and length > (self.width or 0):
            cause = "It needs one for each letter of the basis, and no other register's bits."
        return f"the {self.what} {shown(cell)} has {length} symbols, not {self.width}. {cause}"


def has_letters(symbols: Symbols) -> bool:
    """Whether the first row is written in letters."""
    return bool(symbols[0].max() >= ord("X"))


def to_recipes(symbols: Symbols, places: Places, format: str | None) -> NDArray[np.uint8]:
    """Decode letters, or digits whose coding the format declares."""
    if has_letters(symbols):
        return _decoded(symbols, {"X": 0, "Y": 1, "Z": 2}, places, "basis")
    letters = basis_coding(format, places.at(0))
    codes = {str(digit): "XYZ".index(letter) for digit, letter in enumerate(letters)}
    return _decoded(symbols, codes, places, "basis")


def basis_coding(format: str | None, place: str) -> str:
    """The letters that 0, 1 and 2 stand for, which only the format can tell."""
    if format not in BASIS_CODINGS:
        raise InputError(
            f"{place}: the bases are integers, and libraries number them differently. Use "
            "--format standard or pennylane (0 = X, 1 = Y, 2 = Z), --format qiskit-experiments "
            "(0 = Z, 1 = X, 2 = Y), or write them as letters."
        )
    return BASIS_CODINGS[format]


def to_bits(symbols: Symbols, places: Places, *, signs: bool = False) -> tuple[Symbols, bool]:
    """Decode bits or eigenvalues, and tell whether they were eigenvalues."""
    signs = signs or bool(symbols.min() < ord("0"))
    if signs and (zeros := (symbols == ord("0")).any(axis=1)).any():
        signed = (symbols < ord("0")).any(axis=1)
        row = signed.argmax() if 0 < signed.sum() < zeros.sum() else zeros.argmax()
        raise places.error(row, "outcomes must be all bits (0, 1) or all eigenvalues (1, -1).")
    codes = {"+": 0, "1": 0, "-": 1} if signs else {"0": 0, "1": 1}
    return _decoded(symbols, codes, places, "outcome"), signs


def _decoded(symbols: Symbols, codes: dict[str, int], places: Places, what: str) -> Symbols:
    table = bytes(codes.get(chr(character), _INVALID) for character in range(256))
    decoded = np.empty(symbols.shape, np.uint8)
    step = max(1, 2**20 // symbols.shape[1])
    for start in range(0, len(symbols), step):
        piece = symbols[start : start + step].tobytes().translate(table)
        if (at := piece.find(_INVALID)) >= 0:
            row, site = divmod(at, symbols.shape[1])
            cause = f"the {what} holds {_unexpected(chr(symbols[start + row, site]), what)}"
            raise places.error(start + row, cause)
        decoded[start : start + step] = np.frombuffer(piece, np.uint8).reshape(-1, symbols.shape[1])
    return decoded


def _compact(text: bytes) -> bytes:
    if b"-" in text or b"+" in text:
        text = text.replace(b"-1", b"-").replace(b"+1", b"+")
    return text.translate(_CAPITALS, _SEPARATORS)


def _unexpected(symbol: str, what: str) -> str:
    if what == "outcome":
        hint = " Write it in binary, a digit for each qubit, or for Cirq's use --format cirq."
        hint = hint if symbol.isdigit() else ""
        return f"{symbol!r}; expected bits (0, 1) or eigenvalues (1, -1).{hint}"
    if symbol == "I":
        return (
            "'I'; expected X, Y or Z. Name the basis in which that qubit was read, which is Z "
            "if it was not rotated."
        )
    return f"{symbol!r}; expected the letters X, Y and Z."


def _lost_digits(symbols: Symbols) -> bool:
    """Whether several outcomes are longer than a spreadsheet's numbers, and all end in zeros."""
    if symbols.shape[1] <= _SPREADSHEET_DIGITS:
        return False
    ones = symbols == ord("1")
    first, last = ones.argmax(axis=1), symbols.shape[1] - 1 - ones[:, ::-1].argmax(axis=1)
    long = ones.any(axis=1) & (first < symbols.shape[1] - _SPREADSHEET_DIGITS)
    return bool(long.any() and ((last - first)[long] < _SPREADSHEET_DIGITS).all())
