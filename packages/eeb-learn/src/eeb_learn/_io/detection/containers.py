"""What a container of named arrays holds, with what the user has said of it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eeb_learn._data.measurements import Measurements
from eeb_learn._io.arrays.choice import (
    candidates,
    chosen_axes,
    is_matrix,
    only_candidate,
    path_named,
    without_common_group,
)
from eeb_learn._io.arrays.listing import inventory
from eeb_learn._io.arrays.neighbours import account_for_unread, beside, read_shots
from eeb_learn._io.cells.spellings import is_label
from eeb_learn._io.detection.objects import read_object
from eeb_learn._io.detection.sheets import LAYOUTS
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.nested import flattened
from eeb_learn._io.libraries import netket, xarray
from eeb_learn._io.options import ReadOptions, listed_names
from eeb_learn._io.readers.density import read_density_matrix
from eeb_learn._io.readers.rotated import holds_rotated_shots
from eeb_learn._io.readers.shot_arrays import holds_shot_arrays, role_of
from eeb_learn._io.sources.axes import shape_text
from eeb_learn._io.sources.containers import Container, Stored
from eeb_learn._io.sources.layouts import column_key, count_roles
from eeb_learn._io.sources.numpy_files import NUMPY_KINDS
from eeb_learn._io.sources.stated_columns import column_names
from eeb_learn._io.sources.tabular import is_listing, named_columns
from eeb_learn._vocabulary.errors import InputError


def as_container(content: Any, name: str, options: ReadOptions) -> Container | None:
    """A container as it is, or one of the arrays in an object, where the options speak of such."""
    if isinstance(content, Container):
        return content
    if (found := xarray.container(content) or netket.container(content)) is not None:
        return found
    if not (options.array or options.axes or options.columns or options.format == "netket"):
        return None
    return _of_object(content, name)


def read_listing_arrays(
    content: Any, name: str, format: str | None, ledger: Ledger
) -> Measurements:
    """Read an object. If it is refused and holds arrays of outcomes, say how to pick one."""
    try:
        return read_object(content, name, format, ledger)
    except InputError as error:
        if (
            not isinstance(content, dict)
            or len(content) > 100
            or any(map(is_label, map(str, content)))
        ):
            raise
        container = _of_object(content, name)
        if holds_shot_arrays(content) or not candidates(container):
            raise
        raise InputError(f"{error} {inventory(container, ReadOptions(format))}") from None


def _of_object(content: Any, name: str) -> Container:
    if not isinstance(content, Mapping | np.ndarray) and (columns := named_columns(content, name)):
        content = dict(columns)
    entries = dict(flattened(content)) if isinstance(content, Mapping) else {"": content}
    arrays, unread, attributes = {}, {}, {}
    for key, value in entries.items():
        path = key if key in getattr(content, "keys", tuple)() else key.replace(".", "/")
        if key and not is_listing(value) and not hasattr(value, "__array__"):
            attributes[path] = value
        elif (array := _plain_array(value)) is None:
            unread[path] = "no array of numbers or text, or a ragged or masked one"
        else:
            arrays[path] = Stored.of(array)
    if "" in unread:
        raise InputError(f"{name}: --array, --axes and --columns need whole arrays, or a table.")
    return Container("arrays", arrays, unread, attributes)


def read_container(
    container: Container, name: str, options: ReadOptions, ledger: Ledger
) -> Measurements:
    """Read it, or else say what it holds."""
    try:
        return _read(container, name, options, ledger)
    except InputError as error:
        try:
            held = inventory(container, options)
        except InputError:  # It is too damaged or too large for a look.
            raise error from None
        raise InputError(f"{error} {held}") from None


def located(container: Container, name: str, options: ReadOptions) -> tuple[Container, str | None]:
    """The group that holds the data, and their array; None if the names there tell what is what."""
    axes = listed_names(options.axes, "--axes")
    path = None if options.array is None else path_named(container, str(options.array), name)
    if path is None or path not in container.arrays:
        container = without_common_group(container if path is None else container.within(path))
        if not axes and options.format != "netket" and _names_suffice(container):
            return container, None
        path = only_candidate(container, name, len(axes) or None)
    group, _, key = path.rpartition("/")
    return container.within(group) if group else container, key


def _read(container: Container, name: str, options: ReadOptions, ledger: Ledger) -> Measurements:
    axes = listed_names(options.axes, "--axes")
    if columns := listed_names(options.columns, "--columns"):
        if axes:
            raise InputError(f"{name}: --columns is for a table and --axes for shots; give one.")
        table = _table(container, name, options.array, column_names(columns))
        return read_object(table, name, options.format, ledger)
    container, key = located(container, name, options)
    if key is None:
        account_for_unread(container, name, ledger)
        ledger.attributes(name, container.attributes)
        return read_object(_as_columns(container, name), name, options.format, ledger)
    stored = container.arrays[key]
    if stored.dtype.names or is_matrix(stored):
        ledger.attributes(name, beside(container, key, name, ledger))
        if stored.dtype.names:
            return read_object(stored.read(), name, options.format, ledger)
        return _read_matrix(container, key, axes, name, options.format, ledger)
    choice = chosen_axes(container, key, axes, options.format, name)
    ledger.note(*choice.notes)
    ledger.warn(*choice.warnings)
    return read_shots(container, key, choice.axes, name, options.format, ledger)


def _names_suffice(container: Container) -> bool:
    """Whether the arrays have known names or are columns, and need no word on their axes."""
    outlines = {key: stored.outline() for key, stored in container.arrays.items()}
    if count_roles([*outlines][:100], LAYOUTS):
        bits = [stored for key, stored in container.arrays.items() if role_of(key) == "bits"]
        return not any(len(stored.dimensions or ()) > 1 for stored in bits)
    if holds_rotated_shots(outlines) or outlines.keys() == {"arr_0", "arr_1"}:
        return True
    if any(stored.dimensions and len(stored.shape) > 1 for stored in container.arrays.values()):
        return False
    if "recipes" in map(role_of, outlines) and holds_shot_arrays(outlines):
        return True
    vectors = [outline for outline in outlines.values() if outline.ndim]
    is_columns = len(vectors) > 1 and {each.shape for each in vectors} == {(len(vectors[0]),)}
    # NumPy's own convention is a row for each shot.
    is_known = len(outlines) == 1 or holds_shot_arrays(outlines)
    is_known |= not {"rho", "densitymatrix"}.isdisjoint(map(column_key, outlines))
    return is_columns or (container.kind in NUMPY_KINDS and is_known)


def _as_columns(container: Container, name: str) -> Any:
    """All arrays. Those over named dimensions become the columns of one long table."""
    arrays = replace(container, unread={}).loaded(name)
    dimensions = {key: stored.dimensions or () for key, stored in container.arrays.items()}
    longest = max(dimensions, key=lambda key: len(dimensions[key]), default="")
    if len(dimensions.get(longest, ())) < 2 or holds_rotated_shots(arrays):
        return arrays
    every, shape = dimensions[longest], arrays[longest].shape
    for key, own in dimensions.items():
        if own and set(own) <= set(every):
            array = arrays[key].transpose([own.index(each) for each in every if each in own])
            array = array.reshape([n if e in own else 1 for e, n in zip(every, shape, strict=True)])
            arrays[key] = np.broadcast_to(array, shape).ravel()
    return arrays


def _table(container: Container, name: str, array: str | None, names: list[str]) -> dict[str, Any]:
    """The columns: those of a matrix, the fields of records, or several vectors."""
    if array is not None:
        paths = [path_named(container, each, name) for each in listed_names(array, "--array")]
    else:
        shapes = {key: each.shape for key, each in container.arrays.items() if each.size > 1}
        paths = [key for key, shape in shapes.items() if len(shape) == 2 and len(names) in shape]
        if len(paths) > 1:
            raise InputError(f"{name}: several arrays have {len(names)} columns.")
        paths = paths or [*shapes]
    if not paths or not set(paths) <= container.arrays.keys():
        raise InputError(f"{name}: --columns needs a matrix, or a vector for each name.")
    columns: list[Any] = []
    for path in paths:
        values = container.arrays[path].read()
        if values.dtype.names:
            columns += [values[field] for field in values.dtype.names]
        elif values.ndim == 2:  # A row for each record, unless only the other way fits.
            is_turned = len(paths) == 1 and len(values) == len(names) != values.shape[1]
            columns += [*(values if is_turned else values.T)]
        else:
            columns.append(values)
    if len(columns) != len(names) or {each.shape for each in columns} != {(columns[0].size,)}:
        shapes_text = ", ".join(shape_text(container.arrays[path].shape) for path in paths[:8])
        raise InputError(f"{name}: --columns names {len(names)} columns, but got {shapes_text}.")
    return dict(zip(names, columns, strict=True))


def _read_matrix(
    container: Container,
    key: str,
    axes: tuple[str, ...],
    name: str,
    format: str | None,
    ledger: Ledger,
) -> Measurements:
    if axes not in ((), ("row", "column"), ("column", "row")):
        raise InputError(
            f"{name}: this looks like a density matrix, whose --axes are row,column or column,row."
        )
    matrix = container.arrays[key].read()
    if not axes and not container.shows_order and np.iscomplexobj(matrix) and matrix.imag.any():
        ledger.warn(
            f"{name}: the matrix was read as --axes row,column, as Python and C write it. If "
            "Julia, MATLAB or Fortran wrote it, pass --axes column,row, which turns each Y's sign."
        )
    table = read_density_matrix(matrix.T if axes[:1] == ("column",) else matrix, name, format)
    return replace(table, notes=table.notes + (f"The state is the array {key!r}.",) * bool(key))


def _plain_array(value: Any) -> Any:
    try:
        array = np.asarray(value)
        array = np.array(array.tolist()) if array.dtype.kind == "O" else array
    except (ValueError, TypeError):
        return None
    return None if array.dtype.kind == "O" or np.ma.is_masked(value) else array
