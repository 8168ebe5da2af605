"""The outcomes that a library's result holds, as shots."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eeb_learn._data.shots import Shots
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.names import Meaning, meaning_of
from eeb_learn._io.fields.nested import record_fields
from eeb_learn._io.fields.shot_fields import as_flips, per_shot
from eeb_learn._io.formats import require_order
from eeb_learn._io.libraries.plain_forms import Samples
from eeb_learn._io.readers.samples import read_snapshots
from eeb_learn._vocabulary.errors import InputError


def read_without_basis(
    results: Sequence[Samples], name: str, format: str | None, ledger: Ledger
) -> Shots:
    """Read results that name no basis, as snapshots."""
    require_order(format, results[0].format or format or "standard", name, "the result")
    chosen = chosen_settings([each.about for each in results], name, ledger)
    return joined([read_samples(results[at], name, ledger) for at in chosen], name)


def chosen_settings(about: Sequence[Mapping[Any, Any]], name: str, ledger: Ledger) -> list[int]:
    """Account for what describes each setting, and tell which ``where`` and the masks keep."""
    if len(about) == 1:
        ledger.attributes(name, about[0])
        return [0]
    kept = ledger.rows(name, len(about), record_fields(about))
    ledger.require_rows(name)
    return np.flatnonzero(kept).tolist()


def read_samples(samples: Samples, name: str, ledger: Ledger) -> Shots:
    """One result's shots, as if read in Z, with its counts, flips, masks and order applied."""
    outcomes, fields = samples.outcomes, dict(samples.fields)
    if outcomes.ndim > 2:
        shape, flips = outcomes.shape, [k for k in fields if meaning_of(k) is Meaning.FLIPS]
        # One axis may run over a twirl's randomisations, which all measure the same state.
        if sum(length > 1 for length in shape[:-2]) > bool(flips):
            raise InputError(
                f"{name}: the result holds {np.prod(shape[:-2])} sets of parameters. Index it to "
                "pick one, or flatten it if they prepare the same state."
            )
        for key, value in fields.items():
            if key in flips:
                value = np.broadcast_to(as_flips(value, shape, key, name), shape)
            fields[key] = per_shot(value, shape[:-1])
        outcomes = outcomes.reshape(-1, shape[-1])
    shots = read_snapshots(outcomes, name, samples.format, ledger, fields)
    return replace(
        shots, notes=shots.notes + samples.notes, warnings=shots.warnings + samples.warnings
    )


def require_same_qubits(parts: Sequence[Shots], name: str) -> None:
    """Refuse settings that measured different qubits."""
    if len(kinds := [*{str(part.labels or part.qubits): None for part in parts}]) > 1:
        raise InputError(
            f"{name}: expected every setting to measure the same qubits, got {kinds[0]} in one "
            f"and {kinds[1]} in another."
        )


def joined(parts: Sequence[Shots], name: str) -> Shots:
    """The rows of several sets of shots on the same qubits."""
    require_same_qubits(parts, name)
    if len(parts) == 1:
        return parts[0]
    counts = [np.ones(len(p.bits), np.int64) if p.counts is None else p.counts for p in parts]
    return replace(
        parts[0],
        recipes=np.concatenate([part.recipes for part in parts]),
        bits=np.concatenate([part.bits for part in parts]),
        counts=None if all(part.counts is None for part in parts) else np.concatenate(counts),
        notes=(*{note: None for part in parts for note in part.notes},),
        warnings=(*{warning: None for part in parts for warning in part.warnings},),
    )
