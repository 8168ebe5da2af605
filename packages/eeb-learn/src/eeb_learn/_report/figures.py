"""Which figures a result gets. The report and ``Result.plot`` draw the same ones."""

import io
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure, FigureBase

from eeb_learn._report import coupling_figures as couplings
from eeb_learn._report import sentences
from eeb_learn._report.couplings import coupling_types, strongest
from eeb_learn._report.diagnostic_figures import draw_fits, draw_spectrum
from eeb_learn._report.style import COLOURS, WIDTH_INCHES
from eeb_learn._result.result import Result

# Up to three qubits' worth of two-site terms, each can be named on an axis.
_MOST_NAMED_TERMS = 36
# All the types of a two-local search on a grid.
_MOST_PANELS = 21
_MOST_MAPS = 8
# Sharp on a high-resolution screen.
_DOTS_PER_INCH = 170


@dataclass(frozen=True)
class Chart:
    """One figure: its title, how to read it, its height in inches, and what draws it."""

    title: str
    caption: str
    height: float
    draw: Callable[[FigureBase], None]

    def png(self) -> bytes:
        """The figure as an image, drawn without pyplot and without the user's style settings."""
        image = io.BytesIO()
        with style.context("default"):
            figure = Figure((WIDTH_INCHES, self.height), layout="constrained")
            self.draw(figure)
            figure.savefig(image, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
        return image.getvalue()


def charts(result: Result) -> list[Chart]:
    """The figures that the result has the numbers for."""
    return [*_coupling_charts(result), *_diagnostic_charts(result)]


def combined_figure(result: Result) -> Figure:
    """All the figures, one below the other, under the verdict."""
    from matplotlib import pyplot

    parts = charts(result)
    heights = [chart.height + 0.3 for chart in parts]
    figure = pyplot.figure(figsize=(WIDTH_INCHES, sum(heights) + 0.5), layout="constrained")
    figure.suptitle(f"{sentences.heading(result)}: {sentences.VERDICT_NAMES[result.verdict]}")
    if parts:
        rows = figure.subfigures(len(parts), 1, squeeze=False, height_ratios=heights)
        for chart, row in zip(parts, rows[:, 0], strict=True):
            row.suptitle(chart.title, fontweight="bold", x=0.01, ha="left")
            chart.draw(row)
    return figure


def _coupling_charts(result: Result) -> Iterator[Chart]:
    types = coupling_types(result)
    if not any(kind.known.any() for kind in types):
        return
    key = "There are no error bars." if result.stderr is None else "Errors are one standard error."
    crosses = " A cross at the foot marks an undetermined term." * bool(result.undetermined)
    visible = [kind for kind in types if kind.stands_out]
    if result.lattice.shape is not None:
        mapped = strongest(visible, _MOST_MAPS) or strongest(types, 2)
        height, width = result.lattice.shape
        per_row = min(couplings.MAPS_PER_ROW, max(2, len(mapped)))
        each = 0.9 + min(3.0, 6.2 / per_row * max(height / width, 0.4))
        yield Chart(
            "Couplings on the grid",
            "The strongest types." + " Black is undetermined." * bool(result.undetermined),
            each * math.ceil(len(mapped) / per_row),
            lambda figure: couplings.draw_maps(figure, result, mapped),
        )
    if len(result.terms) <= _MOST_NAMED_TERMS:
        yield Chart(
            "Couplings", key + crosses, 3.6, lambda f: couplings.draw_terms(f, result, types)
        )
        return
    leading = strongest(visible, len(COLOURS))
    if result.lattice.shape is None:
        yield Chart(
            "Couplings on one scale",
            key,
            3.3,
            lambda figure: couplings.draw_overview(figure, result, types, leading),
        )
    shown = sorted(strongest(types, _MOST_PANELS), key=lambda kind: not kind.stands_out)
    scope = f" These are the strongest of {len(types):,} types." * (len(shown) < len(types))
    yield Chart(
        "Couplings by type",
        f"Each panel has its own scale.{scope} {key}{crosses}",
        0.4 + 1.55 * math.ceil(len(shown) / couplings.PANELS_PER_ROW),
        lambda figure: couplings.draw_by_type(figure, result, shown, leading),
    )


def _diagnostic_charts(result: Result) -> Iterator[Chart]:
    fits = [
        fit
        for fit in (result.windows.fits if result.windows else ())
        if fit.degrees_of_freedom > 0 and fit.p_value is not None and np.isfinite(fit.chi_square)
    ]
    if fits:
        yield Chart(
            "Fit by window",
            "Near 1, the model explains a window's data down to the noise. A window fails only "
            "if neither window bias nor the number of windows accounts for the excess.",
            2.8,
            lambda figure: draw_fits(figure, fits, result.qubits),
        )
    if (details := result.eeb) is not None and details.w_spectrum:
        yield Chart(
            "Low spectrum of W",
            "Eigenvectors below the threshold are the operators that leave the state stationary. "
            "The Hamiltonian is sought among them; a wide gap at the threshold is a good sign.",
            2.8,
            lambda figure: draw_spectrum(figure, details),
        )
