"""The one way in which `learn`, `check` and `verify` take data."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from eeb_learn._data.measurements import Measurements
from eeb_learn._data.sites import checked_sites
from eeb_learn._data.table import ExpectationTable
from eeb_learn._io.fields.selection import Where
from eeb_learn._io.reading import read_data
from eeb_learn._io.readout import read_calibration
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Reals


class Prepared(NamedTuple):
    """The data on the chosen sites, the readout error of those (qubits × 2), and the sites."""

    data: Measurements
    readout_error: Reals | None
    sites: tuple[int, ...] | None


def prepare_data(
    source: Any,
    *,
    format: str | None,
    sigma: float | None,
    sites: str | Iterable[int] | None = None,
    readout_error: Any = None,
    where: Where = None,
    qubits: int = 0,
) -> Prepared:
    """Read the data, pick the sites, and attach the stated noise level or readout error.

    ``qubits`` is the system's size, where a table need not show it.
    """
    data, rates = read_data(source, format=format, where=where), None
    if isinstance(data, ExpectationTable) and sites is None and qubits > data.qubits:
        data = data.widened(qubits)
    if readout_error is None:
        rates = getattr(data, "readout_error", None)
    else:
        if isinstance(data, ExpectationTable):
            raise InputError("A readout error applies to shots or counts, and these are neither.")
        rates, notes = read_calibration(readout_error, data.qubits, data.labels)
        data = replace(data, notes=data.notes + notes)
    chosen = None if sites is None else tuple(checked_sites(sites, data.qubits))
    if chosen is not None:
        data, rates = data.restrict(chosen), None if rates is None else rates[list(chosen)]
    if sigma is not None:
        if not isinstance(data, ExpectationTable):
            raise InputError("Shots carry their own noise, so sigma does not apply: leave it out.")
        data = data.with_sigma(sigma)
    return Prepared(data, rates, chosen)


@contextmanager
def naming_doubts(data: Measurements) -> Iterator[None]:
    """Add the reader's warnings to an input error, since they often hold its cause."""
    try:
        yield
    except InputError as error:
        if data.warnings:
            raise InputError(" ".join([str(error), *data.warnings])) from error
        raise
