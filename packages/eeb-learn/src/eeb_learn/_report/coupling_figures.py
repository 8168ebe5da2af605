"""Figures of the couplings: along the lattice, with their error bars."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from eeb_learn._report.couplings import ROUNDING, CouplingType, group_numbers, strongest
from eeb_learn._result.chart_style import (
    COLOURS,
    GREY,
    LEGEND_PLACE,
    add_panels,
    series_style,
    tidy,
)
from eeb_learn._result.record import GroupEstimate, Record
from eeb_learn._vocabulary.types import Indices, Reals

# With more points than this in a panel, error bars merge into a block, so only a sample is drawn.
MOST_ERROR_BARS = 150
MOST_IN_LEGEND = 22
_SAMPLED_ERROR_BARS = 10
_FEW_POINTS = 30
# Two series this close, relative to their size, are drawn on top of each other.
_OVERLAP = 0.02


def term_positions(result: Record) -> Reals:
    """The mean site of each term, taken the short way round a ring."""
    rows, sites, _ = result.terms.factors()
    weights = np.bincount(rows)
    if result.lattice.kind != "ring":
        return np.bincount(rows, sites) / weights
    n = result.qubits
    first = sites[np.cumsum(weights) - weights][rows]
    positions: Reals = (
        np.bincount(rows, np.where(sites - first > n / 2, sites - n, sites)) / weights
    )
    return positions % n


def draw_terms(figure: FigureBase, result: Record, types: list[CouplingType]) -> None:
    """Every term of a small system, by name."""
    axes = figure.subplots()
    for kind in types:
        colour = COLOURS[0] if kind.stands_out else GREY
        axes.errorbar(kind.rows, kind.values, kind.errors, fmt="o", color=colour, capsize=3)
        _draw_bounds(axes, kind.rows, kind.lower, kind.upper, colour)
        _mark_undetermined(axes, kind.rows[~kind.known])
    _name_ticks(axes, result.terms.labels(), "term")


def draw_parameters(figure: FigureBase, groups: Sequence[GroupEstimate]) -> None:
    """Every named parameter."""
    axes, places = figure.subplots(), np.arange(len(groups))
    values, errors, _, lower, upper = group_numbers(groups)
    axes.errorbar(places, values, errors, fmt="o", color=COLOURS[0], capsize=3)
    _draw_bounds(axes, places, lower, upper, COLOURS[0])
    _mark_undetermined(axes, places[np.isnan(values)])
    _name_ticks(axes, list(map(_tick_name, groups)), "parameter")
    axes.set_ylabel("value")


def _tick_name(group: GroupEstimate) -> str:
    """Its first term stands in for a name that is too long, or beyond Latin and Greek."""
    drawable = group.name.isprintable() and max(group.name) < "\u0400" and len(group.name) <= 24
    return group.name if drawable else f"{group.terms[0]}, ..."


def _name_ticks(axes: Axes, labels: list[str], what: str) -> None:
    axes.set_xticks(
        range(len(labels)), labels, rotation=90 if len(labels) > 10 else 0, parse_math=False
    )
    axes.set_xlim(-0.7, len(labels) - 0.3)
    axes.set(xlabel=what, ylabel="coefficient")
    axes.axhline(0, color="black", linewidth=0.6, zorder=0)
    tidy(axes)


def draw_overview(
    figure: FigureBase, result: Record, types: list[CouplingType], leading: list[CouplingType]
) -> None:
    """All the types on one scale: the leading ones in colour, those that are zero in grey."""
    axes = figure.subplots()
    positions = term_positions(result)
    spacing = min(0.08, 0.4 / max(len(leading), 1))
    named = strongest(leading, MOST_IN_LEGEND)
    means = np.array([np.nanmean(kind.values) for kind in leading])
    for number, kind in enumerate(leading):
        # Equal couplings, such as XX and YY, must not hide each other: they are shifted a little,
        # and where the points are too dense for that, the one below is drawn larger.
        shifted = positions[kind.rows] + spacing * (number - (len(leading) - 1) / 2)
        above = np.isclose(means[number + 1 :], means[number], rtol=_OVERLAP).sum()
        growth = 3.0 * above if kind.rows.size > _FEW_POINTS else 0.0
        label = kind.name if kind in named else ""
        _draw_series(axes, shifted, kind, number, label=label, growth=growth)
    if rest := [kind for kind in types if kind not in leading and kind.known.any()]:
        rows = np.concatenate([kind.rows for kind in rest])
        size = 6 if result.qubits <= _FEW_POINTS else 3 if result.qubits <= MOST_ERROR_BARS else 1
        x, y = positions[rows], result.coefficients[rows]
        axes.plot(x, y, ".", color=GREY, markersize=size, zorder=1, label="zero or small")
    _frame(axes, result)
    axes.axhline(0, color="black", linewidth=0.6, zorder=1)
    axes.set(xlabel=_position_label(result), ylabel="coefficient in βh")
    legend = axes.legend(**LEGEND_PLACE, ncols=1 + (len(named) > MOST_IN_LEGEND // 2))
    for line in legend.get_lines():
        line.set_markersize(6)


def draw_by_type(
    figure: FigureBase, result: Record, types: list[CouplingType], leading: list[CouplingType]
) -> None:
    """A panel for each type, on a scale at which its error bars show."""
    positions = term_positions(result)
    for axes, kind in zip(add_panels(figure, len(types)), types, strict=True):
        here = positions[kind.rows]
        _draw_series(axes, here, kind, leading.index(kind) if kind in leading else None)
        _draw_bounds(axes, here, kind.lower, kind.upper, GREY)
        _mark_undetermined(axes, here[~kind.known])
        _frame(axes, result)
        axes.set_title(kind.name, loc="left")
        low, high = axes.get_ylim()
        if not kind.stands_out or low < 0 < high:
            axes.axhline(0, color="black", linewidth=0.6)
        # Rounding noise is not worth a scale of its own.
        least = 1e-4 * kind.strength + ROUNDING
        if high - low < least:
            axes.set_ylim(low - least, high + least)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=3))
        axes.ticklabel_format(axis="y", useOffset=False, style="plain")
        if max(map(abs, axes.get_ylim())) < 1e-3:
            axes.yaxis.set_major_formatter(lambda value, _: f"{value:.2g}" if value else "0")
    figure.supxlabel(_position_label(result), fontsize="medium")
    figure.supylabel("coefficient in βh", fontsize="medium")


def _draw_series(
    axes: Axes,
    positions: Reals,
    kind: CouplingType,
    style: int | None,
    label: str = "",
    growth: float = 0.0,
) -> None:
    colour, marker = (GREY, "o") if style is None else series_style(style)
    order = np.argsort(positions, kind="stable")
    x, y, error = positions[order], kind.values[order], kind.errors[order]
    if x.size > MOST_ERROR_BARS:
        some = np.linspace(0, x.size - 1, _SAMPLED_ERROR_BARS, dtype=int)
        axes.errorbar(x[some], y[some], error[some], fmt="none", ecolor="black", lw=0.8, zorder=3)
        size = 1.2
    else:
        size = 4.5 if x.size <= _FEW_POINTS else 2.5
        axes.errorbar(x, y, error, fmt="none", ecolor=colour, elinewidth=size / 4)
    axes.plot(x, y, marker, color=colour, markersize=size + growth, label=label)


def _draw_bounds(axes: Axes, x: Reals | Indices, lower: Reals, upper: Reals, colour: str) -> None:
    """A pale band between the ends, or a triangle at the only one."""
    both = ~np.isnan(lower + upper)
    if both.any():
        axes.vlines(x[both], lower[both], upper[both], colour, lw=6, alpha=0.25, zorder=0)
    for ends, marker in ((lower, "^"), (upper, "v")):
        if (alone := ~both & ~np.isnan(ends)).any():
            axes.plot(x[alone], ends[alone], marker, color=colour, alpha=0.4)


def _mark_undetermined(axes: Axes, positions: Reals | Indices) -> None:
    """Crosses at the foot of the panel: anywhere on the scale they would read as values."""
    feet = np.full(positions.size, 0.05)
    axes.plot(
        positions, feet, "x", color="black", markersize=4, transform=axes.get_xaxis_transform()
    )


def _frame(axes: Axes, result: Record) -> None:
    margin = max(0.7, 0.015 * result.qubits)
    axes.set_xlim(-margin, result.qubits - 1 + margin)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    tidy(axes)


def _position_label(result: Record) -> str:
    return "site" if result.lattice.kind in ("chain", "ring") else "mean site number of the term"
