"""The order of the work on curves: survey, search coarsely, check the units, and fit finely."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from eeb_learn._data.curves import Curves
from eeb_learn._execution.pool import Pool
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._methods.simulation.curves import findings as found
from eeb_learn._methods.simulation.curves.comparing import CurveFunction, systematic_sizes
from eeb_learn._methods.simulation.curves.concluding import with_curves
from eeb_learn._methods.simulation.curves.noise import FLOOR, Scatter, scatter_of
from eeb_learn._methods.simulation.curves.parameters import SampleParameters
from eeb_learn._methods.simulation.curves.response import Response, SampleRun
from eeb_learn._methods.simulation.curves.survey import Survey
from eeb_learn._methods.simulation.curves.wrong_units import G_RANGE, relative_misfit, rescaled
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.minima import Minima, passing_chi_squared
from eeb_learn._methods.simulation.stages import fit_values
from eeb_learn._simulators.choice import ranked_simulators
from eeb_learn._simulators.protocol import Simulator, name_of
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliBatch

# The seconds of one simulation, while searching and for the answer.
_COARSE_SECONDS, _FINE_SECONDS = 0.02, 0.15
# The searches to make, and how many times more before a model is ruled out.
_STARTS, _MORE = 8, 3
# So few spins are simulated in a millisecond, which pays for this many times the search.
_FEW_SPINS, _EFFORT = 7, 4
# The coarse search takes every curve to be known to this share of its size, at best.
_COARSE_ERROR = 0.02
# A coarse minimum this far above the best cannot catch up once the errors are the real ones.
_HOPELESS = 30.0
# Free factors are to blame if they shrink the misfit this many times; and beyond this factor, the
# fit without them means nothing.
_BLAME, _GROSS = 3.0, 3.0


def response_of(problem: Problem, simulator: str | Simulator, units: str | None) -> Response:
    """The problem's curves with a simulator for each run.

    Raises:
        InputError: If the runs are not all curves, or nothing can simulate them.
    """
    runs = []
    for run, model, places in zip(problem.runs, problem.models, problem.places, strict=True):
        if not isinstance(run.data, Curves):
            raise InputError("Curves cannot be fitted together with other kinds of data.")
        ranked: list[Any] = ranked_simulators(
            simulator,
            model.terms,
            partial(PauliBatch.from_labels, [], qubits=model.terms.qubits),
            precise=True,
            lattice=model.lattice,
        )
        if not (able := [each for each in ranked if hasattr(each, "thermodynamics")]):
            raise InputError(
                f"Curves need a simulator with thermodynamics, and {name_of(ranked[0])} has none. "
                "Take an infinite lattice, a chain or a grid, or a molecule of a few spins."
            )
        runs.append(SampleRun(run.data, model, places, run.conditions, able[0]))
    if len({run.table.stderr is None for run in runs}) > 1:
        raise InputError("Give standard errors for all curves, or for none.")
    if (rows := sum(len(run.table) for run in runs)) <= len(problem.names):
        raise InputError(
            f"{rows} values cannot determine and test {len(problem.names)} parameters."
        )
    return Response(tuple(runs), units, _COARSE_SECONDS)


def fit_curves(problem: Problem, response: Response, pool: Pool, seed: int) -> Estimate:
    """The estimate, with each curve's fit in its diagnostics."""
    parameters = SampleParameters(tuple(map(str, problem.names)), response)
    sizes, stated = parameters.typical_values, response.runs[0].table.stderr is not None
    errors = np.maximum(response.column("stderr") if stated else 0, FLOOR * sizes)
    lattice = problem.models[0].lattice
    effort = _EFFORT if lattice.qubits <= _FEW_SPINS and not lattice.infinite else 1
    coarse_errors, survey = (
        np.maximum(errors, _COARSE_ERROR * sizes),
        Survey(parameters, seed, effort),
    )
    starts = [candidate.parameters for candidate in survey.best(_MORE * _STARTS * effort)]
    function = CurveFunction(response, parameters.space_around(starts[0]), parameters.energies)
    minima = Minima(function.predictor(coarse_errors, pool), problem.significance)
    minima.search_from(starts[: _STARTS * effort])
    strict = function.predictor(errors, pool)
    misfit = Linearised.at(minima.best.point, strict.observed)
    if stated and misfit.chi_squared(misfit.best_step(1)) > passing_chi_squared(
        strict, minima.level
    ):
        minima.search_from(starts[_STARTS * effort :])
    doubts = _doubts_of_units(parameters, survey, minima, pool)

    margin = _HOPELESS * max(1, minima.best.chi_squared / len(sizes))
    starts = [minimum.parameters for minimum in minima.contenders(margin)]
    fine = CurveFunction(
        replace(response, seconds=_FINE_SECONDS),
        parameters.space_around(starts[0]),
        parameters.energies,
    )
    scatters = None
    if not stated:
        # The first errors weigh the curves against each other, and the second are of their fit.
        scatters = _scatters(fine, starts[0])
        sizes = np.concatenate([scatter.sizes for scatter in scatters])
        weighed = Minima(fine.predictor(sizes, pool), problem.significance)
        weighed.search_from(starts[:1])
        starts[0] = weighed.best.parameters
        errors = _effective(scatters := _scatters(fine, starts[0]))
    estimate = fit_values(
        fine.predictor(errors, pool, "stated" if stated else "estimated"),
        starts,
        problem.models[0],
        problem.significance,
    )
    return with_curves(estimate, fine, scatters, errors).noting(*doubts)


def _scatters(function: CurveFunction, point: Reals) -> list[Scatter]:
    simulation, response = function(point), function.response
    values, systematic = response.column("values"), systematic_sizes(simulation)
    return [
        scatter_of(
            values[rows],
            (values - simulation.values)[rows],
            systematic[rows],
            absorbed=len(point) / len(response.curves),
        )
        for rows in (curve.rows for curve in response.curves)
    ]


def _effective(scatters: list[Scatter]) -> Reals:
    return np.concatenate([scatter.effective for scatter in scatters])


def _doubts_of_units(
    parameters: SampleParameters, survey: Survey, minima: Minima, pool: Pool
) -> list[Finding]:
    """Try free factors where the fit is poor or its g is absurd.

    Raises:
        InputError: If the values are far off.
    """
    best, observed, sizes = minima.best, minima.predictor.observed, parameters.typical_values
    g = best.parameters[parameters.g]
    absurd = bool(((g < G_RANGE[0]) | (g > G_RANGE[1])).any())
    misfit = relative_misfit((observed.values - best.fitted) / sizes, best.point.systematic / sizes)
    if misfit < _COARSE_ERROR and not absurd:
        return []
    free = rescaled(parameters, survey, observed.errors, pool, sure=absurd)
    if not free.factors or free.misfit > (_BLAME * misfit if absurd else misfit / _BLAME):
        return []
    if absurd or np.abs(np.log([*free.factors.values()])).max() > np.log(_GROSS):
        raise free.refusal(parameters.response.units)
    return [found.WrongSize(str(free))]
