"""From the minimum to an estimate: its errors, its signs, its tests and what to say of them."""

from itertools import compress

import numpy as np

from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.simulation import findings as found
from eeb_learn._methods.simulation.diagnostics import (
    GroundState,
    MomentFit,
    Ratio,
    SimulationDetails,
)
from eeb_learn._methods.simulation.fitting.errors import systematic_shares
from eeb_learn._methods.simulation.fitting.minima import Minima
from eeb_learn._methods.simulation.fitting.minimum import Stop
from eeb_learn._methods.simulation.fitting.observed import Observed
from eeb_learn._methods.simulation.fitting.ranges import BestFit
from eeb_learn._methods.simulation.fitting.space import ParameterSpace
from eeb_learn._methods.simulation.goodness import Goodness
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.phrases import listed, measured
from eeb_learn._vocabulary.types import Mask, Reals

# The user is warned where the simulation's noise widens an error by more than this share.
_TOLERATED_ADDITION = 0.2
# At this correlation, fixing one parameter would shrink the other's error sevenfold.
_INSEPARABLE = 0.99
# With a coefficient of this size, turning one spin against it has a weight of only e⁻⁴.
_COLD = 2.0


def conclude(
    minima: Minima,
    solution: BestFit,
    goodness: Goodness,
    model: Model,
    zeros: Observed | None = None,
) -> Estimate:
    """The estimate. `zeros` are the moments that the model's symmetry makes vanish."""
    predictor, minimum = minima.predictor, solution.minimum
    space, observed, point = predictor.space, predictor.observed, minimum.point
    if goodness.test.failed:
        # A model that does not fit has no limits or rivals worth stating.
        solution = BestFit(minimum, minimum.parameters, solution.covariance, solution.unknown)
    convention = space.conventional(solution.parameters)
    order = np.abs(convention).argmax(axis=1)
    solution = solution.transformed(convention)
    parameters, unknown, scale = solution.parameters, solution.unknown, solution.scale

    shares = systematic_shares(minimum.local, observed)[order]
    covariance = solution.covariance * np.sqrt(np.outer(1 - shares, 1 - shares))
    systematic = np.sqrt(shares * np.diag(solution.covariance))
    growing = np.zeros(len(space), dtype=bool) if scale is None else scale.growing
    if minimum.blocked:
        growing = space.linear
    systematic[growing] = np.inf

    ground_state = _ground_state(solution, space)
    findings = [
        *(() if minimum.blocked else goodness.findings),
        *_limits(solution, ground_state, space),
        *_troubles(minima, solution, goodness),
        *_ambiguities(minima, solution, goodness),
    ]
    own_variances = point.covariance.variances + (point.systematic**2).sum(axis=0)
    details = SimulationDetails(
        simulator=predictor.name,
        steps=predictor.rounds,
        converged=minimum.converged,
        equilibrated=point.equilibrated,
        added_error=minimum.added_error,
        chi_square=minimum.chi_squared,
        degrees_of_freedom=goodness.freedom,
        p_value=goodness.test.p_value,
        moments=(
            *_moment_fits(observed, minimum.fitted, own_variances),
            *([] if zeros is None else _moment_fits(zeros, 0 * zeros.values, 0 * zeros.values)),
        ),
        ground_state=ground_state,
        by_likelihood=solution.by_likelihood,
    )
    has_errors = observed.noise != "unknown" or goodness.freedom
    return Estimate(
        method="simulation",
        model=model,
        parameters=np.where(unknown, np.nan, parameters),
        stderr=np.where(unknown, np.nan, np.sqrt(np.diag(covariance))) if has_errors else None,
        systematic=systematic if has_errors and systematic.any() else None,
        covariance=covariance if has_errors else None,
        tests=(goodness.test,),
        diagnostics={"simulation": details},
        alternatives=solution.rivals,
        anchor=parameters,
        mirrors=tuple(members for members in space.mirrors if not unknown[members[0]]),
        unbounded=_unbounded(solution, growing, point.position.units[order] * minimum.local.size),
    ).noting(*findings)


def _unbounded(solution: BestFit, growing: Mask, sizes: Reals) -> Reals:
    """Directions × parameters: the open scale, and the axes of the undetermined parameters."""
    variances, axes = np.linalg.eigh(solution.covariance / np.outer(sizes, sizes))
    loose = (axes * sizes[:, None]).T[(variances > 1) & solution.unknown.any()]
    # A profile can find a parameter open although its error is small.
    lone = np.diag(sizes)[solution.unknown & (np.diag(solution.covariance) <= sizes**2)]
    return np.vstack([loose, lone, *[solution.parameters * growing] * bool(growing.any())])


