"""What every method is given, and what it offers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import ClassVar, NamedTuple, Protocol, runtime_checkable

import numpy as np

from eeb_learn._data.run import Run
from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._methods.estimate import Estimate
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Caveat
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked runs, each with its model on the same qubits. One run is a tuple of length one.

    Attributes:
        runs: The measurements.
        models: For each run, the map from its own free parameters to its βh.
        significance: The level of the verdict's test.
        stopwatch: Times the stages, and holds the callback for progress.
        discover: Whether the graph is to be found; the model then holds the fields alone.
        places: For each run, where its model's parameters stand in the joint vector θ. So run r
            has the coefficients ``models[r].coefficients(θ[places[r]])``.
        names: Those of θ, such as ``J`` and ``beta[3]``; None for a free term.
    """

    runs: tuple[Run, ...]
    models: tuple[Model, ...]
    significance: float
    stopwatch: Stopwatch
    discover: bool = False
    places: tuple[Indices, ...] = ()
    names: tuple[str | None, ...] = ()

    def __post_init__(self) -> None:
        if len(self.runs) == 1:
            object.__setattr__(self, "places", (np.arange(len(self.model.names)),))
            object.__setattr__(self, "names", self.model.names)

    def alone(self, number: int, model: Model | None = None) -> "Problem":
        """One of the runs, with its own model or with another."""
        own = self.models[number] if model is None else model
        return replace(self, runs=(self.runs[number],), models=(own,))

    @property
    def run(self) -> Run:
        """The only run, for a method that fits one at a time."""
        (run,) = self.runs
        return run

    @property
    def model(self) -> Model:
        """The only run's model."""
        (model,) = self.models
        return model


#: How well a method suits a problem. ``auto`` never takes the first.
Suitability = IntEnum("Suitability", "ONLY_BY_NAME LAST_RESORT GOOD BEST")


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What a method expects of a problem, before any real work.

    Attributes:
        refusal: Why it cannot run, if so.
        suitability: How well it suits the problem.
        reason: What follows "auto chose NAME, ".
        seconds: About how long it will take on a laptop.
        troubles: Why its answer may be of little use.
    """

    refusal: InputError | None = None
    suitability: Suitability = Suitability.GOOD
    reason: str = ""
    seconds: float = 0.0
    troubles: tuple[Caveat, ...] = ()


class Wanted(NamedTuple):
    """What a method wants measured.

    Attributes:
        strings: Lists the strings, which may take long.
        from_shots: Whether a laboratory's numbers of shots are enough.
        purpose: What the strings add to those of another method.
        excess: Why they are too many to list unasked, if so.
    """

    strings: Callable[[], PauliBatch]
    from_shots: bool = True
    purpose: str = ""
    excess: str | None = None


class Method(Protocol):
    """A frozen dataclass, whose fields are the options of `eeb_learn.learn` that it takes.

    It is given one run and a linear model, unless its class says ``stacks = True``.
    """

    name: ClassVar[str]
    diagnostics: ClassVar[type]

    def assess(self, problem: Problem) -> Assessment:
        """Say cheaply whether the method applies, and what to expect."""

    def fit(self, problem: Problem) -> Estimate:
        """Fit a problem that `assess` did not refuse."""

    def wanted(self, model: Model) -> Wanted | None:
        """What `eeb_learn.plan` should list; None where the method cannot treat the model."""


@runtime_checkable
class Refiner(Protocol):
    """A method that can improve on the estimate of the one that ``auto`` chose."""

    def refine(self, problem: Problem, estimate: Estimate) -> Estimate:
        """A better estimate, or the same one."""


@runtime_checkable
class Simulating(Protocol):
    """A method that can say how well other parameters than the best would fit."""

    def rise_at(self, problem: Problem, estimate: Estimate, parameters: Reals) -> float:
        """How much larger χ² is there than at the estimate; NaN where that is out of reach."""
