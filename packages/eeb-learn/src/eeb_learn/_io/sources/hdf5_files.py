"""HDF5, through the optional h5py: also MATLAB 7.3, Julia's JLD and netCDF 4.

Only what the file itself holds is read. Links, virtual datasets and external storage can all name
other files, so none is followed.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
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
from eeb_learn._io.sources.matlab_files import rows_of_text
from eeb_learn._vocabulary.errors import InputError

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_CLASS = "MATLAB_class"
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("re_", "im_"), ("r", "i"))
#: Attributes in which a library describes the layout of the file.
_OF_THE_LAYOUT = (
    *("_", "MATLAB_", "Python.", "H5PATH", "DIMENSION_", "REFERENCE_LIST", "julia", "CLASS"),
    *("NAME", "coordinates", "dtype"),
)
#: A string of any length, once it is a Python object, roughly.
_BYTES_PER_STRING = 100


def is_hdf5(stream: IO[bytes]) -> bool:
    """Whether the signature is at the start, or after a block of the writer's own."""
    start = stream.read(2048 + len(_SIGNATURE))
    stream.seek(0)
    return any(start.startswith(_SIGNATURE, offset) for offset in (0, 512, 1024, 2048))


def open_hdf5(stream: IO[bytes], name: str, stack: ExitStack) -> Container:
    """List the datasets. Those of MATLAB and of JLD get their writer's order of axes back."""
    title = stream.read(128)
    writer = next((w for w in ("MATLAB", "Julia") if w.encode() in title.partition(b"\0")[0]), "")
    kind = {"MATLAB": "a MATLAB 7.3 file", "Julia": "a JLD file", "": "an HDF5 file"}[writer]
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{name}: reading {kind} needs h5py. Install it with: pip install h5py"
        ) from None
    tree = _Tree(h5py, name, writer)
    with _naming_damage(name):
        tree.add(stack.enter_context(h5py.File(stream, "r")), "")
    return Container(kind, tree.arrays, tree.unread, tree.attributes, shows_order=bool(writer))


@contextmanager
def _naming_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, LookupError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{name}: the file is truncated or damaged: {error}.") from None


