"""Open a file by what it holds, whatever it is called."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, Any, TypeAlias, TypeGuard, cast

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.limits import require_memory
from eeb_learn._io.sources.arrow import read_parquet
from eeb_learn._io.sources.containers import Container
from eeb_learn._io.sources.hdf5_files import is_hdf5, open_hdf5
from eeb_learn._io.sources.json_files import looks_like_json, read_json
from eeb_learn._io.sources.matlab_files import open_matlab
from eeb_learn._io.sources.numpy_files import open_npy, open_npz
from eeb_learn._io.sources.places import shown
from eeb_learn._io.sources.text import Text
from eeb_learn._vocabulary.errors import InputError

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_SAVE_AS_CSV = "Save the sheet as CSV, with outcomes formatted as text."
_UNREAD_KINDS = {
    b"\xd0\xcf\x11\xe0": f"an Excel workbook. {_SAVE_AS_CSV}",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Decompress it, or use gzip.",
    **{
        bytes([0x80, protocol]): "a pickle, which could run code and is never read. Save the "
        "data as CSV, JSON or .npz."
        for protocol in range(2, 6)
    },
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
#: Folders, and what operating systems add to an archive.
_NO_CONTENT = re.compile(r"/$|__MACOSX|(^|/)(\.DS_Store|Thumbs\.db|desktop\.ini)$")
#: An archive may hold a compressed file or an .npz, but not archives without end.
_MOST_LAYERS = 2

#: Given an archive's name and its files, the one to read.
Chooser: TypeAlias = Callable[[str, list[str]], str]


@dataclass(frozen=True)
class Opened:
    """What `opened` gave, as a source that gives the same again."""

    content: object
    name: str


def _only_member(name: str, members: list[str]) -> str:
    if len(members) > 1:
        raise InputError(f"{name}: the archive holds {len(members)} files. Unpack it first.")
    return members[0]


def is_path(source: object) -> TypeGuard[str | os.PathLike[str]]:
    """Whether a source names a file."""
    return isinstance(source, str | os.PathLike)


@contextmanager
def opened(
    source: object, name: str, choose: Chooser = _only_member, *, lazily: bool = False
) -> Iterator[tuple[object, str]]:
    """Yield what a source holds, and what messages should call it.

    A path gives a `Text`, or the object that any other file stores. An open file does the same,
    and any other object is passed through under ``name``. With ``lazily``, a file of arrays gives a
    `Container`, of which none has been read.
    """
    if isinstance(source, Opened):
        yield source.content, source.name
        return
    if not is_path(source) and not isinstance(source, io.IOBase):
        yield source, name
        return
    with ExitStack() as stack:
        if is_path(source):
            name = os.fsdecode(source)
            stream = stack.enter_context(_open(name))
        else:
            name = str(getattr(source, "name", name))
            held = cast(IO[Any], source).read()
            stream = io.BytesIO(held.encode(errors="replace") if isinstance(held, str) else held)
        try:
            content = _content(stream, name, stack, choose)
            if isinstance(content, Text) and looks_like_json(content):
                content = read_json(content)
            elif isinstance(content, Container) and not lazily:
                content = content.loaded(name)
            yield content, name
        except _DAMAGE as error:
            raise InputError(f"{name}: the file is truncated or damaged: {error}.") from None
        except MemoryError:
            raise InputError(f"{name}: there is not enough free memory to read it.") from None


def bytes_of(source: object, name: str) -> tuple[NDArray[Any], str]:
    """The bytes of a file that has no header, or an array that holds them; and its name."""
    source, name = (source.content, source.name) if isinstance(source, Opened) else (source, name)
    if isinstance(source, bytes | np.ndarray):
        return np.frombuffer(source, np.uint8) if isinstance(source, bytes) else source, name
    if not is_path(source):
        raise InputError(f"{name}: expected a file, bytes or an array, got {shown(source)}.")
    with _open(name := os.fsdecode(source)) as stream:
        require_memory(os.fstat(stream.fileno()).st_size, f"{name}: the file", "Use fewer shots.")
        if (start := stream.read(6)) == b"\x93NUMPY":
            return open_npy(stream, name).loaded(name), name
        return np.frombuffer(start + stream.read(), np.uint8), name


def _open(name: str) -> IO[bytes]:
    try:
        return open(os.path.expanduser(name), "rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot read the file: {cause}.") from None


def _content(
    stream: IO[bytes], name: str, stack: ExitStack, choose: Chooser, depth: int = 0
) -> object:
    if not stream.seekable():
        stream = io.BytesIO(stream.read())
    start = stream.read(256)
    stream.seek(0)
    for magic, kind in _UNREAD_KINDS.items():
        if start.startswith(magic):
            raise InputError(f"{name}: this is {kind}")
    for magic, module in _COMPRESSIONS.items():
        if start.startswith(magic) and depth < _MOST_LAYERS:
            return _content(
                stack.enter_context(module.open(stream)), name, stack, choose, depth + 1
            )
    if start.startswith(b"\x93NUMPY"):
        return open_npy(stream, name)
    if start.startswith(b"PAR1"):
        return read_parquet(stream, name)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_archive(stream, name, stack, choose, depth)
    if is_hdf5(stream):
        return open_hdf5(stream, name, stack)
    if start.startswith(b"MATLAB") and b"MAT-file" in start:
        return open_matlab(stream, name)
    text = Text(stream, start, name)
    stack.callback(text.close)
    return text


def _read_archive(
    stream: IO[bytes], name: str, stack: ExitStack, choose: Chooser, depth: int
) -> object:
    try:
        archive = stack.enter_context(zipfile.ZipFile(stream))
        members = [m for m in archive.namelist() if not _NO_CONTENT.search(m)]
        if members and all(member.endswith(".npy") for member in members):
            return open_npz(archive, members, name)
        if "[Content_Types].xml" in members or "mimetype" in members:
            raise InputError(f"{name}: this is a spreadsheet or a document. {_SAVE_AS_CSV}")
        if not members or depth >= _MOST_LAYERS:
            raise InputError(f"{name}: the archive holds {len(members)} files. Unpack it first.")
        member = stack.enter_context(archive.open(choose(name, members)))
        return _content(member, name, stack, choose, depth + 1)
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:  # Encryption, a rare method, or a bad offset.
        raise InputError(f"{name}: cannot unpack the archive: {error}.") from None
