"""``.npy`` and ``.npz`` files, sized up from their headers and never unpickled."""

import io
import math
import posixpath
import tokenize
import warnings
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from eeb_learn._io.sources.containers import (
    FIRST_VALUES,
    Container,
    Stored,
    is_possible,
    require_room,
)
from eeb_learn._vocabulary.errors import InputError

NUMPY_KINDS = ("a NumPy array", "a NumPy archive")
_BYTES_PER_READ = 2**22
_PICKLED = "pickled objects, which could run code and are never read"


class _PickleError(InputError):
    """An array of Python objects."""


def open_npy(stream: IO[bytes], name: str) -> Container:
    """A file of one array."""

    def rewound() -> AbstractContextManager[IO[bytes]]:
        stream.seek(0)
        return nullcontext(stream)

    return Container(NUMPY_KINDS[0], {"": _stored(rewound, name)})


def open_npz(archive: zipfile.ZipFile, members: list[str], name: str) -> Container:
    """An archive of arrays."""
    arrays, unread = {}, {}
    folder = posixpath.commonprefix(members).rpartition("/")[0] + "/"
    for member in members:
        key = member.removesuffix(".npy").removeprefix(folder)
        try:
            arrays[key] = _stored(partial(archive.open, member), f"{name}, array {key!r}")
        except _PickleError:
            unread[key] = f"made of {_PICKLED}"
    return Container(NUMPY_KINDS[1], arrays, unread)


def _stored(opener: Callable[[], AbstractContextManager[IO[bytes]]], name: str) -> Stored:
    def read() -> NDArray[Any]:
        with opener() as stream:
            array = read_npy(stream, name)
            stream.read(1)  # Reaching the end makes an archive test its checksum.
        return array

    def first() -> NDArray[Any]:
        with opener() as stream:
            _read_header(stream, name)
            raw = stream.read(min(math.prod(shape), FIRST_VALUES, most) * dtype.itemsize)
        return np.frombuffer(raw, dtype, len(raw) // dtype.itemsize)

    with opener() as stream:
        shape, _, dtype = _read_header(stream, name)
    if not is_possible(shape):
        require_room(shape, dtype.itemsize, name)
        raise InputError(f"{name}: the array's header is damaged: it has the shape {shape}.")
    most = _BYTES_PER_READ // dtype.itemsize
    return Stored(shape, dtype, read, first)


def read_npy(stream: IO[bytes], name: str) -> NDArray[Any]:
    """Read one array. Small integers, also in a large array of floats, never take over a byte."""
    shape, fortran_order, dtype = _read_header(stream, name)
    size = math.prod(shape)
    step = max(1, _BYTES_PER_READ // dtype.itemsize)
    narrowed = dtype.itemsize > 1 and dtype.kind in ("iuf" if size > step else "iu")
    array = _allocate(size, np.dtype(np.int8) if narrowed else dtype, name)
    for start in range(0, size, step):
        wanted = min(step, size - start) * dtype.itemsize
        if len(raw := stream.read(wanted)) < wanted:
            raise InputError(
                f"{name}: the file is truncated. It should hold {size:,} values, and ends after "
                f"{start + len(raw) // dtype.itemsize:,}."
            )
        piece = np.frombuffer(raw, dtype)
        if array.dtype != dtype and not _fits_bytes(piece):
            narrow, array = array, _allocate(size, dtype, name)
            array[:start] = narrow[:start]
        array[start : start + step] = piece
    try:
        return array.reshape(shape, order="F" if fortran_order else "C")
    except ValueError as error:
        raise InputError(f"{name}: the array's header is damaged: {error}.") from None


def _fits_bytes(numbers: NDArray[Any]) -> bool:
    in_range = numbers.min() >= -128 and numbers.max() <= 127
    return bool(in_range and (numbers.dtype.kind != "f" or (numbers == np.rint(numbers)).all()))


def _allocate(size: int, dtype: np.dtype[Any], name: str) -> NDArray[Any]:
    require_room((size,), dtype.itemsize, name)
    return np.empty(size, dtype)


def _as_version_2(stream: IO[bytes]) -> IO[bytes]:
    """Version 3 differs only in its header being UTF-8, and NumPy has no public reader for it."""
    length = int.from_bytes(stream.read(4), "little")
    header = stream.read(min(length, _BYTES_PER_READ)).decode().encode("ascii", "backslashreplace")
    return io.BytesIO(len(header).to_bytes(4, "little") + header)


def _read_header(stream: IO[bytes], name: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # NumPy remarks on files from Python 2.
            version = npy_format.read_magic(stream)
            if version == (1, 0):
                shape, fortran_order, dtype = npy_format.read_array_header_1_0(stream)
            elif version in ((2, 0), (3, 0)):
                header = _as_version_2(stream) if version == (3, 0) else stream
                shape, fortran_order, dtype = npy_format.read_array_header_2_0(header)
            else:
                raise ValueError(f"version {version[0]}.{version[1]} is not known")
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise InputError(f"{name}: the array's header is truncated or damaged: {error}.") from None
    if dtype.hasobject:
        raise _PickleError(f"{name}: the array holds {_PICKLED}. Save plain numbers or strings.")
    if dtype.itemsize == 0 or dtype.shape or any(length < 0 for length in shape):
        raise InputError(f"{name}: the array's header is damaged: {dtype} of shape {shape}.")
    return shape, fortran_order, dtype
