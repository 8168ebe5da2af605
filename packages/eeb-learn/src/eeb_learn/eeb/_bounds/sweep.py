"""From a box that holds the parameters to a smaller one, patch by patch."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from eeb_learn._data.measurements import Measurements
from eeb_learn._data.table import ExpectationTable
from eeb_learn._execution.pool import Pool
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import Mask, Reals
from eeb_learn.eeb._bounds.box import Box
from eeb_learn.eeb._bounds.inequality import PatchInequality
from eeb_learn.eeb._bounds.margins import values_with_margins
from eeb_learn.eeb._bounds.patches import Patch, PatchCover
from eeb_learn.eeb._bounds.search import narrow_box
from eeb_learn.eeb._moments.index import MomentIndex
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.solvers import get_solver
from pauli_algebra import count_local_strings

# The perturbing strings of 8, 4, 2 and 1 sites of a chain. Large patches give narrow intervals, at
# a cost that grows as the fourth power; small ones need fewer values, and stand more noise.
_PATCH_STRINGS = (87, 39, 15, 3)
# Up to this many, as on a 3 × 4 grid, one patch of all the sites is quicker than several.
_WHOLE_STRINGS = 200
# A patch holds a few matrices for each parameter: a few hundred megabytes at this number.
_MAX_PARAMETERS = 400


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep:
    """The box that is left, and what became of the patches.

    Attributes:
        box: Holds the true parameters, at the stated significance.
        used: The number of patches whose inequality was used.
        lacking: The number for which the data lack strings.
        crowded: The number with too many parameters, or with some that no cap limits.
        most_sites: The size of the largest patch that was used.
    """

    box: Box
    used: int
    lacking: int
    crowded: int
    most_sites: int


def sweep_patches(
    data: Measurements,
    model: Model,
    box: Box,
    *,
    wanted: Mask,
    readout_error: Reals | None,
    significance: float,
    solver: str,
    pool: Pool,
    inflation: float = 1.0,
) -> Sweep:
    """Narrow the box with large patches, and what those leave wide with ever smaller ones.

    Shots that depend on each other count as ``inflation`` times fewer.
    """
    cover, start = PatchCover(model), box
    seen: set[tuple[int, ...]] = set()
    used = lacking = crowded = most_sites = 0
    whole = count_local_strings(model.lattice, min(2, model.lattice.qubits))
    sizes = (
        (whole, *_PATCH_STRINGS) if _PATCH_STRINGS[0] < whole <= _WHOLE_STRINGS else _PATCH_STRINGS
    )
    for strings in sizes:
        wide = wanted & (box.radius >= start.radius / 2)
        # The patches that share the chance of failure must not depend on the data.
        layout = [own for own in cover.sites(wanted, strings) if tuple(own) not in seen]
        seen.update(map(tuple, layout))
        tasks, parameters = [], []
        for own in layout:
            patch = cover.patch(own)
            if not wide[patch.parameters].any():
                continue
            part = box[patch.parameters]
            if len(patch.parameters) > _MAX_PARAMETERS or np.isinf(part.size).any():
                crowded += 1
                continue
            table = values_with_margins(
                data,
                MomentIndex(patch.perturbing, patch.terms).strings[1:],
                patch.sites,
                readout_error=readout_error,
                chance=significance / len(sizes) / len(layout),
                inflation=inflation,
                diagonal=not model.terms.x.any(),
            )
            if table is None:
                lacking += 1
            elif _can_resolve(table, len(patch.perturbing)):
                tasks.append(partial(_narrow, patch, table, part, solver))
                parameters.append(patch.parameters)
                used, most_sites = used + 1, max(most_sites, len(own))
        for which, part in zip(parameters, pool.run("bounds", tasks), strict=True):
            box = box.intersected(part, which)
        if box.empty.any():
            break
    return Sweep(box=box, used=used, lacking=lacking, crowded=crowded, most_sites=most_sites)


def _can_resolve(table: ExpectationTable, strings: int) -> bool:
    """Whether the margins, over a row of C, add up to less than its diagonal."""
    return table.stderr is not None and strings * float(table.stderr.mean()) < 1


def _narrow(patch: Patch, table: ExpectationTable, box: Box, solver: str) -> Box:
    moments = Moments(MomentIndex(patch.perturbing, patch.terms), table)
    return narrow_box(PatchInequality(moments, patch.weights), box, get_solver(solver))
