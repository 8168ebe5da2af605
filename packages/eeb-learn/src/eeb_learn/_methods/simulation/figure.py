"""The figures of measured against fitted moments."""

from typing import Any

import numpy as np
from matplotlib.figure import FigureBase

from eeb_learn._result.chart_style import COLOURS, FAILED, LEGEND_PLACE, MARKERS, PASSED, tidy

_BAND = "#e4e4e4"


def draw_correlations(figure: FigureBase, pairs: list[Any]) -> None:
    """⟨PP⟩ against distance for each letter P, and the residuals below."""
    above, below = figure.subplots(2, 1, sharex=True, height_ratios=[2, 1])
    below.axhspan(-2, 2, color=_BAND, label="± 2σ")
    for letter, colour, marker in zip("ZXY", COLOURS, MARKERS, strict=False):
        rows = [
            (p.distance, p.measured, p.fitted, p.stderr, p.residual)
            for p in pairs
            if p.letter == letter
        ]
        if not rows:
            continue
        distance, measured, fitted, stderr, residual = np.array(sorted(rows)).T
        # A table may hold several pairs at one distance, which no line can join.
        style = ".-" if len(set(distance)) == len(distance) else "_"
        name = f"⟨{letter}{letter}⟩"
        above.plot(distance, fitted, style, color=colour, linewidth=1, label=f"{name} fitted")
        above.errorbar(
            distance,
            measured,
            stderr,
            fmt=marker,
            color=colour,
            mfc="none",
            label=f"{name} measured",
        )
        below.plot(distance, residual, marker, color=colour, ms=4)
    above.set(ylabel="correlation")
    below.set(xlabel="distance", ylabel="residual / σ")
    for axes in (above, below):
        axes.legend(**LEGEND_PLACE)
        tidy(axes)


def draw_residuals(figure: FigureBase, moments: list[Any]) -> None:
    """A bar for each moment, the first at the top."""
    axes = figure.subplots()
    residuals = np.array([moment.residual for moment in moments])
    axes.axvspan(-2, 2, color=_BAND)
    colours = np.where(np.abs(residuals) > 3, FAILED, PASSED)
    axes.barh(range(len(moments)), residuals, 0.6, color=colours)
    axes.set_yticks(range(len(moments)), [moment.label for moment in moments])
    axes.set(xlabel="(measured − fitted) / σ", ylim=(len(moments) - 0.5, -0.5))
    tidy(axes)
