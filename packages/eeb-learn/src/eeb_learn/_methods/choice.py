"""Running the method that the user named, or the one that assesses itself best."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from eeb_learn._data.measurements import SiteResolved
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Assessment, Method, Problem, Refiner, Suitability
from eeb_learn._methods.sampling import reviewed
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError

_logger = logging.getLogger(__name__)

# Seconds. A user who will wait longer than this is told so first.
_PATIENCE = 10.0


def estimate_with(name: str, methods: Mapping[str, Method], problem: Problem) -> Estimate:
    """Fit the problem. With ``auto``, every other method may then refine the estimate."""
    problem.stopwatch.progress("assessing the job", 0, None)
    if problem.discover:
        able = {key: one for key, one in methods.items() if getattr(one, "discovers", False)}
        if name not in ("auto", *able):
            raise InputError(f"The method {name} needs a lattice; {', '.join(able)} can find one.")
        methods = able
    if _is_in_bulk(problem):
        able = _simulating(methods)
        if name not in ("auto", *able):
            raise InputError(
                f"The method {name} needs the values of single strings on a finite lattice. For "
                f"averages and infinite lattices, use {', '.join(able)}."
            )
        methods = able
    if name != "auto":
        assessment = methods[name].assess(problem)
        if assessment.refusal:
            raise assessment.refusal
        return _announced_fit(methods[name], assessment, problem)

    refusals: list[str] = []
    for method, assessment in _best_first(methods, problem):
        if assessment.refusal is not None:
            refusals.append(f"{method.name} cannot run: {assessment.refusal}")
            continue
        reason = f"since {refusals[0]}" if refusals else assessment.reason
        try:
            estimate = replace(_announced_fit(method, assessment, problem), reason=reason)
        except InputError as error:
            refusals.append(f"{method.name} cannot run: {error}")
            continue
        for other in methods.values():
            if other is not method and isinstance(other, Refiner):
                estimate = other.refine(problem, estimate)
        return estimate
    raise InputError(" ".join(f"The method {refusal}" for refusal in refusals))


def whole_fitter(
    name: str, methods: Mapping[str, Method], problem: Problem, linear: Sequence[Model] | None
) -> Mapping[str, Method] | None:
    """The methods that are to fit the problem as it stands; None to fit each run alone.

    Only a simulation takes several runs, or a model that is not linear. ``auto`` takes it where
    it would for some run alone. ``linear`` is each run's model in the products of beta and an
    energy, if they all have one.
    """
    if len(problem.runs) == 1 and (linear is None or problem.model.is_linear):
        return methods
    able = _simulating(methods)
    if linear is None:
        if name not in ("auto", *able):
            raise InputError(
                "The coefficients must be linear in the model's parameters. Fix those in which "
                "they are not (--fix), or use the method simulation."
            )
        return able
    if not problem.names:  # There is nothing to fit, but each run's beta can be compared.
        return None
    if name != "auto":
        return able if name in able else None
    if _is_in_bulk(problem):
        return able
    for number, model in enumerate(linear):
        for key, method in methods.items():
            assessment = method.assess(problem.alone(number, model))
            chosen = assessment.suitability == Suitability.BEST and assessment.refusal is None
            if chosen and key in able:
                return able if method.assess(problem).refusal is None else None
            if chosen or key in able:
                break
    return None


def _simulating(methods: Mapping[str, Method]) -> dict[str, Method]:
    return {key: method for key, method in methods.items() if getattr(method, "stacks", False)}


def _is_in_bulk(problem: Problem) -> bool:
    """Whether some data are averages over the lattice, or the lattice has no end."""
    averaged = any(not isinstance(run.data, SiteResolved) for run in problem.runs)
    return averaged or problem.models[0].lattice.infinite


def _best_first(
    methods: Mapping[str, Method], problem: Problem
) -> Iterator[tuple[Method, Assessment]]:
    """Nothing beats the best, so the rest are assessed only if it fails."""
    lesser = []
    for method in methods.values():
        assessment = method.assess(problem)
        if assessment.suitability == Suitability.BEST:
            yield method, assessment
        elif assessment.suitability > Suitability.ONLY_BY_NAME:
            lesser.append((method, assessment))
    yield from sorted(lesser, key=lambda pair: -pair[1].suitability)


def _announced_fit(method: Method, assessment: Assessment, problem: Problem) -> Estimate:
    """A quick job's troubles can wait for its result."""
    if assessment.seconds > _PATIENCE:
        _logger.info("The method %s will take roughly %s.", method.name, _time(assessment.seconds))
        for trouble in assessment.troubles:
            _logger.warning("%s", trouble)
    problem.stopwatch.progress(f"starting {method.name}", 0, None)
    return reviewed(problem, method.fit(problem))


def _time(seconds: float) -> str:
    unit, size = next(
        (pair for pair in (("hours", 3600), ("minutes", 60)) if seconds >= 2 * pair[1]),
        ("seconds", 1),
    )
    return f"{float(f'{seconds / size:.1g}'):,.0f} {unit}"
