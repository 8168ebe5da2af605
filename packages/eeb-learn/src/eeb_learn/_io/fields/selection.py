"""``where``: the rows of one run, picked by the values of their fields."""

import math
import operator
import re
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from eeb_learn._io.cells.numerals import ROUNDING, as_number, is_blank
from eeb_learn._io.options import Where as Where
from eeb_learn._io.sources.layouts import column_key
from eeb_learn._io.sources.places import QUOTED, listed_values
from eeb_learn._io.sources.tabular import is_listing
from eeb_learn._io.sources.text import plain
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Mask

_TRUTHS = {
    **dict.fromkeys(("true", "yes", "t", "y", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "no", "f", "n", "falsch", "faux"), False),
}
_CONDITION = re.compile(r"([^=<>!]*[^=<>!\s])\s*(==?|!=|[<>]=?)(.*)")
_ORDERS = {"<": operator.lt, "<=": operator.lt, ">": operator.gt, ">=": operator.gt}


class Limit(NamedTuple):
    """A condition other than equality, such as ``> 2``."""

    relation: str
    bound: str

    def allows(self, value: object) -> bool:
        """Whether a value meets it. A blank meets none, and text no inequality."""
        if is_blank(value) or _same(value, self.bound):
            return self.relation in ("<=", ">=") and not is_blank(value)
        if self.relation == "!=":
            return True
        return bool(_ORDERS[self.relation](as_number(value).real, as_number(self.bound).real))


class FieldNames:
    """Matches typed names to fields, whose own names may be paths: ``metadata.beta``."""

    def __init__(self) -> None:
        self.known: set[str] = set()

    def means(self, wanted: str, field: str) -> bool:
        """Case and punctuation do not matter, unless a field has the very name: t is not T."""
        if wanted == field or wanted in self.known:
            return wanted == field
        key = column_key(wanted)
        return key != "" and key in (column_key(field), column_key(field.rpartition(".")[2]))


class Selection:
    """The conditions of ``where``, and the values that they have met so far."""

    def __init__(self, where: Where) -> None:
        self._wanted = parse_where(where)
        self.fields = FieldNames()
        self._offered: dict[str, dict[Any, None]] = {}

    def __str__(self) -> str:
        parts = []
        for field, wanted in self._wanted.items():
            if values := [str(each) for each in wanted if not isinstance(each, Limit)]:
                parts.append(f"{field} = {' or '.join(values)}")
            parts += [" ".join((field, *each)) for each in wanted if isinstance(each, Limit)]
        return " and ".join(parts)

    def names(self, field: str) -> bool:
        """Whether a condition is on this field."""
        return any(self.fields.means(wanted, field) for wanted in self._wanted)

    def matching(self, field: str, values: list[Any]) -> Mask:
        """Which values of a field meet the conditions on it."""
        self._offered.setdefault(field, {}).update(dict.fromkeys(values))
        wanted = (
            targets for name, targets in self._wanted.items() if self.fields.means(name, field)
        )
        return np.asarray(np.all([_rows_with(values, targets) for targets in wanted], axis=0))

    def one_file(self, name: str, files: list[str]) -> str:
        """Of an archive's files, the only one, or the one that a condition on ``file`` names."""
        if len(files) > 1 and self.names("file"):
            named = self.matching("file", files)
            named |= self.matching("file", [file.rpartition("/")[2] for file in files])
            if not named.any():
                raise self.no_rows(name)
            files = taken(files, named)
        if len(files) > 1:
            raise InputError(
                f"{name}: the archive holds {len(files)} files: {listed_values(files)}. Unpack it "
                f"first, or pick one with {where_flag('file', files[0])}."
            )
        return files[0]

    def incomplete(self) -> list[str]:
        """The fields under a condition that some rows leave blank."""
        return [field for field, values in self._offered.items() if any(map(is_blank, values))]

    def require_fields(self, name: str, others: list[str]) -> None:
        """Refuse a condition that met no field; ``others`` are those that there were."""
        for wanted in self._wanted:
            if not any(self.fields.means(wanted, field) for field in self._offered):
                raise InputError(
                    f"{name}: there is no field {wanted!r} to choose rows by. The fields beside "
                    f"the measurements are: {listed_values(others, QUOTED) or 'none'}."
                )

    def no_rows(self, name: str) -> InputError:
        """The error for conditions that nothing met."""
        offers = (f"{k!r} is {listed_values([*v], QUOTED)}" for k, v in self._offered.items())
        return InputError(f"{name}: no row has {self}; {'; '.join(offers)}.")


