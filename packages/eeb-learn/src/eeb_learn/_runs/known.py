"""What is known of each run's parameters, by a flag or by a condition."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from eeb_learn._model.functions import HeldFixed
from eeb_learn._runs.conditions import LARGEST_VALUE, known_by_conditions, parameter_of
from eeb_learn._runs.gathering import ListedRun
from eeb_learn._runs.options import Options
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Finding


class Roles(NamedTuple):
    """For each run the known values; the names that each run fits anew; and what was assumed."""

    known: list[dict[str, float]]
    per_run: frozenset[str]
    findings: list[Finding]


def roles_of(
    entries: Sequence[ListedRun],
    options: Options,
    fix: Mapping[str, float],
    names: Sequence[str],
    *,
    has_beta: bool,
) -> Roles:
    """``names`` are all parameters'. ``has_beta`` says that a temperature sets one of them."""
    for name, value in [*(options.start or {}).items(), *fix.items()]:
        _require_name(name, names)
        _require_number(name, value)
    flagged = dict(fix)
    if has_beta and options.temperature is not None:
        beta = flagged.setdefault("beta", 1 / options.temperature)
        _require_agreement("beta", 1 / options.temperature, beta, "by --temperature and by --fix")
    per_run = frozenset(parameter_of(n, names) or n for n in options.per_run if len(entries) > 1)
    for name in sorted(per_run):
        _require_name(name, names)
        if name in flagged:
            raise InputError(f"{name} cannot be both known and fitted for each run.")
    known, findings = known_by_conditions(entries, names, per_run)
    for entry, values in zip(entries, known, strict=True):
        for name in flagged.keys() & values.keys():
            _require_agreement(name, flagged[name], values[name], f"by a flag and by {entry}")
        values |= flagged
    if fix:
        findings.append(HeldFixed(", ".join(f"{name} = {value:g}" for name, value in fix.items())))
    return Roles(known, per_run, findings)


def _require_name(name: str, allowed: Sequence[str]) -> None:
    if name not in allowed:
        known = ", ".join(allowed) or "none with a name"
        raise InputError(f"The model has no parameter {name!r}. It has {known}.")


def _require_number(name: str, value: object) -> None:
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"Expected a finite number for the parameter {name}, got {value!r}.")
    if abs(float(value)) > LARGEST_VALUE:
        raise InputError(f"{name} = {value:g} is too large for any unit. Check its exponent.")


def _require_agreement(name: str, first: float, second: float, ways: str) -> None:
    if abs(first - second) > 1e-9 * abs(first):
        raise InputError(f"{name} is given twice, as {first:g} and as {second:g}: {ways}.")
