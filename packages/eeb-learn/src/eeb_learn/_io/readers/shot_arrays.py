"""Shots held in arrays of shots × qubits, as in ``.npz`` files and PennyLane's shadows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.shots import Shots
from eeb_learn._io.cells.symbols import SymbolColumn, basis_coding
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.names import Meaning, meaning_of
from eeb_learn._io.fields.shot_fields import as_flips, per_shot
from eeb_learn._io.formats import is_right_to_left
from eeb_learn._io.readers.counts import (
    all_ones_warnings,
    coding_note,
    named_shots,
    shots_of_symbols,
    sign_note,
)
from eeb_learn._io.readers.samples import read_snapshots, require_sign_convention
from eeb_learn._io.sources.layouts import column_key
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.tabular import is_listing
from eeb_learn._vocabulary.errors import InputError

_NAMES = {
    "recipes": "recipes recipe bases basis settings setting measurementbases measurementbasis",
    "bits": "bits outcomes outcome samples results spins snapshots bitstrings bitstring "
    "configurations configs",
    "version": "formatversion",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
#: These hold outcomes only if they have a row for each shot, and nothing else does.
_VAGUE_NAMES = ("sample", "shots", "state", "states", "measurements", "data", "arr0")
_FORMAT_VERSION = 1


def role_of(key: object) -> str | None:
    """What a name stands for: "recipes", "bits", "version" or nothing."""
    return "bits" if column_key(key) in ("state", "sample") else _ROLES.get(column_key(key))


def holds_shot_arrays(mapping: Mapping[Any, Any]) -> bool:
    """Whether a mapping has arrays of shots, rather than the columns of a table."""
    if len(mapping) > 100:
        return False
    keys = set(map(column_key, mapping))
    if keys & {"recipes", "bits"} and not keys & {"basis", "bases"}:
        return True
    roles = _roles(mapping)
    outcomes = [mapping[key] for key, role in roles.items() if role == "bits"]
    if "recipes" in roles.values() and not keys & {"bases", "settings"}:
        return any(isinstance(array, np.ndarray) and array.ndim > 1 for array in outcomes)
    return any(map(has_rows, outcomes))


def read_named_arrays(
    mapping: Mapping[Any, Any], name: str, format: str | None, ledger: Ledger
) -> Shots:
    """Read ``bits``, with or without ``recipes``: a name that fixes the coding of the bases."""
    roles = _roles(mapping)
    keys = {role: key for key, role in roles.items()}
    if "bits" not in keys or len(keys) < len(roles):
        got = ", ".join(map(shown, mapping))
        raise InputError(f"{name}: expected the arrays 'recipes' and 'bits', got {got}.")
    if "version" in keys and str(mapping[keys["version"]]) != str(_FORMAT_VERSION):
        raise InputError(
            f"{name}: the file has format version {mapping[keys['version']]}, and this eeb-learn "
            f"reads version {_FORMAT_VERSION}. Upgrade eeb-learn."
        )
    fields = {key: value for key, value in mapping.items() if key not in roles}
    bits = as_array(mapping[keys["bits"]], name, "outcomes")
    if bits.size == 0:
        raise InputError(f"{name}: there are no shots.")
    if bits.dtype.kind in "SU" and is_right_to_left(format):  # Flips are written as outcomes are.
        for key in (k for k in fields if meaning_of(k) is Meaning.FLIPS and is_listing(fields[k])):
            fields[key] = [row[::-1] if isinstance(row, str) else row for row in fields[key]]
    if "recipes" not in keys:
        if column_key(keys["bits"]) != "bits":
            require_sign_convention(bits, fields, name, format)
        return read_snapshots(bits, name, format, ledger, fields)
    if format is None and column_key(keys["recipes"]) == "recipes":
        format = "standard"
    bases = mapping[keys["recipes"]]
    bases = as_array(
        [bases] if np.isscalar(bases) or getattr(bases, "ndim", 1) == 0 else bases, name, "bases"
    )
    if bits.ndim == 3:  # Settings × shots × qubits.
        shape = bits.shape
        for key, value in fields.items():
            if meaning_of(key) is Meaning.FLIPS and is_listing(value):
                flips = np.broadcast_to(as_flips(value, shape, key, name), shape)
                fields[key] = flips.reshape(-1, shape[2])
            elif meaning_of(key) is not Meaning.QUBITS:
                fields[key] = per_shot(value, shape[:2])
        bases, bits = per_shot(bases, shape[:2]), bits.reshape(-1, shape[2])
    elif bases.shape == bits.shape[1:] and bases.dtype.kind not in "SU":
        bases = bases[None]
    if len(bases) == 1 < len(bits):  # One setting for all shots.
        bases = np.repeat(bases, len(bits), axis=0)
    return ledger.shots(name, read_shot_arrays(bases, bits, name, format), fields)


def _roles(mapping: Mapping[Any, Any]) -> dict[Any, str]:
    roles = {key: role for key in mapping if (role := _ROLES.get(column_key(key)))}
    # A single number, such as samples = 5000, is an attribute.
    roles = {k: role for k, role in roles.items() if role != "bits" or _size(mapping[k]) != ()}
    if "bits" in roles:  # Its own name beats a synonym.
        roles = {key: role for key, role in roles.items() if role != "bits" or key == "bits"}
    if "bits" not in roles.values():
        vague = (key for key in mapping if column_key(key) in _VAGUE_NAMES)
        roles |= {
            key: "bits" for key in vague if has_rows(mapping[key]) and "columns" not in mapping
        }
    return roles


def _size(thing: object) -> tuple[int, ...]:
    return () if isinstance(thing, int | float) else getattr(thing, "shape", (1,))


def has_rows(thing: Any) -> bool:
    """Whether a thing is an array of outcomes, with at least two dimensions."""
    if isinstance(thing, np.ndarray):
        return thing.ndim > 1
    if not isinstance(thing, list) or not thing or not is_listing(first := thing[0]):
        return False
    return len(first) > 0 and not isinstance(first[0], str | Mapping)


def read_unnamed_arrays(first: object, second: object, name: str, format: str | None) -> Shots:
    """Read bases and outcomes in either order: only bases hold letters or a 2."""
    arrays = [as_array(first, name, "first array"), as_array(second, name, "second array")]
    likeness = [_likeness_to_bases(array) for array in arrays]
    if likeness[0] == likeness[1] == 0:
        basis_coding(format, name)
        raise InputError(
            f"{name}: both arrays hold only 0 and 1, so either could be the bases. Name them, as "
            "in {'recipes': recipes, 'bits': bits}."
        )
    bases, outcomes = arrays if likeness[0] >= likeness[1] else arrays[::-1]
    return read_shot_arrays(bases, outcomes, name, format)


def read_shot_arrays(
    bases: object,
    outcomes: object,
    name: str,
    format: str | None,
    counts: NDArray[np.int64] | None = None,
) -> Shots:
    """Read arrays of codes, letters or whole rows of text. Arrays of bytes are not copied."""
    recipes, bits = as_array(bases, name, "bases"), as_array(outcomes, name, "outcomes")
    if recipes.size == 0 or bits.size == 0:
        raise InputError(f"{name}: there are no shots.")
    if recipes.dtype.kind in "SU" or bits.dtype.kind in "SU":
        columns = SymbolColumn("basis"), SymbolColumn("outcome")
        for column, array in zip(columns, (recipes, bits), strict=True):
            column.width = columns[0].width
            column.add(_rows_as_text(array, name), Places.of_items(name, len(array)))
        if counts is not None and len(counts) != len(bits):
            raise InputError(f"{name}: expected {len(bits):,} counts, got {len(counts):,}.")
        return shots_of_symbols(*columns, format, counts=counts)

    letters = basis_coding(format, name)
    recipes, bits = _integers(recipes, name, "recipes"), _integers(bits, name, "bits")
    if signs := bool(
        bits.dtype.kind == "i" and bits.min() == -1 and bits.max() <= 1 and bits.all()
    ):
        bits = (bits < 0).view(np.uint8)
    note = f"Column 0 is site 0; {coding_note(letters)}; {sign_note(signs)}."
    if letters != "XYZ" and recipes.min() >= 0 and recipes.max() <= 2:
        recipes = np.array(["XYZ".index(p) for p in letters], np.uint8)[recipes.astype(np.uint8)]
    return named_shots(name, recipes, bits, counts, [note], all_ones_warnings(bits, signs))


def as_array(thing: object, name: str, what: str) -> NDArray[Any]:
    """An array of numbers or strings, without a copy where the thing is one."""
    if np.ma.is_masked(thing):
        raise InputError(
            f"{name}: some entries of the {what} are masked. Pass the plain array, with a field "
            "named keep that is true for the whole shots."
        )
    try:
        array = np.asarray(thing)
        if array.dtype.kind == "O":
            array = np.array(array.tolist())
    except (ValueError, TypeError, RuntimeError):
        raise InputError(f"{name}: the rows of the {what} are ragged or not numbers.") from None
    if array.dtype.kind not in "biufcSU" or array.ndim == 0:
        raise InputError(f"{name}: expected an array for the {what}, got {shown(thing)}.")
    return array


def _likeness_to_bases(array: NDArray[Any]) -> int:
    if array.dtype.kind in "SU":
        start = "".join(_as_text(array.ravel()[:10_000]).tolist()).upper()
        return 2 if start.lstrip("[(' ")[:1] in ("X", "Y", "Z", "I") else int("2" in start)
    if not array.size or array.dtype.kind == "c":
        return 0
    return -1 if array.min() < 0 else int(array.max() >= 2)


def _as_text(array: NDArray[Any]) -> NDArray[np.str_]:
    return np.char.decode(array, "latin-1") if array.dtype.kind == "S" else array.astype(str)


def _rows_as_text(array: NDArray[Any], name: str) -> list[Any]:
    if array.ndim > 2:
        raise InputError(f"{name}: expected an array of shots × qubits, got shape {array.shape}.")
    if array.ndim == 2 and array.dtype.kind not in "SU":
        array = _integers(array, name, "array")
        if array.min() >= 0 and array.max() <= 9:
            array = (array + ord("0")).astype(np.uint8).view("S1")
    if array.ndim == 2 and array.dtype in ("S1", "U1"):
        array = np.ascontiguousarray(array).view(f"{array.dtype.kind}{array.shape[1]}")[:, 0]
    return list(_as_text(array).tolist())


def _integers(array: NDArray[Any], name: str, what: str) -> NDArray[Any]:
    """Whole numbers that were stored as floats, as MATLAB and numpy.loadtxt leave them."""
    if array.dtype.kind in "biu":
        return array
    if (bad := ~np.isin(array, (-1, 0, 1, 2))).any():
        at = ", ".join(map(str, np.unravel_index(bad.argmax(), array.shape)))
        raise InputError(f"{name}: {what}[{at}] is {array.flat[bad.argmax()]}, which is no code.")
    return array.real.astype(np.int8)
