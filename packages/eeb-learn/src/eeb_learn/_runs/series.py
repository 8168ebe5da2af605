"""Each parameter is known, per run or shared. Those that are not known make up one vector θ."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from eeb_learn._model.functions import HeldFixed, started
from eeb_learn._model.model import Model
from eeb_learn._model.posing import asks_to_discover
from eeb_learn._runs.common_model import common_models
from eeb_learn._runs.conditions import (
    LARGEST_VALUE,
    known_by_conditions,
    parameter_of,
    require_agreement,
)
from eeb_learn._runs.gathering import ListedRun
from eeb_learn._runs.options import Options
from eeb_learn._runs.run_form import RunForm
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Caveat, Finding, Note
from eeb_learn._vocabulary.types import Indices

# A coefficient of βh this large stands for odds of e^10,000, far past any ground state's.
_LARGEST_COEFFICIENT = 1e4


class Energies(Note):
    units: str
    text = "The parameters are energies{units}: in each run, βh is beta times the model."


class FirstBetaIsOne(Note):
    text = (
        "Nothing known sets the scale of the energies, so the first run's beta is 1. A known "
        "temperature, or one known energy (--fix), would set it."
    )


class UnitsWithoutScale(Caveat):
    units: str
    text = (
        "No temperature and no energy is known, so the values are in units of the first run's "
        "temperature, and not in {units}. Give --temperature or --fix."
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Series:
    """Runs with the maps from θ to their Hamiltonians.

    Attributes:
        entries: The runs, all of them read.
        forms: For each, βh in its own parameters.
        places: For each, where those stand in θ.
        names: Those of θ, without a run's number; None for a free term.
        owners: For each entry of θ, the run that it belongs to, or None if it is shared.
        varying: The terms' model in all its energies, and the names that differ between runs.
        energies: Whether the parameters are those of h, and not of βh.
        anchored: Whether the first run's beta was set to 1.
        stated_beta: Where all was known, beta is fitted nonetheless and compared with this.
        findings: What was assumed.
    """

    entries: tuple[ListedRun, ...]
    forms: tuple[RunForm, ...]
    places: tuple[Indices, ...]
    names: tuple[str | None, ...]
    owners: tuple[int | None, ...]
    varying: tuple[Model, frozenset[str]]
    energies: bool
    anchored: bool
    stated_beta: float | None
    findings: tuple[Finding, ...]

    @property
    def labels(self) -> tuple[str | None, ...]:
        """The names with their runs' numbers, as in ``beta[3]``."""
        pairs = zip(self.names, self.owners, strict=True)
        return tuple(name if run is None else f"{name}[{run}]" for name, run in pairs)

    def run_name(self, number: int) -> str:
        """``run 2 (runs.csv, row 4)``."""
        return f"run {number}" + (f" ({entry})" if str(entry := self.entries[number]) else "")


def pose_series(
    entries: Sequence[ListedRun], options: Options, *, of_several: bool = False
) -> Series:
    """``of_several`` says that a lone run is one of a scan's, whose temperature is a condition."""
    models, fix = common_models(entries, options)
    several, first = len(entries) > 1, models[0]
    names = dict.fromkeys(name for model in models for name in model.names if name)
    curves = [getattr(entry.loaded.data, "states_temperatures", False) for entry in entries]
    thermometer = _is_beta_times_the_rest(first)
    # Curves state their own temperatures, and a free profile has betas of its own.
    scaled = [not curve and options.profile != "free" for curve in curves]
    setting = {*names, "temperature", "beta"} if of_several else names.keys() - {"beta"}
    energies = any(scaled) and bool(
        several or options.units or not setting.isdisjoint(entries[0].conditions)
    )
    if energies and "beta" in names and not thermometer:
        raise InputError("Here beta is the inverse temperature. Rename the model's own parameter.")
    if energies and asks_to_discover(options.lattice):
        raise InputError(
            "A lattice is discovered from one run, without units. Use scan, or give the edges "
            "that one run shows as the lattice."
        )

    allowed = [*names, *["beta"] * (energies and "beta" not in names)]
    for name, value in [*(options.start or {}).items(), *fix.items()]:
        _require_name(name, allowed)
        _require_number(name, value)
    per_run = _checked_per_run(options, allowed, fix) if several else frozenset[str]()
    known, findings = known_by_conditions(entries, allowed, per_run)
    if options.temperature is not None and (energies or thermometer):
        require_agreement(
            "beta",
            1 / options.temperature,
            fix.get("beta", 1 / options.temperature),
            "by --temperature and by --fix",
        )
        fix = {"beta": 1 / options.temperature} | fix
    for entry, values in zip(entries, known, strict=True):
        for name in fix.keys() & values.keys():
            require_agreement(name, fix[name], values[name], f"by a flag and by {entry}")
        values |= fix
    if held := [name for name in options.fix or () if name in fix]:
        findings.append(HeldFixed(", ".join(f"{name} = {fix[name]:g}" for name in held)))

    stated_beta = None
    if not several and known[0].keys() >= {*allowed} and all(first.names):
        if not (energies or thermometer):
            raise InputError("Every parameter is fixed. To test a known Hamiltonian, use check.")
        stated_beta = known[0].pop("beta")
    forms = [
        _form(model, values, options, scaled=energies and own, thermometer=thermometer)
        for model, values, own in zip(models, known, scaled, strict=True)
    ]
    anchored = all(form.beta is None and not form.has_own_scale for form in forms)
    if anchored:
        count = 1 if "beta" in per_run else len(forms)
        forms[:count] = [replace(form, beta=1.0) for form in forms[:count]]
        findings += [
            FirstBetaIsOne(),
            *[UnitsWithoutScale(options.units or "")] * bool(options.units),
        ]
    if energies:
        findings.insert(
            0, Energies(f" in {options.units}" if options.units and not anchored else "")
        )
    for form in forms:
        _require_modest_start(form)

    differing = {name for name in known[0] if len({values[name] for values in known}) > 1}
    places, keys = _placed(forms, per_run)
    return Series(
        entries=tuple(entries),
        forms=tuple(forms),
        places=places,
        names=tuple(name if isinstance(name, str) else None for name, _ in keys),
        owners=tuple(run for _, run in keys),
        varying=(first, (per_run | differing) - {"beta"}),
        energies=energies or any(curves),
        anchored=anchored,
        stated_beta=stated_beta,
        findings=tuple(findings),
    )


