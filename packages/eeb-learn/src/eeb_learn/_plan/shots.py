"""How many shots give a model's parameters a wanted precision."""

import math
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from eeb_learn._model.model import Model
from eeb_learn._plan.cover import Settings
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.phrases import listed
from eeb_learn._vocabulary.types import Progress, Reals

# With fewer shots, a fit has few moments to spare, and errors no longer scale as 1/√shots.
_FEWEST_SHOTS = 200
# Enough for every moment that a fit would use, and to know an error to a few per cent.
_REHEARSAL_SHOTS = 4000


@dataclass(frozen=True)
class ShotCount:
    """The shots in all, the errors that they give each parameter, and that in words."""

    shots: int
    errors: dict[str, float]
    note: str


@runtime_checkable
class Forecaster(Protocol):
    """A method that can rehearse an experiment."""

    def forecast(
        self, model: Model, parameters: Reals, recipes: Settings, progress: Progress
    ) -> Reals:
        """Each parameter's error times √shots; infinite if such shots do not determine it."""


def count_shots(
    method: object, model: Model, precision: float, bases: str | Settings | None, progress: Progress
) -> ShotCount:
    """Rehearse the experiment at the model's starting values, and scale its errors."""
    if not isinstance(method, Forecaster):
        raise InputError("Shots are counted for the method simulation only.")
    names, expected = [str(name) for name in model.names], _expected(model)
    recipes, described = _recipes(model, bases)
    errors = method.forecast(model, expected, recipes, progress)
    if np.isinf(errors).any():
        unseen = listed([names[k] for k in np.flatnonzero(np.isinf(errors))])
        raise InputError(
            f"Shots {described} hardly determine {unseen} at these values. Try other bases, a "
            "warmer state, or fixing a parameter."
        )
    # A parameter that is expected to vanish is held to the precision of the largest.
    relative = errors / np.where(expected, np.abs(expected), np.abs(expected).max())
    needed = max((relative.max() / precision) ** 2, _FEWEST_SHOTS)
    digit = 10 ** (int(math.log10(needed)) - 1)
    shots = math.ceil(needed / digit) * digit
    reached = dict(zip(names, (errors / math.sqrt(shots)).tolist(), strict=True))
    each = [f"{n} = {x:g} ± {reached[n]:.2g}" for n, x in zip(names, expected, strict=True)]
    return ShotCount(shots, reached, f"About {shots:,} shots {described} give {', '.join(each)}.")


def _expected(model: Model) -> Reals:
    if model.start is None and model.names == ("beta",):
        return np.ones(1)
    start = np.full(len(model.names), np.nan) if model.start is None else model.start
    if not all(model.names):
        raise InputError(
            "A precision needs a model whose parameters all have names, as --model gives."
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
    return np.full(shape, 2, dtype=np.uint8), "in Z"
