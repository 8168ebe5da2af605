"""The tables of couplings, as cells of text that the summary and the HTML share."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from eeb_learn._report.couplings import (
    ROUNDING,
    SMALL_SHARE,
    CouplingType,
    coupling_types,
    free_terms,
    group_numbers,
    largest,
    strongest,
    term_numbers,
    typical,
)
from eeb_learn._result.record import Alternative, Record
from eeb_learn._result.run_rows import named_values
from eeb_learn._vocabulary.phrases import counted, decimals_for, listed, measured
from eeb_learn._vocabulary.types import Mask, Reals
from eeb_learn._vocabulary.units import kelvin_multiple, kelvin_per

# All 15 strings of two qubits are listed one by one; more are sorted into types.
_MOST_LISTED_TERMS = 15
_UNDETERMINED = "undetermined"
# The summary names these correlations; the JSON has all.
_STRONG_CORRELATION = 0.5


@dataclass(frozen=True)
class Table:
    """Named columns of cells, the first of which labels the rows, and sentences to go below."""

    columns: dict[str, list[str]]
    remarks: tuple[str, ...] = ()

    def rows(self) -> list[tuple[str, ...]]:
        """The header and the rows, without the columns that are empty."""
        filled = [(name, *cells) for name, cells in self.columns.items() if any(cells)]
        return list(zip(*filled, strict=True))


def coupling_tables(result: Record, *, most_rows: int) -> list[Table]:
    """The tied groups, then the other terms by type, in `most_rows` rows between them."""
    free = free_terms(result)
    tables = []
    if result.groups:
        share = most_rows if free.sum() == 0 else max(most_rows // 2, most_rows - int(free.sum()))
        # A profile is the answer only as a whole.
        whole = {"beta0", "beta1"} <= {group.name for group in result.groups}
        tables.append(_group_table(result, len(result.groups) if whole else share))
        most_rows -= min(share, len(result.groups))
    if 0 < free.sum() <= min(_MOST_LISTED_TERMS, most_rows):
        tables.append(term_table(result, among=free))
    elif free.any():
        tables.append(_type_table(result, coupling_types(result, among=free), most_rows))
    return tables


def term_table(result: Record, *, among: Mask | None = None) -> Table:
    """A row for each term, or for each of those `among` them."""
    rows = slice(None) if among is None else among
    labels = result.terms[rows].labels()
    return Table({"term": labels, **_estimate_columns(result, term_numbers(result)[:, rows])})


def _group_table(result: Record, most_rows: int) -> Table:
    ranked = sorted(result.groups, key=lambda g: (g.coefficient is None, -abs(g.coefficient or 0)))
    if len(ranked) > most_rows:
        most_rows = min(most_rows, sum(group.coefficient is not None for group in ranked))
    kept, rest = {group.name for group in ranked[:most_rows]}, ranked[most_rows:]
    groups = [group for group in result.groups if group.name in kept]
    remarks = []
    if sizes := [abs(group.coefficient) for group in rest if group.coefficient is not None]:
        remarks.append(f"Not shown: {counted(len(sizes), 'group')}, none above {max(sizes):.2g}.")
    if unknown := [group.name for group in rest if group.coefficient is None]:
        remarks.append(f"Undetermined, which is not to say zero: {listed(unknown)}.")
    columns = {
        "group": [group.name for group in groups],
        "terms": [f"{len(group.terms):,}" * bool(group.terms) for group in groups],
    }
    numbers = group_numbers(groups)
    # Energies, beta and the temperature are of unlike sizes, so each has its own decimals.
    parts = np.hsplit(numbers, len(groups)) if result.energies and groups else [numbers]
    for part in parts:
        for name, cells in _estimate_columns(result, part).items():
            columns.setdefault(name, []).extend(cells)
    temperature = named_values(result, result.groups).get("temperature")
    if temperature and result.units and result.units != "K":
        remarks.append(f"In kelvin, the temperature is {kelvin_cell(*temperature, result.units)}.")
    remarks += [*_correlation_remarks(result), *map(_rival_remark, result.alternatives)]
    return Table(columns, tuple(remarks))


def measured_cell(value: float, error: float) -> str:
    """``0.512 ± 0.013``, with a power of ten where the digits would be too many."""
    if np.isnan(value):
        return _UNDETERMINED
    if np.isinf(error):
        return f"{value:.3g} (a limit)"
    if not error > 0:
        return f"{value:.4g}"
    size = max(abs(value), error)
    if 1e-4 < size < 1e6:
        return measured(value, max(error, 1e-7 * size))
    power = int(np.floor(np.log10(size)))
    return f"({measured_cell(value / 10.0**power, error / 10.0**power)})e{power}"


def kelvin_cell(value: float, error: float, units: str) -> str:
    """A temperature in those units, as ``24.6 ± 0.6 µK``."""
    if np.isnan(value):
        return _UNDETERMINED
    name, size = kelvin_multiple(value * kelvin_per(units))
    factor = kelvin_per(units) / size
    if np.isinf(error):
        return f"below {value * factor:.3g} {name}" if value > 0 else _UNDETERMINED
    return f"{measured_cell(value * factor, error * factor)} {name}"


def _rival_remark(rival: Alternative) -> str:
    known = [group for group in rival.groups if group.coefficient is not None]
    values = [f"{group.name} = {group.coefficient:.3g}" for group in known] or [_UNDETERMINED]
    return f"Also fits, with χ² = {rival.chi_square:.1f}: {listed(values)}."


def _correlation_remarks(result: Record) -> list[str]:
    pairs = [
        (result.correlations[first][second], first, second)
        for first, second in combinations(result.correlations, 2)
    ]
    strong = sorted(
        (p for p in pairs if abs(p[0]) >= _STRONG_CORRELATION), key=lambda p: -abs(p[0])
    )
    said = [f"{first} and {second} {value:+.2f}" for value, first, second in strong]
    return [f"Correlated errors: {listed(said)}."] if said else []


def _estimate_columns(result: Record, numbers: Reals) -> dict[str, list[str]]:
    values, errors, bias, lower, upper = numbers
    columns = {
        "coefficient": [cell or _UNDETERMINED for cell in _cells(values, values, errors)],
        "± error": [
            cell or ("" if result.stderr is None or np.isnan(value) else "no limit")
            for cell, value in zip(_error_cells(errors), values, strict=True)
        ],
        "window bias": _bias_cells(bias),
        **_bound_columns(result, lower, upper),
    }
    if (temperature := result.known_temperature) is not None:
        columns["in h"] = _cells(values, values, errors, unit=temperature)
        columns["± error in h"] = _error_cells(temperature * errors)
    return columns


def _type_table(result: Record, types: list[CouplingType], most_rows: int) -> Table:
    visible = [kind for kind in types if kind.stands_out]
    shown = strongest(visible, most_rows)
    means, lowest, highest = (
        np.array([reduce(kind.values) for kind in shown])
        for reduce in (np.nanmean, np.nanmin, np.nanmax)
    )
    errors = np.array([typical(kind.errors) for kind in shown])
    extremes = np.concatenate([lowest, highest])
    columns = {
        "type": [kind.name for kind in shown],
        "terms": [_known_share(kind) for kind in shown],
        "mean": _cells(means, extremes, errors),
        "lowest": _cells(lowest, extremes, errors),
        "highest": _cells(highest, extremes, errors),
        "± per term": _error_cells(errors),
        "window bias": _bias_cells(np.array([typical(kind.bias) for kind in shown])),
        **_bound_columns(
            result,
            np.array([kind.lower.min() for kind in shown]),
            np.array([kind.upper.max() for kind in shown]),
        ),
    }
    if (temperature := result.known_temperature) is not None:
        columns["mean in h"] = _cells(means, extremes, errors, unit=temperature)
    remarks = []
    if uneven := [kind for kind in shown if kind.varies]:
        names = "every type" if len(uneven) == len(shown) > 1 else _names(uneven)
        remarks.append(f"Not uniform: {names}.")
    if rest := [kind for kind in visible if kind not in shown]:
        bound = max(kind.strength for kind in rest)
        remarks.append(f"Not shown, and none above {bound:.2g}: {_names(rest)}.")
    if faint := [kind for kind in types if not kind.stands_out and kind.known.any()]:
        remarks.append(_faint_remark(faint))
    if unknown := [kind for kind in types if not kind.known.all()]:
        count = counted(sum(int((~kind.known).sum()) for kind in unknown), "term")
        remarks.append(f"Undetermined, which is not to say zero: {count} ({_names(unknown)}).")
    return Table(columns, tuple(remarks))


def _faint_remark(faint: list[CouplingType]) -> str:
    bound = max(kind.strength for kind in faint)
    error = typical(np.concatenate([kind.errors for kind in faint]))
    if bound <= ROUNDING:
        return f"Zero to rounding: {_names(faint)}."
    if np.isnan(error):
        return f"Under {SMALL_SHARE:.0%} of the largest (at most {bound:.2g}): {_names(faint)}."
    return f"Zero within errors (± {error:.2g} per term, none above {bound:.2g}): {_names(faint)}."


def _names(types: list[CouplingType]) -> str:
    return listed([kind.name for kind in types])


def _known_share(kind: CouplingType) -> str:
    total = f"{kind.rows.size:,}"
    return total if kind.known.all() else f"{kind.known.sum():,} of {total}"


def _cells(values: Reals, neighbours: Reals, errors: Reals, *, unit: float = 1.0) -> list[str]:
    """Values with a common number of decimals: down to the second digit of the typical error."""
    size = max(largest(neighbours), largest(errors))
    if size <= ROUNDING:
        size = 1.0
    # Without error bars five digits are shown, and never more than eight.
    error = typical(errors)
    resolution = size * 1e-3 if np.isnan(error) else max(error, size * 1e-6)
    decimals = decimals_for(resolution * unit)
    layout = f"z.{decimals}f" if 1e-4 < size * unit < 1e7 else ".4e"
    return ["" if np.isnan(value) else format(value * unit, layout) for value in values]


def _bound_columns(result: Record, lower: Reals, upper: Reals) -> dict[str, list[str]]:
    """Rounded outwards, so that what is printed is still proved."""
    if result.cap is None:
        return {}
    width = typical(upper - lower)
    decimals = min(8, max(2, decimals_for(width))) if width > 0 else 2
    scale = 10.0**decimals
    ends = {"at least": np.floor(lower * scale), "at most": np.ceil(upper * scale)}
    return {
        name: ["none" if np.isnan(end) else f"{end / scale:z.{decimals}f}" for end in column]
        for name, column in ends.items()
    }


def _bias_cells(bias: Reals) -> list[str]:
    """Empty throughout where one exact fit covers the system."""
    return _error_cells(bias) if largest(bias) else [""] * len(bias)


def _error_cells(errors: Reals) -> list[str]:
    """Two significant digits each."""
    cells = []
    for error in errors:
        if np.isnan(error):
            cells.append("")
        elif error == 0 or abs(error) >= 10:
            cells.append(f"{error:z.0f}" if abs(error) < 1e4 else f"{error:.1e}")
        else:
            cells.append(f"{error:#.2g}".rstrip("."))
    return cells
