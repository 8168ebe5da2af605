"""One state's measurements, the conditions they were taken under, and their statistics."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from eeb_learn._data.measurements import Measurements
from eeb_learn._vocabulary.types import Reals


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
