"""The one way in which `learn`, `check` and `verify` take data."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

from eeb_learn._data.measurements import AnyShots, Measurements
from eeb_learn._data.run import Run
from eeb_learn._data.shots import Shots
from eeb_learn._data.sites import checked_sites
from eeb_learn._data.table import ExpectationTable
from eeb_learn._io.formats import checked_format
from eeb_learn._io.options import Names, ReadOptions, Where
from eeb_learn._io.readers.shot_checks import warned_of_excitation
from eeb_learn._io.reading import only_run, read_runs
from eeb_learn._io.readout import read_calibration
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals


class Prepared(NamedTuple):
    """The data on the chosen sites, the readout error of those (qubits × 2), and the sites."""

    data: Measurements
    readout_error: Reals | None
    sites: tuple[int, ...] | None


class PreparedRuns(NamedTuple):
    """The runs on the chosen sites, and those sites."""

    runs: tuple[Run, ...]
    sites: tuple[int, ...] | None


def prepare_runs(
    source: Any,
    options: ReadOptions,
    *,
    sigma: float | None,
    sites: str | Iterable[int] | None = None,
    readout_error: Any = None,
    qubits: int = 0,
    atoms: bool = False,
) -> PreparedRuns:
    """Read the runs, pick the sites, and attach the stated noise level or readout error.

    ``qubits`` is the system's size, where a table need not show it. ``atoms`` says that the bit 1
    is to be an excited atom.
    """
    runs = read_runs(source, replace(options, qubits=options.qubits or qubits or None))
    widest = max(run.data.qubits for run in runs)
    if sites is not None and not widest:
        raise InputError("These data are averages and name no sites, so --sites does not apply.")
    chosen = None if sites is None else tuple(checked_sites(sites, widest))
    calibration = cache(partial(read_calibration, readout_error))
    atoms |= checked_format(options.format) in ("aquila", "pulser")
    prepared = []
    for run in runs:
        data = run.data
        if isinstance(data, ExpectationTable):
            data = data.widened(max(qubits, widest) if sites is None else widest)
        rates = getattr(data, "readout_error", None)
        if readout_error is not None:
            if not isinstance(data, AnyShots):
                raise InputError(
                    "A readout error applies to shots or counts, and these are neither."
                )
            rates, notes = calibration(data.qubits, data.labels)
            data = replace(data, notes=data.notes + notes)
        if chosen is not None:
            data, rates = data.restrict(chosen), None if rates is None else rates[list(chosen)]
        if sigma is not None:
            if isinstance(data, AnyShots):
                raise InputError(
                    "Shots carry their own noise, so sigma does not apply: leave it out."
                )
            data = data.with_sigma(sigma)
        if atoms and isinstance(data, Shots):
            data = warned_of_excitation(data)
        prepared.append(Run(data, rates, run.conditions))
    return PreparedRuns(tuple(prepared), chosen)


def prepare_data(
    source: Any,
    *,
    format: str | None,
    sigma: float | None,
    sites: str | Iterable[int] | None = None,
    readout_error: Any = None,
    where: Where = None,
    array: str | None = None,
    axes: Names = None,
    columns: Names = None,
    qubits: int = 0,
) -> Prepared:
    """As `prepare_runs`, for a source that must hold one run."""
    options = ReadOptions(format=format, where=where, array=array, axes=axes, columns=columns)
    runs, chosen = prepare_runs(
        source, options, sigma=sigma, sites=sites, readout_error=readout_error, qubits=qubits
    )
    run = only_run(runs)
    return Prepared(run.data, run.readout_error, chosen)


@contextmanager
def naming_doubts(data: Measurements) -> Iterator[None]:
    """Add the reader's warnings to an input error, since they often hold its cause."""
    try:
        yield
    except InputError as error:
        if data.warnings:
            raise InputError(" ".join([str(error), *data.warnings])) from error
        raise
