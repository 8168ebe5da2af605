"""Each parameter is known, per run or shared. Those that are not known make up one vector θ."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeb_learn._model.functions import started
from eeb_learn._model.model import Model
from eeb_learn._model.posing import asks_to_discover
from eeb_learn._runs.common_model import common_model
from eeb_learn._runs.conditions import parameter_of
from eeb_learn._runs.gathering import ListedRun
from eeb_learn._runs.known import roles_of
from eeb_learn._runs.options import Options
from eeb_learn._runs.run_form import RunForm
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Caveat, Finding, Note
from eeb_learn._vocabulary.phrases import spelled_conditions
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
        known: For each run, the values of the parameters that are not fitted.
        varying: The terms' model in all its energies, and the names that differ between runs.
        scaled: Whether each run has a beta that multiplies the model.
        units: Those of the energies.
        anchored: Whether the first run's beta was set to 1.
        stated_beta: Where all was known, beta is fitted nonetheless and compared with this.
        findings: What was assumed.
    """

    entries: tuple[ListedRun, ...]
    forms: tuple[RunForm, ...]
    places: tuple[Indices, ...]
    names: tuple[str | None, ...]
    owners: tuple[int | None, ...]
    known: tuple[Mapping[str, float], ...]
    varying: tuple[Model, frozenset[str]]
    scaled: bool
    units: str | None
    anchored: bool
    stated_beta: float | None
    findings: tuple[Finding, ...]

    @property
    def curves(self) -> bool:
        """Whether the data are curves, whose rows state their own temperatures."""
        return self.entries[0].is_curves

    @property
    def energies(self) -> bool:
        """Whether the parameters are those of h, and not of βh."""
        return self.scaled or self.curves

    @property
    def labels(self) -> tuple[str | None, ...]:
        """The names with their runs' numbers, as in ``beta[3]``."""
        pairs = zip(self.names, self.owners, strict=True)
        return tuple(name if run is None else f"{name}[{run}]" for name, run in pairs)

    def run_name(self, number: int) -> str:
        """``run 2 (runs.csv, row 4)``."""
        entry = self.entries[number]
        said = entry.place if entry.source else spelled_conditions(entry.conditions)
        return f"run {number}" + f" ({said})" * bool(said)


def pose_series(
    entries: Sequence[ListedRun], options: Options, *, of_several: bool = False
) -> Series:
    """``of_several`` says that a lone run is one of a scan's, whose temperature is a condition."""
    model, fix = common_model(entries, options)
    alone, curves = len(entries) == 1, entries[0].is_curves
    names = [name for name in model.names if name]
    thermometer = not curves and _is_beta_times_the_rest(model)
    # A lone run's temperature only converts βh to h, as the option of that name does.
    sets_beta = of_several and not asks_to_discover(options.lattice)
    setting = {*names, "beta"} if sets_beta else {*names} - {"beta"}
    conditioned = any(parameter_of(column, setting) for column in entries[0].conditions)
    # Curves state their own temperatures, and a free profile has betas of its own.
    scaled = (
        not curves and options.profile != "free" and bool(not alone or options.units or conditioned)
    )
    if scaled and not thermometer:
        _require_room_for_beta(names, options)
        names.append("beta")
    known, per_run, findings = roles_of(
        entries, options, fix, names, has_beta=scaled or thermometer
    )

    stated_beta = None
    if alone and all(model.names) and known[0].keys() >= {*names}:
        if not (scaled or thermometer):
            raise InputError("Every parameter is fixed. To test a known Hamiltonian, use check.")
        stated_beta = known[0].pop("beta")
    forms = _forms(model, known, options.start or {}, scaled=scaled)
    if anchored := all(form.beta is None and not form.has_own_scale for form in forms):
        count = 1 if "beta" in per_run else len(forms)
        forms[:count] = [replace(form, beta=1.0) for form in forms[:count]]
        findings.append(FirstBetaIsOne())
        findings += [UnitsWithoutScale(options.units)] if options.units else []
    if scaled:
        findings.insert(0, Energies(f" in {options.units}" * bool(options.units and not anchored)))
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
        known=tuple(known),
        varying=(model, (per_run | differing) - {"beta"}),
        scaled=scaled,
        units=options.units,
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


def _require_room_for_beta(names: list[str], options: Options) -> None:
    if "beta" in names:
        raise InputError("Here beta is the inverse temperature. Rename the model's own parameter.")
    if asks_to_discover(options.lattice):
        raise InputError(
            "A lattice is discovered from one run, without units. Use scan, or give the edges "
            "that one run shows as the lattice."
        )


def _require_modest_start(form: RunForm) -> None:
    model = form.model
    # Only a linear model's weights say how large its coefficients are at any point.
    if model.start is None or not model.is_linear:
        return
    reach = np.nan_to_num(np.abs(model.start)) * abs(model.weights).max(axis=0).toarray().ravel()
    if reach.max() > _LARGEST_COEFFICIENT:
        name, value = model.names[reach.argmax()], model.start[reach.argmax()]
        raise InputError(
            f"The start {name} = {value:g} gives βh a coefficient of {reach.max():.3g}, and "
            "no data resolve a state that cold. Check its units, or leave it out."
        )


def _forms(
    model: Model, known: Sequence[Mapping[str, float]], start: Mapping[str, float], *, scaled: bool
) -> list[RunForm]:
    if guesses := {name: value for name, value in start.items() if name in model.names}:
        model = started(model, guesses)
    if not scaled:
        return [RunForm.of(model, values, 1.0) for values in known]
    # A model's own beta stands at 1, and the run's takes its place.
    own = {"beta": 1.0} if "beta" in model.names else {}
    forms = (
        RunForm.of(
            model, {n: v for n, v in values.items() if n != "beta"} | own, values.get("beta")
        )
        for values in known
    )
    return [replace(form, beta_start=start.get("beta", np.nan)) for form in forms]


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
