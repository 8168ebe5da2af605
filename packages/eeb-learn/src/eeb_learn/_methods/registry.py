"""The methods by name. This module imports none of them, for the sake of ``--help``."""

from dataclasses import fields
from importlib import import_module
from typing import TYPE_CHECKING, Any

from eeb_learn._vocabulary.errors import InputError

if TYPE_CHECKING:
    from eeb_learn._methods.protocol import Method

#: For each name, the class in ``NAME/method.py``. Among equals, ``auto`` takes the first.
METHODS = {
    "pseudolikelihood": "Pseudolikelihood",
    "simulation": "MomentMatching",
    "windows": "Windows",
    "eeb": "Eeb",
}
#: Those whose errors hold for each parameter, but can be far too small for a combination.
ROUGHLY_CORRELATED = ("eeb",)


def method_class(name: str) -> Any:
    """The dataclass of a method, whose fields are its options."""
    return getattr(import_module(f"eeb_learn._methods.{name}.method"), METHODS[name])


def configured_methods(chosen: str, **options: Any) -> "dict[str, Method]":
    """Every method with its own options, which are thus checked whichever one is chosen."""
    if chosen not in ("auto", *METHODS):
        raise InputError(f"Expected the method to be auto, {', '.join(METHODS)}; got {chosen!r}.")
    return {
        name: kind(**{f.name: options[f.name] for f in fields(kind) if f.name in options})
        for name, kind in zip(METHODS, map(method_class, METHODS), strict=True)
    }
