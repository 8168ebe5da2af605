"""The one model that all runs are measurements of, before any parameter is known."""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np

from eeb_learn._data.curves import Curves
from eeb_learn._model.model import Model
from eeb_learn._model.posing import pose_model
from eeb_learn._model.sample import with_sample_parameters
from eeb_learn._runs.gathering import ListedRun, size_mismatches
from eeb_learn._runs.options import Options
from eeb_learn._vocabulary.errors import InputError
from pauli_algebra import Lattice

_ONE_SYSTEM = "A joint fit needs one system in all runs; scan fits each alone."
# In lattice spacings: a machine rounds the positions that it is asked for.
_SAME_PLACE = 1e-3


def common_model(entries: Sequence[ListedRun], options: Options) -> tuple[Model, dict[str, float]]:
    """The model, and the values of ``fix`` that it has not taken in."""
    runs = [entry.loaded for entry in entries]
    if mismatches := size_mismatches(entries):
        raise InputError(f"{mismatches[0]} {_ONE_SYSTEM}")
    curves = _curves_of(entries, options)
    grid, positions, _ = (_shared(entries, name) for name in ("grid", "positions", "labels"))
    # The run that shows the most decides the defaults.
    data = max(
        (run.data for run in runs),
        key=lambda data: (data.qubits, not getattr(data, "snapshots", False)),
    )
    lattice, places = options.lattice, options.positions
    if lattice is None and places is None and getattr(data, "grid", None) is None:
        lattice, places = (None, positions) if grid is None else (Lattice.grid(*grid), None)

    fix = dict(options.fix or {})
    # A profile holds the model's first parameter at 1, unless it is told of a known one.
    held = {n: fix.pop(n) for n in [*fix] if options.profile and not str(n).startswith("beta")}
    guesses: dict[str, Any] = {}
    if callable(options.model):
        # A function may be valid only near the values that were given.
        values = {**entries[0].conditions, **(options.start or {}), **fix}
        own = inspect.signature(options.model).parameters
        guesses = {n: at for n, at in values.items() if n in own and not isinstance(at, str)}
    model = pose_model(
        None if curves else data,
        lattice,
        places,
        model=options.model,
        terms=options.terms,
        hamiltonian=options.hamiltonian,
        locality=options.locality,
        uniform=options.uniform,
        profile=options.profile,
        format=options.format,
        start=guesses,
        fix=held,
    )
    if curves:
        model = with_sample_parameters(model, curves, options.units, options.background)
    return model, fix


def _curves_of(entries: Sequence[ListedRun], options: Options) -> list[Curves]:
    """All runs' data if they are curves, and otherwise none."""
    curves = [data for entry in entries if isinstance(data := entry.loaded.data, Curves)]
    if not curves and options.background:
        raise InputError("Only curves against temperature have a background, and these are none.")
    if curves and (other := next((entry for entry in entries if not entry.is_curves), None)):
        raise other.error("this is no curve, and curves can be fitted only with other curves.")
    if curves and options.temperature is not None:
        raise InputError("Curves state their own temperatures. Leave out the option temperature.")
    return curves


def _shared(entries: Sequence[ListedRun], name: str) -> Any:
    """The value of that attribute of the data, which the runs that have one must agree on."""
    values = ((entry, getattr(entry.loaded.data, name, None)) for entry in entries)
    stated = [(entry, value) for entry, value in values if value is not None]
    for entry, value in stated[1:]:
        first = stated[0][1]
        if not (
            np.allclose(value, first, atol=_SAME_PLACE) if name == "positions" else value == first
        ):
            raise entry.error(f"the sites' {name} here and in {stated[0][0]} differ. {_ONE_SYSTEM}")
    return stated[0][1] if stated else None
