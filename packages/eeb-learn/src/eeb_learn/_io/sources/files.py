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
from typing import IO, Any, TypeAlias, TypeGuard, cast

from eeb_learn._io.sources.arrow import read_parquet
from eeb_learn._io.sources.json_files import looks_like_json, read_json
from eeb_learn._io.sources.numpy_files import read_npy, read_npz
from eeb_learn._io.sources.text import Text
from eeb_learn._vocabulary.errors import InputError

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_SAVE_AS_CSV = "Save the sheet as CSV, with outcomes formatted as text."
_UNREAD_KINDS = {
    b"\xd0\xcf\x11\xe0": f"an Excel workbook. {_SAVE_AS_CSV}",
    b"\x89HDF": "an HDF5 file. Load it with h5py, and pass the arrays to eeb_learn.learn.",
    b"MATLAB": "a MATLAB file. Load it with scipy.io, and pass the arrays to eeb_learn.learn.",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Decompress it, or use gzip.",
    **{
        bytes([0x80, protocol]): "a pickle, which could run code and is never read. Save the "
        "data as CSV, JSON or .npz."
        for protocol in range(2, 6)
    },
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
#: Folders, and what operating systems add to an archive.
_NO_CONTENT = re.compile(r"/$|__MACOSX|(^|/)(\.DS_Store|Thumbs\.db|desktop\.ini)$")
#: An archive may hold a compressed file or an .npz, but not archives without end.
_MOST_LAYERS = 2

#: Given an archive's name and its files, the one to read.
Chooser: TypeAlias = Callable[[str, list[str]], str]


def _only_member(name: str, members: list[str]) -> str:
    if len(members) > 1:
        raise InputError(f"{name}: the archive holds {len(members)} files. Unpack it first.")
    return members[0]


def is_path(source: object) -> TypeGuard[str | os.PathLike[str]]:
    """Whether a source names a file."""
    return isinstance(source, str | os.PathLike)


@contextmanager
def opened(
    source: object, name: str, choose: Chooser = _only_member
) -> Iterator[tuple[object, str]]:
    """Yield what a source holds, and what messages should call it.

    A path gives a `Text`, or the object that a JSON, Parquet or NumPy file stores. An open file
    does the same, and any other object is passed through under ``name``.
    """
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
            yield content, name
        except _DAMAGE as error:
            raise InputError(f"{name}: the file is truncated or damaged: {error}.") from None
        except MemoryError:
            raise InputError(f"{name}: there is not enough free memory to read it.") from None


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
        if start.startswith(magic) and (magic != b"MATLAB" or b"MAT-file" in start):
            raise InputError(f"{name}: this is {kind}")
    for magic, module in _COMPRESSIONS.items():
        if start.startswith(magic) and depth < _MOST_LAYERS:
            return _content(
                stack.enter_context(module.open(stream)), name, stack, choose, depth + 1
            )
    if start.startswith(b"\x93NUMPY"):
        return read_npy(stream, name)
    if start.startswith(b"PAR1"):
        return read_parquet(stream, name)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_archive(stream, name, stack, choose, depth)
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
            return read_npz(archive, members, name)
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
