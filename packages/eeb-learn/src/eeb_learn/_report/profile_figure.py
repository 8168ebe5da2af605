"""The figure of a beta for each bond of a chain, beside the nearest parabola."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import FigureBase

from eeb_learn._model.profiles import bond_names, parabola
from eeb_learn._report.couplings import group_numbers
from eeb_learn._result.chart_style import COLOURS, GREY, finish_counted
from eeb_learn._result.record import Chart, GroupEstimate, Record


def profile_charts(result: Record) -> Iterator[Chart]:
    """One chart if the result has a free profile, and otherwise none."""
    groups = {group.name: group for group in result.groups}
    bonds = [groups[name] for name in bond_names(result.qubits) if name in groups]
    if result.lattice.kind == "chain" and len(bonds) == result.qubits - 1 > 1:
        yield Chart(
            "Profile of beta",
            "Each bond's beta ± its uncertainty. The line is the parabola nearest to them, which "
            "is what a continuous critical chain would have between two cuts.",
            3.2,
            lambda figure: _draw(figure, bonds),
        )


def _draw(figure: FigureBase, bonds: Sequence[GroupEstimate]) -> None:
    axes, sites = figure.subplots(), len(bonds) + 1
    places, (values, errors, *_) = np.arange(1.0, sites), group_numbers(bonds)
    axes.errorbar(places, values, errors, fmt="o", color=COLOURS[0], capsize=3, label="fitted")
    known = np.isfinite(values)
    (peak,), *_ = np.linalg.lstsq(parabola(places, sites)[known, None], values[known])
    line = np.linspace(0, sites, 200)
    axes.plot(line, peak * parabola(line, sites), color=GREY, label=f"{peak:.3g} × 4x(L − x)/L²")
    axes.set(xlabel="x: sites from the left cut", ylabel="beta", xlim=(0, sites))
    finish_counted(axes)
