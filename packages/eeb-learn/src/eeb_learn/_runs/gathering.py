"""The runs of a source: the rows of a manifest, or the parts of one file."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eeb_learn._data.curves import Curves
from eeb_learn._data.measurements import AnyShots
from eeb_learn._data.run import Run
from eeb_learn._io.fields.selection import Selection, parse_where
from eeb_learn._io.manifest import ManifestRow, as_condition, manifest_rows
from eeb_learn._io.model_files.mixed_orders import warned_of_mixed_orders
from eeb_learn._io.options import ReadOptions, listed_names
from eeb_learn._io.preparation import PreparedRuns, prepare_runs
from eeb_learn._io.reading import read_runs
from eeb_learn._model.lattices import lattice_name, stated_qubits
from eeb_learn._result.record import Conditions
from eeb_learn._runs.options import Options
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Caveat, Finding
from eeb_learn._vocabulary.phrases import spelled_conditions
from eeb_learn._vocabulary.types import Progress
from pauli_algebra import Lattice


class SameData(Caveat):
    run: str
    first: str
    text = "{run} has the same data as {first}. Counting them twice makes the errors too small."


@dataclass(frozen=True, eq=False, kw_only=True)
class ListedRun:
    """One run as it was listed.

    Attributes:
        run: Its data, or the error that kept them from being read.
        conditions: What was set for it.
        place: Its row of a manifest, for messages; otherwise "".
        source: Its file's name in that manifest.
        sites: The data's sites that were picked.
    """

    run: Run | InputError
    conditions: Conditions
    place: str = ""
    source: str = ""
    sites: tuple[int, ...] | None = None

    @property
    def loaded(self) -> Run:
        """The run, or its error raised."""
        if isinstance(self.run, InputError):
            raise self.error(str(self.run))
        return self.run

    @property
    def is_curves(self) -> bool:
        """Whether its data are curves against temperature or field."""
        return isinstance(self.loaded.data, Curves)

    def __str__(self) -> str:
        return self.place or spelled_conditions(self.conditions)

    def error(self, cause: str) -> InputError:
        """An error that names the run."""
        return InputError(f"{self}: {cause}" if str(self) else cause)


def gather(source: Any, options: Options, progress: Progress) -> list[ListedRun]:
    """Every run. One row of a manifest that cannot be read does not stop the others."""
    reading = ReadOptions(
        format=options.format,
        where=options.where,
        by=options.by,
        array=options.array,
        axes=options.axes,
        columns=options.columns,
        qubits=_sites_of(options.lattice),
    )
    if (rows := manifest_rows(source)) is None:
        runs, sites = _prepared(source, reading, options)
        entries = [ListedRun(run=run, conditions=run.conditions, sites=sites) for run in runs]
    else:
        entries = [*_of_manifest(rows, reading, options, progress)]
    return [_completed(entry, options) for entry in entries]


def size_mismatches(entries: Sequence[ListedRun]) -> list[str]:
    """What to say of each run whose system is not that of most runs."""
    shown = [(e, e.run.data) for e in entries if isinstance(e.run, Run) and e.run.data.qubits]
    sizes = [data.qubits for _, data in shown]
    usual = max(dict.fromkeys(sizes), key=sizes.count, default=0)
    example = shown[sizes.index(usual)][0] if shown else None
    return [
        f"{entry}: this run has {data.qubits} qubits, and {example} has {usual}."
        for entry, data in shown
        if data.qubits != usual
    ]


def repeats(entries: Sequence[ListedRun]) -> Iterator[Finding]:
    """A warning for each run whose numbers are exactly those of an earlier one."""
    earlier: dict[bytes, ListedRun] = {}
    for entry in entries if len(entries) > 1 else ():
        data, digest = entry.loaded.data, hashlib.sha256()
        for name in ("bits", "counts", "values"):
            if (numbers := getattr(data, name, None)) is not None:
                digest.update(np.ascontiguousarray(numbers).data)
        if (first := earlier.setdefault(digest.digest(), entry)) is not entry:
            yield SameData(str(entry), str(first))


def _sites_of(lattice: object) -> int | None:
    """Packed bits do not show how many they are."""
    if isinstance(lattice, Lattice):
        return int(lattice.qubits)
    return math.prod(name.sides) if (name := lattice_name(lattice)) and name.sides else None


def _prepared(source: Any, reading: ReadOptions, options: Options, widest: int = 0) -> PreparedRuns:
    return prepare_runs(
        source,
        reading,
        sigma=options.sigma,
        sites=options.sites,
        readout_error=options.readout_error,
        qubits=max(stated_qubits(options.lattice), widest),
        atoms=options.form == "rydberg",
    )


def _of_manifest(
    rows: list[ManifestRow], reading: ReadOptions, options: Options, progress: Progress
) -> Iterator[ListedRun]:
    rows, reading = _selected(rows, reading)
    contents: list[Sequence[Run] | InputError] = []
    for done, row in enumerate(rows):
        progress("reading the data", done, len(rows))
        try:
            contents.append(read_runs(row.source, reading))
        except InputError as error:
            contents.append(error)
    runs = [run for found in contents if not isinstance(found, InputError) for run in found]
    # Where kinds are mixed, a noise level is for the tables and a readout error for the shots.
    by_kind = {True: options, False: options}
    if len({isinstance(run.data, AnyShots) for run in runs}) > 1:
        by_kind = {True: replace(options, sigma=None), False: replace(options, readout_error=None)}
    for row, found in zip(rows, contents, strict=True):
        if isinstance(found, InputError):
            yield ListedRun(run=found, conditions=row.conditions, place=row.place, source=row.name)
            continue
        widest = max(run.data.qubits for run in found)
        for run in found:
            conditions = {**run.conditions, **row.conditions}
            entry = ListedRun(run=run, conditions=conditions, place=row.place, source=row.name)
            try:
                own = by_kind[isinstance(run.data, AnyShots)]
                (ready,), sites = _prepared(run.data, ReadOptions(), own, widest)
                yield replace(entry, run=ready, sites=sites)
            except InputError as error:
                yield replace(entry, run=error)


def _selected(
    rows: list[ManifestRow], reading: ReadOptions
) -> tuple[list[ManifestRow], ReadOptions]:
    """The rows that ``where`` keeps, and what is left of it and of ``by`` for their files."""
    if not rows:
        raise InputError("The manifest lists no file.")
    names = dict.fromkeys(name for row in rows for name in row.conditions)
    columns = {name: [row.conditions.get(name, "") for row in rows] for name in names}
    columns["file"] = [row.name for row in rows]
    selection, kept = Selection(reading.where), np.ones(len(rows), bool)
    for name in filter(selection.names, columns):
        kept &= selection.matching(name, columns[name])
    if not kept.any():
        raise selection.no_rows("The manifest")
    rest = {
        name: values
        for name, values in parse_where(reading.where).items()
        if not any(map(Selection({name: values}).names, columns))
    }
    by = [name for name in listed_names(reading.by, "--by") if name not in columns]
    chosen = [row for row, keep in zip(rows, kept, strict=True) if keep]
    return chosen, replace(reading, where=rest or None, by=by or None)


def _completed(entry: ListedRun, options: Options) -> ListedRun:
    """With units, the one value that ``where`` picks is a condition too."""
    picked: dict[str, float | str] = {}
    for name, values in parse_where(options.where).items() if options.units else ():
        if len(values) == 1 and isinstance(values[0], str | float | int):
            picked[name] = as_condition(values[0])
    entry = replace(entry, conditions={**picked, **entry.conditions})
    if isinstance(run := entry.run, InputError):
        return entry
    parts = options.model.values() if isinstance(options.model, Mapping) else ()
    operators = [options.terms, options.hamiltonian, *parts]
    data = warned_of_mixed_orders(run.data, options.format, operators)
    try:
        data = data.under(entry.conditions) if isinstance(data, Curves) else data
    except InputError as error:
        return replace(entry, run=error)
    return replace(entry, run=replace(run, data=data, conditions=entry.conditions))
