"""How many rows ``where`` and the masks have left."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from eeb_learn._io.fields.selection import Selection
from eeb_learn._io.sources.places import listed_values
from eeb_learn._vocabulary.errors import InputError


@dataclass
class Tally:
    """The rows that were seen, that ``where`` chose, and that passed the masks as well."""

    rows: int = 0
    chosen: int = 0
    kept: int = 0
    masks: dict[str, None] = field(default_factory=dict)

    def require_rows(self, name: str, selection: Selection) -> None:
        """Refuse an input of which nothing was kept."""
        if self.rows and not self.chosen:
            raise selection.no_rows(name)
        if self.rows and not self.kept:
            raise InputError(f"{name}: no row passes {listed_values([*self.masks])}.")

    def notes(self, selection: Selection) -> Iterator[str]:
        """What was dropped, and why."""
        if self.chosen < self.rows:
            yield f"{selection} holds for {self.chosen:,} of {self.rows:,} rows."
        if self.masks:
            yield (
                f"Post-selection by {listed_values([*self.masks])} kept {self.kept:,} of "
                f"{self.chosen:,} rows."
            )
