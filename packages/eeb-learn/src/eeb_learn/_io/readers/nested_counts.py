"""Outcomes grouped by basis: ``{basis: {outcome: count}}``, records, or libraries' results."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from eeb_learn._data.shots import Shots
from eeb_learn._io.cells.spellings import canonical_label, is_label
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.names import Meaning, meaning_of
from eeb_learn._io.formats import ONE_IS_PLUS, is_right_to_left, require_order
from eeb_learn._io.libraries.adapters import adapting, samples_of, terms_of
from eeb_learn._io.libraries.plain_forms import Samples, without
from eeb_learn._io.libraries.samplomatic import FLIPS
from eeb_learn._io.readers.counts import COUNTS, DECLARE_ORDER, SHOT_ROWS, read_counts
from eeb_learn._io.readers.library_samples import (
    chosen_settings,
    joined,
    read_samples,
    require_own_basis,
    require_same_qubits,
)
from eeb_learn._io.sources.layouts import column_key
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._io.sources.tabular import is_instance, is_listing, of_columns
from eeb_learn._io.sources.text import plain
from eeb_learn._vocabulary.errors import InputError

_OUTCOME = re.compile(r"0x[0-9a-f]+|0b[01_]+|[-+0-9 ,_()\[\]]+", re.IGNORECASE)
_BASIS_NAMES = ("basis", "setting", "pauli")
_COUNTS_NAMES = ("counts", "measurementcounts", "histogram", "result")
#: Given as a list, such a field has a value for each shot of its record.
_OF_SHOTS = (Meaning.KEEP, Meaning.DROP, Meaning.MASK, Meaning.COUNT, Meaning.WEIGHT)


class Setting(NamedTuple):
    """A basis, its outcomes in any form, and the other fields of its record."""

    basis: Any
    outcomes: Any
    fields: Mapping[Any, Any] = {}


def counts_by_basis(content: Any, name: str) -> list[Setting] | None:
    """The settings in a mapping or a list of (basis, counts), or in records with those fields."""
    if isinstance(content, Mapping):
        if _is_histogram(content) and isinstance(next(iter(content.values()), None), Number):
            raise InputError(
                f"{name}: these are counts without their basis. Give a mapping from each basis to "
                "its counts, as in {'XZ': {'01': 17}}. If every qubit was read in Z, say whose "
                "they are with --format: standard, qiskit, pulser, aquila or dimod."
            )
        settings = [_of_entry(key, value, name) for key, value in content.items()]
    elif isinstance(content, list | tuple) and content and isinstance(content[0], Mapping):
        settings = [*map(_of_record, content)]
    elif isinstance(content, list | tuple) and all(is_listing(e) and len(e) == 2 for e in content):
        settings = [Setting(*entry) for entry in content]
    else:
        return None
    filled = (s for s in settings[:100] if not isinstance(s.outcomes, Mapping) or s.outcomes)
    first: Any = next((setting.outcomes for setting in filled), None)
    with adapting(name):
        batch = first[0] if _is_batches(first) else first
        found = samples_of(batch) is not None or _is_histogram(batch) or _is_sample(batch)
    return settings if found else None


def read_nested_counts(
    settings: list[Setting], name: str, format: str | None, ledger: Ledger
) -> Shots:
    """Read what `counts_by_basis` found."""
    ledger.grouping.splits_rows = False  # Shots become histograms.
    settings = [_adapted(part, name) for setting in settings for part in _batches(setting)]
    notes: tuple[str, ...] = ()
    for own in dict.fromkeys(filter(None, (_own_format(each.outcomes) for each in settings))):
        notes += require_order(format, own, name, "the library's result")
        format = format or own
    for setting in settings:
        require_own_basis(setting.basis, setting.outcomes, name, format)
    about = [_about(setting) for setting in settings]
    settings = [settings[at] for at in chosen_settings(about, name, ledger)]
    if format is None and len(str(settings[0].basis).strip()) > 1:
        raise InputError(f"{name}: counts by basis do not show their qubit order. {DECLARE_ORDER}")

    results = [setting for setting in settings if isinstance(setting.outcomes, Samples)]
    others = [setting for setting in settings if not isinstance(setting.outcomes, Samples)]
    parts = [_read_results(results, name, format, ledger)] if results else []
    if any(map(_shot_fields, others)):
        parts += [_read_with_fields(setting, name, format, ledger) for setting in others]
    elif others:
        parts.append(_read_histograms(others, name, format))
    shots = joined(parts, name)
    return replace(shots, notes=shots.notes + notes)


def _read_results(settings: list[Setting], name: str, format: str | None, ledger: Ledger) -> Shots:
    """Libraries' results, whose bases list the sites whatever the order of the columns."""
    results = [
        replace(s.outcomes, fields={**s.outcomes.fields, **_shot_fields(s)}) for s in settings
    ]
    parts = [read_samples(samples, name, ledger) for samples in results]
    require_same_qubits(parts, name)
    format = "standard" if format in ONE_IS_PLUS else format  # The parts have our signs by now.
    histograms = [
        Setting(setting.basis, _as_histogram(part, format))
        for setting, part in zip(settings, parts, strict=True)
    ]
    shots = _read_histograms(histograms, name, format)
    notes = {note: None for samples in results for note in samples.notes}
    warnings = {warning: None for samples in results for warning in samples.warnings}
    return replace(
        shots,
        notes=(*shots.notes, *notes),
        warnings=(*warnings,),
        labels=parts[0].labels,
        readout_error=results[0].readout_error,
    )


