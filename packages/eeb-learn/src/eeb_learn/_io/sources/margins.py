"""The rows that people add around a table: units below the header, and a total at the foot."""

import re
from collections.abc import Sequence

from eeb_learn._io.sources.text import plain

_TOTAL = re.compile(
    r"(?:grand |sub-? ?)?(?:totals?|sum|summe|gesamt(?:ergebnis)?|somme|all|σ)(?: \w+)?\s*:?",
    re.IGNORECASE,
)
_NO_UNIT = re.compile(
    r"[-/]*|a\.? ?u\.?|arb(?:itrary|\.)?(?: ?(?:units?|u\.?))?|units?:?|none|n/?a|nan|#|"
    r"dimensionless|unitless|fraction|prob(?:ability|\.)?|counts?|shots?|bits?|spins?|±1|"
    r"text|str(?:ing)?|label|int(?:eger)?|float|number",
    re.IGNORECASE,
)


def is_total(row: Sequence[object]) -> bool:
    """Whether a row starts with a word such as "Total"."""
    first = next((cell for cell in row if not isinstance(cell, str) or cell), None)
    return isinstance(first, str) and _TOTAL.fullmatch(plain(first)) is not None


def is_units(cells: Sequence[object]) -> bool:
    """Whether cells are all marks such as "a.u." or "[1]", which say that there is no unit."""
    texts = [plain(str(cell)) for cell in cells]
    inner = [re.sub(r"^[(\[]\s*(?:1(?=[)\]]))?|\s*[)\]]$", "", text) for text in texts]
    return any(texts) and all(_NO_UNIT.fullmatch(text) for text in inner)


def total_warnings(name: str, stated: float, counted: int) -> list[str]:
    """A total of counts tells whether rows are missing. NaN stands for none."""
    if not abs(stated - counted) > 0:
        return []
    return [
        f"{name}: the row of totals says {stated:,.0f} shots, and the rows above it hold "
        f"{counted:,}. Some may be missing."
    ]
