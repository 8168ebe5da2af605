"""How the figures look."""

import math
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's palette, which colour-blind readers can tell apart. Shapes differ as well.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
MARKERS = ("o", "s", "^", "D", "v", "P")
PASSED, FAILED = COLOURS[0], COLOURS[3]
GREY = "#777777"
# Blue to red through light grey, which shows on white. Undetermined is black.
DIVERGING = colormaps["coolwarm"].with_extremes(bad="black")
WIDTH_INCHES = 9.5
LEGEND_PLACE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}


def series_style(number: int) -> tuple[str, str]:
    """A colour and a marker; the first 36 pairs all differ."""
    turn, place = divmod(number, len(COLOURS))
    return COLOURS[place], MARKERS[(place + turn) % len(MARKERS)]


def panel_layout(count: int) -> tuple[int, int]:
    """Rows and columns for that many panels: three to a row, unless four fit on one."""
    columns = count if count <= 4 else 3
    return math.ceil(count / columns), columns


def add_panels(figure: FigureBase, count: int) -> list[Axes]:
    """Panels side by side, in as many rows as they need."""
    return [figure.add_subplot(*panel_layout(count), number + 1) for number in range(count)]


def tidy(axes: Axes) -> None:
    """Drop the lines that carry no information."""
    axes.spines[["top", "right"]].set_visible(False)


def finish_counted(axes: Axes) -> None:
    """Add a legend and whole-numbered ticks along x."""
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.legend(**LEGEND_PLACE)
    tidy(axes)
