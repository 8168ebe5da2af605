"""The two kinds of failure, which the command line turns into exit statuses 2 and 1."""


class InputError(ValueError):
    """The data or an option cannot be used. The message names the place and the cause."""


class ComputationError(RuntimeError):
    """The computation failed on valid input. The message says why and what to try."""
