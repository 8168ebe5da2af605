"""Which simulator serves each run, and which to turn to where it gives out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from eeb_learn._data.measurements import AnyTable
from eeb_learn._data.run import Run
from eeb_learn._methods.simulation.fitting.errors import systematic_shares
from eeb_learn._methods.simulation.fitting.minima import Minima
from eeb_learn._methods.simulation.fitting.minimum import Stop
from eeb_learn._methods.simulation.moments.measuring import measured_values
from eeb_learn._model.model import Model
from eeb_learn._simulators.choice import ranked_simulators
from eeb_learn._simulators.protocol import Simulator, name_of, refusal_of
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.types import Mask, Reals
from pauli_algebra import PauliBatch

# Monte Carlo does not reach errors below this in the time that a fit has.
_PRECISE = 1e-4
# Another engine is worth its time where truncation widens an error by 30 %.
_TRUNCATION_SHARE = 1 - 1.3**-2


@dataclass
class Engines:
    """The simulators that can treat one run.

    Attributes:
        wanted: A name, ``auto``, or a user's object.
        run: The measurements.
        model: Their model.
        total: The total Σ Z of their sector, or None.
        findings: What there is to say of that sector.
        used: The names of those that have had their turn.
    """

    wanted: str | Simulator
    run: Run
    model: Model
    total: int | None
    findings: Sequence[Finding] = ()
    used: set[str] = field(default_factory=set)

    def ranked(self, coefficients: Reals | None = None) -> list[Simulator]:
        """The best first, for a βh near this one."""
        try:
            return self._ranked(coefficients)
        except InputError as error:
            if self.total is None:
                raise
            raise InputError(
                f"{str(error).removesuffix('.')}. The fit would be within the sector "
                f"Σ Z = {self.total}. If nothing fixed that total, give --magnetisation free."
            ) from error

    def after(self, simulator: Simulator, points: Sequence[Reals]) -> Simulator | None:
        """The best that has not had its turn, and that takes all these coefficients."""
        self.used.add(name_of(simulator))
        if "clusters" in self.used:
            # It turns to typicality by itself, where that can help.
            self.used.add("typicality")
        for other in self.ranked(points[0]):
            refusals = (refusal_of(other, self.model.terms, point) for point in points)
            if name_of(other) not in self.used and not any(refusals):
                return other
        return None

    def _ranked(self, coefficients: Reals | None) -> list[Simulator]:
        data = self.run.data
        errors = data.stderr if isinstance(data, AnyTable) else [data.total**-0.5]
        return ranked_simulators(
            self.wanted,
            self.model.terms,
            lambda: self._measured,
            precise=errors is None or bool(np.median(errors) < _PRECISE),
            lattice=self.model.lattice,
            total=self.total,
            coefficients=coefficients,
            parameters=len(self.model.names),
        )

    @cached_property
    def _measured(self) -> PauliBatch:
        return measured_values(self.run.data, self.model.terms).strings


def ill_served(minima: Minima) -> Mask:
    """The runs whose simulators, and not their data, limit the fit."""
    best, observed = minima.best, minima.predictor.observed
    truncation = np.sqrt((best.point.systematic**2).sum(axis=0)) / observed.errors
    worst = np.array([truncation[rows].max() for rows in observed.covariance.rows])
    if minima.refused or best.stop is Stop.REFUSED:
        return np.ones(len(worst), dtype=bool)
    limited = systematic_shares(best.local, observed).max() > _TRUNCATION_SHARE
    return np.asarray((limited or best.stop is Stop.OUT_OF_REACH) & (worst >= min(1, worst.max())))
