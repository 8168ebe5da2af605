"""The choices that a user has in the method ``eeb``."""

from dataclasses import dataclass

from eeb_learn.eeb._filter import Threshold


@dataclass(frozen=True, kw_only=True)
class EebSettings:
    """The options of `eeb_learn.learn` of the same names."""

    solver: str
    threshold: Threshold
    past_threshold: bool
    centre: bool
    certify: bool
