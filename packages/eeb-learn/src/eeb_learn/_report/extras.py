"""The check for the optional plotting library."""

from importlib.util import find_spec


def require_matplotlib() -> None:
    """Raise ModuleNotFoundError, saying what to install, unless matplotlib is there."""
    if find_spec("matplotlib") is None:
        raise ModuleNotFoundError(
            "Figures and reports need matplotlib (the extra 'plot'), which is not installed. "
            "Run: pip install matplotlib",
            name="matplotlib",
        )
