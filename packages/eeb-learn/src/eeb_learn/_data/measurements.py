"""The kinds of measurements."""

from typing import TypeAlias

from eeb_learn._data.by_distance import DistanceTable
from eeb_learn._data.curves import Curves
from eeb_learn._data.rotated.shots import RotatedShots
from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._vocabulary.errors import InputError

AnyShots: TypeAlias = Shots | RotatedShots
AnyTable: TypeAlias = ExpectationTable | DistanceTable | Curves
#: What tells of single sites, as every method but ``simulation`` needs.
SiteResolved: TypeAlias = ExpectationTable | AnyShots
Measurements: TypeAlias = AnyTable | AnyShots


def site_resolved(data: Measurements) -> SiteResolved:
    """The data, unless they are only averages over the lattice."""
    if isinstance(data, DistanceTable):
        raise InputError(
            "A table by distance holds no value of a single string, so only the method "
            "simulation can use it. Name a model, as in learn --model heisenberg."
        )
    if isinstance(data, Curves):
        raise InputError(
            "Curves hold no value of a single string, so only the method simulation can use them. "
            "Name a model, as in learn --model heisenberg --lattice infinite:chain."
        )
    return data
