"""Dataclasses to and from strict JSON values, guided by their annotations.

`json` and pandas read no annotations, and `dataclasses.asdict` takes longer than `encode`.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from eeb_learn._vocabulary.errors import InputError

# Strict JSON has no such numbers, so they are stored as strings.
_NON_FINITE = ("inf", "-inf", "nan")

_annotations = cache(get_type_hints)


def encode(value: Any) -> Any:
    """Turn numbers, strings, None, sequences, mappings and dataclasses into JSON values.

    Anything else, such as another library's name for a qubit, becomes its text.
    """
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    if isinstance(value, Mapping):
        return {key: encode(item) for key, item in value.items()}
    if is_dataclass(value):
        return {field.name: encode(getattr(value, field.name)) for field in fields(value)}
    return value if isinstance(value, int | float | str | None) else str(value)


def decode(value: Any, annotation: Any, where: str) -> Any:
    """Undo `encode`, or raise InputError naming the entry `where` that does not fit its type."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        if value is None and NoneType in arguments:
            return None
        present = [argument for argument in arguments if argument is not NoneType]
        return decode(value, type(value) if type(value) in present else present[0], where)
    if origin is Literal:
        _expect(value in arguments, f"one of {', '.join(map(str, arguments))}", value, where)
        return value
    if origin is tuple:
        _expect(isinstance(value, list), "a list", value, where)
        kinds = arguments[:1] * len(value) if arguments[-1] is Ellipsis else arguments
        _expect(len(kinds) == len(value), f"{len(kinds)} entries", value, where)
        return tuple(decode(item, kinds[i], f"{where}[{i}]") for i, item in enumerate(value))
    if origin is Mapping:
        _expect(isinstance(value, dict), "an object", value, where)
        return {key: decode(item, arguments[1], f"{where}.{key}") for key, item in value.items()}
    if annotation is Hashable:
        _expect(not isinstance(value, dict), "a label", value, where)
        return decode(value, tuple[Hashable, ...], where) if isinstance(value, list) else value
    if is_dataclass(annotation):
        return _decode_dataclass(value, annotation, where)
    if annotation is float:
        _expect(type(value) in (int, float) or value in _NON_FINITE, "a number", value, where)
        return float(value)
    _expect(type(value) is annotation, f"a value of type {annotation.__name__}", value, where)
    return value


def _decode_dataclass(value: Any, kind: Any, where: str) -> Any:
    """Unknown keys are skipped and absent ones take their defaults, so fields can be added."""
    _expect(isinstance(value, dict), "an object", value, where)
    arguments = {}
    for field in fields(kind):
        place = f"{where}.{field.name}".lstrip(".")
        if field.name in value:
            annotation = _annotations(kind)[field.name]
            arguments[field.name] = decode(value[field.name], annotation, place)
        elif field.default is MISSING and field.default_factory is MISSING:
            raise InputError(f"{place} is missing")
    return kind(**arguments)


def _expect(holds: bool, expected: str, value: Any, where: str) -> None:
    if not holds:
        raise InputError(f"{where}: expected {expected}, got {value!r:.60}")
