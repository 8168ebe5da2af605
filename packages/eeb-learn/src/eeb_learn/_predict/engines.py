"""Trying one simulator after another, until an answer is good enough."""

from collections.abc import Callable, Sequence

from eeb_learn._predict.error_budget import ErrorBudget
from eeb_learn._predict.simulated_state import Simulated
from eeb_learn._simulators.protocol import Simulator, is_stochastic, name_of
from eeb_learn._vocabulary.errors import InputError

# No other simulator is tried for an error below this, or below this share of the value.
_PRECISE_ENOUGH = 1e-3


def best_of(
    simulators: Sequence[Simulator], attempt: Callable[[Simulator], list[ErrorBudget]]
) -> list[ErrorBudget]:
    """The first answer whose errors are mostly the fit's own, or else the most precise one.

    Raises:
        InputError: With each simulator's reason, if all refuse.
    """
    answers, refusals = [], []
    for simulator in simulators:
        try:
            answers.append(attempt(simulator))
        except InputError as refusal:
            refusals.append(str(refusal))
            continue
        if _shortfall(answers[-1]) <= (False, 1):
            break
    if not answers:
        raise InputError(" ".join(refusals))
    return min(answers, key=_shortfall)


def doubt_of(simulator: Simulator, found: Simulated) -> str | None:
    """Why the simulator's answer cannot be trusted, if so."""
    if found.converged:
        return None
    failure = "reach equilibrium" if is_stochastic(simulator) else "converge"
    return f"the simulator {name_of(simulator)} did not {failure}"


def _shortfall(budgets: list[ErrorBudget]) -> tuple[bool, float]:
    """Whether there is a doubt, and the simulation's largest error over what would do."""
    return any(budget.doubt for budget in budgets), max(
        budget.simulation
        / max(
            (budget.statistical + budget.systematic) ** 0.5,
            _PRECISE_ENOUGH * max(abs(budget.value), 1),
        )
        for budget in budgets
    )
