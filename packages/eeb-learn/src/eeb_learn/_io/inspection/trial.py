"""How a source would be read: by reading it if that is quick, and else from its shapes."""

import io
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from eeb_learn._data.by_distance import DistanceTable
from eeb_learn._data.curves import OBSERVABLES, Curves
from eeb_learn._data.measurements import Measurements
from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._io.arrays.choice import (
    candidates,
    chosen_axes,
    holds_outcomes,
    is_matrix,
    likely_options,
)
from eeb_learn._io.detection.containers import located
from eeb_learn._io.fields.grouping import as_condition
from eeb_learn._io.fields.ledger import Ledger
from eeb_learn._io.fields.unused import MayTellRuns
from eeb_learn._io.formats import checked_format
from eeb_learn._io.options import ReadOptions, listed_names
from eeb_learn._io.readers.samples import doubt_three_axes, tells_bases
from eeb_learn._io.reading import read_runs
from eeb_learn._io.sources.axes import OF_SITES, Axes, shape_text
from eeb_learn._io.sources.containers import Container
from eeb_learn._io.sources.files import Opened
from eeb_learn._io.sources.text import Text
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.phrases import counted

#: This many characters of text, or values of arrays, are read in about a second.
_MOST_CHARACTERS, _MOST_VALUES = 2**22, 2**24
#: A field with more values than this is more likely a measurement than a condition.
_MOST_RUNS = 200


class RunSeen(NamedTuple):
    """A run's conditions, and its data in words."""

    conditions: Mapping[str, float | str]
    data: str


