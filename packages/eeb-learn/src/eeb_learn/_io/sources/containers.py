"""A file of named arrays, whose shapes are known before any of them is read."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.limits import require_memory
from eeb_learn._vocabulary.errors import InputError

#: The values that tell what an array holds.
FIRST_VALUES = 4096
#: Bounds the time to list a file, whose groups or cells may also hold themselves.
MOST_ARRAYS, DEEPEST = 10_000, 16


@dataclass(frozen=True)
class Stored:
    """One array.

    Attributes:
        shape: As the program that wrote it shows it.
        dtype: The type of its values.
        read: Gives all of it, after a check that it fits in memory.
        first: Gives up to `FIRST_VALUES` of its values, at little cost.
        dimensions: The names of its axes, where it has them.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[], NDArray[Any]]
    first: Callable[[], NDArray[Any]]
    dimensions: tuple[str, ...] | None = None

    @staticmethod
    def of(array: NDArray[Any], dimensions: tuple[str, ...] | None = None) -> "Stored":
        """An array that is in memory."""
        return Stored(
            array.shape, array.dtype, lambda: array, lambda: array.flat[:FIRST_VALUES], dimensions
        )

    @property
    def size(self) -> int:
        """The number of its values."""
        return math.prod(self.shape)

    def outline(self) -> NDArray[Any]:
        """An array of its shape and kind, which takes no memory."""
        kind = self.dtype if self.dtype.itemsize < FIRST_VALUES else np.dtype("S1")
        return np.broadcast_to(np.zeros((), kind), self.shape)


@dataclass(frozen=True)
class Container:
    """Arrays by their paths, such as ``run1/spins``. A lone array has the empty path.

    Attributes:
        kind: What sort of file it is, as in "a MATLAB file".
        arrays: Those that can be read.
        unread: What the other entries are.
        attributes: Single values, by their paths too.
        shows_order: Whether the order of the axes is surely that in which they were written.
    """

    kind: str
    arrays: Mapping[str, Stored]
    unread: Mapping[str, str] = field(default_factory=dict)
    attributes: Mapping[str, Any] = field(default_factory=dict)
    shows_order: bool = True

    def within(self, group: str) -> "Container":
        """The entries under a path, named from there. The attributes above it still apply."""

        def inside(entries: Mapping[str, Any]) -> dict[str, Any]:
            start = f"{group}/"
            return {k.removeprefix(start): v for k, v in entries.items() if k.startswith(start)}

        above = {
            key: value
            for key, value in self.attributes.items()
            if "/" not in key or group.startswith(key.rpartition("/")[0] + "/")
        }
        return replace(
            self,
            arrays=inside(self.arrays),
            unread=inside(self.unread),
            attributes=above | inside(self.attributes),
        )

    def loaded(self, name: str) -> Any:
        """The lone array, or a mapping of all."""
        for key, what in self.unread.items():
            raise InputError(f"{name}: {key!r} is {what}.")
        if "" in self.arrays:
            return self.arrays[""].read()
        # Small whole numbers are narrowed to a byte as they are read.
        sizes = (a.size * (a.dtype.kind in "iuf" or a.dtype.itemsize) for a in self.arrays.values())
        require_memory(sum(sizes), f"{name}: the arrays", "Pick one with --array.")
        arrays, held = {}, 0
        for key, stored in self.arrays.items():
            arrays[key] = stored.read()
            held += arrays[key].nbytes
            require_memory(held, f"{name}: the arrays", "Pick one with --array.")
        return arrays


def require_room(shape: tuple[int, ...], itemsize: int, name: str) -> None:
    """Refuse an array that would unpack past the limit of memory."""
    require_memory(math.prod(shape) * itemsize, f"{name}: the array", "Use fewer shots or qubits.")


def is_possible(shape: tuple[int, ...]) -> bool:
    """Whether NumPy could describe an array of this shape, however large its memory."""
    volume = math.prod(length or 1 for length in shape)
    return len(shape) <= 32 and min(shape, default=0) >= 0 and volume < 2**50


def as_in_matlab(shape: tuple[int, ...]) -> tuple[int, ...]:
    """MATLAB has no vectors or single numbers, only matrices with sides of length 1."""
    return tuple(length for length in shape if length != 1) if len(shape) == 2 else shape
