"""The starts that are known before anything is simulated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from eeb_learn._methods.simulation.comparison import Comparison
from eeb_learn._methods.simulation.fitting.space import ParameterSpace
from eeb_learn._methods.simulation.starts.mean_field import MeanField
from eeb_learn._methods.simulation.starts.sweeps import ParameterSweep
from eeb_learn._vocabulary.types import Mask, Reals

# Further starts change the sign of up to this many parameters, or are this many times colder.
_MOST_FLIPS, _COLDER = 3, 3.0
# A sweep's dip replaces the default if it is in another basin and has this share of the misfit.
_DECISIVE = 0.5
_DIPS_KEPT = 3
# A wave on n sites has about n basins in its period, and each takes a few points.
_SWEEP_POINTS, _POINTS_PER_SITE, _MOST_SWEEP_POINTS = 20, 6, 1000


@dataclass(frozen=True, eq=False)
class Guesses:
    """Starts, the likeliest first.

    Attributes:
        best: The user's values, and the high-temperature estimate for the rest.
        others: Those for when it leads to no fit.
        relocated: Whether a sweep moved a nonlinear parameter far from its typical value.
    """

    best: Reals
    others: list[Reals]
    relocated: bool


def guess(comparisons: Sequence[Comparison], space: ParameterSpace) -> Guesses:
    """The starts for these runs."""
    mean_field = MeanField.of(comparisons, space)
    given = np.abs(space.start) > 0
    default = np.where(given, space.start, space.typical)
    best = mean_field.closest(default, space.linear & ~given)
    others, relocated = [], False
    if (space.linear & given).any():
        # The user's values may be the poor ones.
        others.append(mean_field.closest(default, space.linear))
    most = _SWEEP_POINTS + _POINTS_PER_SITE * comparisons[0].model.lattice.qubits
    misfit = partial(mean_field.misfit, free=space.linear)
    for number in np.flatnonzero(~space.linear & ~indirect(comparisons, space)).tolist():
        # The high-temperature estimate may have made the sweep's own terms vanish.
        around = np.where(space.linear, space.typical, best)
        sweep = ParameterSweep.of(space, around, number, min(most, _MOST_SWEEP_POINTS))
        points, found = sweep.points, sweep.dips(misfit, _DIPS_KEPT)
        starts = [mean_field.closest(parameters, space.linear) for _, parameters in found]
        if found and found[0][0] < _DECISIVE * (here := misfit(space.at(best))):
            low, high = sorted([best[number], starts[0][number]])
            way = [misfit(point) for point in points if low < point.parameters[number] < high]
            if not given[number] or max(way, default=0) > here:
                best, starts[0], relocated = starts[0], best, True
        others += starts
    doubtful = np.flatnonzero(indirect(comparisons, space) & space.linear & ~space.unsigned)
    others += [np.where(np.arange(len(best)) == k, -best, best) for k in doubtful[:_MOST_FLIPS]]
    if not is_convex(comparisons, space):
        others.append(space.at(best).scaled(_COLDER))
    return Guesses(best, others, relocated)


def is_convex(comparisons: Sequence[Comparison], space: ParameterSpace) -> bool:
    """Whether the model is linear and all its terms are measured.

    Only one of its states then has their values: that of greatest entropy.
    """
    return bool(space.linear.all()) and all((c.measured_terms >= 0).all() for c in comparisons)


def indirect(comparisons: Sequence[Comparison], space: ParameterSpace) -> Mask:
    """The parameters none of whose terms is measured, so that they show only through the others."""
    unseen = np.ones(len(space), dtype=bool)
    for each in comparisons:
        unseen[each.places] &= (each.measured_terms >= 0) @ abs(each.model.weights) == 0
    return unseen
