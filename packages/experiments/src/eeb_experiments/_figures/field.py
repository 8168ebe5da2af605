"""The learned against the true Z field."""

import pandas as pd
from matplotlib.figure import Figure

from eeb_experiments._figures import style

# Neighbouring methods are drawn this share of the axis apart, so that their draws do not overlap.
_OFFSET = 0.02


def field_figure(runs: pd.DataFrame, title: str) -> Figure:
    """One point for each draw: the field that it found, and its θ."""
    figure, ((field, angle),) = style.new_figure(f"{title}, in a uniform Z field", 1, 2)
    ends = [(runs.true_field / runs.beta).min(), (runs.true_field / runs.beta).max()]
    field.plot(ends, ends, "--", color=style.GUIDE, linewidth=1)
    for number, (method, part) in enumerate(runs.groupby("method", sort=False)):
        look = style.curve(number) | {"linestyle": "", "markerfacecolor": "none"}
        shift = (number - (runs.method.nunique() - 1) / 2) * _OFFSET * (ends[1] - ends[0])
        field.plot(
            part.true_field / part.beta + shift, part.field / part.beta, label=method, **look
        )
        angle.semilogy(part.true_field / part.beta + shift, part.theta, **look)
    field.set_yscale("symlog", linthresh=1.0, linscale=2)
    field.yaxis.set_major_formatter("{x:g}")
    for axes, label in ((field, "learned field (linear within ±1)"), (angle, style.THETA)):
        axes.set(xlabel="true field", ylabel=label)
        axes.locator_params(axis="x", nbins=5)
    style.add_legend(figure, {"learned = true": "--"})
    return figure
