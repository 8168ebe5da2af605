"""MATLAB's ``.mat`` files up to version 7. Those of version 7.3 are HDF5.

SciPy's reader unpacks a whole variable before it shows what a struct or a cell holds, so it can
neither list a large file quickly nor check sizes first. This one follows MathWorks' "MAT-File
Format": tagged elements, of which a matrix holds its class, shape, name and values.
"""

import math
import struct
import zlib
from collections.abc import Callable
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._io.sources.containers import (
    DEEPEST,
    FIRST_VALUES,
    MOST_ARRAYS,
    Container,
    Stored,
    as_in_matlab,
    is_possible,
    require_room,
)
from eeb_learn._vocabulary.errors import InputError

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", _UTF8: "u1", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_UNREAD_CLASSES = {5: "a sparse matrix; save full() of it", 16: "a function, which is never run"}
_OBJECT = "a MATLAB object, such as a table or a string; save plain arrays"
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200
_BYTES_PER_READ = 2**22


class _Cursor:
    """Reads forwards through one variable, inflating it if it is compressed."""

    def __init__(self, stream: IO[bytes], order: str, start: int, compressed: int) -> None:
        self.order, self.position = order, 0
        self._stream, self._next, self._left = stream, start, compressed
        self._inflater = zlib.decompressobj() if compressed else None

    def read(self, size: int) -> bytearray:
        data = bytearray()
        while len(data) < size:
            if not (piece := self._piece(min(size - len(data), _BYTES_PER_READ))):
                raise EOFError("it ends inside a variable")
            data += piece
        self.position += size
        return data

    def skip_to(self, position: int) -> None:
        if position < self.position:
            raise EOFError("an element overruns the one that holds it")
        if self._inflater is None:
            self._next, self.position = self._next + position - self.position, position
        while self.position < position:
            self.read(min(position - self.position, _BYTES_PER_READ))

    def tag(self) -> tuple[int, int, int]:
        """An element's type, its number of bytes, and where the next element starts."""
        (kind,) = struct.unpack(f"{self.order}I", self.read(4))
        if kind >> 16:  # Up to four bytes share a word with their tag.
            return kind & 0xFFFF, kind >> 16, self.position + 4
        (size,) = struct.unpack(f"{self.order}I", self.read(4))
        return kind, size, self.position + size + -size % 8

    def values(self, count: int | None = None) -> NDArray[Any]:
        """An element of numbers, which must be short unless their count is known."""
        kind, size, end = self.tag()
        dtype = self.dtype(kind)
        if size != count * dtype.itemsize if count is not None else size > _BYTES_PER_READ:
            raise EOFError("an array does not match its shape")
        values = np.frombuffer(self.read(size - size % dtype.itemsize), dtype)
        self.skip_to(end)
        return values

    def dtype(self, kind: int) -> np.dtype[Any]:
        if kind not in _TYPES:
            raise EOFError(f"an element has the unknown type {kind}")
        return np.dtype(self.order + _TYPES[kind])

    def finish(self, end: int) -> None:
        """Reaching the end makes zlib test its checksum."""
        self.skip_to(end)
        if self._inflater is not None and (self._piece(8) or not self._inflater.eof):
            raise EOFError("a variable is not as long as it says")

    def _piece(self, size: int) -> bytes:
        if (inflater := self._inflater) is None:
            return self._raw(size)
        while not inflater.eof:
            if not (raw := inflater.unconsumed_tail):
                raw = self._raw(min(self._left, 2**16))
                self._left -= len(raw)
            if (piece := inflater.decompress(raw, size)) or not raw:
                return piece
        return b""

    def _raw(self, size: int) -> bytes:
        self._stream.seek(self._next)
        raw = self._stream.read(size)
        self._next += len(raw)
        return raw


def open_matlab(stream: IO[bytes], name: str) -> Container:
    """List the variables. The fields of structs, and cells, have paths such as ``run/2/spins``."""
    order = {b"IM": "<", b"MI": ">"}.get(stream.read(_HEADER_BYTES)[-2:])
    if order is None:
        raise EOFError("its header is not whole")
    listing, start, length = _Listing(name), _HEADER_BYTES, stream.seek(0, 2)
    while start < length:
        kind, size, end = _Cursor(stream, order, start, 0).tag()
        if start + 8 + size > length or kind not in (_MATRIX, _COMPRESSED):
            raise EOFError("a variable is not whole")
        packed = kind == _COMPRESSED
        opener = partial(_Cursor, stream, order, start + 8 * packed, size * packed)
        listing.add(opener(), opener, None)
        start += 8 + size if packed else end
    return Container("a MATLAB file", listing.arrays, listing.unread)


