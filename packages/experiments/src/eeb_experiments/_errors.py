"""The two kinds of failure, which the command line turns into exit statuses 2 and 1."""


class InputError(ValueError):
    """A config, a folder or an option cannot be used. The message names the cause."""


class ClusterError(RuntimeError):
    """The Dask cluster could not be reached, or was lost. Finished rows are kept."""
