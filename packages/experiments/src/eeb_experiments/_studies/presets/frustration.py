"""The error in J2/J1 that 5,000 snapshots give, by temperature and frustration, for each engine.

The errors are those that `plan` foresees, with the engine's own error in them. A curve ends where
its engine refuses: at a sign problem, or where the series does not converge.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import eeb_learn
from eeb_experiments._figures.style import add_legend, curve, new_figure
from eeb_experiments._studies.magnets import DIAGONAL, exchange, lattice_named, pairs
from eeb_experiments._studies.study import Case, Outputs, Study, every
from eeb_experiments._types import Row
from pauli_algebra import PauliSum

_SHOTS = 5_000
_RATIOS = (-0.25, 0.25, 0.5, 0.75)
_LINES = {"clusters": "-", "worldlines": "--", "typicality": ":"}


def _cases(small: bool) -> list[Case]:
    if small:
        return every(lattice=["grid:3x4"], engine=["clusters"], ratio=[0.5], T=[1.0])
    temperatures = (2.0, 1.0, 0.7, 0.6, 0.5, 0.4, 0.3)
    return [
        *every(lattice=["grid:10x10"], engine=["clusters"], ratio=_RATIOS, T=temperatures),
        *every(lattice=["grid:10x10"], engine=["worldlines"], ratio=_RATIOS[:2], T=(0.6, 0.4, 0.3)),
        *every(lattice=["grid:4x4"], engine=["typicality"], ratio=[0.5], T=(1.0, 0.5, 0.3, 0.2)),
    ]


def _measure(case: Case, rng: np.random.Generator) -> Iterator[Row]:
    lattice = lattice_named(case["lattice"])
    nearest = exchange(list(lattice.edges), lattice.qubits)
    diagonal = exchange(pairs(lattice, DIAGONAL), lattice.qubits)

    def model(beta: float, ratio: float) -> PauliSum:
        return (nearest + diagonal * ratio) * beta

    try:
        errors = eeb_learn.plan(
            lattice=case["lattice"],
            model=model,
            start={"beta": 1 / case["T"], "ratio": case["ratio"]},
            shots=_SHOTS,
            bases="Z",
            simulator=case["engine"],
            seed=int(rng.integers(2**31)),
        ).errors
    except eeb_learn.InputError as error:
        yield {"error_of_ratio": np.nan, "relative_error_of_T": np.nan, "refusal": str(error)[:120]}
        return
    assert errors is not None
    yield {"error_of_ratio": errors["ratio"], "relative_error_of_T": errors["beta"] * case["T"]}


def _figure(rows: pd.DataFrame) -> Figure:
    title = f"The error in J2/J1 from {_SHOTS:,} snapshots. A cross marks where an engine ends."
    lattices = list(rows.lattice.unique())
    figure, grid = new_figure(title, 1, len(lattices), sharey=True)
    for (lattice, engine, ratio), group in rows.groupby(["lattice", "engine", "ratio"]):
        axes, style = grid[0, lattices.index(lattice)], curve(_RATIOS.index(ratio))
        served = group.dropna(subset="error_of_ratio").sort_values("T")
        label = f"J2/J1 = {ratio}" if engine == "clusters" else None
        axes.loglog(
            served["T"], served.error_of_ratio, ls=_LINES[str(engine)], label=label, **style
        )
        if 0 < len(served) < len(group):
            end = served.iloc[0]
            axes.plot(end["T"], end.error_of_ratio, "x", color=style["color"], markersize=13)
        axes.set(title=lattice, xlabel="T / J1")
        axes.set_xticks(ticks := [0.2, 0.3, 0.5, 1, 2], map(str, ticks))
        axes.set_xticks([], minor=True)
    grid[0, 0].set_ylabel("error in J2/J1")
    add_legend(figure, _LINES)
    return figure


def _summarise(rows: pd.DataFrame) -> Outputs:
    table = rows.pivot(index=["lattice", "engine", "ratio"], columns="T", values="error_of_ratio")
    return {"summary": table.round(4).reset_index(), "map": _figure(rows)}


STUDY = Study(cases=_cases, measure=_measure, summarise=_summarise)
