"""The keywords of `learn` and `scan`, as one checked record."""

import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal

from eeb_learn._io.fields.selection import Where
from eeb_learn._methods.protocol import Method
from eeb_learn._methods.registry import configured_methods
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.option_checks import (
    DEFAULT_SIGNIFICANCE,
    require_between,
    require_significance,
)
from eeb_learn._vocabulary.types import Progress
from eeb_learn._vocabulary.units import checked_units
from eeb_learn.eeb import MomentIndex
from pauli_algebra import Lattice


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """`eeb_learn.learn` describes the fields. A method gets those that it has fields for."""

    model: Any = None
    lattice: str | os.PathLike[str] | Lattice | None = None
    uniform: bool = False
    terms: Any = None
    hamiltonian: Any = None
    locality: int = 2
    positions: Any = None
    start: Mapping[str, float] | None = None
    fix: Mapping[str, float] | None = None
    per_run: Iterable[str] = ()
    units: str | None = None
    magnetisation: str = "auto"
    profile: str | None = None
    background: Iterable[str] = ()
    format: str | None = None
    array: str | None = None
    axes: str | Sequence[str] | None = None
    columns: str | Sequence[str] | None = None
    by: str | Sequence[str] | None = None
    sigma: float | None = None
    readout_error: Any = None
    sites: str | Iterable[int] | None = None
    where: Where = None
    temperature: float | None = None
    method: str = "auto"
    significance: float = DEFAULT_SIGNIFICANCE
    bounds: bool = False
    cap: float = 10.0
    bounds_of: Iterable[str] | None = None
    certify: bool = False
    executor: Executor | None = None
    workers: int | None = None
    progress: Progress | None = None
    simulator: Any = "auto"
    seed: int = 0
    window: int | None = None
    max_window: int | None = None
    perturbing: Any = None
    solver: str = "builtin"
    threshold: Literal["noise", "paper"] | float = "noise"
    past_threshold: bool = True
    centre: bool = True
    index: MomentIndex | None = None

    def __post_init__(self) -> None:
        # Each run reads these again, so none may be an iterator.
        settled = {
            "per_run": _names("per_run", self.per_run),
            "background": _names("background", self.background),
            "bounds_of": None if self.bounds_of is None else _names("bounds_of", self.bounds_of),
            "sites": tuple(self.sites) if hasattr(self.sites, "__next__") else self.sites,  # type: ignore[arg-type]
            "units": checked_units(self.units),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        if self.magnetisation not in ("auto", "fixed", "free"):
            raise InputError(
                f"Expected the magnetisation to be auto, fixed or free; got {self.magnetisation!r}."
            )
        for name, values in (("start", self.start), ("fix", self.fix)):
            if not isinstance(values, Mapping | None):
                raise InputError(
                    f"Expected {name} to map parameters' names to numbers, got {values!r}."
                )
        _ = self.methods
        require_between("the temperature", self.temperature, 0)
        require_significance(self.significance)
        require_between("the cap", self.cap, 0)

    @cached_property
    def methods(self) -> dict[str, Method]:
        """Every method with its own options."""
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "method"}
        return configured_methods(self.method, **own)

    @property
    def form(self) -> str | None:
        """The model's name, or the way in which the user gave it; None for a free search."""
        if self.model is None:
            return next((name for name in ("terms", "hamiltonian") if name in self.given), None)
        if isinstance(self.model, str):
            return self.model.strip().lower()
        return "function" if callable(self.model) else "operators"

    @property
    def wants_bounds(self) -> bool:
        """Whether any certified interval was asked for."""
        return self.bounds or self.bounds_of is not None

    @property
    def given(self) -> list[str]:
        """The names of the options that differ from their defaults."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return [
            field.name
            for field, value in values
            if not (isinstance(value, str | int | float | tuple | None) and value == field.default)
        ]


def _names(option: str, names: object) -> tuple[str, ...]:
    """One name or several, each once."""
    listed = () if names is None else (names,) if isinstance(names, str) else names
    if isinstance(listed, Iterable):
        listed = tuple(listed)
        if all(isinstance(name, str) for name in listed):
            return tuple(dict.fromkeys(name.strip() for name in listed))
    raise InputError(f"Expected {option} to be a name or a list of names, got {names!r}.")
