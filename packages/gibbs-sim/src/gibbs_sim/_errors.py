"""What can go wrong: bad input, and a state that is less accurate than was asked."""


class InputError(ValueError):
    """A Hamiltonian, a file or an option cannot be used. The message names the cause."""


class AccuracyWarning(UserWarning):
    """The state misses the tolerance. The message says by how much and what to change."""
