"""Twirled measurements, as samplomatic prepares them and Qiskit's Executor returns them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eeb_learn._io.libraries.plain_forms import Samples, without
from eeb_learn._io.sources.tabular import is_instance

FLIPS = "measurement_flips."


def samples(thing: Any) -> Samples | None:
    """A mapping with a register's bits, (..., shots, bits), and its ``measurement_flips``."""
    if not isinstance(thing, Mapping) or len(thing) > 100:
        return None
    executed = is_instance(thing, "qiskit_ibm_runtime.results", "QuantumProgramItemResult")
    registers = [key for key in thing if f"{FLIPS}{key}" in thing]
    if not (registers := registers or [*thing] * executed):
        return None
    if len(registers) > 1:
        raise ValueError(f"expected one register, got {registers}; pass one with its flips")
    bits = np.asarray(thing[registers[0]])
    return Samples(bits, "qiskit" if executed else None, without(thing, registers))
