"""The steps of `learn`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from eeb_learn._data.run import Run
from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._io.model_files.mixed_orders import warned_of_mixed_orders
from eeb_learn._io.preparation import naming_doubts, prepare_data
from eeb_learn._methods.choice import estimate_with
from eeb_learn._methods.estimate import NoCertificate
from eeb_learn._methods.protocol import Problem
from eeb_learn._model.lattices import stated_qubits
from eeb_learn._model.posing import asks_to_discover, pose_model
from eeb_learn._result.record import Record
from eeb_learn._runs.options import Options
from eeb_learn._runs.states import fitted_states
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import no_progress
from eeb_learn.eeb._proofs.certificate import Certificate


def learned(source: Any, options: Options) -> tuple[Record, Certificate | None]:
    """What the data show, and any proof that nothing fits."""
    o = options
    if o.per_run or o.units or o.by:
        raise InputError("This version fits one run, without units.")
    stopwatch = Stopwatch(o.progress or no_progress)
    layout = {name: getattr(o, name) for name in ("array", "axes", "columns") if name in o.given}
    with stopwatch.stage("reading the data"):
        data, rates, sites = prepare_data(
            source,
            format=o.format,
            sigma=o.sigma,
            sites=o.sites,
            readout_error=o.readout_error,
            where=o.where,
            qubits=stated_qubits(o.lattice),
            **layout,
        )
    names = (
        "model",
        "terms",
        "hamiltonian",
        "locality",
        "uniform",
        "start",
        "fix",
        "format",
        "profile",
    )
    posed = pose_model(data, o.lattice, o.positions, **{name: getattr(o, name) for name in names})
    operators = [
        o.terms,
        o.hamiltonian,
        *(o.model.values() if isinstance(o.model, Mapping) else ()),
    ]
    data = warned_of_mixed_orders(data, o.format, operators)
    problem = Problem(
        (Run(data, rates),), (posed,), o.significance, stopwatch, asks_to_discover(o.lattice)
    )
    chosen = None if o.bounds_of is None else posed.numbers_of(o.bounds_of)
    with naming_doubts(data):
        estimate = estimate_with(o.method, o.methods, problem)
        problem = replace(problem, models=(estimate.model,))
        if o.wants_bounds:
            from eeb_learn._methods.bounds import add_bounds

            how: dict[str, Any] = {"solver": o.solver, "executor": o.executor, "workers": o.workers}
            estimate = add_bounds(problem, estimate, cap=o.cap, chosen=chosen, **how)

    excused = any(isinstance(finding, NoCertificate) for finding in estimate.findings)
    if (certificate := estimate.certificate) is not None:
        certificate = replace(certificate, sigma=o.sigma, sites=sites, readout_error=rates)
    elif o.certify and estimate.verdict == "ruled_out" and not excused:
        estimate = estimate.noting(NoCertificate())
    record = estimate.record(
        data.notes,
        data.warnings,
        significance=o.significance,
        sites=sites,
        labels=getattr(data, "labels", None),
        cap=None if estimate.lower is None else float(o.cap),
        known_temperature=None if o.temperature is None else float(o.temperature),
        timings=stopwatch.seconds,
        model=o.form,
        states=fitted_states(problem, estimate, [(None, None)]),
    )
    return record, certificate
