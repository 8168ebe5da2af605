"""The benchmark's figures beside their targets."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from eeb_experiments._bench.plan import FULL, Quantity, Sizes, quantities
from eeb_experiments._types import Row

COLUMNS = ("part", "quantity", "value", "unit", "target", "outcome")


@dataclass(frozen=True)
class BenchReport:
    """What `run_bench` found.

    Attributes:
        rows: One for each figure, with the columns of ``bench.csv``.
        eigh_seconds: The unit of time, in each run that contributed.
        failures: The measurements whose process failed.
    """

    rows: list[Row]
    eigh_seconds: tuple[float, ...]
    failures: tuple[str, ...]

    def __str__(self) -> str:
        width = max((len(row["quantity"]) for row in self.rows), default=0)
        lines = [
            f"{row['quantity']:<{width}}  {_shown(row['value']):>8} {row['unit']:<4}  "
            f"{row['target']:<10} {row['outcome']}".rstrip()
            for row in self.rows
        ]
        if units := ", ".join(f"{seconds:.2f} s" for seconds in self.eigh_seconds):
            lines.append(f"One eigh (numpy.linalg.eigh, complex 1191 × 1191) took {units}.")
        return "\n".join(lines)


def tabulate(
    parts: Iterable[str], sizes: Sizes, measured: Mapping[str, Row], missing: Mapping[str, str]
) -> list[Row]:
    """The figures that have been measured, and those that are `missing` with the reason."""
    rows = []
    for part in parts:
        for quantity in quantities(part, sizes):
            names = [run.name for run in quantity.measurements]
            row = {"part": part, "quantity": quantity.label, "unit": quantity.unit}
            target = _target(quantity) if sizes == FULL else ""
            if all(name in measured for name in names):
                try:
                    value = float(quantity.compute(*(measured[name] for name in names)))
                except TypeError:  # an undetermined coefficient leaves no θ
                    value = None
                outcome = "" if not target else "met" if _is_met(quantity, value) else "MISSED"
            elif reasons := [missing[name] for name in names if name in missing]:
                value, outcome = None, f"not measured: {reasons[0]}"
            else:
                continue
            rows.append(row | {"value": value, "target": target, "outcome": outcome})
    return rows


def _target(quantity: Quantity) -> str:
    bounds = (("≤", quantity.at_most), ("≥", quantity.at_least))
    return " ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)


def _is_met(quantity: Quantity, value: float | None) -> bool:
    return (
        value is not None
        and (quantity.at_most is None or value <= quantity.at_most)
        and (quantity.at_least is None or value >= quantity.at_least)
    )


def _shown(value: float | None) -> str:
    return "-" if value is None else f"{value:.3g}"
