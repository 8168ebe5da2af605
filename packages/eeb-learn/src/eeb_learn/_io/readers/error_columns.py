"""The names that a table of observables may give its column of errors."""

from eeb_learn._io.sources.places import shown
from eeb_learn._io.sources.sheet import Sheet

ERROR_WORDS = ("stderr", "err", "error", "sigma", "std", "sem", "uncertainty")


def overlooked_errors(sheet: Sheet) -> list[str]:
    """For a table that was read without errors, a warning of each column that may hold them."""
    return [
        f"{sheet.name}: the column {shown(name)} was ignored. If it holds the standard errors, "
        "name it stderr."
        for name in sheet.header.unused
        if any(word in name.lower() for word in ERROR_WORDS)
    ]
