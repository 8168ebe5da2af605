"""The thermodynamics of a lattice at many temperatures and fields, from one set of levels."""

from functools import partial

import numpy as np

from gibbs_sim._clusters import spectra
from gibbs_sim._clusters.expansion import Expansion
from gibbs_sim._clusters.series import ORDERS, limit_of
from gibbs_sim._errors import InputError
from gibbs_sim._simulation import Answer
from gibbs_sim._types import Reals

# A whole array that takes up to this many seconds is solved exactly, whatever the budget. One that
# the expansion cannot hold may take the second number.
_EXACT_SECONDS, _MOST_SECONDS = 0.5, 30.0
# Below a cluster's lowest gap its specific heat vanishes, and so do the steps between orders. Those
# of the other quantities do not, so each gets this share of their typical error.
_SHARED_ERROR = 0.5


def curves(
    expansion: Expansion, temperatures: Reals, fields: Reals, budget: float, *, expands: bool
) -> Answer:
    """Pairs × 5, for each spin: ⟨H⟩, the specific heat, ⟨Sz⟩, ∂⟨Sz⟩/∂field and the entropy."""
    cost = partial(spectra.seconds_for, fields=fields)
    solve = partial(spectra.thermodynamics, temperatures=temperatures, fields=fields)
    last, longest = expansion.plane.last_order, int(expansion.terms.orders.max(initial=0))
    if last is not None:
        seconds = expansion.seconds([last], cost)
        if seconds <= max(budget, _EXACT_SECONDS if expands else _MOST_SECONDS):
            (values,) = expansion.extensive([last], solve)
            return Answer(values=values, systematic=0 * values, work=seconds)
    if not expands:
        raise InputError("The array is too large to diagonalise, and no expansion holds it.")

    def orders(top: int) -> range:
        return range(top - ORDERS + 1, top + 1)

    top = max(longest + 2, ORDERS + 2)
    while top + 1 != last and expansion.seconds(orders(top + 1), cost) <= budget:
        top += 1
    # In these units all five are pure numbers of a like size.
    units = temperatures[:, None] ** [1, 0, 0, -1, 0]
    values, errors = limit_of(expansion.extensive(orders(top), solve) / units, np.ones(5))
    squares = (errors**2).sum(axis=0)
    sizes = np.sqrt(squares + _SHARED_ERROR**2 * squares.mean(axis=1, keepdims=True))
    return Answer(
        values=values * units,
        systematic=np.copysign(sizes, errors[0]) * units,
        work=expansion.seconds(orders(top), cost),
    )
