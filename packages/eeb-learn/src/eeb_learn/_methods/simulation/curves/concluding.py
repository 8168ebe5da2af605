"""What a fit to curves adds to its estimate: each curve's fit, and which rows counted."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.simulation.curve_fit import CurveFit
from eeb_learn._methods.simulation.curves import findings as found
from eeb_learn._methods.simulation.curves.comparing import CurveFunction, systematic_sizes
from eeb_learn._methods.simulation.curves.noise import Scatter
from eeb_learn._methods.simulation.curves.parameters import typical_values
from eeb_learn._methods.simulation.curves.response import Response
from eeb_learn._methods.simulation.curves.wrong_units import relative_misfit
from eeb_learn._methods.simulation.diagnostics import SimulationDetails
from eeb_learn._methods.simulation.findings import MomentsMatch, SuspiciouslyGood
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.types import Reals

# Calorimeters and magnetometers do better than this, so a larger smooth misfit is the model's.
_POOR_MISFIT, _SMOOTH = 0.05, 0.5


def with_curves(
    estimate: Estimate, function: CurveFunction, scatters: list[Scatter] | None, errors: Reals
) -> Estimate:
    """``scatters`` are there if the errors came from the residuals, which then test nothing."""
    if scatters is not None:
        errors = np.concatenate([scatter.sizes for scatter in scatters])
    fits = tuple(_fits(estimate, function, scatters, errors))
    response, details = (
        function.response,
        cast(SimulationDetails, estimate.diagnostics["simulation"]),
    )
    details = replace(details, curves=fits, p_value=details.p_value if scatters is None else None)
    units = found.PlainCurves() if response.units is None else found.CurveUnits(response.units)
    estimate = replace(estimate, diagnostics={"simulation": details})
    estimate = estimate.noting(units, *_cold_rows(response, fits))
    if scatters is None:
        return estimate
    misfits = {fit.label: fit.misfit for fit in fits if fit.misfit is not None}
    overall = float(np.sqrt(np.mean(np.square([*misfits.values()] or [np.inf]))))
    tested = (MomentsMatch, SuspiciouslyGood)
    return replace(
        estimate,
        tests=(HypothesisTest("the curves' fit", failed=False, could_fail=False),),
        findings=tuple(each for each in estimate.findings if not isinstance(each, tested)),
    ).noting(
        found.NoTestWithoutErrors(overall, max(scatter.correlation for scatter in scatters)),
        *(
            found.PoorCurve(fit.label, fit.misfit)
            for fit in fits
            if fit.misfit and fit.misfit > _POOR_MISFIT and (fit.correlation or 0) > _SMOOTH
        ),
    )


def _fits(
    estimate: Estimate, function: CurveFunction, scatters: list[Scatter] | None, errors: Reals
) -> Iterator[CurveFit]:
    assert estimate.anchor is not None
    response, simulation = function.response, function(estimate.anchor)
    values, sizes = response.column("values"), typical_values(response)
    truncation, slopes = systematic_sizes(simulation), np.asarray(simulation.derivatives)
    band = np.sqrt(
        ((slopes @ np.asarray(estimate.covariance)) * slopes).sum(axis=1) + truncation**2
    )
    for number, curve in enumerate(response.curves):
        rows = curve.rows
        left = ((values - simulation.values) / sizes)[rows]
        misfit = relative_misfit(left, (truncation / sizes)[None, rows])
        yield CurveFit(
            observable=curve.observable,
            axis=curve.axis,
            label=curve.label,
            along=tuple(response.column(f"{curve.axis}s")[rows].tolist()),
            measured=tuple(values[rows].tolist()),
            stderr=tuple(errors[rows].tolist()),
            fitted=tuple(simulation.values[rows].tolist()),
            band=tuple(band[rows].tolist()),
            truncation=tuple(truncation[rows].tolist()),
            misfit=misfit if np.isfinite(misfit) else None,
            correlation=None if scatters is None else scatters[number].correlation,
        )


def _cold_rows(response: Response, fits: tuple[CurveFit, ...]) -> list[Finding]:
    cold = np.concatenate([np.greater(fit.truncation, fit.stderr) for fit in fits])
    temperatures = response.column("temperatures")
    if cold.all():
        return [found.AllTooCold()]
    if not cold.any():
        return []
    warmer = temperatures[temperatures > temperatures[cold].max()]
    lowest = warmer.min() if len(warmer) else temperatures[~cold].min()
    return [found.ColdRows(float(lowest), int(cold.sum()), len(cold))]
