"""The errors that Z snapshots would give, from a simulator that knows how they scatter.

Such a simulator draws no shots, so there is nothing to rehearse with.
"""

from collections.abc import Callable

import numpy as np

from eeb_learn._methods.simulation.moments.families import list_families
from eeb_learn._methods.simulation.moments.geometry import geometry_of
from eeb_learn._methods.simulation.moments.moments import weigh_families
from eeb_learn._methods.simulation.symmetry import vanishing
from eeb_learn._model.model import Model
from eeb_learn._simulators.choice import ranked_simulators
from eeb_learn._simulators.protocol import (
    SimulationRequest,
    Simulator,
    name_of,
    predicted_by,
    refusal_of,
    simulate,
)
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliBatch

#: From a number of shots to each parameter's error, which is infinite if they do not determine it.
Errors = Callable[[float], Reals]

# In lattice spacings. Pairs farther apart add little, and their scatter is less well known.
_FARTHEST_PAIR = 2.01
# Below any error that a number of snapshots gives, so that the simulator does its best.
_TOLERANCE = 1e-5
# Information this far below the greatest is rounding in the simulator's derivatives.
_LEAST_INFORMATION = 1e-8


def errors_of_snapshots(wanted: str | Simulator, model: Model, parameters: Reals) -> Errors | None:
    """None where the best simulator cannot say, and shots must be drawn instead."""
    terms, coefficients = model.terms, model.coefficients(parameters)
    simulator, *others = ranked_simulators(
        wanted,
        terms,
        lambda: terms[:0],
        precise=False,
        lattice=model.lattice,
        coefficients=coefficients,
        parameters=len(parameters),
    )
    if not hasattr(simulator, "snapshot_covariance"):
        return None
    request = _request(simulator, model, parameters)
    found = simulate(simulator, request)
    if not found.equilibrated:
        if any(hasattr(o, "sample") and not refusal_of(o, terms, coefficients) for o in others):
            return None
        raise InputError(
            f"At these values the state is too cold for the simulator {name_of(simulator)}, and no "
            "other can treat it. Its snapshots could not be fitted: plan for a warmer state."
        )
    scatter, slopes = simulator.snapshot_covariance(request), np.asarray(found.derivatives)
    truncation = np.atleast_2d(0 * found.values if found.systematic is None else found.systematic)
    floor = truncation.T @ truncation + (0 if found.covariance is None else found.covariance)
    sizes = np.abs(request.directions).max(axis=1)

    def errors(shots: float) -> Reals:
        information = slopes.T @ np.linalg.solve(scatter / shots + floor, slopes)
        levels, axes = np.linalg.eigh(information / np.outer(sizes, sizes))
        seen = levels > _LEAST_INFORMATION * levels.max()
        unseen = (axes[:, ~seen] ** 2).sum(axis=1) > np.sqrt(_LEAST_INFORMATION)
        return np.where(unseen, np.inf, np.sqrt(axes[:, seen] ** 2 @ (1 / levels[seen])) / sizes)

    return errors


def _request(simulator: Simulator, model: Model, parameters: Reals) -> SimulationRequest:
    """For the moments that carry a fit: the model's own, and those of nearby pairs."""
    geometry = geometry_of(model)
    families = [
        family
        for family in list_families(model, geometry, "Z")
        if family.essential or (family.pair and family.pair[1] < _FARTHEST_PAIR * geometry.spacing)
    ]
    strings = PauliBatch.concatenate([family.strings for family in families]).unique()[0]
    usable = predicted_by(simulator, model.terms, strings) & ~vanishing(model.terms, strings)
    strings = strings[usable & ~strings.x.any(axis=1)]
    _, weights = weigh_families(families, strings, np.ones(len(strings)))
    return SimulationRequest(
        terms=model.terms,
        coefficients=model.coefficients(parameters),
        strings=strings,
        weights=weights,
        directions=model.jacobian(parameters).toarray().T,
        tolerance=np.full(weights.shape[0], _TOLERANCE),
    )
