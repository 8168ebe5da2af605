"""Which parameters the runs' conditions set, and which they nearly name."""

from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches

from eeb_learn._io.sources.layouts import column_key
from eeb_learn._runs.gathering import ListedRun
from eeb_learn._vocabulary.findings import Caveat, Finding, Note
from eeb_learn._vocabulary.phrases import listed

#: No energy in any unit comes near this, and products of larger numbers overflow.
LARGEST_VALUE = 1e100
# difflib's measure: one wrong or swapped letter of five is above it.
_ALIKE = 0.75
_SYNONYMS = {
    **dict.fromkeys(("t", "temp", "kt"), "temperature"),
    **dict.fromkeys(("β", "inversetemperature"), "beta"),
    **dict.fromkeys(("δ", "detuning"), "delta"),
    **dict.fromkeys(("ω", "rabi", "rabifrequency"), "omega"),
}


class NearlyAParameter(Caveat):
    place: str
    column: str
    name: str
    text = (
        "{place}{column!r} is no parameter, so it only labels the runs. If it is the known value "
        "of {name!r}, give it exactly that name."
    )


class OnlyLabels(Note):
    columns: str
    text = "These conditions are no parameters of the model, and only label the runs: {columns}."


class SetByConditions(Note):
    columns: str
    text = "Known for each run, from its conditions: {columns}."


class FittedAnyway(Note):
    column: str
    text = (
        "The condition {column} was not used, since that parameter was to be fitted for each run."
    )


def parameter_of(column: str) -> str:
    """The parameter that a condition would set."""
    return "beta" if column == "temperature" else column


def known_by_conditions(
    entries: Sequence[ListedRun], names: Collection[str], per_run: Collection[str]
) -> tuple[list[dict[str, float]], list[Finding]]:
    """For each run, the values that its conditions give to the parameters of these names."""
    columns = dict.fromkeys(column for entry in entries for column in entry.conditions)
    if entries[0].is_curves:  # Their rows have taken these.
        columns = dict.fromkeys(name for name in columns if name not in ("temperature", "field"))
    setting = [column for column in columns if parameter_of(column) in names]
    findings: list[Finding] = [FittedAnyway(c) for c in setting if parameter_of(c) in per_run]
    labels = [column for column in columns if column not in setting]
    setting = [column for column in setting if parameter_of(column) not in per_run]
    if {"beta", "temperature"} <= set(setting):
        raise entries[0].error("give the temperature or beta, not both.")
    if setting:
        findings.append(SetByConditions(listed(setting)))
    if labels and len(entries) > 1:
        findings.append(OnlyLabels(listed(labels)))
    unset = [name for name in names if name not in map(parameter_of, setting)]
    findings += _near_misses(entries[0], labels, unset + ["temperature"] * ("beta" in unset))
    values = [{parameter_of(c): _value(entry, c) for c in setting} for entry in entries]
    return values, findings


def _value(entry: ListedRun, column: str) -> float:
    value = entry.conditions.get(column, "")
    if value == "":
        raise entry.error(
            f"the condition {column} is empty. Give it for every run, or for none and fit it "
            f"with --per-run {parameter_of(column)}."
        )
    if isinstance(value, str) or not abs(value) < LARGEST_VALUE:
        raise entry.error(f"expected a number for the condition {column}, got {value!r}.")
    if column == "temperature" and abs(value) < 1 / LARGEST_VALUE:
        raise entry.error("a temperature of 0 has no beta. Fit it with --per-run beta.")
    return 1 / value if column == "temperature" else value


def _near_misses(entry: ListedRun, columns: list[str], names: list[str]) -> Iterator[Finding]:
    by_key = {column_key(name): name for name in names}
    for column in columns:
        first_word = column_key(column.replace("_", " ").split(" ")[0])
        keys = [_SYNONYMS.get(key, key) for key in (column_key(column), first_word)]
        close = [key for key in keys if key in by_key]
        close += get_close_matches(keys[0], by_key, 1, _ALIKE)
        if close:
            manifest = entry.place.rpartition(", row ")[0]
            yield NearlyAParameter(
                f"{manifest}, header row: " * bool(manifest), column, by_key[close[0]]
            )
