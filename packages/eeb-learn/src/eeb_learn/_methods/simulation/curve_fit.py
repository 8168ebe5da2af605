"""Each curve beside its fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from eeb_learn._result.record import Chart


@dataclass(frozen=True, kw_only=True)
class CurveFit:
    """One curve.

    Attributes:
        observable: What was measured.
        axis: ``temperature`` or ``field``, whichever was swept.
        label: The observable, with the value of the other.
        along: The axis' value in each row.
        measured: The data.
        stderr: Their errors, as stated or as the residuals show them.
        fitted: The model's values, with any background.
        band: Their error, from the parameters and from the series' truncation.
        truncation: The latter alone.
        misfit: The root mean square of the residuals over that of the values, in the rows that
            the series reaches; None if it reaches none.
        correlation: That of neighbouring residuals, where the errors were estimated.
    """

    observable: str
    axis: str
    label: str
    along: tuple[float, ...]
    measured: tuple[float, ...]
    stderr: tuple[float, ...]
    fitted: tuple[float, ...]
    band: tuple[float, ...]
    truncation: tuple[float, ...]
    misfit: float | None
    correlation: float | None


def curve_charts(curves: Sequence[CurveFit]) -> Iterator[Chart]:
    """One for each observable."""
    from eeb_learn._methods.simulation.curve_figure import draw_curves

    for observable, axis in {curve.observable: curve.axis for curve in curves}.items():
        yield Chart(
            f"The {observable.replace('_', ' ')} against the {axis}",
            "The measured points, the fit, and its band of two errors. Below are the residuals. "
            "Pale points are too cold for the series, and count for less.",
            4.6,
            partial(draw_curves, [curve for curve in curves if curve.observable == observable]),
        )