def _read_with_fields(setting: Setting, name: str, format: str | None, ledger: Ledger) -> Shots:
    fields = _shot_fields(setting)
    for key, cells in fields.items():
        if meaning_of(key) is Meaning.FLIPS:  # As text, they are written as the outcomes are.
            step = -1 if is_right_to_left(format) else 1
            flips = cells if is_listing(cells) else [cells]
            fields[key] = [
                [*row[::step]] if isinstance(row, str) and row[1:] else row for row in flips
            ]
    if isinstance(setting.outcomes, Mapping):
        return ledger.shots(name, _read_histograms([setting], name, format), fields)
    rows = _histogram_or_rows(setting, name)
    columns = {"basis": [setting.basis] * len(rows), "outcome": rows}
    shots = read_counts(of_columns(columns.items(), name, [SHOT_ROWS]), format)
    return ledger.shots(name, replace(shots, warnings=()), fields)


def _read_histograms(settings: list[Setting], name: str, format: str | None) -> Shots:
    bases: list[object] = []
    outcomes: list[object] = []
    counts: list[object] = []
    for setting in settings:
        histogram = _histogram_or_rows(setting, name)
        items = (histogram if isinstance(histogram, Mapping) else Counter(histogram)).items()
        bases += [setting.basis] * len(items)
        outcomes += [_outcome(outcome) for outcome, _ in items]
        counts += [count for _, count in items]
    places = Places(name, len(bases), lambda at: f"entry {shown(bases[at])}, {shown(outcomes[at])}")
    if is_right_to_left(format) and _are_integers(outcomes):  # As from Qiskit's get_int_counts.
        outcomes = [hex(int(str(outcome))) for outcome in outcomes]
    columns = {"basis": bases, "outcome": outcomes, "count": counts}
    shots = read_counts(of_columns(columns.items(), name, [COUNTS], places), format)
    # Unlike rows of text, a mapping that parsed is whole, so uneven totals are no sign of a cut.
    return replace(shots, warnings=())


def _of_record(record: Any) -> Setting:
    fields = dict(record) if isinstance(record, Mapping) else {}
    basis, counts = (
        next((fields.pop(key) for n in names for key in [*fields] if column_key(key) == n), None)
        for names in (_BASIS_NAMES, _COUNTS_NAMES)
    )
    if counts is None and any(str(key).startswith(FLIPS) for key in fields):
        return Setting(basis, fields)  # The record is itself a result: a register and its flips.
    return Setting(basis, counts, fields)


def _of_entry(key: Any, value: Any, name: str) -> Setting:
    """An entry whose value is its outcomes, or a record. A record's own basis beats its key."""
    if (
        not isinstance(value, Mapping)
        or len(value) > 100
        or (own := _of_record(value)).basis is None
    ):
        return Setting(key, value)
    if own.outcomes is None:
        return Setting(key, value)
    if (
        is_label(str(key))
        and is_label(own.basis)
        and canonical_label(key) != canonical_label(own.basis)
    ):
        raise InputError(f"{name}: the entry {shown(key)} states the basis {shown(own.basis)}.")
    return own


