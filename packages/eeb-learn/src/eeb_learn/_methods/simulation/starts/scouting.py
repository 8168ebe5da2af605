"""Looking for other minima on a patch, where many searches cost less than one simulation.

The patch stands in for the whole system, shifted so that the two agree at the best fit so far. A
minimum of its χ² is thus a point that gives the measured moments another way.
"""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import chain, combinations, islice

import numpy as np

from eeb_learn._execution.pool import IN_THIS_THREAD
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.minimum import Minimum
from eeb_learn._methods.simulation.fitting.predictor import RefusedPoint
from eeb_learn._methods.simulation.fitting.search import Search
from eeb_learn._methods.simulation.fitting.space import Position
from eeb_learn._methods.simulation.fitting.trust_region import LONGEST_STEP
from eeb_learn._methods.simulation.simulating.moment_predictor import MomentPredictor
from eeb_learn._methods.simulation.starts.guesses import indirect, is_convex
from eeb_learn._methods.simulation.starts.patch import on_patch
from eeb_learn._methods.simulation.starts.sweeps import ParameterSweep
from eeb_learn._vocabulary.types import Mask, Reals

# All patterns of four signs; of more, those that change the fewest.
_MOST_PATTERNS = 15
# A parameter that the fit left near zero starts at this share of the parameters' size.
_SMALLEST = 0.25
_COLDER = (3.0, 12.0)
# The largest coefficient of starts with all signs reversed. The second is for a poor fit only.
_OPPOSITE = (1.0, 3.0)
# Random starts for each parameter that is seen only through others, and at most.
_DRAWS_EACH, _MOST_DRAWS = 2, 6
_SWEEP_POINTS, _DIPS_KEPT = 55, 4
# Beyond this χ² for each moment, the starts are also tried with this error added to every moment.
_POOR, _SOFT_ERROR = 3.0, 0.02


def scout(
    predictor: MomentPredictor, guesses: Iterable[Reals], best: Minimum
) -> list[tuple[float, Reals]]:
    """Other minima of the patch, each with its χ² less that of `best`, the lowest first."""
    comparisons, space = predictor.comparisons, predictor.space
    if is_convex(comparisons, space) and best.misfit <= _POOR:
        return []
    if (patch := _stand_in(predictor, best)) is None:
        return []
    minima = [Search(patch).descend(best.parameters)]
    here, unseen = minima[0].point.position, indirect(comparisons, space)
    starts = [*_other_signs(here, unseen), *guesses, *_draws(here, unseen)]
    # A measured value may overshoot as the state cools, and come back.
    starts += map(here.scaled, _COLDER)
    if not space.positive.any() and here.strongest:
        # Unmeasured terms can give the measured ones the sign of the opposite temperature.
        starts += [
            here.scaled(-size / here.strongest) for size in _OPPOSITE[: 1 + (best.misfit > _POOR)]
        ]

    def misfit(position: Position) -> float:
        local = Linearised.at(patch.predict(position.parameters, patch.level, ""), patch.observed)
        return local.chi_squared(local.best_step(LONGEST_STEP * local.size))

    for number in np.flatnonzero(unseen & ~space.linear).tolist():
        sweep = ParameterSweep.of(
            patch.space, _off_zero(here, ~space.positive), number, _SWEEP_POINTS
        )
        starts += [parameters for _, parameters in sweep.dips(misfit, _DIPS_KEPT)]
    starts = [start for start in starts if space.within_domain(start)]
    if best.misfit > _POOR:
        starts += _by_softer_weights(patch, [best.parameters, *starts])
    for start in starts:
        if (minimum := Search(patch).descend(start, minima)) not in minima:
            minima.append(minimum)
    first, *others = minima
    if not predictor.cheap:
        others = [
            other for other in others if best.misfit > _POOR or _are_apart(patch, first, other)
        ]
    found = [(other.chi_squared - first.chi_squared, other.parameters) for other in others]
    return sorted(found, key=lambda pair: pair[0])


def _stand_in(predictor: MomentPredictor, best: Minimum) -> MomentPredictor | None:
    """None if some run has no term or no moment within its patch."""
    parts, kept = zip(
        *(on_patch(each, best.parameters[each.places]) for each in predictor.comparisons),
        strict=True,
    )
    if not all(len(part.moments) and len(part.model.terms) for part in parts):
        return None
    space = replace(predictor.space, maps=tuple(part.model for part in parts))
    patch = MomentPredictor(parts, space, IN_THIS_THREAD, seed=0)
    rows = predictor.observed.covariance.rows
    left = predictor.observed.values - best.fitted
    values = patch.predict(best.parameters, patch.level, "").values
    values += np.concatenate([left[run][own] for run, own in zip(rows, kept, strict=True)])
    patch.observed = replace(patch.observed, values=values)
    return patch


def _are_apart(patch: MomentPredictor, first: Minimum, second: Minimum) -> bool:
    """Whether a ridge lies between them. Two points of one valley are a profile's job."""
    space, position = patch.space, first.point.position
    ends = space.reported(first.parameters), space.reported(second.parameters)
    widest = int(np.abs((ends[1] - ends[0]) / position.units).argmax())
    try:
        between = Search(patch, widest).descend((ends[0] + ends[1]) / 2)
    except RefusedPoint:
        return True
    return between.chi_squared > max(first.chi_squared, second.chi_squared) + 1


def _by_softer_weights(patch: MomentPredictor, starts: Sequence[Reals]) -> list[Reals]:
    """Where searches end if no moment is held to be precise.

    A cold state has combinations of moments that hardly vary. Their weight in χ² digs many pits.
    """
    observed, soft, minima = patch.observed, copy(patch), list[Minimum]()
    floor = observed.covariance.independent(np.full(len(observed), _SOFT_ERROR**2))
    soft.observed = replace(observed, covariance=observed.covariance + floor)
    for start in starts:
        if (minimum := Search(soft).descend(start, minima)) not in minima:
            minima.append(minimum)
    return [minimum.parameters for minimum in minima]


def _off_zero(here: Position, unseen: Mask) -> Reals:
    least = _SMALLEST * here.size * here.units * (unseen & here.space.linear)
    return np.asarray(np.copysign(np.maximum(np.abs(here.parameters), least), here.parameters))


def _other_signs(here: Position, unseen: Mask) -> Iterator[Reals]:
    space, parameters = here.space, _off_zero(here, unseen)
    doubtful = np.flatnonzero(unseen & ~space.unsigned & ~space.positive)
    patterns = chain(*(combinations(doubtful, count + 1) for count in range(4)))
    for flipped in islice(patterns, _MOST_PATTERNS):
        yield np.where(np.isin(np.arange(len(space)), flipped), -parameters, parameters)


def _draws(here: Position, unseen: Mask) -> Iterator[Reals]:
    """Other sizes as well: two unseen couplings can often change places."""
    space, generator = here.space, np.random.default_rng(0)
    drawn = unseen & space.linear & ~space.positive
    for _ in range(min(_DRAWS_EACH * int(drawn.sum()), _MOST_DRAWS)):
        sizes = generator.uniform(_SMALLEST, 1, len(space)) * generator.choice([-1, 1], len(space))
        yield np.where(drawn, sizes * here.size * here.units, here.parameters)
