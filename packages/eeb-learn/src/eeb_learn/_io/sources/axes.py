"""``axes``: what each axis of an array is, and the rows of shots that follow from that."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._io.sources.layouts import column_key
from eeb_learn._io.sources.places import shown
from eeb_learn._vocabulary.errors import InputError

#: From the slowest to the fastest, as the rows and the sites are numbered.
_NAMES = {
    "run": "run sweep",
    "setting": "setting",
    "chain": "chain walker",
    "shot": "shot sample snapshot repetition rep draw realisation realization",
    "row": "row y",
    "column": "column col x",
    "site": "site qubit spin atom wire ion",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
OF_SITES = ("row", "column", "site")


def role_of_axis(name: str) -> str | None:
    """What an axis of this name is, if the name tells."""
    key = column_key(name)
    return _ROLES.get(key, _ROLES.get(key.removesuffix("s")))


def shape_text(shape: Sequence[int]) -> str:
    """``2×3×500``."""
    return "×".join(map(str, shape)) or "one value"


@dataclass(frozen=True)
class Axes:
    """The role of each axis of an array of some shape.

    Its values become rows of sites. The rows go run by run, then setting by setting, then chain by
    chain. The sites of a grid go row by row.

    >>> axes = Axes(("column", "row", "shot"), (3, 2, 1))
    >>> axes.arranged(np.arange(6).reshape(3, 2, 1)).tolist()
    [[[0, 2, 4], [1, 3, 5]]]
    """

    roles: tuple[str, ...]
    shape: tuple[int, ...]

    def __str__(self) -> str:
        return ",".join(self.roles)

    def where(self, *roles: str) -> tuple[int, ...]:
        """The axes that have one of these roles."""
        return tuple(at for at, role in enumerate(self.roles) if role in roles)

    @property
    def of_rows(self) -> tuple[int, ...]:
        """The axes that do not run over sites."""
        return self.where(*(role for role in _NAMES if role not in OF_SITES))

    def arranged(self, array: NDArray[Any], along: Sequence[int] | None = None) -> NDArray[Any]:
        """Rows × sites, or rows × rows of the grid × columns.

        An array that lies ``along`` only some of the axes is repeated along the others. If none of
        its axes runs over sites, it gives one value for each row.
        """
        along = range(len(self.shape)) if along is None else along
        array = array.reshape([self.shape[at] for at in along]).transpose(np.argsort(along))
        array = array.reshape([n if at in along else 1 for at, n in enumerate(self.shape)])
        has_sites = not set(along) <= set(self.of_rows)
        shape = [n if has_sites or at in self.of_rows else 1 for at, n in enumerate(self.shape)]
        order = [at for role in _NAMES for at in self.where(role)]
        rows = math.prod(self.shape[at] for at in self.of_rows)
        grid = [self.shape[at] for role in ("row", "column") for at in self.where(role)]
        sites = (grid or [-1]) if has_sites else []
        return np.broadcast_to(array, shape).transpose(order).reshape(rows, *sites)

    def numbers(self, *roles: str) -> NDArray[np.int32]:
        """For each row, its place along the axes of these roles, counted from 0."""
        along = [at for role in roles for at in self.where(role)]
        count = math.prod(self.shape[at] for at in along)
        return self.arranged(np.arange(count, dtype=np.int32), along)

    def matching(self, shape: tuple[int, ...]) -> tuple[int, ...] | None:
        """The axes that another array of this shape lies along, if its shape shows that."""
        sites = self.where(*OF_SITES)
        readings: list[list[tuple[int, ...]]] = [
            [tuple(range(len(self.shape)))],
            [self.of_rows],
            [sites] * (len(sites) > 1),
            [self.where("run")],
            [(at,) for at in self.where("run")],
            [self.where("setting"), self.where("setting", *OF_SITES)],
            [self.where("run", *OF_SITES), self.where("chain")],
            [self.where("shot"), self.where("shot", *OF_SITES)],
        ]
        lengths = [n for n in shape if n != 1]
        for rivals in readings:
            fitting = {
                along
                for along in rivals
                if along and [self.shape[at] for at in along if self.shape[at] != 1] == lengths
            }
            if fitting:
                return fitting.pop() if len(fitting) == 1 else None
        return None


def stated_axes(names: Sequence[str], shape: tuple[int, ...], place: str, text: bool) -> Axes:
    """Check the names against the shape. ``text`` says that each value is a whole shot."""
    roles = [role_of_axis(name) for name in names]
    if None in roles:
        raise InputError(
            f"{place}: --axes takes the names {', '.join(_NAMES)}; got "
            f"{shown(names[roles.index(None)])}. An axis of some condition is a run."
        )
    if len(names) != len(shape) and len(names) == len(lengths := [n for n in shape if n != 1]):
        shape = tuple(lengths)
    if len(names) != len(shape):
        raise InputError(
            f"{place}: --axes names {len(names)} axes, and the array has {len(shape)}: "
            f"{shape_text(shape)}."
        )
    sites = sorted(role for role in roles if role in OF_SITES)
    if text and sites:
        raise InputError(f"{place}: each string is a whole shot, so no axis runs over the sites.")
    if not text and sites != ["column", "row"] and set(sites) != {"site"}:
        raise InputError(f"{place}: --axes needs either site, or one row and one column.")
    if not {"shot", "setting", "chain"} & set(roles):
        raise InputError(f"{place}: --axes needs a shot.")
    return Axes(tuple(filter(None, roles)), shape)


def likely_axes(shape: tuple[int, ...], vectors: Mapping[str, int]) -> tuple[Axes, str | None]:
    """A guess to offer, and the vector that seems to hold the runs' values.

    The longest axis is the shots. One as long as a vector beside the array is the runs.
    """
    roles = [""] * len(shape)
    roles[shape.index(max(shape))] = "shot"
    values = None
    for at, (key, length) in itertools.product(range(len(shape))[::-1], vectors.items()):
        if len(shape) > 2 and not roles[at] and shape[at] == length and values is None:
            roles[at], values = "run", key
    free = [at for at, role in enumerate(roles) if not role]
    if len(shape) == 3 and roles[1] == "shot" and len(free) == 2:
        names = ["chain", "site"]
    else:
        sites = ["row", "column"] if len(free) > 1 else ["site"]
        spare = ["run"] * (len(free) - len(sites))
        names = sites + spare if roles[-1] == "shot" else spare + sites
    for at, name in zip(free, names, strict=False):
        roles[at] = name
    return Axes(tuple(roles), shape), values
