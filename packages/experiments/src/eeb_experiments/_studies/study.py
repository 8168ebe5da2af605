"""What a study is, and how one is found by name."""

import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from eeb_experiments._errors import InputError
from eeb_experiments._types import Row

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

#: Numbers and strings that say what to measure. They name the case, seed it, and head its rows.
Case: TypeAlias = Mapping[str, Any]
#: Tables and figures by the names of their files, less the suffix.
Outputs: TypeAlias = Mapping[str, "pd.DataFrame | Figure"]


@dataclass(frozen=True, kw_only=True)
class Study:
    """Cases, a measurement of each, and a summary of them all.

    Attributes:
        cases: Lists them all, or with True a few small ones that take about a second together.
        measure: Gives a case's rows. All its randomness comes from the generator.
        summarise: Turns the rows of the cases that did not fail into tables and figures.
    """

    cases: Callable[[bool], Iterable[Case]]
    measure: Callable[[Case, np.random.Generator], Iterable[Row]]
    summarise: Callable[["pd.DataFrame"], Outputs]


def every(**values: Iterable[Any]) -> list[Case]:
    """All combinations. The first key varies slowest, so a partial run covers all the others."""
    return [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]


def study_names() -> list[str]:
    """The presets' names, with hyphens."""
    return sorted(
        found.name.replace("_", "-")
        for found in pkgutil.iter_modules([str(Path(__file__).with_name("presets"))])
    )


def load_study(name: str) -> Study:
    """The preset of this name."""
    if name not in study_names():
        raise InputError(f"Expected one of the studies {', '.join(study_names())}; got {name!r}.")
    study: Study = import_module(f"{__package__}.presets.{name.replace('-', '_')}").STUDY
    return study
