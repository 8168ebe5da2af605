"""Bloqade's batches, as objects or as its ``save`` writes them, and its reports.

A batch has a task for each set of parameters. A task may run several copies of one array side by
side, and each copy of each shot is then a shot of its own.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eeb_learn._io.libraries.atoms import atom_samples
from eeb_learn._io.libraries.plain_forms import Samples, member, without
from eeb_learn._io.sources.places import shown

#: Aquila has placed atoms in steps of up to 0.1 µm, so copies may differ by two, in metres.
_ROUNDING = 2.01e-7
_STATUSES = ("Completed", "MissingPreSequence", "MissingPostSequence", "MissingMeasurement")


def settings(thing: Any) -> list[Samples] | None:
    """The tasks that have results."""
    kind, content = _kind(thing)
    if kind == "Report":
        return _of_report(content)
    if kind.endswith("Batch"):
        tasks = [_kind(task)[1] for task in dict(member(content, "tasks")).values()]
    elif kind.endswith("Task"):
        tasks = [content]
    else:
        return None
    found = [each for task in tasks if (each := _of_task(task)) is not None]
    if not found:
        raise ValueError("no task of the batch has results; fetch them, and save it again")
    missing = f"{len(tasks) - len(found):,} of {len(tasks):,} tasks have no results."
    return [replace(each, warnings=(missing,) * (len(found) < len(tasks))) for each in found]


def _kind(thing: Any) -> tuple[str, Any]:
    """The name of a class of Bloqade's and its object, which its JSON holds under that name."""
    path = f"{type(thing).__module__}.{type(thing).__name__}"
    if isinstance(thing, Mapping) and len(thing) == 1 and str(*thing).startswith("bloqade."):
        ((path, thing),) = thing.items()
    return path.rpartition(".")[2] if path.startswith("bloqade.") else "", thing


def _of_task(task: Any) -> Samples | None:
    shots = member(task, "task_result_ir", "shot_outputs") or []
    statuses = [member(shot, "shot_status") for shot in shots]
    if odd := [status for status in statuses if status not in _STATUSES]:
        raise ValueError(f"the shot_status {shown(odd[0])} is not known")
    done = [shot for shot, status in zip(shots, statuses, strict=True) if status == "Completed"]
    if not done:
        return None
    geometry = _geometry(task)
    sites, filling = (np.array(member(geometry, key), float) for key in ("sites", "filling"))
    copies = _copies(member(task, "parallel_decoder"), len(sites))
    images = []
    for key in ("pre_sequence", "post_sequence"):
        rows = [member(shot, key) for shot in done]
        if {*map(len, rows)} != {len(sites)}:
            raise ValueError(f"expected each {key} to list all {len(sites)} sites")
        images.append(np.array(rows)[:, copies].reshape(-1, copies.shape[1]))
    samples = atom_samples(images[0], images[1], filling[copies[0]], sites[copies[0]])
    shapes = sites[copies] - sites[copies[:, :1]]
    if (filling[copies] != filling[copies[0]]).any() or abs(shapes - shapes[0]).max() > _ROUNDING:
        raise ValueError("the copies of the array differ in their positions or their filling")
    notes = [f"Each of the {len(copies)} copies of the array gives a shot."] * (len(copies) > 1)
    failed = f"{len(shots) - len(done):,} shots that did not complete were left out."
    notes += [failed] * (len(done) < len(shots))
    program = member(task, "task_ir") or member(task, "emulator_ir")
    program = without(program, ["nshots"]) if isinstance(program, Mapping) else program
    return replace(
        samples,
        conditions=_conditions(member(task, "metadata")),
        program=str(program),
        notes=(*samples.notes, *notes),
    )


def _geometry(task: Any) -> Any:
    """What holds the ``sites`` and the ``filling``, which each kind of task keeps elsewhere."""
    if not isinstance(task, Mapping):
        return task.geometry
    if "emulator_ir" in task:
        register = _kind(_kind(task["emulator_ir"])[1]["register"])[1]
        return _kind(register["geometry"])[1]
    program = task["task_ir"]
    return program.get("lattice") or program["program"]["setup"]["ahs_register"]


def _copies(decoder: Any, sites: int) -> Any:
    """Copies × sites of one copy: the number of each in the whole array."""
    if not (mapping := member(decoder, "mapping")):
        return np.arange(sites)[None]
    copies: dict[Any, dict[int, int]] = {}
    for entry in mapping:
        copy = copies.setdefault(tuple(member(entry, "cluster_index")), {})
        own, whole = (int(member(entry, f"{key}_location_index")) for key in ("cluster", "global"))
        copy[own] = whole
    numbers = sorted(number for copy in copies.values() for number in copy.values())
    if numbers != [*range(sites)] or len({frozenset(copy) for copy in copies.values()}) > 1:
        raise ValueError("expected the parallel_decoder to share the sites among equal copies")
    return np.array([[copy[at] for at in sorted(copy)] for _, copy in sorted(copies.items())])


def _of_report(report: Any) -> list[Samples]:
    tasks = [*report.dataframe.groupby(level="task_number", sort=False)]
    if not tasks or len(tasks) != len(report.metas):
        raise ValueError("some task of the report has no shots; pass the batch itself")
    found = []
    for (_, frame), metadata, geometry in zip(tasks, report.metas, report.geos, strict=True):
        own = _copies(geometry.parallel_decoder, len(geometry.sites))[0]
        sites, filling = np.array(geometry.sites, float)[own], np.array(geometry.filling)[own]
        loaded = [[*map(int, text)] for text in frame.index.get_level_values("pre_sequence")]
        samples = atom_samples(loaded, frame.to_numpy()[:, : len(own)], filling, sites)
        found.append(replace(samples, conditions=_conditions(metadata), program=str(geometry)))
    return found


def _conditions(metadata: Any) -> dict[str, str]:
    return {str(key): str(value) for key, value in (metadata or {}).items()}
