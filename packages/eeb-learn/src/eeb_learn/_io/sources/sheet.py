"""A table from any source, as blocks of rows whose columns are known by role."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

from eeb_learn._io.sources.layouts import Header
from eeb_learn._io.sources.places import Places

#: One column of a block: text from a file, or whatever a Python object held.
Cells: TypeAlias = list[Any] | NDArray[Any]


class Block(NamedTuple):
    """Some consecutive rows, at least one: the columns by role, and the ``others`` by name."""

    cells: Mapping[str, Cells]
    places: Places
    others: Mapping[str, Cells] = {}

    @staticmethod
    def joined(blocks: Sequence["Block"]) -> "Block":
        """Consecutive blocks as one, without their other columns."""
        cells = {role: [c for b in blocks for c in b.cells[role]] for role in blocks[0].cells}
        return Block(cells, Places.joined([block.places for block in blocks]))

    def part(self, rows: Sequence[int]) -> "Block":
        """Some of the rows."""

        def taken(columns: Mapping[str, Cells]) -> dict[str, Cells]:
            return {
                key: [cells[row] for row in rows] if isinstance(cells, list) else cells[rows]
                for key, cells in columns.items()
            }

        return Block(taken(self.cells), self.places.part(rows), taken(self.others))


@dataclass(frozen=True)
class Sheet:
    """A table that can be read once.

    Attributes:
        name: What messages call it.
        header: Its columns.
        blocks: Its rows, in at least one block.
        warnings: What was doubtful; complete once all blocks have been read.
        notes: What was skipped or assumed; likewise.
        attributes: What stood beside the columns, and has no value for each row.
    """

    name: str
    header: Header
    blocks: Iterator[Block]
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    attributes: Mapping[str, Any] = field(default_factory=dict)