class _Tree:
    def __init__(self, h5py: Any, name: str, writer: str) -> None:
        self._h5py, self._name, self._writer, self._entries = h5py, name, writer, 0
        self._groups: set[Any] = set()
        self.arrays: dict[str, Stored] = {}
        self.unread: dict[str, str] = {}
        self.attributes: dict[str, Any] = {}

    def add(self, node: Any, path: str) -> None:
        self._entries += 1
        if self._entries > MOST_ARRAYS:
            raise InputError(f"{self._name}: it has over {MOST_ARRAYS:,} arrays. Save fewer.")
        if path.count("/") > DEEPEST or node in self._groups:
            self.unread[path] = "too deeply nested, or a group that is listed already"
            return
        for key in (key for key in node.attrs if not str(key).startswith(_OF_THE_LAYOUT)):
            self.attributes[f"{path}/{key}".lstrip("/")] = self._attribute(node, key)
        if isinstance(node, self._h5py.Group):
            self._add_group(node, path)
        elif isinstance(node, self._h5py.Dataset) and node.shape is not None:
            self._add_dataset(node, path)

    def _attribute(self, node: Any, key: str) -> Any:
        stored = node.attrs.get_id(key)
        if stored.shape is None or not self._is_plain(stored.dtype):
            return None
        value = _decoded(np.asarray(node.attrs[key]))
        return value.item() if value.size == 1 else value

    def _is_plain(self, dtype: np.dtype[Any]) -> bool:
        if dtype.names:
            return all(self._is_plain(dtype[field].base) for field in dtype.names)
        return dtype.kind in "biufcS" or self._h5py.check_string_dtype(dtype) is not None

    def _add_group(self, group: Any, path: str) -> None:
        if "MATLAB_sparse" in group.attrs:
            self.unread[path] = "a sparse matrix; save full() of it"
            return
        self._groups.add(group)
        own = ("#refs#", "#subsystem#", "_types", "_refs", "_creator") if self._writer else ()
        for key in (key for key in group if key not in own):
            inner = f"{path}/{key}".lstrip("/")
            if isinstance(group.get(key, getlink=True), self._h5py.HardLink):
                self.add(group[key], inner)
            else:
                self.unread[inner] = "a link, which is never followed"

    def _add_dataset(self, dataset: Any, path: str) -> None:
        layout = dataset.id.get_create_plist()
        if layout.get_layout() == self._h5py.h5d.VIRTUAL or layout.get_external_count():
            self.unread[path] = "kept in other files, which are never opened"
        elif not is_possible(dataset.shape):
            self.unread[path] = f"too large, with the shape {dataset.shape}"
        elif "MATLAB_empty" in dataset.attrs or b"not a netCDF variable" in _title(dataset):
            return
        elif "MATLAB_object_decode" in dataset.attrs:
            self.unread[path] = "a MATLAB object, such as a table or a string; save plain arrays"
        elif self._is_plain(dataset.dtype):
            self.arrays[path] = self._stored(dataset, path)
        elif self._writer and dataset.dtype == self._h5py.ref_dtype and dataset.size < MOST_ARRAYS:
            for number, reference in enumerate(self._values(dataset, path, ()).flat, 1):  # Cells.
                self.add(dataset.file[reference], f"{path}/{number}")
        else:
            self.unread[path] = "neither numbers nor text"

    def _stored(self, dataset: Any, path: str) -> Stored:
        if self._class(dataset) == "char" and dataset.ndim == 2:
            return Stored.of(rows_of_text(self._values(dataset, path, ()).T))
        shape = dataset.shape[::-1] if self._writer else dataset.shape
        shape = as_in_matlab(shape) if self._writer == "MATLAB" else shape
        corner, room = [], FIRST_VALUES
        for length in dataset.shape[::-1]:
            corner.append(slice(min(length, room)))
            room = max(room // max(length, 1), 1)
        first = partial(self._values, dataset, path, tuple(corner[::-1]))

        def read() -> NDArray[Any]:
            values = self._values(dataset, path, ())
            return (values.T if self._writer else values).reshape(shape)

        dtype = self._converted(np.zeros(0, dataset.dtype), dataset).dtype
        return Stored(shape, dtype, read, lambda: first().ravel(), _dimensions(dataset))

    def _values(self, dataset: Any, path: str, part: tuple[slice, ...]) -> NDArray[Any]:
        name = f"{self._name}, array {path!r}"
        itemsize = _BYTES_PER_STRING if dataset.dtype.hasobject else dataset.dtype.itemsize
        # A chunk is unpacked whole, and may be larger than its dataset.
        shapes = (tuple(each.stop for each in part) or dataset.shape, dataset.chunks or ())
        require_room(max(shapes, key=math.prod), itemsize, name)
        with _naming_damage(name):
            values = np.asarray(dataset[part])
            return self._converted(values, dataset) if self._is_plain(dataset.dtype) else values

    def _converted(self, values: NDArray[Any], dataset: Any) -> NDArray[Any]:
        if (fields := values.dtype.names) in _COMPLEX_FIELDS and values.dtype[0].kind == "f":
            joined = values[fields[0]].astype(complex)
            joined.imag = values[fields[1]]
            return joined
        return values.astype(bool) if self._class(dataset) == "logical" else _decoded(values)

    def _class(self, dataset: Any) -> str:
        return str(self._attribute(dataset, _CLASS)) if _CLASS in dataset.attrs else ""


def _title(dataset: Any) -> bytes:
    title = dataset.attrs.get("NAME")
    return title if isinstance(title, bytes) else str(title).encode()


def _dimensions(dataset: Any) -> tuple[str, ...] | None:
    """The labels of the axes, or the names of the scales that netCDF attaches to them."""
    if "DIMENSION_LIST" not in dataset.attrs and "DIMENSION_LABELS" not in dataset.attrs:
        return None
    names = [
        axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "")
        for axis in dataset.dims
    ]
    return tuple(names) if all(names) else None


def _decoded(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind not in "OS":
        return values
    texts = [t.decode(errors="replace") if isinstance(t, bytes) else t for t in values.flat]
    return np.array(texts, str).reshape(values.shape)
