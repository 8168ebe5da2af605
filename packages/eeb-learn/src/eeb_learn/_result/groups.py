"""The estimates of tied groups, read off their members' coefficients."""

import numpy as np

from eeb_learn._result.result import GroupEstimate, Result
from eeb_learn._types import Reals


def group_estimates(
    result: Result, groups: tuple[str | None, ...] | None
) -> tuple[GroupEstimate, ...]:
    """Return one estimate per name in ``groups``, which has an entry for each term."""
    members: dict[str, list[int]] = {}
    for term, name in enumerate(groups or ()):
        if name is not None:
            members.setdefault(name, []).append(term)

    def known(values: Reals | None, term: int) -> float | None:
        return None if values is None or np.isnan(values[term]) else float(values[term])

    return tuple(
        GroupEstimate(
            name=name,
            terms=tuple(result.terms[np.array(terms)].labels()),
            coefficient=known(result.coefficients, terms[0]),
            stderr=known(result.stderr, terms[0]),
            bias=known(result.bias, terms[0]),
        )
        for name, terms in members.items()
    )
