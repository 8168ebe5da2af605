"""Sweeps, figures and benchmarks for eeb-learn."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eeb_experiments._bench.report import BenchReport
    from eeb_experiments._bench.run import run_bench
    from eeb_experiments._cramer_rao import cramer_rao_angle
    from eeb_experiments._errors import ClusterError, InputError
    from eeb_experiments._figures.plot import plot_sweep
    from eeb_experiments._studies.running import run_study
    from eeb_experiments._sweep.folder import read_results
    from eeb_experiments._sweep.run import run_sweep

__all__ = [
    "BenchReport",
    "ClusterError",
    "InputError",
    "cramer_rao_angle",
    "plot_sweep",
    "read_results",
    "run_bench",
    "run_study",
    "run_sweep",
]

# Names load on first use, so that a benchmark's process carries neither Dask nor matplotlib.
_MODULES = {
    "BenchReport": "_bench.report",
    "ClusterError": "_errors",
    "InputError": "_errors",
    "cramer_rao_angle": "_cramer_rao",
    "plot_sweep": "_figures.plot",
    "read_results": "_sweep.folder",
    "run_bench": "_bench.run",
    "run_study": "_studies.running",
    "run_sweep": "_sweep.run",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