def _is_batches(outcomes: Any) -> bool:
    """Whether these are several results of one basis, as from a shot vector of PennyLane."""
    if not isinstance(outcomes, list | tuple) or not outcomes:
        return False
    return not np.isscalar(first := outcomes[0]) and (
        not is_listing(first) or (len(first) > 0 and is_listing(first[0]))
    )


def _batches(setting: Setting) -> list[Setting]:
    batches = setting.outcomes if _is_batches(setting.outcomes) else [setting.outcomes]
    return [setting._replace(outcomes=batch) for batch in batches]


def _adapted(setting: Setting, name: str) -> Setting:
    with adapting(f"{name}, entry {shown(setting.basis)}"):
        samples = samples_of(setting.outcomes)
        basis = setting.basis
        if not isinstance(basis, str) and (terms := terms_of(basis)) is not None:
            basis = terms.bare_label()  # It names its sites, so that no format can mirror it.
    return Setting(basis, samples or setting.outcomes, setting.fields)


def _own_format(outcomes: object) -> str | None:
    if is_instance(outcomes, "qiskit.result", "Counts"):
        return "qiskit"
    return outcomes.format if isinstance(outcomes, Samples) else None


def _shot_fields(setting: Setting) -> dict[Any, Any]:
    """The fields of a record that change what its shots mean."""
    return {
        key: cells
        for key, cells in setting.fields.items()
        if meaning_of(key) in (Meaning.FLIPS, Meaning.QUBITS)
        or (meaning_of(key) in _OF_SHOTS and is_listing(cells))
    }


def _about(setting: Setting) -> dict[Any, Any]:
    """The fields that describe a setting as a whole. Its outcomes show its number of shots."""
    own = setting.outcomes.about if isinstance(setting.outcomes, Samples) else {}
    totals = [key for key in setting.fields if meaning_of(key) is Meaning.TOTAL]
    return {**own, **without(setting.fields, [*_shot_fields(setting), *totals])}


def _is_histogram(counts: object) -> bool:
    if not isinstance(counts, Mapping):
        return False
    return all(_OUTCOME.fullmatch(plain(str(_outcome(outcome)))) for outcome in counts)


def _is_sample(shots: Any) -> bool:
    """Whether these are the single outcomes of one basis: rows of bits, or bit strings."""
    if not isinstance(shots, list | np.ndarray) or not is_listing(shots) or len(shots) == 0:
        return False
    return is_listing(shots[0]) or (
        len(shots) > 2
        and re.fullmatch("[01 ]{2,}", str(shots[0])) is not None
        and isinstance(shots[0], str)
    )


def _histogram_or_rows(setting: Setting, name: str) -> Mapping[Any, Any] | list[str]:
    outcomes = setting.outcomes
    if isinstance(outcomes, Mapping):
        return outcomes
    if not isinstance(outcomes, list | np.ndarray) or not is_listing(outcomes):
        raise InputError(
            f"{name}, entry {shown(setting.basis)}: expected a mapping of outcomes to counts, got "
            f"{shown(outcomes)}."
        )
    if isinstance(outcomes, np.ndarray):
        outcomes = (outcomes.view(np.uint8) if outcomes.dtype == bool else outcomes).tolist()
    return [" ".join(map(str, row)) if is_listing(row) else str(row) for row in outcomes]


def _as_histogram(shots: Shots, format: str | None) -> dict[str, int]:
    digits = shots.bits[:, :: -1 if is_right_to_left(format) else 1] + np.uint8(ord("0"))
    rows = np.ascontiguousarray(digits).view(f"S{shots.qubits}")[:, 0]
    outcomes, which = np.unique(rows, return_inverse=True)
    counts = np.bincount(which, shots.counts).astype(np.int64)
    return dict(zip(outcomes.astype(str).tolist(), counts.tolist(), strict=True))


def _outcome(outcome: Any) -> object:
    """An outcome, with a tuple or a row of bits written as text."""
    if isinstance(outcome, str) or not is_listing(outcome):
        return outcome
    return " ".join(str(int(b) if isinstance(b, bool | np.bool_) else b) for b in outcome)


def _are_integers(outcomes: list[object]) -> bool:
    """Whether outcomes are decimal numbers, as against bits that have lost their leading zeros."""
    texts = set(map(str, outcomes))
    numbers = all(re.fullmatch("0|[1-9][0-9]{0,4000}", text) for text in texts)
    return numbers and any(text.strip("01") for text in texts)
