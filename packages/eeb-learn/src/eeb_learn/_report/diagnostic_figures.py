"""Figures of the evidence: W's spectrum, and the fit by window."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from eeb_learn._report.couplings import largest
from eeb_learn._report.style import FAILED, GREY, LEGEND_PLACE, PASSED, tidy
from eeb_learn._result.eeb_details import EebDetails
from eeb_learn._result.window_details import WindowFit
from eeb_learn._types import Mask, Reals

# Eigenvalues below this share of the largest are rounding, and may be zero or negative.
_SPECTRUM_FLOOR = 1e-16
# Smaller p-values are drawn at this one, which keeps the passing windows legible.
SMALLEST_P_VALUE = 1e-20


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


def draw_fits(figure: FigureBase, fits: list[WindowFit], qubits: int, significance: float) -> None:
    """Each window's p-value against the level of the test, and its χ² against the noise."""
    above, below = figure.subplots(2, 1, sharex=True)
    centres = np.array([np.mean(fit.sites) for fit in fits])
    failed = np.array([fit.failed for fit in fits])
    p_values = np.maximum(np.array([fit.p_value for fit in fits], dtype=float), SMALLEST_P_VALUE)
    level = significance / len(fits)
    _draw_windows(above, centres, p_values, failed)
    above.axhline(level, color=FAILED, linestyle="--", label="level of the test")
    above.set(yscale="log", ylabel="p-value", ylim=(min(level, p_values.min()) / 10, 5))
    _finish(above)

    freedom = np.array([fit.degrees_of_freedom or np.nan for fit in fits])
    ratios = np.array([fit.chi_square for fit in fits]) / freedom
    # χ²/ν has mean 1 and variance 2/ν where the model holds.
    spread = np.nan_to_num(2 * np.sqrt(2 / freedom))
    low = np.maximum(1 - spread, 0)
    width = max(0.8, np.median(np.diff(np.sort(centres))) if len(fits) > 1 else 0)
    band = below.bar(centres, 1 + spread - low, width, low, color="#dddddd", linewidth=0)
    below.axhline(1, color="black", linewidth=0.6)
    _draw_windows(below, centres, ratios, failed)
    below.use_sticky_edges = False
    below.margins(y=0.1)
    if (worst := largest(ratios)) > 20:
        below.set_yscale("symlog", linthresh=2)
        below.set_ylim(0, 3 * worst)
    margin = max(0.7, 0.015 * qubits)
    below.set_xlim(-margin, qubits - 1 + margin)
    below.set(xlabel="mean site of the window", ylabel="χ² / degrees of freedom")
    _finish(below)
    below.legend([band], ["noise alone (± 2σ)"], **LEGEND_PLACE)


def _draw_windows(axes: Axes, centres: Reals, values: Reals, failed: Mask) -> None:
    size = 6 if centres.size <= 60 else 3
    if not failed.all():
        axes.plot(centres[~failed], values[~failed], "o", color=PASSED, ms=size, label="passed")
    if failed.any():
        axes.plot(centres[failed], values[failed], "X", color=FAILED, ms=size + 3, label="failed")


def _finish(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.legend(**LEGEND_PLACE)
    tidy(axes)
