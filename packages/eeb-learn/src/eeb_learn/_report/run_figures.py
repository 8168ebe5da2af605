"""Figures of a series of runs: each quantity against the condition that was varied."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from eeb_learn._report.run_table import leading_names
from eeb_learn._result.chart_style import FAILED, GREY, PASSED, add_panels, panel_layout, tidy
from eeb_learn._result.record import Chart
from eeb_learn._result.run_rows import RunRow, measured_of, names_in
from eeb_learn._vocabulary.types import Reals

_MOST_PANELS = 24
_STYLES = {
    "": (PASSED, "o"),
    "consistent": (PASSED, "o"),
    "inconclusive": (GREY, "s"),
    "ruled_out": (FAILED, "X"),
    "failed": ("black", "x"),
}


def run_charts(rows: Sequence[RunRow]) -> Iterator[Chart]:
    """One figure, if the runs have anything of their own."""
    names, rest = leading_names(rows, _MOST_PANELS)
    if panels := len(names) + any(row.status for row in rows):
        condition, places = _abscissa(rows)
        yield Chart(
            f"Against {'the number of the run' if condition == 'run' else condition}",
            "Bars are ± the uncertainty. A point without a bar is a limit, or has no error."
            + " Colour and shape show each run's verdict." * (panels > len(names))
            + f" {len(rest):,} smaller terms are not drawn." * bool(rest),
            0.4 + 2.3 * panel_layout(panels)[0],
            lambda figure: _draw(figure, rows, names, condition, places),
        )


def _abscissa(rows: Sequence[RunRow]) -> tuple[str, Reals]:
    """The numeric condition with the most values, or else the run's number."""
    columns = {
        name: values
        for name in names_in([row.conditions for row in rows])
        for values in [[row.conditions.get(name) for row in rows]]
        if all(isinstance(value, float | int) for value in values) and len(set(values)) > 1
    }
    if not columns:
        return "run", np.arange(len(rows), dtype=np.float64)
    name = max(columns, key=lambda name: len(set(columns[name])))
    return name, np.array(columns[name], dtype=np.float64)


def _draw(
    figure: FigureBase, rows: Sequence[RunRow], names: list[str], condition: str, places: Reals
) -> None:
    statuses = np.array([row.status for row in rows])
    panels = add_panels(figure, len(names) + any(statuses))
    for axes, name in zip(panels, names, strict=False):
        found = [
            row.named.get(name) or row.terms.get(name) or measured_of(None, None) for row in rows
        ]
        values, errors = np.array(found).T
        errors[np.isinf(errors)] = np.nan
        for status in dict.fromkeys(statuses):
            (colour, marker), own = _STYLES[status], statuses == status
            axes.errorbar(
                places[own], values[own], errors[own], fmt=marker, color=colour, capsize=2
            )
        axes.set_ylabel(name, parse_math=False)
    if any(statuses):
        _draw_verdicts(panels[-1], places, statuses.tolist())
    for axes in panels:
        axes.set_xlabel(condition, parse_math=False)
        axes.update_datalim([(places.min(), 0), (places.max(), 0)], updatey=False)
        axes.autoscale_view()
        tidy(axes)


def _draw_verdicts(axes: Axes, places: Reals, statuses: list[str]) -> None:
    order = [status for status in reversed(_STYLES) if status]
    for height, status in enumerate(order):
        (colour, marker), own = _STYLES[status], places[np.array(statuses) == status]
        axes.plot(own, np.full(len(own), height), marker, color=colour)
    axes.set_yticks(range(len(order)), [status.replace("_", " ") for status in order])
    axes.set_ylim(-0.5, len(order) - 0.5)
