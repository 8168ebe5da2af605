"""Shots along any axes: arrays of unitaries or axes beside the outcomes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.measurements import AnyShots
from eeb_learn._data.rotated.checks import doubts_about_settings
from eeb_learn._data.rotated.shots import LENGTH_TOLERANCE, RotatedShots, simplest_form
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.readers.counts import all_ones_warnings, sign_note
from eeb_learn._io.readers.shot_arrays import as_array, role_of
from eeb_learn._io.sources.layouts import column_key
from eeb_learn._io.sources.places import shown
from eeb_learn._io.sources.tabular import is_listing
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals

_UNITARIES = ("unitaries", "unitary", "localunitaries")
#: These may also name Pauli bases, which have fewer dimensions.
_VAGUE_NAMES = ("axes", "axis", "measurementsettings", "settings", "rotations")
_RANDOM_MEAS = "measurementresults"
#: RandomMeas.jl's sizes, and the dimension of the outcomes that each states.
_SIZES = {"nu": 0, "nm": 1, "n": -1}


def holds_rotated_shots(mapping: Mapping[Any, Any]) -> bool:
    """Whether a mapping has unitaries or axes, or is of RandomMeas.jl."""
    if len(mapping) > 100:
        return False
    return bool(_setting_keys(mapping)) or {_RANDOM_MEAS, "nm"} <= set(map(column_key, mapping))


def read_rotated_shots(
    mapping: Mapping[Any, Any], name: str, format: str | None, ledger: Ledger
) -> AnyShots:
    """Read the settings and the outcomes. Axes that are all X, Y or Z give plain `Shots`."""
    setting_keys = _setting_keys(mapping)
    outcome_keys = [
        key
        for key, value in mapping.items()
        if (role_of(key) == "bits" or column_key(key) == _RANDOM_MEAS) and _dimensions(value)
    ]
    if len(setting_keys) != 1 or len(outcome_keys) != 1:
        raise InputError(
            f"{name}: expected one array of settings, 'unitaries' or 'axes', and one of outcomes, "
            f"'bits', got {', '.join(map(shown, mapping))}."
        )
    if format not in (None, "standard", "pennylane"):
        raise InputError(
            f"{name}: the format {format!r} does not apply to shots along any axes, where column 0 "
            "of the settings and of the outcomes is site 0. Leave it out."
        )
    fields = dict(mapping)
    settings = as_array(fields.pop(setting_keys[0]), name, "settings")
    axes, axes_note = _axes(settings, name)
    outcomes = as_array(fields.pop(outcome_keys[0]), name, "outcomes")
    bits, bits_note, warnings = _bits(outcomes, outcome_keys[0], name)
    shots = _named(name, axes, bits)
    for key in [key for key in fields if _states_size(key, fields[key], bits.shape)]:
        del fields[key]

    out = ledger.outcomes(name, bits, fields)
    if out.bits is not bits:
        shots = _named(name, axes, out.bits)
    inverse = _axes_of_unitaries(settings.conj().swapaxes(2, 3)) if settings.ndim == 4 else None
    warnings += doubts_about_settings(shots, inverse)
    counts = out.counts
    if out.kept is not None:
        counts = out.kept * (1 if counts is None else counts)
    if counts is not None:
        shots = _named(name, axes, out.bits, counts)
    if out.order is not None:
        shots = shots.restrict(out.order)
    note = f"Column 0 is site 0; {axes_note}; {bits_note}."
    return simplest_form(replace(shots, notes=(note,), warnings=(*warnings,), labels=out.labels))


def _axes_of_unitaries(unitaries: NDArray[Any]) -> Reals:
    """n with n·σ = U†ZU: the Bloch vector of the state that U takes to outcome 0."""
    up, down = unitaries[..., 0, 0], unitaries[..., 0, 1]
    transverse = 2 * up * down.conj()
    return np.stack([transverse.real, transverse.imag, abs(up) ** 2 - abs(down) ** 2], axis=-1)


def _setting_keys(mapping: Mapping[Any, Any]) -> list[Any]:
    return [
        key
        for key, value in mapping.items()
        if column_key(key) in _UNITARIES
        or (column_key(key) in _VAGUE_NAMES and _dimensions(value) >= 3)
    ]


def _dimensions(thing: Any) -> int:
    if hasattr(thing, "ndim"):
        return int(thing.ndim)
    return 1 + _dimensions(next(iter(thing), None)) if is_listing(thing) else 0


def _axes(settings: NDArray[Any], name: str) -> tuple[NDArray[Any], str]:
    """The axes, and the convention that they were read with."""
    if settings.shape[2:] == (3,):
        return settings, "each axis n = (x, y, z) was measured as n·σ"
    if settings.shape[2:] != (2, 2) or settings.dtype.kind in "SU":
        raise InputError(
            f"{name}: expected unitaries of shape settings × qubits × 2 × 2, or axes of shape "
            f"settings × qubits × 3, got {settings.dtype} of shape {settings.shape}."
        )
    with np.errstate(all="ignore"):
        products = np.einsum("...ab,...cb->...ac", settings, settings.conj())
        defects = np.abs(products - np.eye(2)).max(axis=(2, 3))
    if (bad := ~(defects <= LENGTH_TOLERANCE)).any():
        setting, site = np.argwhere(bad)[0]
        raise InputError(
            f"{name}: the matrix of setting {setting} and qubit {site} is not unitary: U U† is "
            f"{defects[setting, site]:.2g} from the identity. Was its imaginary part lost?"
        )
    return _axes_of_unitaries(settings), "each unitary was applied before reading Z"


def _bits(outcomes: NDArray[Any], key: Any, name: str) -> tuple[NDArray[np.uint8], str, list[str]]:
    """The bits, the convention that they were read with, and any doubt about it."""
    if outcomes.dtype.kind in "SU" or outcomes.ndim < 2 or not outcomes.size:
        raise InputError(
            f"{name}: expected {shown(key)} to be numbers of shape settings × shots × qubits, got "
            f"{outcomes.dtype} of shape {outcomes.shape}."
        )
    # The codes of +1 and of −1. RandomMeas.jl writes the first basis state as 1.
    random_meas = column_key(key) == _RANDOM_MEAS
    codings = ((1, 0), (1, 2), (1, -1)) if random_meas else ((0, 1), (1, -1))
    for plus, minus in codings:
        if ((bits := outcomes == minus) | (outcomes == plus)).all():
            bits, signs = bits.view(np.uint8), minus == -1
            if random_meas:
                return bits, "outcome 1 means +1, as in RandomMeas.jl", []
            return bits, sign_note(signs), all_ones_warnings(bits, signs)
    expected = ", or ".join(f"{plus} and {minus}" for plus, minus in codings)
    raise InputError(
        f"{name}: expected {shown(key)} to hold {expected} (for +1 and −1), got "
        f"{', '.join(map(str, np.unique(outcomes)[:5].tolist()))}."
    )


def _states_size(key: Any, value: Any, shape: tuple[int, ...]) -> bool:
    """Whether a field only repeats a size of the outcomes."""
    dimension = _SIZES.get(column_key(key))
    return dimension is not None and np.array_equal(value, shape[dimension])


def _named(
    name: str, axes: Reals, bits: NDArray[np.uint8], counts: NDArray[np.int64] | None = None
) -> RotatedShots:
    try:
        return RotatedShots(axes, bits, counts=counts)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
