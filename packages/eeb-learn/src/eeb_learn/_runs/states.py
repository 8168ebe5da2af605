"""What predictions need of an estimate: each run's state, and how well it is known."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._model.model import Model
from eeb_learn._result.fitted_state import FittedState
from eeb_learn._runs.series import Series
from eeb_learn._vocabulary.types import Indices, Mask, Reals

# A matrix of undetermined directions with more entries than this stays sparse.
_MOST_DENSE = 10**5


def fitted_states(
    problem: Problem, estimate: Estimate, series: Series | None = None
) -> tuple[FittedState, ...]:
    """One state for each run. They share the parameters, and so the covariance."""
    unknown = ~np.isfinite(estimate.parameters)
    point = estimate.anchor
    if point is None:
        point = np.where(unknown, 0.0, estimate.parameters)
        for model, places in zip(problem.models, problem.places, strict=True):
            if not model.is_linear:
                point[places] = np.where(unknown[places], model.typical, point[places])
    errors = estimate.uncertainty
    limitless = unknown if errors is None else unknown | ~np.isfinite(errors)
    unbounded = estimate.unbounded
    if unbounded is None:
        axes = placing(np.flatnonzero(limitless), len(point))
        unbounded = axes.toarray() if axes.shape[0] * len(point) < _MOST_DENSE else axes
    systematic, bias = (
        None if errors is None else np.where(np.isfinite(errors), errors, 0.0)
        for errors in (estimate.systematic_error, estimate.bias)
    )
    shared: dict[str, Any] = {
        "covariance": None if estimate.stderr is None else _finite_covariance(estimate, unknown),
        "systematic": np.zeros(len(point)) if systematic is None else np.abs(systematic),
        "bias": bias,
        "unbounded": unbounded,
    }
    rivals = [np.where(np.isfinite(rival), rival, point) for rival, _ in estimate.alternatives]
    numbers = np.arange(len(point))
    mirrors = [np.where(np.isin(numbers, members), -point, point) for members in estimate.mirrors]
    states = []
    for number, (model, places) in enumerate(zip(problem.models, problem.places, strict=True)):
        own = _scales(series, number, point) if series and series.energies else {}
        states.append(
            FittedState(
                terms=model.terms,
                coefficients=model.coefficients(point[places]),
                slopes=csr_array(model.jacobian(point[places]) @ placing(places, len(point))),
                magnetisation=estimate.magnetisations[number] if estimate.magnetisations else None,
                rivals=_coefficients_at(rivals, model, places),
                mirrors=_coefficients_at(mirrors, model, places),
                **own,
                **shared,
            )
        )
    return tuple(states)


def _coefficients_at(points: list[Reals], model: Model, places: Indices) -> Reals | None:
    return np.array([model.coefficients(point[places]) for point in points]) if points else None


def _scales(series: Series, number: int, point: Reals) -> dict[str, Any]:
    """A run's beta, and for curves g, each with its derivatives in θ."""
    form, places = series.forms[number], series.places[number]
    scales: dict[str, Any] = {}
    # Without units a field is an energy. With them, curves at zero field say nothing of g.
    g = series.known[number].get("g", 0.0 if series.units else 1.0)
    for name, known in {"beta": form.beta, **({"g": g} if series.curves else {})}.items():
        slopes = np.zeros(len(point))
        if name in form.names and (known is None or (name == "g" and series.units)):
            place = places[form.names.index(name)]
            known, slopes[place] = float(point[place]), 1.0
        scales |= {name: known, f"{name}_slopes": slopes}
    return scales


def placing(places: Indices, count: int) -> csr_array:
    """The matrix that picks these of ``count`` parameters."""
    rows = np.arange(len(places) + 1)
    return csr_array((np.ones(len(places)), places, rows), shape=(len(places), count))


def _finite_covariance(estimate: Estimate, unknown: Mask) -> Any:
    """Zero for undetermined parameters, unless an anchor makes their combinations meaningful."""
    covariance = estimate.covariance
    if covariance is None:
        covariance = placing(np.arange(len(unknown)), len(unknown))
        covariance.data = np.asarray(estimate.stderr) ** 2
    kept = np.isfinite(covariance.diagonal()) & (~unknown | (estimate.unbounded is not None))
    if not issparse(covariance):
        return np.where(np.outer(kept, kept) & np.isfinite(covariance), covariance, 0.0)
    if kept.all():
        return covariance
    entries = csr_array(covariance).tocoo()
    good = kept[entries.row] & kept[entries.col] & np.isfinite(entries.data)
    return csr_array((entries.data[good], (entries.row[good], entries.col[good])), entries.shape)
