"""What a fitted state says about quantities that were not measured."""

import os
from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import Any

import numpy as np

from eeb_learn._api.result import Result
from eeb_learn._api.saved import load
from eeb_learn._api.scan import Scan
from eeb_learn._io.model_files.targets import read_target
from eeb_learn._predict.conditions import under
from eeb_learn._predict.error_axes import ErrorAxes
from eeb_learn._predict.prediction import predictions_of
from eeb_learn._predict.predictions import Predictions
from eeb_learn._predict.quantities import DISTANCES, Quantity, parse_quantity
from eeb_learn._predict.subject import Subject
from eeb_learn._result.fitted_state import FittedState
from eeb_learn._result.record import Record
from eeb_learn._simulators.choice import require_simulator
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Caveat, Finding, Note
from eeb_learn._vocabulary.phrases import SiteSet
from eeb_learn._vocabulary.types import Progress, no_progress


class UnusedTarget(Caveat):
    text = f"The target was not used. Only {', '.join(DISTANCES)} take one."


class MeaningOfEnergy(Note):
    meaning: str
    text = "The energy is {meaning}."


class InNats(Note):
    which: str
    text = "{which} are in nats: a spin at infinite temperature has ln 2 = 0.693."


class MolarUnits(Note):
    text = (
        "The specific heat and the entropy are in J/(mol K), the susceptibility in emu/mol, and "
        "the magnetisation in Bohr magnetons. They are the spins' own, without any background."
    )


class Renumbered(Note):
    sites: SiteSet
    text = "Sites are the result's own, which number the data's sites {sites} from 0."


class WithinSector(Note):
    total: int
    text = "The state lies in the sector Σ Z = {total}, and so does a target βh that conserves Σ Z."


def predict(
    result: Any,
    *quantities: str | Iterable[str],
    target: Any = None,
    run: int | None = None,
    temperature: float | None = None,
    field: float | None = None,
    format: str | None = None,
    simulator: Any = "auto",
    seed: int = 0,
    progress: Progress | None = None,
) -> Predictions:
    """Quantities of the fitted state, each with its uncertainty and the fit's verdict.

    >>> from eeb_learn import learn
    >>> result = learn({"X0": 0.0, "Y0": 0.0, "Z0": -0.6}, sigma=1e-3)
    >>> entropy = result.predict("entropy")["entropy"]
    >>> round(entropy.value, 3), round(entropy.uncertainty, 4)
    (0.5, 0.0007)

    Args:
        result: A result or a scan, or the path of its JSON.
        quantities: Labels such as ``"Z0 Z5"``; ``energy``; ``entropy`` or ``entropy:0-3``;
            ``mutual_information:0-3:4-7``; ``spectrum:K``; ``fidelity``, ``trace_distance`` or
            ``relative_entropy``; ``specific_heat``, ``susceptibility`` or ``magnetisation``.
        target: For the three distances: a βh in any form that ``hamiltonian`` takes, another
            result, a density matrix or a state vector.
        run: Which run of a joint fit or a scan, counted from 0.
        temperature: Predict at this one instead, in the units of the energy. Curves need it.
        field: Add −field Σ Z/2 to the energy. For curves with units it is in tesla.
        format: The target's qubit order, as in `learn`.
        simulator: ``dense``, ``mps``, ``worldlines``, ``clusters``, or a `Simulator`.
        seed: For the drawn parameters, and for Monte Carlo.
        progress: Called as ``progress(stage, done, total)``.

    Raises:
        InputError: If a quantity is misspelt or out of reach, or the result keeps no covariance.
    """
    require_simulator(simulator)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"Expected the seed to be a whole number of at least 0, got {seed!r}.")
    record, fitted = _chosen_run(result, run)
    wanted = [parse_quantity(text, record.qubits) for text in _texts(quantities)]
    kinds = {quantity.kind for quantity in wanted}
    if fitted.g == 0 and record.units and (field or kinds & {"magnetisation", "susceptibility"}):
        raise InputError(
            "The curves did not show the g factor, which a field in tesla and the magnetic "
            "quantities need. Fit a curve in a field too."
        )
    fitted = under(record, fitted, temperature, field)
    findings = [*_conventions(record, fitted, wanted)]
    if target is not None and kinds.isdisjoint(DISTANCES):
        findings.append(UnusedTarget())
    elif target is not None:
        source = target.hamiltonian if isinstance(target, Result) else target
        target = read_target(
            source, record.qubits, format=format, labels=record.labels, findings=findings
        )
    subject = Subject(
        fitted=fitted,
        lattice=record.lattice,
        units=record.units,
        axes=ErrorAxes.of(fitted, np.random.default_rng([seed, 1])),
        target=target,
        simulator=simulator,
        seed=int(seed),
        progress=progress or no_progress,
    )
    predictions, found = predictions_of(subject, wanted)

    def said(kind: type[Finding]) -> tuple[str, ...]:
        return tuple(str(finding) for finding in (*found, *findings) if isinstance(finding, kind))

    return Predictions(
        verdict=record.verdict,
        warnings=(*said(Caveat), *record.warnings),
        notes=said(Note),
        predictions=predictions,
    )


def _texts(quantities: Iterable[Any]) -> list[Any]:
    texts: list[Any] = []
    for given in quantities:
        texts += given if isinstance(given, list | tuple | set) else [given]
    if not texts:
        raise InputError("Name a quantity to predict, such as entropy, energy or 'Z0 Z1'.")
    return [text for place, text in enumerate(texts) if text not in texts[:place]]


def _chosen_run(result: Any, run: int | None) -> tuple[Record, FittedState]:
    if isinstance(result, str | os.PathLike):
        result = load(result)
    if isinstance(result, Scan):
        number = _checked_run(run, len(result.results))
        if result.results[number] is None:
            raise InputError(f"Run {number} of the scan has no result: its fit failed.")
        result, run = result.results[number], None
    if not isinstance(result, Record):
        raise InputError(f"Expected a result or its JSON file, got {type(result).__name__}.")
    if not result.states:
        raise InputError(
            "This result keeps no covariance, which a prediction needs: an earlier eeb-learn saved "
            "it. It must be fitted again, with eeb-learn learn."
        )
    return result, result.states[_checked_run(run, len(result.states))]


def _checked_run(run: object, count: int) -> int:
    if run is None and count > 1:
        raise InputError(f"There are {count} runs. Choose one with --run, from 0 to {count - 1}.")
    if run is not None and not (isinstance(run, Integral) and 0 <= int(run) < count):
        raise InputError(f"Expected --run to be from 0 to {count - 1}, got {run!r}.")
    return int(run or 0)


def _conventions(record: Record, fitted: FittedState, wanted: list[Quantity]) -> Iterator[Finding]:
    kinds = {quantity.kind for quantity in wanted}
    if "energy" in kinds:
        known = f"⟨h⟩, in {record.units or 'the units of the parameters'}"
        yield MeaningOfEnergy("⟨βh⟩, which has no unit" if fitted.beta is None else known)
    molar = fitted.g is not None and record.units is not None
    if molar:
        yield MolarUnits()
    entropies = [q for q in wanted if q.kind in ("entropy", "relative_entropy") or q.regions]
    if any(not molar or quantity.regions or quantity.kind != "entropy" for quantity in entropies):
        yield InNats("Other entropies" if molar else "Entropies")
    if record.sites and any(quantity.regions or quantity.string is not None for quantity in wanted):
        yield Renumbered(SiteSet(record.sites))
    if fitted.magnetisation is not None:
        yield WithinSector(fitted.magnetisation)
