"""How many shots give a model's parameters a wanted precision."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from eeb_learn._model.model import Model
from eeb_learn._plan.cover import Settings
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.phrases import listed
from eeb_learn._vocabulary.types import Progress, Reals

#: With fewer shots, a fit has few moments to spare, and errors no longer scale as 1/√shots.
FEWEST_SHOTS = 200
# Enough for every moment that a fit would use, and to know an error to a few per cent.
_REHEARSAL_SHOTS = 4000
_MOST_DIGITS = 18
_Z = 2

#: From a number of shots to each parameter's error.
Errors = Callable[[float], Reals]


@dataclass(frozen=True)
class ShotCount:
    """The shots in all, the errors that they give each parameter, and that in words."""

    shots: int
    errors: dict[str, float]
    note: str


@runtime_checkable
class Forecaster(Protocol):
    """A method that can rehearse an experiment."""

    def snapshot_errors(self, model: Model, parameters: Reals) -> Errors | None:
        """Those of Z snapshots, where they are known without drawing any."""

    def forecast(
        self, model: Model, parameters: Reals, recipes: Settings, progress: Progress
    ) -> Reals:
        """Each parameter's error times √shots; infinite if such shots do not determine it."""


def count_shots(
    method: object,
    model: Model,
    bases: str | Settings | None,
    progress: Progress,
    *,
    precision: float | None,
    shots: int | None,
) -> ShotCount:
    """The errors at the model's starting values, for `shots` or for enough of them."""
    if not isinstance(method, Forecaster):
        raise InputError("Shots are counted for the method simulation only.")
    names, expected = [str(name) for name in model.names], _expected(model)
    recipes, described = _recipes(model, bases)
    errors = _forecast(method, model, expected, recipes, progress)
    if len(unseen := np.flatnonzero(np.isinf(errors(FEWEST_SHOTS)))):
        raise InputError(
            f"Shots {described} hardly determine {listed([names[k] for k in unseen])} at these "
            "values. Try other bases, a warmer state, or fixing a parameter."
        )
    shots = shots or _shots_for(precision or 1, errors, names, expected)
    reached = dict(zip(names, errors(shots).tolist(), strict=True))
    each = [f"{n} = {x:g} ± {reached[n]:.2g}" for n, x in zip(names, expected, strict=True)]
    return ShotCount(shots, reached, f"About {shots:,} shots {described} give {', '.join(each)}.")


def _shots_for(precision: float, errors: Errors, names: list[str], expected: Reals) -> int:
    """The fewest, to two digits."""
    # A parameter that is expected to vanish is held to the precision of the largest.
    sizes = np.where(expected, np.abs(expected), np.abs(expected).max())
    for power, digits in itertools.product(range(1, _MOST_DIGITS - 1), range(10, 100)):
        shots: int = digits * 10**power
        if shots >= FEWEST_SHOTS and (errors(shots) <= precision * sizes).all():
            return shots
    best = errors(10.0**_MOST_DIGITS) / sizes
    raise InputError(
        f"No number of shots gives that precision: the simulator's own error leaves "
        f"{names[best.argmax()]} a relative error of {best.max():.2g}. It is smaller in a "
        "warmer state."
    )


def _forecast(
    method: Forecaster, model: Model, expected: Reals, recipes: Settings, progress: Progress
) -> Errors:
    if (recipes == _Z).all():
        progress("simulating", 0, None)
        if (errors := method.snapshot_errors(model, expected)) is not None:
            return errors
    of_one_shot = method.forecast(model, expected, recipes, progress)
    return lambda shots: of_one_shot / math.sqrt(shots)


def _expected(model: Model) -> Reals:
    if model.start is None and model.names == ("beta",):
        return np.ones(1)
    start = np.full(len(model.names), np.nan) if model.start is None else model.start
    if not all(model.names):
        raise InputError(
            "A forecast needs a model whose parameters all have names, as --model gives."
        )
    if missing := [str(model.names[k]) for k in np.flatnonzero(np.isnan(start))]:
        raise InputError(
            f"The shots needed depend on the parameters. Give the values that you expect of "
            f"{listed(missing)}, as in --start {missing[0]}=1."
        )
    if not start.any():
        raise InputError("A relative precision needs a parameter that is not expected to be 0.")
    return start


def _recipes(model: Model, bases: str | Settings | None) -> tuple[Settings, str]:
    """The bases of the rehearsal's shots, and a phrase for them."""
    shape = (_REHEARSAL_SHOTS, model.lattice.qubits)
    if bases is None:
        _, _, codes = model.terms[model.terms.weights() > 1].factors()
        bases = "Z" if len(codes) and (codes == "IXYZ".index("Z")).all() else "random"
    if not isinstance(bases, str):
        return np.resize(bases, shape), "spread over the settings"
    if bases == "random":
        return np.random.default_rng(0).integers(3, size=shape, dtype=np.uint8), "in random bases"
    if bases != "Z":
        raise InputError(f"Expected the bases to be Z or random, got {bases!r}.")
    return np.full(shape, _Z, dtype=np.uint8), "in Z"
