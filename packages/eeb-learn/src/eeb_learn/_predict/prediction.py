"""From a fitted state to the predictions, with what must be said about them."""

import math
from collections.abc import Callable, Iterator

from eeb_learn._predict.ambiguity import differing, equally_good, other_solutions
from eeb_learn._predict.error_budget import ErrorBudget
from eeb_learn._predict.families import budgets_of, is_per_spin
from eeb_learn._predict.predictions import Numbers, Prediction
from eeb_learn._predict.quantities import Quantity
from eeb_learn._predict.subject import Subject
from eeb_learn._vocabulary.findings import Caveat, Finding, Note
from eeb_learn._vocabulary.phrases import listed

# A rival is worth a warning where it lies outside the 95 % interval.
_RIVAL_DISTANCE = 2
# A mirror image is the same state, with each spin turned on its own.
_BLIND_TO_SIGNS = ("energy", "entropy", "mutual_information", "spectrum", "specific_heat")


class DependsOnUndetermined(Caveat):
    quantities: str
    text = "Undetermined, since the data leave open a parameter that matters: {quantities}."


class RivalDiffers(Caveat):
    quantity: str
    value: str
    text = (
        "A rival solution, which the data cannot reject, gives {value} for {quantity}. The "
        "uncertainty does not hold that."
    )


class SignMatters(Caveat):
    quantity: str
    value: str
    text = (
        "The data cannot tell the sign of a parameter, and the other sign gives {value} for "
        "{quantity}. If you know the sign, fit with it in --start."
    )


class SimulationFailed(Caveat):
    quantities: str
    cause: str
    text = "The error may be far larger than stated, since {cause}: {quantities}."


class OutsideTarget(Caveat):
    text = (
        "The relative entropy is infinite, since the target has eigenvalues of 0, as a pure state "
        "has. The fidelity and the trace distance stay finite."
    )


class NoErrors(Caveat):
    text = "The fit gave no errors, so the predictions have none."


class Biased(Note):
    quantity: str
    direction: str
    size: float
    text = (
        "Noise in the fit {direction} {quantity} by about {size:.2g}. The uncertainty holds that."
    )


class MostlySimulation(Note):
    quantities: str
    text = "The simulation, and not the data, limits the precision of {quantities}."


class PerSpin(Note):
    quantities: str
    text = "For each spin: {quantities}."


def predictions_of(
    subject: Subject, quantities: list[Quantity]
) -> tuple[dict[str, Prediction], list[Finding]]:
    """Each quantity by its text, and the findings."""
    budgets = budgets_of(subject, quantities)
    open_ended = differing(subject, quantities, budgets, equally_good(subject), 1)
    known = [quantity for quantity in quantities if quantity.text not in open_ended]
    findings: list[Finding] = [DependsOnUndetermined(listed([*open_ended]))] if open_ended else []
    signed = [quantity for quantity in known if quantity.kind not in _BLIND_TO_SIGNS]
    for kind, rows, concerned in (
        (RivalDiffers, subject.fitted.rivals, known),
        (SignMatters, subject.fitted.mirrors, signed),
    ):
        others = other_solutions(subject, rows)
        for text, value in differing(subject, concerned, budgets, others, _RIVAL_DISTANCE).items():
            findings.append(kind(text, "an unknown value" if math.isnan(value) else f"{value:.4g}"))
    findings += _remarks({quantity.text: budgets[quantity.text] for quantity in known})
    if per_spin := [quantity.text for quantity in known if is_per_spin(subject, quantity)]:
        findings.append(PerSpin(listed(per_spin)))
    if not (has_errors := subject.fitted.covariance is not None):
        findings.append(NoErrors())
    predictions = {quantity.text: Prediction(None) for quantity in quantities}
    for quantity in known:
        predictions[quantity.text] = _prediction(quantity, budgets[quantity.text], has_errors)
    return predictions, findings


def _prediction(quantity: Quantity, budgets: list[ErrorBudget], has_errors: bool) -> Prediction:
    def numbers(of: Callable[[ErrorBudget], float]) -> Numbers:
        found = [float(of(budget)) + 0.0 for budget in budgets]
        return found if quantity.kind == "spectrum" else found[0]

    return Prediction(
        value=numbers(lambda budget: budget.quantity),
        uncertainty=numbers(lambda budget: budget.uncertainty) if has_errors else None,
        bias=numbers(_bias) if has_errors else None,
        simulation_error=numbers(lambda budget: budget.simulation),
    )


def _bias(budget: ErrorBudget) -> float:
    return budget.unsquared(min(budget.bias, budget.value)) if budget.squared else budget.bias


def _is_limited(budget: ErrorBudget) -> bool:
    return 2 * budget.simulation**2 > budget.spread**2


def _remarks(budgets: dict[str, list[ErrorBudget]]) -> Iterator[Finding]:
    doubted: dict[str, list[str]] = {}
    for text, (budget, *_) in budgets.items():
        if budget.doubt is not None:
            doubted.setdefault(budget.doubt, []).append(text)
        if math.isinf(budget.value):
            yield OutsideTarget()
        elif abs(budget.bias) > budget.spread / 2:
            yield Biased(text, "raises" if budget.bias > 0 else "lowers", abs(_bias(budget)))
    if limited := [text for text, (budget, *_) in budgets.items() if _is_limited(budget)]:
        yield MostlySimulation(listed(limited))
    yield from (SimulationFailed(listed(texts), cause) for cause, texts in doubted.items())
