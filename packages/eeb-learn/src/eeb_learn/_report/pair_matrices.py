"""The two-site couplings of any graph, drawn as matrices."""

from collections import defaultdict

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from eeb_learn._report.couplings import ROUNDING, largest
from eeb_learn._result.chart_style import DIVERGING, add_panels
from eeb_learn._result.record import Record

_MOST_MATRICES = 3
# A cell stays visible if it is this share of the side.
_SMALLEST_CELL = 1 / 250


def rows_by_matrix(result: Record) -> dict[str, list[int]]:
    """The two-site terms by their letters, for the letters with the strongest couplings.

    There are none if only neighbours on a chain or ring are coupled, which other figures show.
    """
    pairs = np.flatnonzero(result.terms.weights() == 2)
    sites, codes = (part.reshape(-1, 2).tolist() for part in result.terms[pairs].factors()[1:])
    lattice = result.lattice
    if lattice.kind in ("chain", "ring") and set(map(tuple, sites)) <= set(lattice.edges):
        return {}
    matrices: dict[str, list[int]] = defaultdict(list)
    for row, (first, second) in zip(pairs.tolist(), codes, strict=True):
        matrices["IXYZ"[first] + "IXYZ"[second]].append(row)
    ranked = sorted(matrices, key=lambda name: -largest(result.coefficients[matrices[name]]))
    return {name: matrices[name] for name in sorted(ranked[:_MOST_MATRICES])}


def draw_matrices(figure: FigureBase, result: Record, matrices: dict[str, list[int]]) -> None:
    """A square for each pair, at the row of its first letter and the column of its second."""
    limit = max(ROUNDING, *(largest(result.coefficients[rows]) for rows in matrices.values()))
    scale = ScalarMappable(Normalize(-limit, limit), DIVERGING)
    square = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]) / 2
    square *= max(1, _SMALLEST_CELL * result.qubits)
    panels = add_panels(figure, len(matrices))
    for axes, (name, rows) in zip(panels, matrices.items(), strict=True):
        colours = scale.to_rgba(np.ma.masked_invalid(result.coefficients[rows]))
        pairs = result.terms[np.array(rows)].factors()[1].reshape(-1, 1, 2)
        for centres in (pairs[..., ::-1], pairs)[: 1 + (name[0] == name[1])]:
            axes.add_collection(PolyCollection(list(centres + square), facecolors=colours, lw=0))
        ends = (-0.5, result.qubits - 0.5)
        axes.set(xlim=ends, ylim=ends[::-1], xlabel="site", ylabel="site", aspect="equal")
        axes.set_title(name, loc="left")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    figure.colorbar(scale, ax=panels, label="coefficient in βh", shrink=0.85)
