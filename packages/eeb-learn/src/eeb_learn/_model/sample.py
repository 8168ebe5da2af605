"""What stands between a spin model and a real sample's curves: units, g and backgrounds."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array, hstack

from eeb_learn._data.curves import Curves
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals
from eeb_learn._vocabulary.units import kelvin_per

_GAS_CONSTANT = 8.314462618  # J/(mol K)
_MAGNETON = 0.67171381563  # μB/k, in K/T
_MOLAR_MAGNETON = 0.55849394  # N_A μB over one tesla, in emu/mol

#: For each observable that can have a background, its parameter's name.
BACKGROUNDS = {"specific_heat": "phonons", "susceptibility": "chi0"}
_SYNONYMS = {"lattice": "specific_heat", "constant": "susceptibility"}


def zeeman_energy(units: str | None, g: float) -> float:
    """The energy that multiplies −Σ Sz, for each unit of a table's field."""
    return 1.0 if units is None else g * _MAGNETON / kelvin_per(units)


def observable_sizes(units: str | None, g: float) -> Reals:
    """What turns the five columns of a simulator's ``thermodynamics`` into a table's units."""
    if units is None:
        return np.ones(5)
    susceptibility = _MOLAR_MAGNETON * g * zeeman_energy(units, g)
    return np.array([1, _GAS_CONSTANT, g, susceptibility, _GAS_CONSTANT])


def background_shapes(curves: Curves, units: str | None) -> dict[str, Reals]:
    """Each background at a parameter of 1. A constant susceptibility magnetises the sample too."""
    shapes = {name: np.zeros(len(curves)) for name in BACKGROUNDS.values()}
    heat, moment = curves.of("specific_heat"), curves.of("magnetisation")
    shapes["phonons"][heat] = curves.temperatures[heat] ** 3
    shapes["chi0"][curves.of("susceptibility")] = 1
    shapes["chi0"][moment] = curves.fields[moment] / (_MOLAR_MAGNETON if units else 1)
    return shapes


def with_sample_parameters(
    model: Model, tables: Sequence[Curves], units: str | None, backgrounds: Iterable[str]
) -> Model:
    """The model with g, where the curves show it, and the backgrounds. These enter no term."""
    if units is None and any(table.in_laboratory_units for table in tables):
        raise InputError("The table's columns name a laboratory's units. Add --units K.")
    if not all(model.names):
        raise InputError(
            "Curves determine only a few named parameters. Name a model, as in --model heisenberg, "
            "or tie the terms in groups."
        )
    added = ["g"] * (units is not None and any(table.magnetic for table in tables))
    added += dict.fromkeys(_background(name, tables, units) for name in backgrounds)
    if taken := [name for name in added if name in model.names]:
        raise InputError(f"Here {taken[0]} belongs to the sample. Rename the model's parameter.")
    count, unused = len(model.names), csr_array((len(model.terms), len(added)))
    return replace(
        model,
        names=(*model.names, *added),
        weights=csr_array(hstack([model.weights, unused], format="csr")),
        function=None if model.is_linear else partial(_of_the_first, model, count),
        start=None if model.start is None else np.append(model.start, [np.nan] * len(added)),
    )


def _background(name: str, tables: Sequence[Curves], units: str | None) -> str:
    parameter = BACKGROUNDS.get(_SYNONYMS.get(name, name), name)
    if parameter not in BACKGROUNDS.values():
        raise InputError(f"Expected the background to be lattice or constant, got {name!r}.")
    if not any(background_shapes(table, units)[parameter].any() for table in tables):
        raise InputError(f"No curve here can have the background {name!r}.")
    return parameter


def _of_the_first(model: Model, count: int, parameters: Reals) -> Reals:
    return model.coefficients(parameters[:count])
