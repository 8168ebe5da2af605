"""The outcomes that a library's result holds, as shots."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eeb_learn._data.shots import Shots
from eeb_learn._data.sites import NUMBERED
from eeb_learn._io.cells.spellings import canonical_label
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.names import Meaning, meaning_of
from eeb_learn._io.fields.nested import record_fields
from eeb_learn._io.fields.shot_fields import as_flips, per_shot
from eeb_learn._io.formats import is_right_to_left, require_order
from eeb_learn._io.libraries.atoms import grid_of
from eeb_learn._io.libraries.plain_forms import Samples
from eeb_learn._io.readers.samples import read_snapshots
from eeb_learn._io.sources.places import shown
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
    positions, grid = samples.positions, None
    if positions is not None and (grid := grid_of(positions)) and grid[0] == 1:
        positions, grid = None, None  # A plain chain, which is the default.
    return replace(
        shots,
        labels=_own_labels(shots.labels, fields.get("variables", ())),
        positions=positions,
        grid=grid,
        notes=shots.notes + samples.notes,
        warnings=shots.warnings + samples.warnings,
    )


def as_runs(results: list[Samples], ledger: Ledger) -> list[Samples]:
    """Mark the results that were prepared differently as different runs."""
    tasks: dict[str, int] = {}
    numbers = [
        tasks.setdefault(f"{each.conditions} {each.program}", len(tasks)) for each in results
    ]
    shared = [key for key in results[0].conditions if all(key in r.conditions for r in results)]
    if not shared and len(tasks) == 1 and not ledger.selects("task"):
        return results
    ledger.grouping.imply(*shared, "task")
    return [
        replace(each, about={**each.about, **each.conditions, "task": number})
        for each, number in zip(results, numbers, strict=True)
    ]


def require_own_basis(given: Any, result: Any, name: str, format: str | None) -> None:
    """Refuse a basis that contradicts the one which a result records."""
    if not isinstance(result, Samples) or result.basis is None or result.basis is given:
        return
    stated, own = _letters(given, format), _letters(result.basis, format)
    # Braket records only the rotations that it made. The circuit may have made others.
    if any(
        stated.get(site) != p for site, p in own.items() if p != "Z" or result.format == "qiskit"
    ):
        raise InputError(
            f"{name}: the result under {shown(given)} records the basis {shown(result.basis)}. "
            "Correct the one that is wrong, or pass the results as a plain list."
        )


def _letters(basis: Any, format: str | None) -> dict[int, str]:
    try:
        label = canonical_label(basis)[0]
    except ValueError:  # Its reader says what is wrong with it.
        return {}
    if label.isalpha():
        return dict(enumerate(label[:: -1 if is_right_to_left(format) else 1]))
    return {int(site): letter for letter, site in re.findall("([IXYZ])([0-9]+)", label)}


def _own_labels(labels: tuple[Hashable, ...] | None, variables: Any) -> tuple[Hashable, ...] | None:
    """A header's 7 is a number, but a variable named "7" is not the variable 7."""
    texts = {
        int(v): v for v in variables if isinstance(v, str) and NUMBERED.fullmatch(v) and v.isdigit()
    }
    return labels and tuple(
        texts.get(label, label) if isinstance(label, int) else label for label in labels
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
