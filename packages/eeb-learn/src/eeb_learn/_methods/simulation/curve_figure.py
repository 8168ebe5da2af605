"""The figure of measured and fitted curves."""

from typing import Any

import numpy as np
from matplotlib.figure import FigureBase

from eeb_learn._result.chart_style import GREY, LEGEND_PLACE, series_style, tidy


def draw_curves(curves: list[Any], figure: FigureBase) -> None:
    """Curves of one observable, and their residuals below. The data alone set the axes."""
    above, below = figure.subplots(2, 1, sharex=True, height_ratios=[2, 1])
    below.axhline(0, color=GREY, linewidth=0.8)
    for number, curve in enumerate(curves):
        colour, marker = series_style(number)
        along, measured, fitted = map(np.array, (curve.along, curve.measured, curve.fitted))
        sound = np.less(curve.truncation, curve.stderr)
        points = {"color": colour, "marker": marker, "ms": 4, "mfc": "none", "linestyle": "none"}
        above.plot(along[sound], measured[sound], label=curve.label.split(" at ")[1], **points)
        above.plot(along[~sound], measured[~sound], alpha=0.3, **points)
        below.errorbar(
            along[sound], (measured - fitted)[sound], np.compress(sound, curve.stderr), **points
        )
    limits = above.get_ylim()
    for number, curve in enumerate(curves):
        colour, band = series_style(number)[0], 2 * np.array(curve.band)
        above.plot(curve.along, curve.fitted, color=colour, linewidth=1)
        above.fill_between(
            curve.along, curve.fitted - band, curve.fitted + band, color=colour, alpha=0.2, lw=0
        )
    above.set(ylabel=curves[0].observable.replace("_", " "), ylim=limits)
    below.set(xlabel=curves[0].axis, ylabel="measured − fitted")
    above.legend(**LEGEND_PLACE)
    tidy(above)
    tidy(below)
