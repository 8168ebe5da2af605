"""Which figures a result gets. The report and ``Result.plot`` draw the same ones."""

import io
from collections.abc import Iterator

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure

from eeb_learn._report import coupling_figures as couplings
from eeb_learn._report import sentences
from eeb_learn._report.couplings import CouplingType, coupling_types, free_terms, strongest
from eeb_learn._report.grid_maps import draw_maps, rows_by_map
from eeb_learn._report.pair_matrices import draw_matrices, rows_by_matrix
from eeb_learn._report.profile_figure import profile_charts
from eeb_learn._report.run_figures import run_charts
from eeb_learn._result.chart_style import WIDTH_INCHES, panel_layout
from eeb_learn._result.record import Chart, Record
from eeb_learn._result.run_rows import joint_rows
from eeb_learn._vocabulary.phrases import listed

# Up to three qubits' worth of two-site terms, each can be named on an axis.
_MOST_NAMED_TERMS = 36
# All the types of a two-local search on a grid.
_MOST_PANELS = 21
_MOST_MAPPED = 9
# Sharp on a high-resolution screen.
_DOTS_PER_INCH = 170


def png(chart: Chart) -> bytes:
    """The figure as an image, drawn without pyplot and without the user's style settings."""
    image = io.BytesIO()
    with style.context("default"):
        figure = Figure((WIDTH_INCHES, chart.height), layout="constrained")
        chart.draw(figure)
        figure.savefig(image, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return image.getvalue()


def charts(result: Record) -> list[Chart]:
    """The figures that the result has the numbers for."""
    by_method = (chart for part in result.diagnostics.values() for chart in part.charts(result))
    return [
        *profile_charts(result),
        *run_charts(joint_rows(result)),
        *_coupling_charts(result),
        *by_method,
    ]


def combined_figure(result: Record) -> Figure:
    """All the figures, one below the other, under the verdict."""
    title = f"{sentences.heading(result)}: {sentences.VERDICT_NAMES[result.verdict]}"
    return stacked_figure(title, charts(result))


def stacked_figure(title: str, parts: list[Chart]) -> Figure:
    """Figures one below the other, on a new pyplot figure."""
    from matplotlib import pyplot

    heights = [chart.height + 0.3 for chart in parts]
    figure = pyplot.figure(figsize=(WIDTH_INCHES, sum(heights) + 0.5), layout="constrained")
    figure.suptitle(title)
    if parts:
        rows = figure.subfigures(len(parts), 1, squeeze=False, height_ratios=heights)
        for chart, row in zip(parts, rows[:, 0], strict=True):
            row.suptitle(chart.title, fontweight="bold", x=0.01, ha="left")
            chart.draw(row)
    return figure


def _coupling_charts(result: Record) -> Iterator[Chart]:
    every_type = coupling_types(result)
    types = [kind for kind in every_type if kind.known.any()]
    if not types:
        return
    visible = [kind for kind in types if kind.stands_out]
    bars = _error_bar_key(types)
    if result.cap is not None:
        bars += " A pale band is a certified interval, and a triangle is its only end."
    crosses = " A cross at the foot marks an undetermined term."
    if (shape := result.lattice.shape) is not None:
        yield _grid_chart(result, shape, strongest(types, min(max(len(visible), 2), _MOST_MAPPED)))
    # Beside energies, beta and the temperature are on scales of their own.
    energies = [group for group in result.groups if group.terms or not result.energies]
    by_name = len(result.groups) <= _MOST_NAMED_TERMS and not free_terms(result).any()
    if shape is None and (matrices := rows_by_matrix(result)):
        yield Chart(
            "Couplings between pairs of sites",
            "White means that the pair is not in the model, and black that it is undetermined.",
            7.0 / len(matrices) + 0.5 if len(matrices) > 1 else 5.5,
            lambda figure: draw_matrices(figure, result, matrices),
        )
    if by_name and not energies:
        return
    if by_name:
        caption = bars + crosses * bool(result.undetermined)
        yield Chart("Parameters", caption, 2.6, lambda f: couplings.draw_parameters(f, energies))
        return
    if len(result.terms) <= _MOST_NAMED_TERMS:
        caption = bars + crosses * bool(result.undetermined)
        yield Chart(
            "Couplings", caption, 3.6, lambda f: couplings.draw_terms(f, result, every_type)
        )
        return
    leading = visible
    if shape is None:
        yield Chart(
            "Couplings on one scale",
            bars + " The legend names the strongest." * (len(leading) > couplings.MOST_IN_LEGEND),
            3.3,
            lambda figure: couplings.draw_overview(figure, result, types, leading),
        )
    shown = sorted(strongest(types, _MOST_PANELS), key=lambda kind: not kind.stands_out)
    caption = f"Each panel has its own scale. {bars}"
    caption += crosses * any(not kind.known.all() for kind in shown)
    if len(shown) < len(types):
        caption += f" These are the strongest of {len(types):,} types."
    if unknown := [kind.name for kind in every_type if not kind.known.any()]:
        caption += f" Undetermined, and not drawn: {listed(unknown)}."
    yield Chart(
        "Couplings by type",
        caption,
        0.6 + 1.55 * panel_layout(len(shown))[0],
        lambda figure: couplings.draw_by_type(figure, result, shown, leading),
    )


def _error_bar_key(types: list[CouplingType]) -> str:
    if all(np.isnan(kind.errors).all() for kind in types):
        return "This result has no error bars."
    sampled = any(kind.rows.size > couplings.MOST_ERROR_BARS for kind in types)
    return f"Bars are ± the uncertainty{', drawn for a few of the terms' * sampled}."


def _grid_chart(result: Record, shape: tuple[int, int], types: list[CouplingType]) -> Chart:
    maps = rows_by_map(types)
    rows, columns = panel_layout(len(maps))
    map_height = 6.5 / columns * shape[0] / shape[1]
    return Chart(
        "Couplings on the grid",
        "The strongest types." + " Black is undetermined." * any(not t.known.all() for t in types),
        (0.9 + min(max(map_height, 1.0), 3.0)) * rows,
        lambda figure: draw_maps(figure, result, shape, maps),
    )
