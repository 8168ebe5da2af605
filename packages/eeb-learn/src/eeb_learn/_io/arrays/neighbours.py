"""An array of shots whose axes are known, with the arrays that stand beside it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.shots import Shots
from eeb_learn._io.arrays.choice import OF_OUTCOMES
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.names import Meaning, meaning_of
from eeb_learn._io.readers.samples import read_snapshots, require_sign_convention, tells_bases
from eeb_learn._io.readers.shot_arrays import read_named_arrays, role_of
from eeb_learn._io.sources.axes import OF_SITES, Axes
from eeb_learn._io.sources.containers import FIRST_VALUES, Container
from eeb_learn._io.sources.places import QUOTED, listed_values
from eeb_learn._vocabulary.errors import InputError

_CHANGING = (*OF_OUTCOMES, Meaning.COUNT, Meaning.WEIGHT, Meaning.QUBITS)


def read_shots(
    container: Container, key: str, axes: Axes, name: str, format: str | None, ledger: Ledger
) -> Shots:
    """Read the array ``key``. Those beside it apply to its runs, shots or sites by their shapes."""
    if 0 in axes.shape:
        raise InputError(f"{name}: there are no shots.")
    stored, others = container.arrays[key], beside(container, key, name, ledger)
    dimensions = stored.dimensions if stored.shape == axes.shape and stored.dimensions else ()
    orders = _coordinate_orders(dimensions, axes, others)
    fields: dict[str, Any] = {}
    labels = None
    for other, value in others.items():
        along = _axes_of(container, other, axes, dimensions)
        if along is None or (other not in dimensions and set(along).isdisjoint(axes.of_rows)):
            fields[other] = value
        elif other in dimensions and along == axes.where("site"):
            labels = value.tolist()
        elif other not in dimensions or ledger.selects(other) or along[0] in axes.where("run"):
            rows = axes.arranged(_reordered(value, along, orders), along)
            fields[other] = rows.reshape(len(rows), -1) if rows.ndim > 2 else rows
    if runs := axes.where("run"):
        fields.setdefault("run", axes.numbers("run"))
        ledger.grouping.imply("run", *(dimensions[at] for at in runs if dimensions))
    outcomes = axes.arranged(_reordered(stored.read(), tuple(range(len(axes.shape))), orders))
    chains = axes.numbers("run", "setting", "chain") if axes.where("chain") else None
    if "recipes" in map(role_of, fields):
        rows = outcomes.reshape(len(outcomes), -1) if outcomes.ndim > 2 else outcomes
        fields |= {} if labels is None else {"measured_qubits": labels}
        shots = read_named_arrays({**fields, "bits": rows}, name, format, ledger)
        return replace(shots, grid=outcomes.shape[1:] if outcomes.ndim > 2 else None)
    require_sign_convention(outcomes, fields, name, format)
    return read_snapshots(
        outcomes, name, format, ledger, fields, labels, chains=chains, axes_known=True
    )


def beside(container: Container, key: str, name: str, ledger: Ledger) -> dict[str, Any]:
    """What stands in the same group. Large arrays that cannot bear on the data are not read."""
    account_for_unread(container, name, ledger)
    entries = {path.partition("/")[0] for path in container.arrays}
    fields = {
        path.removeprefix(f"{key}/"): value
        for path, value in container.attributes.items()
        if path.startswith(f"{key}/") or path.partition("/")[0] not in entries
    }
    passed = []
    for other, stored in container.arrays.items():
        if other == key:
            continue
        is_small = len(stored.shape) < 2 or stored.size <= FIRST_VALUES // 16
        if ledger.selects(other) or ("/" not in other and (is_small or _bears_on_data(other))):
            values = stored.read()
            fields[other] = values if values.ndim else values.item()
        else:
            passed.append(other)
    if passed:
        ledger.note(f"These arrays were not read: {listed_values(passed, QUOTED)}.")
    return fields


def account_for_unread(container: Container, name: str, ledger: Ledger) -> None:
    """Warn of the entries that cannot be read, or refuse if the data depend on one."""
    for key, what in container.unread.items():
        if not container.arrays or _bears_on_data(key) or role_of(key):
            raise InputError(f"{name}: {key!r} is {what}.")
    if unread := [f"{key!r} is {what}" for key, what in container.unread.items()]:
        ledger.warn(f"{name}: not all was read. {'. '.join(unread[:QUOTED])}.")


def _bears_on_data(key: str) -> bool:
    return meaning_of(key) in _CHANGING or tells_bases(key)


def _axes_of(
    container: Container, key: str, axes: Axes, dimensions: tuple[str, ...]
) -> tuple[int, ...] | None:
    """The axes of the data that another array lies along."""
    stored = container.arrays.get(key)
    if stored is None or not stored.shape or meaning_of(key) is Meaning.QUBITS:
        return None
    own = stored.dimensions or ((key,) if key in dimensions else ())
    if not dimensions or not own:
        return axes.matching(stored.shape)
    along = tuple(dimensions.index(each) for each in own if each in dimensions)
    return along if tuple(axes.shape[at] for at in along) == stored.shape else None


def _coordinate_orders(
    dimensions: tuple[str, ...], axes: Axes, others: Mapping[str, Any]
) -> dict[int, NDArray[Any]]:
    """The order of each axis whose coordinates are numbers that do not rise.

    Runs keep their order, and a list of sites is put in order by its labels.
    """
    orders = {}
    for at in axes.where("shot", *OF_SITES[:2]) if dimensions else ():
        values = np.asarray(others.get(dimensions[at]))
        is_numbers = values.dtype.kind in "iuf" and values.shape == (axes.shape[at],)
        if is_numbers and (values[1:] < values[:-1]).any():
            orders[at] = np.argsort(values, kind="stable")
    return orders


def _reordered(
    array: NDArray[Any], along: tuple[int, ...], orders: Mapping[int, NDArray[Any]]
) -> NDArray[Any]:
    for own, at in enumerate(along):
        array = array.take(orders[at], own) if at in orders else array
    return array