class _Listing:
    def __init__(self, name: str) -> None:
        self.name, self.entries = name, 0
        self.arrays: dict[str, Stored] = {}
        self.unread: dict[str, str] = {}

    def add(self, cursor: _Cursor, opener: Callable[[], _Cursor], path: str | None) -> None:
        """List the matrix at the cursor. ``path`` is None for a variable, which names itself."""
        kind, size, end = cursor.tag()
        self.entries += 1
        if self.entries > MOST_ARRAYS:
            raise InputError(f"{self.name}: it has over {MOST_ARRAYS:,} arrays. Save fewer.")
        if kind != _MATRIX:
            raise EOFError(f"expected a matrix, got the type {kind}")
        if size:
            flags = int(cursor.values(2)[0])
            # An object of a new class has its name in the place of a shape.
            shape = tuple(map(int, cursor.values().tolist())) if flags & 0xFF != 17 else ()
            own = cursor.values().tobytes().decode("latin-1")
            if not is_possible(shape):
                raise EOFError(f"an array has the shape {shape}")
            if key := path or own:  # MATLAB keeps its objects in a variable without a name.
                self._add(cursor, opener, key, flags, shape, None if path else end)
        if path is not None:
            cursor.skip_to(end)
        elif size < _BYTES_PER_READ or cursor.position == end:
            cursor.finish(end)

    def _add(
        self,
        cursor: _Cursor,
        opener: Callable[[], _Cursor],
        key: str,
        flags: int,
        shape: tuple[int, ...],
        end: int | None,
    ) -> None:
        kind, count = flags & 0xFF, math.prod(shape)
        if kind in (_CELL, _STRUCT) and key.count("/") < DEEPEST and count <= MOST_ARRAYS:
            fields = _field_names(cursor) if kind == _STRUCT else [""]
            for index in range(count):
                number = f"/{index + 1}" if count > 1 or kind == _CELL else ""
                for field in fields:
                    self.add(cursor, opener, f"{key}{number}/{field}".rstrip("/"))
        elif kind == _CHAR and count <= _BYTES_PER_READ // 4:
            self.arrays[key] = Stored.of(_text(cursor, shape))
        elif kind in _NUMERIC:
            place = f"{self.name}, array {key!r}"
            read = partial(_read, opener, cursor.position, end, flags, shape, place)
            stored = cursor.dtype(cursor.tag()[0])
            first = np.frombuffer(cursor.read(min(count, FIRST_VALUES) * stored.itemsize), stored)
            dtype = np.dtype(complex if flags & _IS_COMPLEX else stored.name)
            first = first.astype(bool if flags & _IS_LOGICAL else dtype)
            self.arrays[key] = Stored(as_in_matlab(shape), first.dtype, read, lambda: first)
        else:
            nested = "too large or too deeply nested; save plain arrays"
            is_nested = kind in (_CELL, _STRUCT, _CHAR)
            self.unread[key] = nested if is_nested else _UNREAD_CLASSES.get(kind, _OBJECT)


def _field_names(cursor: _Cursor) -> list[str]:
    width, names = max(int(cursor.values(1)[0]), 1), cursor.values().tobytes()
    padded = (names[at : at + width] for at in range(0, len(names), width))
    return [name.partition(b"\0")[0].decode("latin-1") for name in padded]


def _text(cursor: _Cursor, shape: tuple[int, ...]) -> NDArray[Any]:
    codes = cursor.values()
    if codes.itemsize == 1:
        codes = np.array([*map(ord, codes.tobytes().decode(errors="replace"))])
    if len(shape) != 2 or len(codes) != math.prod(shape):
        return np.array("")
    return rows_of_text(codes.reshape(shape, order="F"))


def rows_of_text(codes: NDArray[Any]) -> NDArray[Any]:
    """A string for each row of a matrix of MATLAB's characters."""
    if not codes.size:
        return np.array("")
    letters = np.ascontiguousarray(codes.clip(0, 0xD7FF), np.uint32)
    return letters.view(f"U{codes.shape[1]}").reshape(as_in_matlab((len(codes), 1)))


def _read(
    opener: Callable[[], _Cursor],
    position: int,
    end: int | None,
    flags: int,
    shape: tuple[int, ...],
    name: str,
) -> NDArray[Any]:
    probe, cursor = opener(), opener()
    probe.skip_to(position)
    require_room(shape, 32 if flags & _IS_COMPLEX else probe.dtype(probe.tag()[0]).itemsize, name)
    cursor.skip_to(position)
    values = cursor.values(math.prod(shape))
    if flags & _IS_COMPLEX:
        values = values.astype(complex)
        values.imag = cursor.values(math.prod(shape))
    if end is not None:
        cursor.finish(end)
    values = values.astype(bool if flags & _IS_LOGICAL else values.dtype.name, copy=False)
    return values.reshape(as_in_matlab(shape), order="F")
