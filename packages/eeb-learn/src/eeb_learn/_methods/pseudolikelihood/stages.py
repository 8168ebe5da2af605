"""From a problem to an estimate: fit, errors, tests and findings."""

from dataclasses import replace

import numpy as np

from eeb_learn._data.sampling.dependence import AssumedIndependent
from eeb_learn._data.sampling.serial import ShotBlocks
from eeb_learn._data.shots import Shots
from eeb_learn._data.z_strings import supports_of, z_strings
from eeb_learn._execution.pool import Pool
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._methods.pseudolikelihood import diagnostics as told
from eeb_learn._methods.pseudolikelihood import findings as found
from eeb_learn._methods.pseudolikelihood.calibration import Strays, calibrate
from eeb_learn._methods.pseudolikelihood.conditionals import Loss
from eeb_learn._methods.pseudolikelihood.course import dependence_of
from eeb_learn._methods.pseudolikelihood.errors import Errors, sandwich_errors
from eeb_learn._methods.pseudolikelihood.goodness import ScoreFamily, goodness_of_fit
from eeb_learn._methods.pseudolikelihood.held_out import tested_graph
from eeb_learn._methods.pseudolikelihood.newton import LossMinimum, minimise
from eeb_learn._methods.pseudolikelihood.readout import CorrectedLoss
from eeb_learn._methods.pseudolikelihood.review import (
    caveats,
    graph_findings,
    hypothesis_tests,
    require_clear_flips,
)
from eeb_learn._methods.pseudolikelihood.samples import DistinctSamples
from eeb_learn._model.model import Model
from eeb_learn._result.record import SuggestedTerm
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import Lattice

_MOST_SUGGESTED = 10


def estimate(problem: Problem, name: str, seed: int, threads: Pool) -> Estimate:
    """Fit a problem that the method did not refuse."""
    data, model, stopwatch = problem.run.data, problem.model, problem.stopwatch
    assert isinstance(data, Shots)
    with stopwatch.stage("counting the samples"):
        samples = DistinctSamples.distinct(data.bits, data.counts)
    graph = held_out = None
    if problem.discover:
        with stopwatch.stage(stage := "finding the graph"):
            graph, held_out = tested_graph(
                problem.run,
                samples,
                problem.significance,
                seed,
                threads,
                lambda done: stopwatch.progress(stage, done, None),
            )
        lattice = Lattice.from_edges(graph.edges, qubits=samples.sites)
        model = Model.tied(lattice, z_strings(graph.fit.loss.supports, samples.sites))
    with stopwatch.stage("pseudolikelihood"):
        if graph:
            fit = graph.fit
        elif (rates := problem.run.readout_error) is not None and rates.any():
            loss = CorrectedLoss(samples, supports_of(model.terms), threads, rates)
            fit = minimise(loss, model.weights)
        else:
            fit = minimise(Loss(samples, supports_of(model.terms), threads), model.weights)
    with stopwatch.stage("errors"):
        dependence = dependence_of(problem.run, fit)
        blocks = dependence.blocks
        require_clear_flips(fit, blocks)
        errors = sandwich_errors(fit, blocks, seed)
    with stopwatch.stage("tests"):
        families, details = _examine(model, fit, blocks, problem.significance, seed)

    findings: list[Finding] = [
        *dependence.findings,
        *caveats(model.terms, fit, errors, blocks, families),
    ]
    if graph:
        findings += graph_findings(graph, families, held_out, problem.significance)
        families = [family for family in families if family.name != "pairs"]
        # The bonds that the guess lacked are in the graph by now, and so do not rule it out.
        families += [held_out] if held_out and not held_out.failed else []
    tests, outcomes = hypothesis_tests(families, findings, fit)
    findings += [*outcomes, found.AssumedClassical()]
    if data.counts is not None and not problem.run.is_in_order:
        findings.append(AssumedIndependent())
    details = replace(
        details, tests=tuple(map(_score_test, families)), suggested_terms=_missing(families, fit)
    )
    return Estimate(
        method=name,
        model=model,
        parameters=errors.parameters,
        stderr=errors.stderr,
        covariance=errors.covariance(fit),
        tests=tests,
        diagnostics={name: details},
    ).noting(*findings)


def _examine(
    model: Model, fit: LossMinimum, blocks: ShotBlocks, significance: float, seed: int
) -> tuple[list[ScoreFamily], told.PseudolikelihoodDetails]:
    """Run the tests, and for a model with ties compare it with the fit of free terms."""
    samples = fit.loss.samples
    families = goodness_of_fit(fit, blocks, significance, seed)
    details = told.PseudolikelihoodDetails(
        samples=samples.total,
        distinct=samples.rows,
        effective_samples=round(samples.total / blocks.inflation),
    )
    if not families or (ties := families[-1]).name != "ties":
        return families, details
    free = minimise(fit.loss)
    require_clear_flips(free, blocks)
    errors = sandwich_errors(free, blocks, seed)
    if not ties.failed:
        free_terms = _free_terms(model, errors, fit.expansion.coefficients)
        return families, replace(details, free_terms=tuple(free_terms.values()))
    # Wrong ties would pass for missing terms too, and missing terms for wrong ties.
    families = goodness_of_fit(free, blocks, significance, seed, ties=ties.scores)
    checked = calibrate(model.weights, fit, errors, blocks, ties.threshold, seed)
    return families, _with_strays(details, model, errors, checked)


def _free_terms(model: Model, free: Errors, expected: Reals) -> dict[int, told.FreeTerm]:
    """The terms that the free fit determines, by their numbers."""
    columns = np.column_stack([free.parameters, free.stderr, expected]).tolist()
    return {
        number: told.FreeTerm(pauli=label, coefficient=value, stderr=error, expected=wanted)
        for number, (label, (value, error, wanted)) in enumerate(
            zip(model.terms.labels(), columns, strict=True)
        )
        if not np.isnan(value)
    }


def _with_strays(
    details: told.PseudolikelihoodDetails, model: Model, free: Errors, checked: Strays
) -> told.PseudolikelihoodDetails:
    terms = _free_terms(model, free, checked.expected)
    strays = tuple(terms[number] for number in checked.strays)
    # Once most terms are set free, the rest no longer stand for the model.
    is_minority = 0 < len(strays) < len(model.terms) / 2
    refitted = tuple(
        told.RefittedParameter(name=name, coefficient=float(value), stderr=float(error))
        for name, value, error in zip(model.names, checked.parameters, checked.stderr, strict=True)
        if is_minority and name and np.isfinite(error)
    )
    return replace(
        details, free_terms=tuple(terms.values()), miscalibrated=strays, refitted=refitted
    )


def _score_test(family: ScoreFamily) -> told.ScoreTest:
    return told.ScoreTest(
        name=family.name,
        searched=family.searched,
        largest=family.largest,
        threshold=family.threshold,
        p_value=family.p_value,
        resolution=family.resolution,
    )


def _missing(families: list[ScoreFamily], fit: LossMinimum) -> tuple[SuggestedTerm, ...]:
    terms = [
        SuggestedTerm(pauli=label, coefficient=float(pull / np.sqrt(weight)), score=abs(pull))
        for family in families
        if family.name != "ties"
        for label, pull, weight in zip(
            z_strings(family.scores.supports, fit.loss.samples.sites).labels(),
            family.scores.pulls.tolist(),
            family.scores.information,
            strict=True,
        )
        if abs(pull) > family.threshold
    ]
    return tuple(sorted(terms, key=lambda term: -term.score)[:_MOST_SUGGESTED])
