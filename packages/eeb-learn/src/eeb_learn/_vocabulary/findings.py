"""Findings: records of what was noticed, which carry their numbers and write their sentences."""

from dataclasses import dataclass
from typing import ClassVar, dataclass_transform


@dataclass_transform(frozen_default=True)
class Finding:
    """Each subclass is a frozen dataclass, whose fields fill in its template ``text``."""

    text: ClassVar[str]

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)

    def __str__(self) -> str:
        return self.text.format_map(vars(self))


class Evidence(Finding):
    """A ground of the verdict."""


class Note(Finding):
    """What was assumed or chosen."""


class Caveat(Finding):
    """A warning. ``doubt`` ends "No verdict, since ...", where it leaves the tests in doubt."""

    doubt: ClassVar[str | None] = None


class BiasCaveat(Caveat):
    """A warning about a bias, which a refinement that removes the bias drops."""
