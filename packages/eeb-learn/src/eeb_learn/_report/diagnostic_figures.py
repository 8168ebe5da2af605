"""Figures of the evidence: W's spectrum, and the fit by window."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from eeb_learn._report.style import FAILED, GREY, PASSED, tidy
from eeb_learn._result.eeb_details import EebDetails
from eeb_learn._result.window_details import WindowFit

# Eigenvalues below this share of the largest are rounding, and may be zero or negative.
_SPECTRUM_FLOOR = 1e-16


def draw_spectrum(figure: FigureBase, details: EebDetails) -> None:
    """W's lowest eigenvalues, and the threshold that separates those kept from the rest."""
    axes = figure.subplots()
    spectrum, threshold = np.array(details.w_spectrum), details.w_threshold
    floor = _SPECTRUM_FLOOR * (np.abs(spectrum).max() or 1.0)
    ranks, shown = np.arange(1, spectrum.size + 1), np.maximum(spectrum, floor)
    kept = ranks <= details.kernel_dimension
    size = 6 if spectrum.size <= 60 else 3
    label = f"kept (q = {details.kernel_dimension:,})"
    axes.plot(ranks[kept], shown[kept], "o", color=PASSED, markersize=size, label=label)
    axes.plot(
        ranks[~kept], shown[~kept], "s", color=GREY, fillstyle="none", ms=size, label="filtered out"
    )
    if 0 < threshold < np.inf:
        axes.axhline(threshold, color=FAILED, linestyle="--", label=f"threshold {threshold:.2g}")
    axes.set(yscale="log", xlabel="rank", ylabel="eigenvalue of W")
    _finish(axes)


def draw_fits(figure: FigureBase, fits: list[WindowFit], qubits: int) -> None:
    """χ² per degree of freedom of each window, against the range that noise explains."""
    axes = figure.subplots()
    centres = np.array([np.mean(fit.sites) for fit in fits])
    freedom = np.array([fit.degrees_of_freedom for fit in fits])
    ratios = np.array([fit.chi_square for fit in fits]) / freedom
    failed = np.array([fit.failed for fit in fits])
    # χ²/ν has mean 1 and variance 2/ν where the model holds.
    spread = 2 * np.sqrt(2 / freedom)
    width = max(0.8, np.diff(np.sort(centres)).min(initial=qubits) if len(fits) > 1 else 0.8)
    low = np.maximum(1 - spread, 0)
    label = "noise alone (± 2 σ)"
    axes.bar(centres, 1 + spread - low, width, low, color="#dddddd", linewidth=0, label=label)
    axes.axhline(1, color="black", linewidth=0.6)
    size = 6 if len(fits) <= 60 else 3
    axes.plot(centres[~failed], ratios[~failed], "o", color=PASSED, ms=size, label="passed")
    if failed.any():
        axes.plot(centres[failed], ratios[failed], "X", color=FAILED, ms=size + 3, label="failed")
    axes.use_sticky_edges = False
    if ratios.max() > 20:
        axes.set_yscale("symlog", linthresh=2)
        axes.set_ylim(0, 2 * ratios.max())
    margin = max(0.7, 0.015 * qubits)
    axes.set_xlim(-margin, qubits - 1 + margin)
    axes.set(xlabel="mean site of the window", ylabel="χ² per degree of freedom")
    _finish(axes)


def _finish(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    tidy(axes)
