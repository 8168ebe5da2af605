"""From any kind of data to the moments that a simulator can predict."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeb_learn._data.by_distance import DistanceTable
from eeb_learn._data.measurements import Measurements, site_resolved
from eeb_learn._data.run import Run
from eeb_learn._data.shots import Shots
from eeb_learn._data.table import ExpectationTable
from eeb_learn._methods.simulation.findings import LeftOut
from eeb_learn._methods.simulation.moments.families import Family, list_families
from eeb_learn._methods.simulation.moments.from_distances import moments_of_distances
from eeb_learn._methods.simulation.moments.from_rotated import moments_of_rotated
from eeb_learn._methods.simulation.moments.from_shots import moments_of_shots
from eeb_learn._methods.simulation.moments.from_table import moments_of_table
from eeb_learn._methods.simulation.moments.geometry import Geometry, geometry_of
from eeb_learn._methods.simulation.moments.moments import MeasuredMoments, rows_of
from eeb_learn._methods.simulation.moments.resolved import resolved_families
from eeb_learn._methods.simulation.symmetry import translations, vanishing
from eeb_learn._model.model import Model
from eeb_learn._model.profiles import profile_of
from eeb_learn._simulators.protocol import (
    Simulator,
    is_stochastic,
    name_of,
    predicted_by,
)
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.phrases import counted, named
from eeb_learn._vocabulary.types import Mask, Reals
from pauli_algebra import PauliBatch


def measured_values(data: Measurements, strings: PauliBatch) -> ExpectationTable:
    """Those of the strings that the data hold, with their values; 0 if only a mean is known."""
    if isinstance(data, DistanceTable):
        pairs = strings[strings.weights() == 2]
        codes = pairs.factors()[2].reshape(-1, 2)
        listed = np.isin(codes[:, 0], ["IXYZ".index(letter) for letter in data.letters])
        held = pairs[listed & (codes[:, 0] == codes[:, 1])]
        return ExpectationTable(held, np.zeros(len(held)))
    if isinstance(data := site_resolved(data), ExpectationTable):
        return rows_of(data, strings.find(data.strings) >= 0)
    return data.to_table(strings)


def useful_strings(model: Model, simulator: Simulator) -> PauliBatch:
    """The strings that a table should hold: the terms, and the pairs that the model correlates."""
    codes = model.terms.factors()[2]
    letters = "".join(letter for letter in "ZXY" if "IXYZ".index(letter) in codes)
    families = _families(model, geometry_of(model), letters)
    whole = profile_of(model) is not None
    pairs = [family.strings for family in families if whole or family.essential or family.pair]
    strings = PauliBatch.concatenate([model.terms, *pairs]).unique()[0]
    return strings[~vanishing(model.terms, strings) & predicted_by(simulator, model.terms, strings)]


def measure_moments(
    data: Measurements, readout: Reals | None, model: Model, simulator: Simulator
) -> MeasuredMoments:
    """The moments to compare."""
    geometry = geometry_of(model)
    if isinstance(data, DistanceTable):
        return _predictable(moments_of_distances(data, model.lattice, geometry), model, simulator)

    if isinstance(data := site_resolved(data), ExpectationTable):
        return _of_table(data, model, geometry, simulator)
    families = _families(model, geometry, _letters(data))
    strings = PauliBatch.concatenate([family.strings for family in families]).unique()[0]
    table = data.to_table(strings, readout_error=readout)
    usable, run = _usable(table.strings, model, simulator), Run(data, readout)
    measure = moments_of_shots if isinstance(data, Shots) else moments_of_rotated
    moments = measure(run, families, rows_of(table, usable), run.dependence(geometry.bonds))
    if usable.all():
        return moments
    left = table.strings[~usable]
    lost = [family for family in families if (left.find(family.strings) >= 0).all()]
    labels = [f"the first is {family.label}, like {family.strings[0].label}" for family in lost[:1]]
    return _leaving_out(moments, simulator, "moment", len(lost), labels)


def _of_table(
    data: ExpectationTable, model: Model, geometry: Geometry, simulator: Simulator
) -> MeasuredMoments:
    table = rows_of(data, data.strings.weights() > 0)
    usable = _usable(table.strings, model, simulator)
    moments = moments_of_table(
        rows_of(table, usable),
        geometry,
        lambda: _families(model, geometry, "ZXY"),
        translations(model),
        stochastic=is_stochastic(simulator),
    )
    left = table.strings[~usable]
    return _leaving_out(moments, simulator, "string", len(left), left[:5].labels())


def _leaving_out(
    moments: MeasuredMoments, simulator: Simulator, kind: str, count: int, labels: Sequence[str]
) -> MeasuredMoments:
    if not count:
        return moments
    finding = LeftOut(name_of(simulator), f"{counted(count, kind)} ({named(labels[:5])})")
    return replace(moments, findings=(*moments.findings, finding))


def _families(model: Model, geometry: Geometry, letters: str) -> list[Family]:
    if profile_of(model) is not None:
        return resolved_families(model, letters)
    return list_families(model, geometry, letters)


def _usable(strings: PauliBatch, model: Model, simulator: Simulator) -> Mask:
    """The strings whose values the model's symmetry or the simulator gives."""
    zero = vanishing(model.terms, strings)
    usable = zero | predicted_by(simulator, model.terms, strings)
    if not (usable & ~zero).any():
        raise InputError(
            f"The data hold no value that depends on the model and that the simulator "
            f"{name_of(simulator)} can predict. Measure in the bases of the model's terms."
        )
    return usable


def _predictable(moments: MeasuredMoments, model: Model, simulator: Simulator) -> MeasuredMoments:
    """Those moments of which every string is usable."""
    whole = moments.weights @ ~_usable(moments.strings, model, simulator) == 0
    left = [moments.labels[k] for k in np.flatnonzero(~whole)]
    return _leaving_out(moments.select(np.flatnonzero(whole)), simulator, "row", len(left), left)


def _letters(data: Measurements) -> str:
    """The bases in which some site was measured."""
    if not isinstance(data, Shots):
        return "ZXY"
    return "".join(letter for letter in "ZXY" if np.any(data.recipes == "XYZ".index(letter)))