def _limits(solution: BestFit, ground: GroundState | None, space: ParameterSpace) -> list[Finding]:
    """What the data leave open."""
    findings, unknown = list[Finding](), solution.unknown
    if (scale := solution.scale) is not None:
        name, limit = space.names[scale.reference], _beyond(solution.parameters[scale.reference])
        if ground is None:
            findings.append(found.LowerLimitOnly(name, limit))
        else:
            ratios = ", ".join(f"{r.name} = {measured(r.value, r.stderr)}" for r in ground.ratios)
            known = f" The data do give {ratios}." if ratios else ""
            findings.append(found.UnboundedScale(name, limit, known))
    if unknown.any():
        covariance = solution.covariance[unknown][:, unknown]
        findings += _undetermined(covariance, [*compress(space.names, unknown)])
    return findings


def _beyond(limit: float) -> str:
    return f"{'below' if np.signbit(limit) else 'above'} {limit:.3g}"


def _troubles(minima: Minima, solution: BestFit, goodness: Goodness) -> list[Finding]:
    """What went wrong in the search or the simulations."""
    predictor, minimum = minima.predictor, solution.minimum
    if minimum.stop is Stop.OUT_OF_REACH:
        k = int(np.abs(solution.parameters / minimum.point.position.units).argmax())
        value = solution.parameters[k]
        least = max(abs(value) - 2 * np.sqrt(solution.covariance[k, k]), 0)
        return [
            found.BeyondSimulator(
                predictor.name, predictor.space.names[k], _beyond(np.copysign(least, value))
            )
        ]
    if minimum.stop is Stop.REFUSED:
        return [found.RefusedState(predictor.name)]
    findings: list[Finding] = [] if minimum.converged else [found.UnsettledSearch(predictor.rounds)]
    if not minimum.point.equilibrated:
        findings.append(found.Unequilibrated(predictor.name))
    elif minimum.added_error > _TOLERATED_ADDITION and not (goodness.test.failed or solution.scale):
        findings.append(found.NoisySimulation(minimum.added_error))
    return findings


def _ambiguities(minima: Minima, solution: BestFit, goodness: Goodness) -> list[Finding]:
    """Other parameters that fit, that may fit, or that fit exactly as well."""
    space, best = minima.predictor.space, solution.minimum.chi_squared

    def spoken(parameters: Reals) -> str:
        # Where there are many, those that differ most are the ones to name.
        gaps = np.abs(parameters - solution.parameters) / solution.minimum.point.position.units
        shown = np.sort(np.argsort(-gaps)[:4])
        return ", ".join(f"{space.names[k]} = {parameters[k]:.3g}" for k in shown)

    findings: list[Finding] = [found.Rival(spoken(p), chi, best) for p, chi in solution.rivals]
    for start, reason in minima.refused[:1]:
        kind = found.UntriedRemedy if goodness.test.failed else found.UntriedRival
        findings.append(kind(spoken(space.reported(start)), minima.predictor.name, reason))
    for members in space.mirrors:
        if not solution.unknown[first := members[0]]:
            sign = "positive" if solution.parameters[first] > 0 else "negative, as its start is"
            names = [space.names[k] for k in members]
            together = (" and ".join(names) if len(names) < 4 else listed(names)) + " together" * (
                len(names) > 1
            )
            findings.append(found.HiddenSign(together, names[0], sign))
    return findings


def _undetermined(covariance: Reals, names: list[str]) -> list[Finding]:
    errors = np.sqrt(np.diag(covariance))
    correlations = np.triu(covariance / np.outer(errors, errors), 1)
    first, second = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
    findings: list[Finding] = [found.UndeterminedParameters(listed(names))]
    if abs(strongest := float(correlations[first, second])) > _INSEPARABLE:
        findings.append(found.Inseparable(names[first], names[second], strongest))
    return findings


def _moment_fits(moments: Observed, fitted: Reals, own_variances: Reals) -> list[MomentFit]:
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
            moments.labels, moments.pairs or [None] * len(moments), numbers.tolist(), strict=True
        )
    ]


def _ground_state(solution: BestFit, space: ParameterSpace) -> GroundState | None:
    """None unless the scale is open, and even the warmest state that fits is cold."""
    scale = solution.scale
    if scale is None:
        return None
    runs = zip(space.coefficients(solution.parameters), space.places, strict=True)
    if any(np.abs(own).max() < _COLD for own, places in runs if scale.reference in places):
        return None
    names, reference = space.names, scale.reference
    ratios = tuple(
        Ratio(
            name=f"{names[k]}/{names[reference]}",
            value=scale.ratios[k].item(),
            stderr=abs(scale.errors[k].item()),
        )
        for k in np.flatnonzero(scale.growing)
        if k != reference
    )
    limit = float(solution.parameters[reference])
    return GroundState(reference=names[reference], limit=limit, ratios=ratios)
