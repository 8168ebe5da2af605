"""Moments of shots along any axes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._data.rotated.shots import RotatedShots
from eeb_learn._data.run import Run
from eeb_learn._data.sampling.dependence import Dependence
from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.simulation.moments.families import Family
from eeb_learn._methods.simulation.moments.moments import (
    SAMPLES_PER_MOMENT,
    MeasuredMoments,
    weigh_families,
)

# With fewer settings for each essential moment, their scatter gives no covariance.
_SETTINGS_PER_MOMENT = 10


def moments_of_rotated(
    run: Run, families: Sequence[Family], singles: ExpectationTable, dependence: Dependence
) -> MeasuredMoments:
    """The essential moments, and as many more as the shots support."""
    shots, strings = run.data, singles.strings
    assert isinstance(shots, RotatedShots)
    errors = np.asarray(singles.stderr) * dependence.blocks.worst**0.5
    families, weights = weigh_families(families, strings, np.ones(len(strings)))
    essential, samples = (
        sum(family.essential for family in families),
        shots.total / dependence.factor,
    )
    room = samples / SAMPLES_PER_MOMENT
    # Faulty rotations move a few moments far more than the rest. Only the settings can show which.
    seen = dependence.scatter is not None and len(shots.axes) >= _SETTINGS_PER_MOMENT * essential
    if seen:
        room = min(room, max(len(shots.axes) / SAMPLES_PER_MOMENT, 2 * essential))
    kept = np.arange(min(len(families), max(int(room), essential)))
    estimator = shots._estimator(run.readout_error)
    factor = dependence.blocks.worst if seen else dependence.factor
    values, covariance = estimator.sums(
        strings, csr_array(weights[kept].T), factor=factor, seen=seen
    )
    return MeasuredMoments(
        labels=tuple(family.label for family in families),
        pairs=tuple(family.pair for family in families),
        strings=strings,
        weights=weights,
        values=values,
        covariance=covariance,
        singles=replace(singles, stderr=errors),
        matches=errors**-2,
        samples=samples,
        independent_shots=dependence.is_absent,
        findings=dependence.findings,
    ).select(kept)
