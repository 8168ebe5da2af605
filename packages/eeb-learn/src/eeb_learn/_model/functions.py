"""Models that are Python functions of named parameters, and parameters with given values."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from eeb_learn._data.table import is_identity
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Note
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from pauli_algebra import Lattice, PauliBatch, PauliSum


class HeldFixed(Note):
    values: str
    text = "Held fixed, as given: {values}."


def of_function(
    lattice: Lattice,
    function: Callable[..., Any],
    read: Callable[[Any], PauliSum],
    start: Mapping[str, float],
) -> Model:
    """Each argument is a parameter, and its default a start. ``read`` makes a sum of the result."""
    arguments = inspect.signature(function).parameters.values()
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    if not arguments or any(argument.kind not in named for argument in arguments):
        raise InputError("Expected the model's function to take one named argument per parameter.")
    names = tuple(argument.name for argument in arguments)
    defaults = {a.name: a.default for a in arguments if a.default is not a.empty}
    blank = replace(Model.tied(lattice, PauliBatch.from_labels(["Z0"])), names=names, physical=True)
    blank = started(blank, defaults | dict(start))
    strings = read(_call(function, names, blank.typical)).strings
    terms = strings[~is_identity(strings)]
    if not len(terms):
        raise InputError("The model's function gives no term besides the identity.")
    model = replace(blank, terms=terms).through(
        _Coefficients(partial(_call, function, names), read, terms)
    )
    return _checked(model)


def started(model: Model, start: Mapping[str, float]) -> Model:
    """With these guesses at its parameters, beside those that it has."""
    given = _by_parameter(model, start)
    return replace(model, start=np.where(np.isnan(given), model.guesses, given))


def fixed(model: Model, values: Mapping[str, float]) -> Model:
    """With these parameters known, and so no longer fitted."""
    given = _by_parameter(model, values)
    free = np.isnan(given)
    if not free.any():
        raise InputError("Every parameter is fixed. To test a known Hamiltonian, use check.")
    said = ", ".join(f"{name} = {value:g}" for name, value in values.items())
    rest = replace(
        model,
        names=tuple(name for name, kept in zip(model.names, free, strict=True) if kept),
        start=model.guesses[free],
        physical=True,
        findings=(*model.findings, HeldFixed(said)),
    )
    return _checked(rest.through(partial(_with_given, model, given, free)))


def _checked(model: Model) -> Model:
    for name, terms in zip(model.names, model.members, strict=True):
        if not terms.size:
            raise InputError(f"The model does not depend on {name!r}.")
    return model


def _by_parameter(model: Model, values: Mapping[str, float]) -> Reals:
    ordered = np.full(len(model.names), np.nan)
    for name, value in values.items():
        if name is None or name not in model.names:
            known = ", ".join(filter(None, model.names)) or "none with a name"
            raise InputError(f"The model has no parameter {name!r}. It has {known}.")
        if not isinstance(value, Real) or not np.isfinite(float(value)):
            raise InputError(f"Expected a finite number for the parameter {name}, got {value!r}.")
        ordered[model.names.index(name)] = value
    return ordered


def _with_given(model: Model, given: Reals, free: Mask, parameters: Reals) -> Reals:
    whole = given.copy()
    whole[free] = parameters
    return model.coefficients(whole)


def _call(function: Callable[..., Any], names: tuple[str, ...], at: Reals) -> Any:
    return function(**dict(zip(names, at.tolist(), strict=True)))


@dataclass(eq=False)
class _Coefficients:
    """Those that a function gives the terms. A fit asks often, so labels are read once."""

    operator: Callable[[Reals], Any]
    read: Callable[[Any], PauliSum]
    terms: PauliBatch
    _orders: dict[tuple[str, ...], Indices | None] = field(default_factory=dict)

    def __call__(self, parameters: Reals) -> Reals:
        given = self.operator(parameters)
        if isinstance(given, dict) and all(isinstance(label, str) for label in given):
            values, order = np.array(list(given.values())), self._order_of(tuple(given))
            plain = values.dtype.kind == "f" and values.ndim == 1 and np.isfinite(values).all()
            if plain and order is not None:
                return values[order].astype(float)
        return _coefficients(self.read(given), self.terms)

    def _order_of(self, labels: tuple[str, ...]) -> Indices | None:
        """For each term, the place of its label; None unless labels and terms pair off."""
        if labels not in self._orders:
            places = np.arange(1.0, len(labels) + 1)
            try:
                marked = self.read(dict(zip(labels, places.tolist(), strict=True)))
                found = marked.coefficients_of(self.terms).real
            except InputError:
                found = np.zeros(0)
            paired = np.array_equal(np.sort(found), places)
            self._orders[labels] = found.astype(np.intp) - 1 if paired else None
        return self._orders[labels]


def _coefficients(found: PauliSum, terms: PauliBatch) -> Reals:
    strange = (terms.find(found.strings) < 0) & ~is_identity(found.strings)
    if (strange := strange & (found.coefficients != 0)).any():
        raise InputError(
            f"The model's function gives the term {found.strings[int(strange.argmax())].label} "
            "for some parameters only. List it always, if need be with the coefficient 0."
        )
    return found.coefficients_of(terms).real
