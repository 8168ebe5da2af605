"""The strings that a free search holds."""

from numbers import Integral

import numpy as np

from eeb_learn._data.limits import MAX_LOCALITY, MAX_TERMS, describe_bytes
from eeb_learn._io.model_files.terms import read_terms
from eeb_learn._vocabulary.errors import InputError
from pauli_algebra import Lattice, PauliBatch, count_local_strings, local_strings


def local_terms(lattice: Lattice, locality: int) -> PauliBatch:
    """Every string on at most ``locality`` connected sites, once the limits allow it."""
    if isinstance(locality, bool) or not isinstance(locality, Integral) or locality < 1:
        raise InputError(f"The locality must be a whole number from 1 up, got {locality!r}.")
    sites = min(int(locality), lattice.qubits)
    if sites > 2 * MAX_LOCALITY:  # Counting could itself take long; one support is a lower bound.
        count, estimate = 4 ** min(sites, 100) - 1, "at least"
    else:
        count, estimate = count_local_strings(lattice, sites), "about"
    if sites > MAX_LOCALITY or count > MAX_TERMS:
        raise InputError(
            f"A locality of {locality} on {lattice.qubits} qubits gives {estimate} {count:.3g} "
            f"terms, and a matrix over them would take {describe_bytes(8 * count**2)}. The limits "
            f"are a locality of {MAX_LOCALITY} and {MAX_TERMS:,} terms. Lower --locality, or list "
            "the terms that matter with --terms."
        )
    return local_strings(lattice, sites)


def z_terms(lattice: Lattice, locality: int) -> PauliBatch:
    """The strings of Z alone on at most ``locality`` connected sites."""
    if locality != 2:
        strings = local_terms(lattice, locality)
        return strings[np.flatnonzero(~strings.x.any(axis=1))]
    fields = [f"Z{site}" for site in range(lattice.qubits)]
    bonds = [f"Z{first} Z{second}" for first, second in lattice.edges]
    return PauliBatch.from_labels([*fields, *bonds], qubits=lattice.qubits)


def read_strings(source: object, lattice: Lattice, *, format: str | None = None) -> PauliBatch:
    """Return all strings of a given locality, or else the strings that were listed."""
    if isinstance(source, Integral):
        return local_terms(lattice, int(source))
    return read_terms(source, qubits=lattice.qubits, format=format)[0]
