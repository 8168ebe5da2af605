"""Which unused fields are harmless, and what to say of the others."""

import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from eeb_learn._io.cells.numerals import as_number
from eeb_learn._io.fields.names import Meaning
from eeb_learn._io.fields.selection import runs_advice
from eeb_learn._io.sources.places import QUOTED, listed_values, shown
from eeb_learn._vocabulary.types import Indices

_DESCRIPTIONS = (Meaning.COUNTER, Meaning.IDENTIFIER, Meaning.CONDITION, Meaning.TOTAL)


class MayTellRuns(str):
    """The warning about a field that differs between rows."""

    field: str


@dataclass
class UnusedField:
    """What was seen of one field.

    Attributes:
        meaning: What its name tells.
        values: Its first few distinct values.
        groups_rows: Whether rows share a value, as those of one run would.
        of_runs: Its value in each run that ``by`` made; None once a run has shown two.
    """

    meaning: Meaning
    values: dict[Any, None] = field(default_factory=dict)
    groups_rows: bool = False
    of_runs: dict[int, Any] | None = field(default_factory=dict)

    def add(self, values: list[Any], runs: Indices | None = None) -> None:
        """Take the values of some more rows, and perhaps the run of each."""
        if runs is not None and (seen := self.of_runs) is not None:
            pairs = zip(runs.tolist(), values, strict=True)
            if any(seen.setdefault(run, value) != value for run, value in pairs):
                self.of_runs = None
        distinct = dict.fromkeys(values)
        for value, _ in zip(distinct, range(QUOTED - len(self.values)), strict=False):
            self.values[value] = None
        if self.groups_rows or len(distinct) == len(values):
            return
        if self.meaning is Meaning.COUNTER and all(str(value).isdigit() for value in distinct):
            # It may start again with each setting, but it never stands still.
            self.groups_rows = any(map(operator.eq, values, values[1:]))
        else:
            filled = [value for value in values if value not in (None, "")]
            self.groups_rows = len(set(filled)) < len(filled)

    @property
    def harmless(self) -> bool:
        """Whether its name and its values show that it cannot change the result."""
        if self.meaning is Meaning.REMARK or set(self.values) <= {None, ""}:
            return True
        if len(self.values) == 1:
            return self.meaning in _DESCRIPTIONS
        return self.meaning in (Meaning.COUNTER, Meaning.IDENTIFIER) and not self.groups_rows

    @property
    def follows_runs(self) -> bool:
        """Whether it differs between the runs, and within none."""
        return bool(self.of_runs) and len(self.values) > 1

    @property
    def may_be_counts(self) -> bool:
        """Whether it holds whole numbers of which nothing is known."""
        whole = all(as_number(value).real % 1 == 0 for value in self.values)
        return whole and self.meaning is Meaning.UNKNOWN


def warnings_about(fields: Mapping[str, UnusedField], name: str) -> Iterator[str]:
    """A warning for each field that differs between rows, and one for all that do not."""
    doubtful = {
        key: [*unused.values]
        for key, unused in fields.items()
        if not unused.harmless and not unused.follows_runs
    }
    constant = []
    for key, values in doubtful.items():
        if len(values) == 1:
            constant.append(f"{shown(key)} ({shown(values[0])})")
            continue
        warning = MayTellRuns(
            f"{name}: {shown(key)} was ignored, though it differs from row to row "
            f"({listed_values(values)}). If it tells runs apart, the result is a blend of them: "
            f"pick {runs_advice(key, values[0])}. If it is a weight, a mask or a flip, name "
            "it count, keep or measurement_flips."
        )
        warning.field = key
        yield warning
    if constant:
        yield (
            f"{name}: ignored, and not known to be harmless: {', '.join(constant)}. Check that "
            "nothing there changes the order, the signs or the scale of the data."
        )