class Trial(NamedTuple):
    """What some options give: runs, or else a refusal. ``needs`` are flags that a fit must have."""

    options: ReadOptions
    runs: tuple[RunSeen, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    refusal: str | None = None
    needs: str = ""


def trials(content: Any, name: str, options: ReadOptions) -> Iterator[Trial]:
    """The reading with these options; then, if other options seem meant, the one with those."""
    cut: tuple[str, ...] = ()
    if isinstance(content, Text):
        content, cut = _beginning(content)
    yield (first := _trial(content, name, options, cut))
    others = []
    if first.refusal and isinstance(content, Container):
        with suppress(InputError):  # The arrays are too damaged or too large for a look.
            others.append(likely_options(content, options))
    if first.refusal and options.format is None:
        others.append(replace(options, format="standard"))
    fields = [each.field for each in first.warnings if isinstance(each, MayTellRuns)]
    if fields and len(first.runs) == 1:
        others.append(replace(options, by=fields[0]))
    for other in (other for other in others if other != options):
        if 0 < len((second := _trial(content, name, other, cut)).runs) <= _MOST_RUNS or (
            second.runs and not fields
        ):
            yield second
            return


def described(data: Measurements) -> str:
    """The kind and the size of some measurements."""
    if isinstance(data, Curves):
        kinds = ", ".join(OBSERVABLES[kind] for kind in dict.fromkeys(data.kinds.tolist()))
        return f"{counted(len(data), 'value')} of {kinds}"
    if isinstance(data, DistanceTable):
        return f"{counted(len(data), 'correlation')} by distance"
    if isinstance(data, ExpectationTable):
        errors = "without" if data.stderr is None else "with"
        return f"{counted(len(data), 'value')} on {counted(data.qubits, 'site')}, {errors} errors"
    if isinstance(data, Shots) and data.snapshots:
        return _snapshots(data.total, data.grid or (data.qubits,))
    bases = "in Pauli bases" if isinstance(data, Shots) else "along any axes"
    return f"{counted(data.total, 'shot')} of {counted(data.qubits, 'site')}, {bases}"


def _needs(data: Measurements) -> str:
    """A table of averages shows neither a model nor a lattice, so these are only examples."""
    if isinstance(data, Curves):
        return (
            "--model heisenberg --lattice infinite:chain" + " --units K" * data.in_laboratory_units
        )
    return "--model heisenberg --lattice infinite:square" * isinstance(data, DistanceTable)


def _snapshots(shots: int, sites: tuple[int, ...]) -> str:
    array = f"a {shape_text(sites)} grid" if len(sites) == 2 else counted(math.prod(sites), "site")
    return f"{counted(shots, 'snapshot')} of {array}"


def _beginning(text: Text) -> tuple[str, tuple[str, ...]]:
    pieces: list[str] = []
    for chunk in text.chunks():
        if sum(map(len, pieces)) > _MOST_CHARACTERS:
            note = f"Only its first {chunk.line - 1:,} lines were read. More runs may follow."
            return "".join(pieces), (note,)
        pieces.append(chunk.text)
    return "".join(pieces).removesuffix("\n" * text.unterminated), ()


def _trial(content: Any, name: str, options: ReadOptions, notes: tuple[str, ...]) -> Trial:
    if isinstance(content, str):
        raw = content.encode(errors="replace")
        content = Text(io.BytesIO(raw), b"", name)
    try:
        if isinstance(content, Container) and (found := _from_shapes(content, name, options)):
            return found
        runs = read_runs(Opened(content, name), options)
    except InputError as error:
        return Trial(options, notes=notes, refusal=str(error))
    return Trial(
        options,
        tuple(RunSeen(run.conditions, described(run.data)) for run in runs),
        (*dict.fromkeys(note for run in runs for note in run.data.notes), *notes),
        (*dict.fromkeys(warning for run in runs for warning in run.data.warnings),),
        needs=_needs(runs[0].data),
    )


def _from_shapes(container: Container, name: str, options: ReadOptions) -> Trial | None:
    """What the shapes of large arrays imply; None if the arrays are small enough to read."""
    if sum(stored.size for stored in container.arrays.values()) <= _MOST_VALUES:
        return None
    unread = "The values were not all read, so learn may yet find faults in them."
    if options.columns:
        return Trial(options, (RunSeen({}, "a table with those columns"),), (unread,))
    group, key = located(container, name, options)
    if key is not None and group.arrays[key].size <= _MOST_VALUES:
        return None
    by_names = key is None
    key = next(iter(candidates(group)), None) if key is None else key
    if key is not None and is_matrix(group.arrays[key]):
        return Trial(options, (RunSeen({}, "a density matrix"),), (unread,))
    if key is None or not holds_outcomes(group.arrays[key]):
        if by_names and len(group.arrays) > 1:
            return Trial(options, (RunSeen({}, "what the names of its arrays say"),), (unread,))
        raise InputError(f"{name}: the array starts with other values than bits or spins.")
    shape, doubts = group.arrays[key].shape, Ledger()
    if by_names and any(map(tells_bases, group.arrays)):
        shots = f"{counted(math.prod(shape[:-1]), 'shot')} of {counted(shape[-1], 'site')}"
        return Trial(options, (RunSeen({}, f"{shots}, in the bases beside them"),), (unread,))
    names = listed_names(options.axes, "--axes")
    if by_names and len(shape) > 3:
        raise InputError(f"{name}: the array has {len(shape)} axes. Say what they are with --axes.")
    if by_names and len(shape) == 3:
        doubt_three_axes(shape, name, doubts)
    if by_names:
        names = (("shot",), ("shot", "site"), ("shot", "row", "column"))[len(shape) - 1]
    choice = chosen_axes(group, key, names, checked_format(options.format), name)
    runs = _runs_of(group, choice.axes, listed_names(options.by, "--by"))
    return Trial(options, runs, (*choice.notes, unread), (*choice.warnings, *doubts.doubts))


def _runs_of(container: Container, axes: Axes, by: tuple[str, ...]) -> tuple[RunSeen, ...]:
    def lengths(*roles: str) -> tuple[int, ...]:
        return tuple(axes.shape[at] for role in roles for at in axes.where(role))

    data = _snapshots(math.prod(lengths("setting", "chain", "shot")), lengths(*OF_SITES))
    if not axes.where("run"):
        return (RunSeen({}, data),)
    count = math.prod(lengths("run"))
    values = {
        key: container.arrays[key].read().ravel().tolist()
        for key in by
        if key in container.arrays and container.arrays[key].size == count
    } or {"run": range(count)}
    return tuple(
        RunSeen({key: as_condition(cells[at]) for key, cells in values.items()}, data)
        for at in range(min(count, _MOST_VALUES // 256))
    )
