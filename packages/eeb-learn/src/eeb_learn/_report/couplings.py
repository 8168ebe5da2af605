"""A result's terms sorted into types, such as all the ZZ bonds of a chain."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from eeb_learn._model.translates import uniform_groups
from eeb_learn._result.record import GroupEstimate, Record
from eeb_learn._result.term_table import bound_values, known_values
from eeb_learn._vocabulary.types import Indices, Mask, Reals

# These three decide only which types get a row and a colour of their own.
# The chance that noise alone makes some type stand out.
_FALSE_ALARM = 0.01
# Without error bars, the share of the largest coefficient below which a type counts as small.
SMALL_SHARE = 0.01
# Coefficients below this are the solvers' rounding, whatever the error bars say.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class CouplingType:
    """The terms that are translates of one another.

    Attributes:
        name: Their letters and shape, as in ``ZZ`` or ``XX horizontal``.
        rows: Their places in the result's terms.
        values: Their coefficients; NaN where undetermined.
        errors: Their uncertainties; NaN where there is none.
        bias: Their window biases; NaN where there is none.
        lower, upper: Their certified bounds; NaN where there is none.
        stands_out: Whether they differ from zero, singly or on average.
        varies: Whether they differ from one another.
    """

    name: str
    rows: Indices
    values: Reals
    errors: Reals
    bias: Reals
    lower: Reals
    upper: Reals
    stands_out: bool
    varies: bool

    @property
    def known(self) -> Mask:
        """Which of the coefficients are determined."""
        return ~np.isnan(self.values)

    @property
    def strength(self) -> float:
        """The size of the largest coefficient."""
        return largest(self.values)


def free_terms(result: Record) -> Mask:
    """Which terms are fitted, and in no group."""
    tied = {label for group in result.groups for label in group.terms}
    free = np.array([label not in tied for label in result.terms.labels()], dtype=bool)
    return free & (known_values(result, result.uncertainty) != 0) if result.energies else free


def term_numbers(result: Record) -> Reals:
    """Five rows with a column for each term: coefficient, uncertainty, bias, lower and upper."""
    estimates = (result.coefficients, result.uncertainty, result.bias)
    bounds = [bound_values(result, ends) for ends in (result.lower, result.upper)]
    return np.array([*(known_values(result, column) for column in estimates), *bounds])


def group_numbers(groups: Sequence[GroupEstimate]) -> Reals:
    """The same five rows, with a column for each group."""
    names = ("coefficient", "uncertainty", "bias", "lower", "upper")
    return np.array([[getattr(g, name) for g in groups] for name in names], dtype=np.float64)


def coupling_types(result: Record, *, among: Mask | None = None) -> list[CouplingType]:
    """The types of the result's terms, or of those `among` them, in order of first occurrence."""
    values, errors, bias, lower, upper = term_numbers(result)
    members: dict[str, list[int]] = defaultdict(list)
    for row, name in enumerate(uniform_groups(result.terms, result.lattice)):
        if among is None or among[row]:
            members[name].append(row)
    # Two tests per term at most (itself, and its type's mean), each two-sided.
    critical = -NormalDist().inv_cdf(_FALSE_ALARM / (4 * max(len(values), 1)))
    small = max(SMALL_SHARE * largest(values), ROUNDING)
    types = []
    for name, rows in members.items():
        own = values[rows]
        scatter = own - np.nanmean(own) if not np.isnan(own).all() else own
        visible, varies = (_stands_out(x, errors[rows], critical, small) for x in (own, scatter))
        rest = errors[rows], bias[rows], lower[rows], upper[rows]
        types.append(CouplingType(name, np.array(rows), own, *rest, visible, varies))
    return types


def strongest(types: list[CouplingType], count: int) -> list[CouplingType]:
    """At most `count` types, in their given order: those that stand out, then the largest."""
    ranked = sorted(types, key=lambda kind: (not kind.stands_out, -kind.strength))
    kept = set(ranked[:count])
    return [kind for kind in types if kind in kept]


def largest(values: Reals) -> float:
    """The largest size among the values that are not NaN; 0 if there is none."""
    return float(np.abs(values[~np.isnan(values)]).max(initial=0.0))


def typical(values: Reals) -> float:
    """The median size of the values that are not NaN; NaN if there is none."""
    known = values[~np.isnan(values)]
    return float(np.median(np.abs(known))) if known.size else np.nan


def _stands_out(values: Reals, errors: Reals, critical: float, small: float) -> bool:
    has_error = ~np.isnan(errors)
    if largest(values[~has_error]) > small:
        return True
    if not has_error.any():
        return False
    uncertainty = errors[has_error]
    scores = values[has_error] / np.maximum(uncertainty, ROUNDING)
    mean_score = values[has_error].sum() / max(np.linalg.norm(uncertainty), ROUNDING)
    return bool(max(largest(scores), abs(mean_score)) > critical)
