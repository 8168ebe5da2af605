"""Each run's measured moments, beside the model and the simulator that are to match them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from eeb_learn._data.run import Run
from eeb_learn._methods.simulation.covariance import BlockCovariance
from eeb_learn._methods.simulation.fitting.observed import Observed
from eeb_learn._methods.simulation.fitting.space import ParameterSpace
from eeb_learn._methods.simulation.moments.measuring import measure_moments
from eeb_learn._methods.simulation.moments.moments import MeasuredMoments
from eeb_learn._methods.simulation.sectors import free_within_sector
from eeb_learn._methods.simulation.symmetry import mirrors, sector_keepers, vanishing
from eeb_learn._model.model import Model
from eeb_learn._model.named import exchangeable
from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._simulators.protocol import Simulator
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices, Reals
from pauli_algebra import PauliBatch

_CHEAP_QUBITS = 8


@dataclass(frozen=True, eq=False)
class Comparison:
    """One run's part of a fit.

    Attributes:
        run: The measurements.
        model: The map from the run's own parameters to its βh.
        places: Where those stand among the parameters of all runs.
        simulator: Placed on the model's lattice, and in the run's sector.
        total: The total Σ Z of that sector, or None.
        moments: Those that depend on the model.
        zeros: Those that its symmetry makes vanish.
    """

    run: Run
    model: Model
    places: Indices
    simulator: Simulator
    total: int | None
    moments: MeasuredMoments
    zeros: MeasuredMoments

    @classmethod
    def of(
        cls, run: Run, model: Model, places: Indices, simulator: Simulator, total: int | None
    ) -> Self:
        """Measure the run's moments."""
        moments = measure_moments(run.data, run.readout_error, model, simulator)
        # A table's rows have errors of their own, whatever ties their true values.
        if total is not None and moments.covariance.ndim == 2:
            moments = free_within_sector(moments, total)
        fields = sector_keepers(model.lattice.qubits, total)
        fields = fields[fields.weights() == 1]
        moments, zeros = moments.split(
            vanishing(PauliBatch.concatenate([model.terms, fields]), moments.strings)
        )
        if not len(moments):
            raise InputError("There are too few shots to estimate any value of the model.")
        return cls(run, model, places, simulator, total, moments, zeros)

    def anew(self, simulator: Simulator, parameters: Reals) -> Self:
        """With the moments that suit this simulator, and the model near these parameters."""
        near = replace(self.model, weights=self.model.jacobian(parameters[self.places]))
        measured = self.of(self.run, near, self.places, simulator, self.total)
        return replace(measured, model=self.model)

    @property
    def is_cheap(self) -> bool:
        """Whether a simulation takes a few hundredths of a second at most."""
        return (
            isinstance(self.simulator, DenseSimulator)
            and self.model.lattice.qubits <= _CHEAP_QUBITS
        )

    @cached_property
    def measured_terms(self) -> Indices:
        """For each term, its row among the measured single strings, or −1."""
        return self.moments.singles.strings.find(self.model.terms)


def space_of(comparisons: Sequence[Comparison], names: Sequence[str | None]) -> ParameterSpace:
    """The parameters of all runs, with the symmetries that hide them from these moments."""
    count = len(names)
    spoken, start, positive = list(names), np.full(count, np.nan), np.zeros(count, dtype=bool)
    exchanges = []
    for each in comparisons:
        model, places = each.model, each.places
        for place, name in zip(places.tolist(), model.spoken_names, strict=True):
            spoken[place] = spoken[place] or name
        start[places] = np.where(np.isnan(start[places]), model.guesses, start[places])
        positive[places] |= np.isin(np.array(model.names, dtype=object), model.positive)
        pair = exchangeable(model)
        exchanges.append(None if pair is None else (int(places[pair[0]]), int(places[pair[1]])))
    space = ParameterSpace(
        tuple(map(str, spoken)),
        tuple(each.model for each in comparisons),
        tuple(each.places for each in comparisons),
        positive,
        start,
        exchanges=(exchanges[0],) if exchanges[0] and len(set(exchanges)) == 1 else (),
    )
    kept = [
        PauliBatch.concatenate([c.moments.strings, sector_keepers(c.model.lattice.qubits, c.total)])
        for c in comparisons
    ]
    return replace(space, mirrors=mirrors(space, [c.model for c in comparisons], kept))


def stacked(parts: Sequence[MeasuredMoments]) -> Observed:
    """The moments of all runs, one run after another."""
    kinds = {moments.noise for moments in parts}
    if "unknown" in kinds and len(kinds) > 1:
        number = [moments.noise for moments in parts].index("unknown")
        raise InputError(
            f"Run {number} states no errors, so it cannot be weighed against the others. "
            "Give it a stderr column."
        )
    sizes = np.array([len(moments) for moments in parts])
    # An estimated covariance of k moments from n samples raises χ² by about k²/n.
    excess = (sizes**2 / [moments.samples for moments in parts]).sum()
    return Observed(
        labels=tuple(
            f"{label} in run {number}" if len(parts) > 1 else label
            for number, moments in enumerate(parts)
            for label in moments.labels
        ),
        values=np.concatenate([moments.values for moments in parts]),
        covariance=BlockCovariance(tuple(moments.covariance for moments in parts)),
        samples=float(sizes.sum() ** 2 / excess) if excess else np.inf,
        noise=parts[0].noise if len(kinds) == 1 else "bounded",
        pairs=tuple(pair for moments in parts for pair in moments.pairs),
    )
