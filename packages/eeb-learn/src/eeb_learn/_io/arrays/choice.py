"""Which array of a container holds the data, and what its axes are, where nobody has said."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from eeb_learn._io.fields.names import Meaning, meaning_of
from eeb_learn._io.options import ReadOptions
from eeb_learn._io.readers.shot_arrays import role_of
from eeb_learn._io.sources.axes import Axes, likely_axes, role_of_axis, shape_text, stated_axes
from eeb_learn._io.sources.containers import Container, Stored
from eeb_learn._io.sources.places import listed_values, shown
from eeb_learn._vocabulary.errors import InputError

#: Beside the data, an array this many times smaller is a map of the sites or the like.
_MUCH_SMALLER = 100
#: An axis this many times as long as any other is the shots.
_MUCH_LONGER = 4
#: These say something of the outcomes, and may look like them.
OF_OUTCOMES = (Meaning.KEEP, Meaning.DROP, Meaning.MASK, Meaning.FLIPS)


class Choice(NamedTuple):
    """The axes of an array, and what to say of them."""

    axes: Axes
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def without_common_group(container: Container) -> Container:
    """The container, from the innermost group that holds all its arrays."""
    folders = (key.split("/")[:-1] for key in (*container.arrays, *container.unread))
    shared = takewhile(lambda names: len({*names}) == 1, zip(*folders, strict=False))
    group = "/".join(names[0] for names in shared)
    return container.within(group) if group else container


def path_named(container: Container, wanted: str, name: str) -> str:
    """The array or the group that ``--array`` means: its path, or the end of only one path."""
    entries = [*container.arrays, *container.unread]
    groups = {key.rsplit("/", up)[0] for key in entries for up in range(1, key.count("/") + 1)}
    paths = [*entries, *sorted(groups)]
    spelled = wanted.translate(str.maketrans(".{(", "///", "})")).strip("/")  # As in MATLAB.
    for found in (
        [path for path in paths if path in (wanted.strip("/"), spelled)],
        [path for path in paths if path.endswith((f"/{wanted}", f"/{spelled}"))],
    ):
        if len(found) > 1:
            raise InputError(f"{name}: --array {wanted} could be any of {listed_values(found)}.")
        if found and found[0] in container.unread:
            raise InputError(f"{name}: {found[0]!r} is {container.unread[found[0]]}.")
        if found:
            return found[0]
    raise InputError(f"{name}: there is no array {shown(wanted)}.")


def candidates(container: Container, dimensions: int | None = None) -> list[str]:
    """The arrays that could be the data, the likeliest first."""
    arrays = {
        key: stored
        for key, stored in container.arrays.items()
        if stored.size > 1
        and meaning_of(key.rpartition("/")[2]) not in OF_OUTCOMES
        and role_of(key.rpartition("/")[2]) != "recipes"
        and dimensions in (None, len(stored.shape), sum(n != 1 for n in stored.shape))
    }
    found = [key for key, stored in arrays.items() if holds_outcomes(stored) or is_matrix(stored)]
    found.sort(key=lambda key: -arrays[key].size)
    found = [key for key in found if _MUCH_SMALLER * arrays[key].size > arrays[found[0]].size]
    return [key for key in found if role_of(key.rpartition("/")[2]) == "bits"] or found


def only_candidate(container: Container, name: str, dimensions: int | None) -> str:
    """The array that must be meant."""
    if len(container.arrays) == 1:
        return next(iter(container.arrays))
    found = candidates(container, dimensions)
    if len(found) != 1:
        cause = f"any of {listed_values(found)} could be the data"
        raise InputError(f"{name}: {cause if found else 'no array looks like shots or a state'}.")
    return found[0]


def holds_outcomes(stored: Stored) -> bool:
    """Whether an array starts as bits, spins or strings of them do."""
    if stored.dtype.kind in "SU" and stored.shape:
        return all(not text.strip("01gre ") for text in stored.first().astype(str).tolist())
    is_numbers = stored.dtype.kind in "biuf" and len(stored.shape) > 1
    return is_numbers and bool(np.isin(stored.first(), (-1, 0, 1)).all())


def is_matrix(stored: Stored) -> bool:
    """Whether an array has the shape of a density matrix, and fractions in it."""
    side = stored.shape[0] if stored.shape else 0
    if stored.shape != (side, side) or side & (side - 1) or stored.dtype.kind not in "fc":
        return False
    return not np.isin(stored.first(), (-1, 0, 1)).all()


def chosen_axes(
    container: Container, key: str, names: Sequence[str], format: str | None, name: str
) -> Choice:
    """The axes as stated, or as the array names them, or else as its shape leaves no doubt."""
    stored, place = container.arrays[key], f"{name}, array {key!r}" if key else name
    is_text = stored.dtype.kind in "SU"
    taken = f"The array {f'{key!r} ' * bool(key)}({shape_text(stored.shape)}) was read as --axes"
    if not names and format == "netket":
        names = ("chain", "shot", "site")[-len(stored.shape) :]
    elif not names and stored.dimensions:
        names = [_role_of_dimension(each, container, place) for each in stored.dimensions]
    if names:
        axes = stated_axes(names, stored.shape, place, is_text)
        return Choice(axes, (f"{taken} {axes}.",))
    shape = tuple(n for n in stored.shape if n != 1) if len(stored.shape) > 2 else stored.shape
    if is_text and len(shape) == 1:
        return Choice(Axes(("shot",), shape), (f"{taken} shot.",))
    if is_text or len(shape) < 2:
        raise InputError(f"{place}: expected shots × sites, got {shape_text(stored.shape)}.")
    axes, _ = likely_axes(shape, vectors_of(container))
    is_clear = max(shape) >= _MUCH_LONGER * sorted(shape)[-2]
    if len(shape) == 2 and not is_clear:
        doubt = f"{taken} shot,site. If it has a column for each shot, pass --axes site,shot."
        return Choice(Axes(("shot", "site"), shape), (), (doubt,))
    if not is_clear or axes.where("run", "chain"):
        raise InputError(
            f"{place}: its shape, {shape_text(stored.shape)}, does not show what its axes are. "
            "Name each with --axes, as a shot, site, row, column, run or chain."
        )
    return Choice(axes, (f"{taken} {axes}, since its longest axis is likely the shots.",))


def vectors_of(container: Container) -> dict[str, int]:
    """The length of each vector that could hold a condition."""
    return {
        key: stored.size
        for key, stored in container.arrays.items()
        if stored.shape == (stored.size,)
        and meaning_of(key) in (Meaning.UNKNOWN, Meaning.CONDITION, Meaning.IDENTIFIER)
        and role_of_axis(key) in (None, "run")
    }


def likely_options(container: Container, given: ReadOptions) -> ReadOptions:
    """The options, with the likeliest array and axes in the place of those that were given."""
    found = [given.array] if given.array in container.arrays else candidates(container)
    if not found or given.columns:
        return given
    key = str(found[0])
    stored, group = container.arrays[key], key.rpartition("/")[0]
    options = replace(given, array=key if len(container.arrays) > 1 else None, axes=None)
    if stored.dtype.kind in "SU" or not holds_outcomes(stored):
        return options
    vectors = vectors_of(container.within(group) if group else container)
    axes, values = likely_axes(stored.shape, vectors)
    return replace(options, axes=str(axes), by=given.by or values)


def _role_of_dimension(dimension: str, container: Container, place: str) -> str:
    """A dimension with values of its own, such as a hold time, tells runs apart."""
    if (role := role_of_axis(dimension)) is None and dimension not in container.arrays:
        raise InputError(f"{place}: the dimension {dimension!r} is not known. Pass --axes.")
    return role or "run"
