"""The method ``auto``: windows first, then whatever ``eeb`` can add."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eeb_learn._data.shots import Shots
from eeb_learn._eeb_run import EebRun
from eeb_learn._result.result import Result
from eeb_learn._windows.method import TermTooWideError
from eeb_learn.eeb._projection import Projected, project_on_kernel

# Bias below this share of the statistical error adds under 5 % to the total, and is left alone.
_NEGLIGIBLE_BIAS = 0.3
# ``eeb`` misjudges the scale by up to about this much, so windows that do worse give way to it.
_HOPELESS_BIAS = 0.1


def learn_automatically(windows: Callable[[], Result], eeb: EebRun) -> Result:
    """Return the best result that the data support, with a note on the choice."""
    try:
        result = windows()
    except TermTooWideError as error:
        if not eeb.is_possible():
            raise
        return _noted(eeb.result(), f"auto chose eeb, since windows cannot run: {error}")
    if isinstance(eeb.problem.data, Shots):
        result = _noted(result, "auto chose windows, which makes the best use of shots.")
    else:
        result = _improved(result, eeb)
    wants_proof = (
        eeb.settings.certify and result.verdict == "ruled_out" and result.certificate is None
    )
    if wants_proof and eeb.is_possible():
        second = eeb.result()
        return replace(result, certificate=second.certificate, eeb=second.eeb)
    return result


def _improved(result: Result, eeb: EebRun) -> Result:
    """Use stationarity against the window bias of a fit to a table."""
    coefficients, stderr, bias = result.coefficients, result.stderr, result.bias
    if stderr is None or bias is None or not np.isfinite([coefficients, stderr, bias]).all():
        return _noted(result, "auto chose windows, which takes whichever strings there are.")
    if np.linalg.norm(bias) <= _NEGLIGIBLE_BIAS * np.linalg.norm(stderr):
        return _noted(result, "auto chose windows, since their bias is small beside the noise.")
    if not eeb.is_possible():
        return _noted(result, "auto chose windows, since the table lacks strings that eeb needs.")

    with eeb.stopwatch.stage("projection"):
        projected = project_on_kernel(eeb.filtered, coefficients, stderr, bias)
    too_cold = np.linalg.norm(bias) > _HOPELESS_BIAS * np.linalg.norm(coefficients)
    if projected is not None and not too_cold and result.verdict != "ruled_out":
        return _noted(
            _with_estimate(result, projected, eeb),
            "auto chose windows for the scale, and projected on W's kernel to cut their bias, "
            "since the noise is low.",
        )
    if result.verdict == "ruled_out":
        return _noted(result, "auto chose windows, which show where the fit fails.")

    second = eeb.result()
    if second.verdict == "ruled_out":
        result = replace(
            result,
            verdict="ruled_out",
            evidence=second.evidence,
            eeb=second.eeb,
            certificate=second.certificate,
        )
        return _noted(result, "auto chose windows, and the verdict of eeb, which no bias blunts.")
    if too_cold and second.verdict == "consistent":
        warning = (
            "The state is too cold for the method 'windows', so there are no error bars, and the "
            "overall scale is less certain than the ratios of the coefficients."
        )
        second = replace(second, warnings=(*second.warnings, warning))
        return _noted(second, "auto chose eeb, since the window bias is large.")
    warning = (
        "Neither method is sure: the windows' Hamiltonian is biased or does not leave the state "
        "stationary, and eeb does no better. A small term may be missing from the search space."
    )
    result = replace(result, verdict="inconclusive", warnings=(*result.warnings, warning))
    return _noted(result, "auto chose windows, for their error bars.")


def _with_estimate(result: Result, projected: Projected, eeb: EebRun) -> Result:
    return replace(
        result,
        coefficients=projected.coefficients,
        stderr=projected.stderr,
        bias=projected.bias,
        eeb=eeb.filtered.details(),
    )


def _noted(result: Result, note: str) -> Result:
    return replace(result, notes=(note, *result.notes))
