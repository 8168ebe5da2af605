"""Certified bounds, added to any method's estimate."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from eeb_learn._data.measurements import SiteResolved, site_resolved
from eeb_learn._data.table import ExpectationTable
from eeb_learn._execution.pool import Pool, local_cores, open_pool
from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.protocol import Problem
from eeb_learn._model.affine import lifted, offset_of
from eeb_learn._model.model import Model
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._vocabulary.findings import Caveat, Evidence, Finding, Note
from eeb_learn._vocabulary.phrases import listed
from eeb_learn._vocabulary.types import Indices, Mask, Reals
from eeb_learn.eeb._bounds.box import Box, box_within_cap
from eeb_learn.eeb._bounds.sweep import Sweep, sweep_patches

# The relative width of a known parameter's interval, by which the search must be able to divide.
_PINNED = 1e-7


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
        problem: The runs, their models, and the significance.
        estimate: What the bounds are added to.
        cap: No coefficient is taken to be larger in size.
        chosen: The numbers of the parameters to bound; by default all.
        solver: The solver that proposes dual points.
        executor: Where to run the patches, instead of on the local cores.
        workers: How many local cores to use.
    """
    endless = np.full(len(problem.names), np.inf)
    offsets = [offset_of(model) for model in problem.models]
    if cause := _obstacle(problem, offsets):
        return replace(estimate, lower=-endless, upper=endless).noting(NoBounds(cause))
    wanted = np.zeros(len(endless), dtype=bool)
    wanted[slice(None) if chosen is None else np.asarray(chosen, dtype=np.intp)] = True
    linear = [lifted(m, c) for m, c in zip(problem.models, offsets, strict=True) if c is not None]
    capped = Box(-endless, endless)
    for (model, _), places in zip(linear, problem.places, strict=True):
        capped = capped.intersected(
            box_within_cap(model.weights, cap)[np.arange(len(places))], places
        )
    with (
        problem.stopwatch.stage("bounds"),
        open_pool(executor, workers or local_cores(), problem.stopwatch.progress) as pool,
    ):
        sweep = _sweep_runs(problem, linear, capped, wanted, solver, pool)
    lower, upper = sweep.box.lower, sweep.box.upper
    if (empty := sweep.box.empty).any():
        # No number means anything then. An empty interval shows the cap's two ends, swapped.
        lower, upper, wanted = capped.upper, capped.lower, empty
    bounded = replace(
        estimate,
        lower=np.where(wanted & (lower > capped.lower), lower, -endless),
        upper=np.where(wanted & (upper < capped.upper), upper, endless),
    )
    largest = max(
        np.nanmax(np.abs(model.coefficients(estimate.parameters[places])), initial=0)
        for model, places in zip(problem.models, problem.places, strict=True)
    )
    if largest > cap:
        bounded = bounded.noting(BeyondCap(largest, cap))
    if empty.any():
        tests = (*estimate.tests, HypothesisTest("the certified bounds", failed=True))
        return replace(bounded, tests=tests).noting(EmptyInterval(_named(problem, empty), cap))
    if sweep.used:
        confidence = 100 * (1 - problem.significance)
        bounded = bounded.noting(BoundsHold(confidence, cap, sweep.used, sweep.most_sites))
    return bounded.noting(*_shortcomings(problem, bounded, sweep, wanted))


def _sweep_runs(
    problem: Problem,
    linear: list[tuple[Model, float]],
    box: Box,
    wanted: Mask,
    solver: str,
    pool: Pool,
) -> Sweep:
    """Each run narrows what the earlier ones left. Its known part is one more interval."""
    sweeps: list[Sweep] = []
    for run, (model, size), places in zip(problem.runs, linear, problem.places, strict=True):
        known, own = np.full(int(size > 0), size), box[places]
        sweep = sweep_patches(
            site_resolved(run.data),
            model,
            Box(
                np.append(own.lower, known * (1 - _PINNED)),
                np.append(own.upper, known * (1 + _PINNED)),
            ),
            wanted=np.append(wanted[places], np.zeros(len(known), bool)),
            readout_error=run.readout_error,
            significance=problem.significance / len(problem.runs),
            solver=solver,
            pool=pool,
            inflation=run.dependence(model.lattice.edges).factor,
        )
        sweeps.append(sweep)
        box = box.intersected(sweep.box[np.arange(len(places))], places)
        if box.empty.any():
            break
    counts = {n: sum(getattr(s, n) for s in sweeps) for n in ("used", "lacking", "crowded")}
    return Sweep(box=box, most_sites=max(sweep.most_sites for sweep in sweeps), **counts)


def _obstacle(problem: Problem, offsets: list[Reals | None]) -> str | None:
    for run, model, offset in zip(problem.runs, problem.models, offsets, strict=True):
        if offset is None:
            return (
                "the model's coefficients are not linear in its parameters, as they are not where "
                "beta is fitted beside an energy"
            )
        if not isinstance(run.data, SiteResolved) or model.lattice.infinite:
            return "they need the values of single strings on a finite lattice"
        if isinstance(run.data, ExpectationTable) and run.data.stderr is None:
            return "the data state no noise level. Give sigma (0 for exact data) or a stderr column"
        if not run.dependence(model.lattice.edges).is_steady:
            return "the state drifts during the run"
        if run.fixed_total is not None:
            return "every shot has the same total Σ Z, as no Gibbs state of the model has"
    return None


def _shortcomings(
    problem: Problem, bounded: Estimate, sweep: Sweep, wanted: Mask
) -> Iterator[Finding]:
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
        yield OutsideBounds(_named(problem, outside))


def _named(problem: Problem, which: Mask) -> str:
    """A free term is in every run, and so in the first."""
    model, own = problem.models[0], which[problem.places[0]]
    labels = model.terms[model.first_terms[own]].labels()
    label_of = dict(zip(problem.places[0][own].tolist(), labels, strict=True))
    return listed([problem.names[k] or label_of[k] for k in np.flatnonzero(which).tolist()])
