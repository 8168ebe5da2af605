"""Which parameters the runs' conditions set, and which they nearly name."""

from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches

from eeb_learn._io.sources.layouts import column_key
from eeb_learn._runs.gathering import ListedRun
from eeb_learn._vocabulary.errors import InputError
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


class Respelled(Caveat):
    place: str
    column: str
    name: str
    text = "{place}{column!r} was taken as {name!r}. If it is something else, rename it."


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


def parameter_of(column: str, names: Collection[str]) -> str | None:
    """The parameter that a condition sets, if any. Case tells only single letters apart."""
    if column in names:
        return column
    if _is_temperature(column) and "beta" in names:
        return "beta"
    alike = [name for name in names if name.lower() == column.lower() and len(name) > 1]
    return alike[0] if len(alike) == 1 else None


def known_by_conditions(
    entries: Sequence[ListedRun], names: Collection[str], per_run: Collection[str]
) -> tuple[list[dict[str, float]], list[Finding]]:
    """For each run, the values that its conditions give to the parameters of these names."""
    columns = dict.fromkeys(column for entry in entries for column in entry.conditions)
    if entries[0].is_curves:  # Their rows have taken these.
        columns = dict.fromkeys(name for name in columns if name not in ("temperature", "field"))
    named = {column: name for column in columns if (name := parameter_of(column, names))}
    setting = {column: name for column, name in named.items() if name not in per_run}
    labels = [column for column in columns if column not in named]
    findings: list[Finding] = [FittedAnyway(column) for column in named if column not in setting]
    manifest = entries[0].place.rpartition(", row ")[0]
    place = f"{manifest}, header row: " * bool(manifest)
    for column, name in setting.items():
        if len(rivals := [other for other in setting if setting[other] == name]) > 1:
            raise InputError(f"{place}{' and '.join(rivals)} both set {name}. Give only one.")
        if column not in (name, "temperature"):
            findings.append(
                Respelled(place, column, "temperature" if _is_temperature(column) else name)
            )
    if setting:
        findings.append(SetByConditions(listed([*setting])))
    if labels and len(entries) > 1:
        findings.append(OnlyLabels(listed(labels)))
    unset = [name for name in names if name not in setting.values()]
    findings += _near_misses(place, labels, unset + ["temperature"] * ("beta" in unset))
    values = [
        {name: _value(entry, column, name) for column, name in setting.items()} for entry in entries
    ]
    return values, findings


def _is_temperature(column: str) -> bool:
    return column.lower() == "temperature"


def _value(entry: ListedRun, column: str, name: str) -> float:
    value = entry.conditions.get(column, "")
    if value == "":
        raise entry.error(
            f"the condition {column} is empty. Give it for every run, or for none and fit it "
            f"with --per-run {name}."
        )
    if isinstance(value, str) or not abs(value) < LARGEST_VALUE:
        raise entry.error(f"expected a number for the condition {column}, got {value!r}.")
    inverse = name == "beta" and _is_temperature(column)
    if inverse and abs(value) < 1 / LARGEST_VALUE:
        raise entry.error("a temperature of 0 has no beta. Fit it with --per-run beta.")
    return 1 / value if inverse else value


def _near_misses(place: str, columns: list[str], names: list[str]) -> Iterator[Finding]:
    by_key = {column_key(name): name for name in names}
    for column in columns:
        first_word = column_key(column.replace("_", " ").split(" ")[0])
        keys = [_SYNONYMS.get(key, key) for key in (column_key(column), first_word)]
        close = [key for key in keys if key in by_key]
        close += get_close_matches(keys[0], by_key, 1, _ALIKE)
        if close:
            yield NearlyAParameter(place, column, by_key[close[0]])
