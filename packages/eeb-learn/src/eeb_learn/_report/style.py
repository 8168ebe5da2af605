"""How the figures look."""

import math

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

# Okabe and Ito's palette, which colour-blind readers can tell apart. Shapes differ as well.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
MARKERS = ("o", "s", "^", "D", "v", "P")
PASSED, FAILED = COLOURS[0], COLOURS[3]
GREY = "#777777"
# Blue to red through light grey, which shows on white. Undetermined is black.
DIVERGING = colormaps["coolwarm"].with_extremes(bad="black")
WIDTH_INCHES = 9.5
PANELS_PER_ROW = 3


def panel_rows(count: int) -> int:
    """How many rows that many panels take."""
    return math.ceil(count / PANELS_PER_ROW)


def add_panels(figure: FigureBase, count: int) -> list[Axes]:
    """Panels side by side, in as many rows as they need."""
    shape = panel_rows(count), min(count, PANELS_PER_ROW)
    return [figure.add_subplot(*shape, number + 1) for number in range(count)]


def tidy(axes: Axes) -> None:
    """Drop the lines that carry no information."""
    axes.spines[["top", "right"]].set_visible(False)
