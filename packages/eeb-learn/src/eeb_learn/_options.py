"""Checks of the options that `learn`, `check` and `verify` share, and the data they prepare."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

from eeb_learn._data.reading import read_data
from eeb_learn._data.search_space import local_terms, read_terms
from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._errors import InputError
from pauli_algebra import Lattice, PauliBatch

# Up to this many perturbing strings, ``eeb`` takes seconds and well under a gigabyte.
_AFFORDABLE_STRINGS = 500


def require_between(name: str, value: object, low: float, high: float = math.inf) -> None:
    """Refuse anything but None or a number strictly between the bounds."""
    if value is not None and not (isinstance(value, Real) and low < float(value) < high):
        bounds = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"Expected {name} to be a number {bounds}, got {value!r}.")


def require_significance(significance: float) -> None:
    """Refuse a level that is no small probability, such as a confidence of 0.95."""
    require_between("the significance level", significance, 1e-15, 0.5)


def prepare_data(
    source: Any,
    *,
    format: str | None,
    sigma: float | None,
    sites: str | Iterable[int] | None = None,
) -> ExpectationTable | Shots:
    """Read the data, pick the sites, and attach a stated noise level."""
    data = read_data(source, format=format)
    if sites is not None:
        data = data.restrict(sites)
    return with_noise_level(data, sigma)


def with_noise_level(
    data: ExpectationTable | Shots, sigma: float | None
) -> ExpectationTable | Shots:
    """Give every value of a table the standard error ``sigma``, if that is not None."""
    if sigma is None:
        return data
    if isinstance(data, Shots):
        raise InputError("Shots carry their own noise, so sigma does not apply: leave it out.")
    return data.with_sigma(sigma)


def perturbing_strings(perturbing: Any, lattice: Lattice, *, format: str | None) -> PauliBatch:
    """Return all strings of a given locality, or else the strings that were listed."""
    if isinstance(perturbing, Integral):
        return local_terms(lattice, int(perturbing))
    return read_terms(perturbing, qubits=lattice.qubits, format=format)[0]


def default_perturbing(lattice: Lattice, terms: PauliBatch) -> list[PauliBatch]:
    """Return the sets of perturbing strings to try, the best first.

    The strings on two sites are always one. Adding the search terms pins their scale far better.
    """
    plain = local_terms(lattice, 2)
    rich = PauliBatch.concatenate([plain, terms]).unique()[0]
    return [rich, plain] if len(plain) < len(rich) <= _AFFORDABLE_STRINGS else [plain]


@contextmanager
def naming_doubts(data: ExpectationTable | Shots) -> Iterator[None]:
    """Add the reader's warnings to an input error, since they often hold its cause."""
    try:
        yield
    except InputError as error:
        if data.warnings:
            raise InputError(" ".join([str(error), *data.warnings])) from error
        raise
