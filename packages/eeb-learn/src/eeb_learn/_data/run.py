"""One state's measurements, the conditions they were taken under, and their statistics."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from eeb_learn._data.measurements import AnyShots, Measurements, site_resolved
from eeb_learn._data.rotated.shots import distinct_rows
from eeb_learn._data.sampling.dependence import Course, Dependence, measure_dependence
from eeb_learn._data.sampling.order import is_in_order
from eeb_learn._data.sampling.probes import probe_series
from eeb_learn._data.shots import Shots
from eeb_learn._data.sites import Pairs
from eeb_learn._data.table import ExpectationTable
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliBatch

_Z = 2
# So many rows settle most questions about all of them.
_FIRST_LOOK = 256
# Where half of all shots have the likeliest total, so many agree once in 10⁹ runs.
_FEWEST_IN_SECTOR = 30


@dataclass(frozen=True, eq=False)
class Run:
    """Checked measurements of one state.

    Attributes:
        data: The measurements. A stated noise level is already in a table's ``stderr``.
        readout_error: Qubits × 2: the chance that a 0 is read as 1, and a 1 as 0.
        conditions: What was set for this run, such as a temperature or a detuning.
    """

    data: Measurements
    readout_error: Reals | None = None
    conditions: Mapping[str, float | str] = field(default_factory=dict)

    @cached_property
    def is_in_order(self) -> bool:
        """Whether the data are shots that may be in the order in which they were taken."""
        return isinstance(self.data, AnyShots) and is_in_order(self.data)

    @cached_property
    def fixed_total(self) -> int | None:
        """Σ Z, if all shots in Z have the same, though their spins take many arrangements."""
        if not isinstance(shots := self.data, Shots):
            return None
        for rows in (slice(_FIRST_LOOK), slice(None)):
            in_z = shots.recipes[rows].min(axis=1) == _Z
            if shots.counts is not None:
                in_z &= shots.counts[rows] > 0
            bits = shots.bits[rows][in_z]
            if len(totals := np.unique(bits.sum(axis=1, dtype=np.intp))) > 1:
                return None
        count = len(bits) if shots.counts is None else shots.counts[in_z].sum()
        # A cold ordered state shows an arrangement and its mirror image.
        if count < _FEWEST_IN_SECTOR or len(distinct_rows(bits)[0]) <= 2:
            return None
        return shots.qubits - 2 * int(totals[0])

    def dependence(self, pairs: Pairs, course: Course | None = None) -> Dependence:
        """Serial correlation, drift and scatter between settings; none of them for a table.

        Args:
            pairs: The neighbouring sites, which are watched beside the single ones.
            course: What to follow in time instead, where a method rests on other quantities.
        """
        if not isinstance(self.data, AnyShots):
            return Dependence()
        if course is not None:
            return measure_dependence(self.data, self.readout_error, pairs, course)
        if (key := np.asarray(pairs, dtype=np.intp).tobytes()) not in self._measured:
            course = Course(probe_series(self.data, pairs)) if self.is_in_order else None
            self._measured[key] = measure_dependence(self.data, self.readout_error, pairs, course)
        return self._measured[key]

    def table(self, strings: PauliBatch, pairs: Pairs) -> ExpectationTable:
        """A table as it is; or the strings that shots cover, allowing for their `dependence`."""
        if isinstance(data := site_resolved(self.data), ExpectationTable):
            return data
        table = data.to_table(strings, readout_error=self.readout_error)
        assert table.stderr is not None
        found = self.dependence(pairs)
        # Along any axes, the errors come from the scatter between the settings already.
        factor = found.factor if isinstance(self.data, Shots) else found.blocks.worst
        return replace(table, stderr=table.stderr * factor**0.5)

    @cached_property
    def _measured(self) -> dict[bytes, Dependence]:
        return {}
