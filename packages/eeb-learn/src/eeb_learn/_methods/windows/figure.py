"""The figure of the fit by window."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from eeb_learn._result.chart_style import FAILED, LEGEND_PLACE, PASSED, finish_counted
from eeb_learn._vocabulary.types import Mask, Reals

# Smaller p-values are drawn at this one, which keeps the passing windows legible.
SMALLEST_P_VALUE = 1e-20


def draw_fits(figure: FigureBase, fits: list[Any], qubits: int, significance: float) -> None:
    """Each window's p-value against the level of the test, and its χ² against the noise."""
    above, below = figure.subplots(2, 1, sharex=True)
    centres = np.array([np.mean(fit.sites) for fit in fits])
    failed = np.array([fit.failed for fit in fits])
    p_values = np.maximum(np.array([fit.p_value for fit in fits], dtype=float), SMALLEST_P_VALUE)
    level = significance / len(fits)
    _draw_windows(above, centres, p_values, failed)
    above.axhline(level, color=FAILED, linestyle="--", label="level of the test")
    above.set(yscale="log", ylabel="p-value", ylim=(min(level, p_values.min()) / 10, 5))
    finish_counted(above)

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
    if (worst := np.nanmax(ratios, initial=0)) > 20:
        below.set_yscale("symlog", linthresh=2)
        below.set_ylim(0, 3 * worst)
    margin = max(0.7, 0.015 * qubits)
    below.set_xlim(-margin, qubits - 1 + margin)
    below.set(xlabel="mean site of the window", ylabel="χ² / degrees of freedom")
    finish_counted(below)
    below.legend([band], ["noise alone (± 2σ)"], **LEGEND_PLACE)


def _draw_windows(axes: Axes, centres: Reals, values: Reals, failed: Mask) -> None:
    size = 6 if centres.size <= 60 else 3
    if not failed.all():
        axes.plot(centres[~failed], values[~failed], "o", color=PASSED, ms=size, label="passed")
    if failed.any():
        axes.plot(centres[failed], values[failed], "X", color=FAILED, ms=size + 3, label="failed")
