"""What to measure for the method ``windows``."""

from pauli_algebra import Lattice, PauliBatch, count_local_strings, local_strings

# Where sites have very many neighbours, the strings on three of them outnumber the search terms by
# far. Past this ratio, which a square grid stays below, only those on two are listed.
_MOST_STRINGS_PER_TERM = 20


def window_strings(lattice: Lattice, terms: PauliBatch) -> PauliBatch:
    """The strings that a table should hold: the terms, and all strings on three connected sites.

    The terms' own values determine the coefficients. The others shrink the errors, and let the
    test of fit find couplings that the search space lacks.
    """
    pairs = max(len(terms), count_local_strings(lattice, min(2, lattice.qubits)))
    locality = min(3, lattice.qubits)
    if count_local_strings(lattice, locality) > _MOST_STRINGS_PER_TERM * pairs:
        locality = 2
    return PauliBatch.concatenate([terms, local_strings(lattice, locality)]).unique()[0]
