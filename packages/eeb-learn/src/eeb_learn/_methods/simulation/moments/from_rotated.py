"""Moments of shots along any axes, whose covariance has the settings as clusters."""

from collections.abc import Sequence

import numpy as np

from eeb_learn._data.rotated.shots import RotatedShots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.simulation.moments.families import Family
from eeb_learn._methods.simulation.moments.moments import (
    SAMPLES_PER_MOMENT,
    Moments,
    weigh_families,
)
from eeb_learn._vocabulary.types import Reals


def moments_of_rotated(
    shots: RotatedShots,
    families: Sequence[Family],
    singles: ExpectationTable,
    readout: Reals | None,
) -> Moments:
    """The essential moments and the near correlations, and as many more as the settings support."""
    strings, errors = singles.strings, np.asarray(singles.stderr)
    families, weights = weigh_families(families, strings, np.ones(len(strings)))
    essential = sum(family.essential for family in families)
    room = min(
        max(len(shots.axes) / SAMPLES_PER_MOMENT, 2 * essential), shots.total / SAMPLES_PER_MOMENT
    )
    kept = np.arange(min(len(families), max(int(room), essential)))
    values, covariance = shots.moments(strings, weights[kept].T, readout_error=readout)
    return Moments(
        labels=tuple(family.label for family in families),
        pairs=tuple(family.pair for family in families),
        strings=strings,
        weights=weights,
        values=values,
        covariance=covariance,
        singles=singles,
        matches=errors**-2,
        samples=float(shots.total),
    ).select(kept)
