"""Certified bounds, added to any method's estimate."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from eeb_learn._data.table import ExpectationTable
from eeb_learn._execution.pool import local_cores, open_pool
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._model.model import Model
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._vocabulary.findings import Caveat, Evidence, Finding, Note
from eeb_learn._vocabulary.phrases import listed
from eeb_learn._vocabulary.types import Indices, Mask
from eeb_learn.eeb._bounds.box import box_within_cap
from eeb_learn.eeb._bounds.sweep import Sweep, sweep_patches


class BoundsHold(Note):
    confidence: float
    cap: float
    patches: int
    sites: int
    text = (
        "The bounds hold together with a confidence of {confidence:.6g} %, if the state is a Gibbs "
        "state of the model with no coefficient beyond ±{cap:g}. Patches used: {patches:,}, of up "
        "to {sites} sites."
    )


class EmptyInterval(Evidence):
    names: str
    cap: float
    text = (
        "The certified bounds leave no value for {names}. So no Hamiltonian of the model with "
        "coefficients within ±{cap:g} fits the data and their stated noise."
    )


class NoBounds(Caveat):
    cause: str
    text = "There are no certified bounds, since {cause}."


class OnlyTheCap(Caveat):
    count: int
    total: int
    cause: str
    text = "Only the cap limits {count:,} of the {total:,} ends of the certified bounds. {cause}"


class BeyondCap(Caveat):
    largest: float
    cap: float
    text = (
        "The bounds assume that no coefficient exceeds {cap:g} in size, but one is estimated at "
        "{largest:.3g}. Raise the cap."
    )


class OutsideBounds(Caveat):
    names: str
    text = "The estimate of {names} lies well outside its certified bounds. Trust the bounds."


def add_bounds(
    problem: Problem,
    estimate: Estimate,
    *,
    cap: float,
    chosen: Sequence[int] | Indices | None = None,
    solver: str = "builtin",
    executor: Executor | None = None,
    workers: int | None = None,
) -> Estimate:
    """Return the estimate with ``lower`` and ``upper``, which do not depend on its values.

    Args:
        problem: The data, and the significance.
        estimate: It gives the model.
        cap: No coefficient is taken to be larger in size.
        chosen: The numbers of the parameters to bound; by default all.
        solver: The solver that proposes dual points.
        executor: Where to run the patches, instead of on the local cores.
        workers: How many local cores to use.
    """
    model, stopwatch = estimate.model, problem.stopwatch
    endless = np.full(len(model.names), np.inf)
    if cause := _obstacle(problem, model):
        return replace(estimate, lower=-endless, upper=endless).noting(NoBounds(cause))
    wanted = np.zeros(len(endless), dtype=bool)
    wanted[slice(None) if chosen is None else np.asarray(chosen, dtype=np.intp)] = True
    capped = box_within_cap(model.weights, cap)
    with (
        stopwatch.stage("bounds"),
        open_pool(executor, workers or local_cores(), stopwatch.progress) as pool,
    ):
        sweep = sweep_patches(
            problem.run.data,
            model,
            capped,
            wanted=wanted,
            readout_error=problem.run.readout_error,
            significance=problem.significance,
            solver=solver,
            pool=pool,
        )
    lower, upper = sweep.box.lower, sweep.box.upper
    if (empty := sweep.box.empty).any():
        # No number means anything then. An empty interval shows the cap's two ends, swapped.
        lower, upper, wanted = capped.upper, capped.lower, empty
    bounded = replace(
        estimate,
        lower=np.where(wanted & (lower > capped.lower), lower, -endless),
        upper=np.where(wanted & (upper < capped.upper), upper, endless),
    )
    largest = np.nanmax(np.abs(model.coefficients(estimate.parameters)), initial=0)
    if largest > cap:
        bounded = bounded.noting(BeyondCap(largest, cap))
    if empty.any():
        tests = (*estimate.tests, HypothesisTest("the certified bounds", failed=True))
        return replace(bounded, tests=tests).noting(EmptyInterval(_named(model, empty), cap))
    if sweep.used:
        confidence = 100 * (1 - problem.significance)
        bounded = bounded.noting(BoundsHold(confidence, cap, sweep.used, sweep.most_sites))
    return bounded.noting(*_shortcomings(bounded, sweep, wanted))


def _obstacle(problem: Problem, model: Model) -> str | None:
    if not model.is_linear:
        return "the model's coefficients are not linear in its parameters"
    if isinstance(problem.run.data, ExpectationTable) and problem.run.data.stderr is None:
        return "the data state no noise level. Give sigma (0 for exact data) or a stderr column"
    return None


def _shortcomings(bounded: Estimate, sweep: Sweep, wanted: Mask) -> Iterator[Finding]:
    """Why ends are open, and which estimates the bounds contradict."""
    assert bounded.lower is not None
    assert bounded.upper is not None
    ends = np.array([bounded.lower, bounded.upper])[:, wanted]
    if count := int(np.isinf(ends).sum()):
        if sweep.lacking:
            cause = "The data lack strings: measure what `eeb-learn plan --method eeb` lists."
        elif sweep.crowded:
            cause = "Too many parameters meet on one site, or some can cancel each other."
        else:
            cause = "More precise data, fewer parameters or a smaller cap would close them."
        yield OnlyTheCap(count, ends.size, cause)
    excess = np.maximum(bounded.lower - bounded.parameters, bounded.parameters - bounded.upper)
    # Chance takes an estimate a few errors from the truth, but not this many.
    allowed = 0.0 if bounded.uncertainty is None else 5 * bounded.uncertainty
    if (outside := excess > allowed).any():
        yield OutsideBounds(_named(bounded.model, outside))


def _named(model: Model, which: Mask) -> str:
    labels = model.terms[model.first_terms[which]].labels()
    names = (model.names[number] for number in np.flatnonzero(which))
    return listed([name or label for name, label in zip(names, labels, strict=True)])