def parse_where(where: Where) -> dict[str, list[object]]:
    """For each field that is named, the values that a row may have, and the limits on them.

    >>> parse_where(["beta=1.0, run=a", "run=b"])
    {'beta': ['1.0'], 'run': ['a', 'b']}
    """
    if where is None:
        return {}
    if isinstance(where, Mapping):
        return {str(k): list(v) if is_listing(v) else [v] for k, v in where.items()}
    conditions: dict[str, list[object]] = {}
    for text in where if is_listing(where) else [where]:
        for part in re.split(r",(?=[^,=<>]+[=<>])", text) if isinstance(text, str) else [text]:
            if not (match := _CONDITION.fullmatch(str(part).strip())):
                raise InputError(
                    "Expected where as COLUMN=VALUE, such as beta=1.0, or with one of < <= > >= "
                    f"!= in place of the =; got {part!r}."
                )
            field, relation, value = match[1], match[2], match[3].strip()
            if relation in _ORDERS and math.isnan(as_number(value).real):
                raise InputError(f"Expected a number after the {relation} in {part!r}.")
            wanted = value if relation.startswith("=") else Limit(relation, value)
            conditions.setdefault(field, []).append(wanted)
    return conditions


def where_flag(field: str, value: object) -> str:
    """The flag that picks a value, as it is typed in a shell."""
    condition = f"{field}={value}"
    return f"--where {shlex.quote(condition) if condition.isprintable() else repr(condition)}"


def runs_advice(field: str, value: object) -> str:
    """What follows "Pick" in a message on a field that may tell runs apart."""
    by = shlex.quote(field) if field.isprintable() else repr(field)
    return f"one with {where_flag(field, value)}, or keep them apart with --by {by}"


def as_values(cells: Any) -> list[Any]:
    """A column as hashable Python values. A row that is itself a collection becomes text."""
    values = cells.tolist() if hasattr(cells, "tolist") else list(cells)
    if set(map(type, values)) <= {str, int, bool, type(None)}:
        return values
    return [_hashable(value) for value in values]


def _rows_with(values: list[Any], wanted: list[object]) -> Mask:
    """Which of the values are within all limits, and equal one of any wanted values."""
    limits = [each for each in wanted if isinstance(each, Limit)]
    targets = [_hashable(each) for each in wanted if not isinstance(each, Limit)]
    matches = {
        value: all(limit.allows(value) for limit in limits)
        and (any(_same(value, target) for target in targets) or bool(limits and not targets))
        for value in set(values)
    }
    return np.fromiter(map(matches.__getitem__, values), bool, len(values))


def taken(cells: Any, kept: Mask) -> Any:
    """The cells that a mask keeps."""
    if isinstance(cells, np.ndarray):
        return cells[kept]
    return [cell for cell, keep in zip(cells, kept.tolist(), strict=True) if keep]


def truth_of(value: object) -> bool | None:
    """The truth that a cell states, if it states one."""
    if isinstance(value, str) and (word := plain(value).lower()) in _TRUTHS:
        return _TRUTHS[word]
    number = value if isinstance(value, bool) else as_number(value)
    return bool(number) if number in (0, 1) else None


def _hashable(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, bytes):
        return value.decode("latin-1")
    if isinstance(value, float) and math.isnan(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _same(value: object, target: object) -> bool:
    texts = [plain(str(thing)) for thing in (value, target)]
    if texts[0] == texts[1]:
        return True
    if {text.lower() for text in texts} & {"true", "false"}:
        return truth_of(value) == truth_of(target)
    first, second = as_number(value), as_number(target)
    if first.real.is_integer() and second.real.is_integer():
        # Long identifiers differ in digits that a float does not hold.
        return first == second and abs(first) < 2**53
    # A number stored in single precision is not the one that was typed.
    return abs(first - second) <= ROUNDING / 10 * abs(second)
