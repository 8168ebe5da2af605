"""The couplings of a grid, drawn where they sit."""

from collections import defaultdict

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from eeb_learn._report.couplings import ROUNDING, CouplingType, largest
from eeb_learn._result.chart_style import DIVERGING, add_panels
from eeb_learn._result.record import Record


def rows_by_map(types: list[CouplingType]) -> dict[str, list[int]]:
    """The terms on each map: horizontal and vertical bonds with the same letters share one."""
    maps: dict[str, list[int]] = defaultdict(list)
    for kind in types:
        maps[kind.name.split()[0]].extend(kind.rows.tolist())
    return maps


def draw_maps(
    figure: FigureBase, result: Record, shape: tuple[int, int], maps: dict[str, list[int]]
) -> None:
    """A field as a dot, and a longer term as a line through its sites."""
    height, width = shape
    limit = max(ROUNDING, largest(result.coefficients))
    scale = ScalarMappable(Normalize(-limit, limit), DIVERGING)
    thickness = min(7.0, 50 / max(shape))
    panels = add_panels(figure, len(maps))
    for axes, (name, rows) in zip(panels, maps.items(), strict=True):
        colours = scale.to_rgba(np.ma.masked_invalid(result.coefficients[rows]))
        # Terms × sites × (column, row).
        sites = result.terms[np.array(rows)].factors()[1].reshape(len(rows), -1)
        paths = np.stack([sites % width, sites // width], axis=-1)
        if result.lattice.kind == "torus":  # A term across the seam sticks out of the edge.
            period = np.array([width, height])
            paths -= period * np.rint((paths - paths[:, -1:]) / period).astype(int)
        if sites.shape[1] == 1:
            axes.scatter(paths[..., 0], paths[..., 1], s=(2.4 * thickness) ** 2, c=colours)
        else:
            shortened = 0.7 * paths + 0.3 * paths.mean(axis=1, keepdims=True)
            axes.add_collection(LineCollection(list(shortened), colors=colours, lw=thickness))
        y, x = np.indices(shape).reshape(2, -1)
        axes.plot(x, y, ".", color="black", markersize=thickness / 2)
        axes.set(xlim=(-0.5, width - 0.5), ylim=(height - 0.5, -0.5), xlabel="column", ylabel="row")
        axes.set_aspect("equal" if 0.25 <= height / width <= 4 else "auto")
        axes.set_title(name, loc="left")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    figure.colorbar(scale, ax=panels, label="coefficient in βh", shrink=0.85)
