"""The figure of learned against programmed coefficients."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import FigureBase

from eeb_learn._result.chart_style import FAILED, LEGEND_PLACE, PASSED

_MOST_NAMED = 8


def draw_calibration(
    figure: FigureBase, terms: Sequence[Any], strays: Sequence[Any], beta: float | None
) -> None:
    """Each freely fitted term against the model's value, or against the programmed one."""
    axes, slope = figure.subplots(), beta or 1.0
    ends = np.array([min(t.expected for t in terms), max(t.expected for t in terms)])
    axes.plot(
        ends / slope, ends, color="black", lw=0.8, label=f"β = {beta:.4g}" if beta else "equal"
    )
    for chosen, colour, marker, label in (
        (terms, PASSED, ".", "terms"),
        (strays, FAILED, "X", "off the model"),
    ):
        if chosen:
            x, y, errors = np.array([(t.expected, t.coefficient, t.stderr) for t in chosen]).T
            axes.errorbar(x / slope, y, errors, fmt=marker, color=colour, lw=0.8, label=label)
    for term in strays[:_MOST_NAMED]:
        place = term.expected / slope, term.coefficient
        axes.annotate(term.pauli, place, xytext=(6, 3), textcoords="offset points", color=FAILED)
    axes.set_xlabel("programmed coefficient" if beta else "coefficient by the model")
    axes.set_ylabel("learned coefficient of βh")
    axes.legend(**LEGEND_PLACE)
