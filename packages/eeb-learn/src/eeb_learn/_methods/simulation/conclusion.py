"""From the minimum to an estimate: its errors, its signs, its tests and what to say of them."""

from itertools import compress

import numpy as np

from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.simulation import findings as found
from eeb_learn._methods.simulation.covariance import variances
from eeb_learn._methods.simulation.diagnostics import (
    GroundState,
    MomentFit,
    Ratio,
    SimulationDetails,
)
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.ranges import OpenScale, Solution
from eeb_learn._methods.simulation.goodness import Goodness
from eeb_learn._methods.simulation.moments.moments import Moments
from eeb_learn._methods.simulation.symmetry import HiddenSigns, parameter_names
from eeb_learn._simulators.protocol import name_of
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.phrases import listed, measured
from eeb_learn._vocabulary.types import Reals

# The user is warned where the simulation's noise widens an error by more than this share.
_TOLERATED_ADDITION = 0.2
# At this correlation, fixing one parameter would shrink the other's error sevenfold.
_INSEPARABLE = 0.99


def conclude(
    predictor: Predictor, solution: Solution, goodness: Goodness, zeros: Moments, signs: HiddenSigns
) -> Estimate:
    """The estimate. `zeros` are the moments that the model's symmetry makes vanish."""
    minimum, unknown = solution.minimum, solution.unknown
    model, moments, point = predictor.model, predictor.moments, minimum.local.point
    names, simulator = parameter_names(model), name_of(predictor.simulator)
    # A model that does not fit has no limits worth stating.
    parameters, scale = (
        (minimum.parameters, None)
        if goodness.test.failed
        else (solution.parameters, solution.scale)
    )
    flips = signs.flips(parameters)
    parameters, covariance = flips * parameters, solution.covariance * np.outer(flips, flips)
    if moments.noise == "unknown" and goodness.freedom:
        covariance *= max(minimum.chi_squared / goodness.freedom, point.coarseness**2, 1e-12)

    findings: list[Finding] = [*goodness.findings, *moments.findings]
    systematic = ground_state = None
    if scale is not None:
        systematic = np.where(scale.growing, np.inf, 0.0)
        ground_state = _ground_state(scale, flips, float(parameters[scale.reference]), names)
        findings.append(_unbounded_scale(ground_state))
    if unknown.any():
        findings += _undetermined(covariance[unknown][:, unknown], [*compress(names, unknown)])
    if not minimum.converged:
        findings.append(found.Unconverged(predictor.rounds))
    if not point.equilibrated:
        findings.append(found.Unequilibrated(simulator))
    elif minimum.added_error > _TOLERATED_ADDITION and not (goodness.test.failed or scale):
        findings.append(found.NoisySimulation(minimum.added_error))
    for members in signs.sets:
        if not unknown[members[0]]:
            sign = "positive" if parameters[members[0]] > 0 else "negative, as its start is"
            together = " and ".join(names[k] for k in members) + " together" * (len(members) > 1)
            findings.append(found.HiddenSign(together, names[members[0]], sign))

    details = SimulationDetails(
        simulator=simulator,
        steps=predictor.rounds,
        converged=minimum.converged,
        equilibrated=point.equilibrated,
        added_error=minimum.added_error,
        chi_square=minimum.chi_squared,
        degrees_of_freedom=goodness.freedom,
        p_value=goodness.test.p_value,
        moments=(
            *_moment_fits(moments, minimum.fitted, variances(point.covariance)),
            *_moment_fits(zeros, np.zeros(len(zeros)), np.zeros(len(zeros))),
        ),
        ground_state=ground_state,
        by_likelihood=solution.by_likelihood,
    )
    has_errors = moments.noise != "unknown" or goodness.freedom
    return Estimate(
        method="simulation",
        model=model,
        parameters=np.where(unknown, np.nan, parameters),
        stderr=np.where(unknown, np.nan, np.sqrt(np.diag(covariance))) if has_errors else None,
        systematic=systematic if has_errors else None,
        covariance=covariance if has_errors else None,
        tests=(goodness.test,),
        diagnostics={"simulation": details},
    ).noting(*findings)


def _undetermined(covariance: Reals, names: list[str]) -> list[Finding]:
    errors = np.sqrt(np.diag(covariance))
    correlations = np.triu(covariance / np.outer(errors, errors), 1)
    first, second = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
    findings: list[Finding] = [found.Undetermined(listed(names))]
    if abs(strongest := float(correlations[first, second])) > _INSEPARABLE:
        findings.append(found.Inseparable(names[first], names[second], strongest))
    return findings


def _moment_fits(moments: Moments, fitted: Reals, own_variances: Reals) -> list[MomentFit]:
    numbers = np.column_stack([moments.values, fitted, np.sqrt(moments.errors**2 + own_variances)])
    return [
        MomentFit(
            label=label,
            measured=measured,
            fitted=value,
            stderr=stderr,
            letter=pair[0] if pair else None,
            distance=pair[1] if pair else None,
        )
        for label, pair, (measured, value, stderr) in zip(
            moments.labels, moments.pairs, numbers.tolist(), strict=True
        )
    ]


def _ground_state(scale: OpenScale, flips: Reals, limit: float, names: list[str]) -> GroundState:
    reference = scale.reference
    values = scale.ratios * flips * flips[reference]
    ratios = tuple(
        Ratio(
            name=f"{names[k]}/{names[reference]}",
            value=values[k].item(),
            stderr=scale.errors[k].item(),
        )
        for k in np.flatnonzero(scale.growing)
        if k != reference
    )
    return GroundState(reference=names[reference], limit=limit, ratios=ratios)


def _unbounded_scale(ground: GroundState) -> Finding:
    side = "below" if np.signbit(ground.limit) else "above"
    ratios = ", ".join(f"{r.name} = {measured(r.value, r.stderr)}" for r in ground.ratios)
    known = f" The data do give {ratios}." if ratios else ""
    return found.UnboundedScale(ground.reference, f"{side} {ground.limit:.3g}", known)
