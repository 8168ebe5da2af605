"""A table from any source, as blocks of rows whose columns are known by role."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

from eeb_learn._data.sources.layouts import Header
from eeb_learn._data.sources.places import Places

#: One column of a block: text from a file, or whatever a Python object held.
Cells: TypeAlias = list[Any] | NDArray[Any]


class Block(NamedTuple):
    """Some consecutive rows, at least one."""

    cells: Mapping[str, Cells]
    places: Places


@dataclass(frozen=True)
class Sheet:
    """A table that can be read once.

    Attributes:
        name: What messages call it.
        header: Its columns.
        blocks: Its rows, in at least one block.
        warnings: What was doubtful; complete once all blocks have been read.
    """

    name: str
    header: Header
    blocks: Iterator[Block]
    warnings: list[str] = field(default_factory=list)