def _is_beta_times_the_rest(model: Model) -> bool:
    """As with a given Hamiltonian, and with a parabolic profile."""
    if "beta" not in model.names:
        return False
    doubled = model.typical * [2 if name == "beta" else 1 for name in model.names]
    return bool(
        np.allclose(model.coefficients(doubled), 2 * model.coefficients(model.typical), atol=0)
    )


def _checked_per_run(
    options: Options, allowed: list[str], fix: Mapping[str, float]
) -> frozenset[str]:
    names = frozenset(map(parameter_of, options.per_run))
    for name in sorted(names):
        _require_name(name, allowed)
        if name in fix or (name == "beta" and options.temperature is not None):
            raise InputError(f"{name} cannot be both known and fitted for each run.")
    return names


def _require_name(name: str, allowed: list[str]) -> None:
    if name not in allowed:
        known = ", ".join(allowed) or "none with a name"
        raise InputError(f"The model has no parameter {name!r}. It has {known}.")


def _require_number(name: str, value: object) -> None:
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"Expected a finite number for the parameter {name}, got {value!r}.")
    if abs(float(value)) > LARGEST_VALUE:
        raise InputError(f"{name} = {value:g} is too large for any unit. Check its exponent.")


def _require_modest_start(form: RunForm) -> None:
    model = form.model
    if model.start is None or np.isnan(model.start).all():
        return
    if form.beta is None and np.isnan(form.beta_start):
        return
    reach = np.nan_to_num(np.abs(model.start)) * abs(model.weights).max(axis=0).toarray().ravel()
    if reach.max() > _LARGEST_COEFFICIENT:
        name, value = model.names[reach.argmax()], model.start[reach.argmax()]
        raise InputError(
            f"The start {name} = {value:g} gives βh a coefficient of {reach.max():.3g}, and "
            "no data resolve a state that cold. Check its units, or leave it out."
        )


def _form(
    model: Model, known: Mapping[str, float], options: Options, *, scaled: bool, thermometer: bool
) -> RunForm:
    start = options.start or {}
    model = (
        started(model, own) if (own := {n: start[n] for n in start if n in model.names}) else model
    )
    given = {name: value for name, value in known.items() if name in model.names}
    if not scaled:
        return RunForm.of(model, given, 1.0)
    form = RunForm.of(model, given | {"beta": 1.0} if thermometer else given, known.get("beta"))
    return replace(form, beta_start=start.get("beta", np.nan))


def _placed(
    forms: Sequence[RunForm], per_run: frozenset[str]
) -> tuple[tuple[Indices, ...], list[tuple[Hashable, int | None]]]:
    """Each run's places in θ; and for each entry of θ, its name or number, and its run."""
    numbers: dict[tuple[Hashable, int | None], int] = {}
    places = []
    for run, form in enumerate(forms):
        keys = (
            (name or at, run if name in per_run else None) for at, name in enumerate(form.names)
        )
        places.append(np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.intp))
    return tuple(places), list(numbers)
