"""Ask each library's adapter whether a thing is one of its objects."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from eeb_learn._io.libraries import (
    bloqade,
    braket,
    cirq,
    dimod,
    openfermion,
    pennylane,
    pulser,
    pytket,
    qiskit_operators,
    qiskit_results,
    qutip,
    samplomatic,
    stim,
)
from eeb_learn._io.libraries.plain_forms import Matrix, Samples, Terms
from eeb_learn._vocabulary.errors import InputError

Form = TypeVar("Form")

_TERMS = [each.terms for each in (qiskit_operators, pennylane, stim, openfermion, cirq, dimod)]
_MATRICES = [each.matrix for each in (qiskit_operators, qutip, pulser, pytket)]
_SAMPLES = [
    each.samples for each in (qiskit_results, samplomatic, cirq, dimod, braket, pulser, pytket)
]
_SETTINGS = [each.settings for each in (bloqade, braket, pulser)]


def terms_of(thing: Any) -> Terms | None:
    """An operator's Pauli strings and their coefficients."""
    matrix = matrix_of(thing)
    return _first(_TERMS, thing) if matrix is None else matrix.terms()


def matrix_of(thing: Any) -> Matrix | None:
    """The matrix of an object that is stored as one."""
    return _first(_MATRICES, thing)


def samples_of(thing: Any) -> Samples | None:
    """The outcomes in the result of one setting."""
    return thing if isinstance(thing, Samples) else _first(_SAMPLES, thing)


def settings_of(thing: Any) -> list[Samples] | None:
    """The outcomes of each task in a batch."""
    return _first(_SETTINGS, thing)


@contextmanager
def adapting(place: str) -> Iterator[None]:
    """Turn what an adapter raises into an input error.

    Adapters say what is wrong in a ValueError. They take the layout of a library's JSON on trust,
    so a file that was edited or cut shows as one of the other errors.
    """
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if place in str(error) else f"{place}: {error}") from None
    except ValueError as error:
        raise InputError(f"{place}: {str(error).rstrip('.')}.") from None
    except (LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{place}: this is not as its library writes it ({error!r}).") from error


def _first(adapters: Sequence[Callable[[Any], Form | None]], thing: Any) -> Form | None:
    return next((form for adapt in adapters if (form := adapt(thing)) is not None), None)
