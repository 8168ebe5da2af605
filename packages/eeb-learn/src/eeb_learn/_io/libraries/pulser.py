"""Pulser's results and states. In its counts 1 is excited; in its states that level comes first."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eeb_learn._io.libraries import qutip
from eeb_learn._io.libraries.plain_forms import Matrix, Samples
from eeb_learn._io.sources.tabular import is_instance

_RESULTS = "pulser.backend.results"
_NOTE = "Bit 1 is an excited atom. Pulser's results hold no positions, so give the lattice."


def samples(thing: Any) -> Samples | None:
    """The last counts in ``Results``, in their ``to_abstract_repr``, or in a noisy simulation."""
    thing = _final(thing)
    if is_instance(thing, _RESULTS, "Results") and "bitstrings" in thing.get_result_tags():
        atoms, series = thing.atom_order, thing.get_tagged_results()["bitstrings"]
    elif isinstance(thing, Mapping) and all(key in thing for key in ("atom_order", "tagmap")):
        if "bitstrings" not in thing["tagmap"]:
            raise ValueError("the results hold no bitstrings; ask for the observable BitStrings")
        atoms, series = thing["atom_order"], thing["results"][thing["tagmap"]["bitstrings"]]
    else:
        return None
    counts = series[-1]
    if {*map(len, counts)} != {len(atoms)}:
        raise ValueError(f"expected a bit for each of the {len(atoms)} atoms")
    outcomes = np.array([[*map(int, outcome)] for outcome in counts], np.uint8)
    fields = {"counts": [*counts.values()], "measured_qubits": [*atoms]}
    notes = [_NOTE, *[f"Of {len(series)} evaluation times, the last was read."] * (len(series) > 1)]
    return Samples(outcomes, "standard", fields, notes=(*notes,))


def settings(thing: Any) -> list[Samples] | None:
    """The jobs of a batch on a remote backend, each of which is a run."""
    if not is_instance(thing, "pulser.backend.remote", "RemoteResults"):
        return None
    jobs = [each for job in thing.results if (each := samples(job)) is not None]
    if len(jobs) < len(thing.results):
        raise ValueError("expected bitstrings in the results of every job")
    return [replace(job, program=str(at)) for at, job in enumerate(jobs)]


def matrix(thing: Any) -> Matrix | None:
    """A ``QutipState``, or the last state of results that hold no counts."""
    thing = _final(thing)
    if is_instance(thing, "pulser_simulation.qutip_result", "QutipResult"):
        state, is_rydberg = thing.state, thing.meas_basis == "ground-rydberg"
        excited_first = is_rydberg == thing.matching_meas_basis and thing.meas_basis != "XY"
    elif is_instance(thing, _RESULTS, "Results") and "bitstrings" not in thing.get_result_tags():
        if "state" not in thing.get_result_tags():
            raise ValueError("the results hold neither bitstrings nor a state")
        return matrix(thing.get_tagged_results()["state"][-1])
    elif is_instance(thing, "pulser_simulation", "QutipState"):
        if len(thing.eigenstates) != 2:
            raise ValueError(f"expected atoms of two levels, got {thing.eigenstates}")
        state, excited_first = thing.to_qobj(), thing.eigenstates[0] in ("r", "h", "d", "1")
    else:
        return None
    found = qutip.matrix(state)
    return found and found._replace(format="pulser" if excited_first else "standard")


def _final(thing: Any) -> Any:
    is_series = is_instance(thing, "pulser_simulation.simresults", "SimulationResults")
    return thing[-1] if is_series else thing
