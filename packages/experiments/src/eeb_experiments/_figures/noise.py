"""θ and T/T_true against Gaussian noise."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeb_experiments._figures import style

_GUIDES = {"mean + standard deviation": ":", "simulation's error": "--"}


def paper_figure(runs: pd.DataFrame, title: str) -> Figure:
    """The paper's Figure 1: one curve for each temperature, which ends where the method fails."""
    figure, ((angle, temperature),) = style.new_figure(f"{title}: the paper's method", 1, 2)
    for number, (beta, part) in enumerate(runs.groupby("beta")):
        _draw(angle, temperature, part, f"β = {beta:g}", number)
        _mark_floor(angle, part, style.curve(number)["color"])
    for axes, label in ((angle, style.THETA), (temperature, style.TEMPERATURE)):
        axes.set(xlabel=style.SIGMA, ylabel=label)
    style.add_legend(figure, _GUIDES)
    return figure


def methods_figure(runs: pd.DataFrame, title: str) -> Figure:
    """Every method on the same axes, with a column for each temperature."""
    methods = list(runs.method.unique())
    figure, grid = style.new_figure(title, 2, runs.beta.nunique(), sharex=True, sharey="row")
    for (angle, temperature), (beta, at_beta) in zip(grid.T, runs.groupby("beta"), strict=True):
        for method, part in at_beta.groupby("method", sort=False):
            _draw(angle, temperature, part, str(method), methods.index(method))
        _mark_floor(angle, at_beta, style.GUIDE)
        angle.set_title(f"β = {beta:g}")
        temperature.set_xlabel(style.SIGMA)
    grid[0, 0].set_ylabel(style.THETA)
    grid[1, 0].set_ylabel(style.TEMPERATURE)
    style.add_legend(figure, _GUIDES)
    return figure


def _draw(angle: Axes, temperature: Axes, runs: pd.DataFrame, label: str, number: int) -> None:
    look, by_sigma = style.curve(number), runs.groupby("sigma")
    mean, spread = by_sigma.theta.mean(), by_sigma.theta.std()
    angle.loglog(mean, label=label, **look)
    angle.loglog(mean + spread, ":", color=look["color"])
    mean, spread = by_sigma.temperature_ratio.mean(), by_sigma.temperature_ratio.std()
    temperature.semilogx(mean, **look)
    temperature.fill_between(
        mean.index, mean - spread, mean + spread, color=look["color"], alpha=0.18, linewidth=0
    )
    style.mark_truth(temperature, 1.0)


def _mark_floor(axes: Axes, runs: pd.DataFrame, colour: str) -> None:
    """Left of this σ the simulation's own error, and not the noise, limits the data."""
    if (floor := runs.simulation_error.max()) > 0:
        axes.axvline(floor, color=colour, linestyle="--", linewidth=1)
