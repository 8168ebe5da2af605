"""What the method ``simulation`` reports beside the parameters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from eeb_learn._methods.simulation.curve_fit import CurveFit, curve_charts
from eeb_learn._result.record import Chart, Record
from eeb_learn._vocabulary.phrases import counted, listed

# A moment is named as disagreeing beyond this many standard errors.
_DISAGREES = 2.0


@dataclass(frozen=True, kw_only=True)
class MomentFit:
    """One mean of Pauli strings, as measured and as the fitted model gives it.

    Attributes:
        label: Which strings, such as "ZZ at distance 2".
        measured: Its value in the data.
        fitted: Its value in the model.
        stderr: The error of their difference, from the data and the simulation.
        letter: For a correlation ⟨PP⟩, the letter P.
        distance: For a correlation, the distance between its sites.
    """

    label: str
    measured: float
    fitted: float
    stderr: float
    letter: str | None = None
    distance: float | None = None

    @property
    def residual(self) -> float:
        """Measured less fitted, in standard errors."""
        return (self.measured - self.fitted) / self.stderr


@dataclass(frozen=True, kw_only=True)
class Ratio:
    """A parameter over the reference of a `GroundState`."""

    name: str
    value: float
    stderr: float


@dataclass(frozen=True, kw_only=True)
class GroundState:
    """What is known where every colder state fits as well.

    Attributes:
        reference: The parameter that stands for the scale.
        limit: It lies farther from zero than this, with 97.5 % confidence.
        ratios: Those of the parameters that grow with it.
    """

    reference: str
    limit: float
    ratios: tuple[Ratio, ...]


@dataclass(frozen=True, kw_only=True)
class SimulationDetails:
    """Diagnostics of a fit by simulation.

    Attributes:
        simulator: Its name.
        steps: The number of points that were simulated.
        converged: Whether the search found a minimum.
        equilibrated: Whether the simulator trusted its last answer.
        added_error: The largest share by which the simulation's noise widens an error.
        chi_square: The misfit of the moments.
        degrees_of_freedom: Its expected value where the model holds.
        p_value: That of all the tests together; None where nothing could be tested.
        moments: Each moment that was compared.
        ground_state: Filled where the data do not limit the scale from above.
        by_likelihood: Whether the parameters maximise the likelihood of the whole shots. The
            moments' own best fit, close by, is still what is tested and shown here.
        curves: For data against temperature or field, each curve with its fit.
    """

    simulator: str
    steps: int
    converged: bool
    equilibrated: bool
    added_error: float
    chi_square: float
    degrees_of_freedom: int
    p_value: float | None
    moments: tuple[MomentFit, ...]
    ground_state: GroundState | None = None
    by_likelihood: bool = False
    curves: tuple[CurveFit, ...] = ()

    def describe(self, record: Record) -> list[str]:
        text = (
            f"Fit: {counted(len(self.moments), 'value' if self.curves else 'moment')}, matched in "
            f"{counted(self.steps, 'step')} of the simulator {self.simulator}"
        )
        if round(self.added_error, 2) and self.ground_state is None:
            text += f", whose noise adds {self.added_error:.0%} to the errors"
        if self.by_likelihood:
            text += ", and then the likelihood of the whole shots"
        return [text + "."]

    def remedies(self, record: Record, full: bool) -> list[str]:
        if record.verdict != "ruled_out":
            return []
        worst, *others = sorted(self.moments, key=lambda moment: -abs(moment.residual))
        moments = [worst, *(moment for moment in others if abs(moment.residual) > _DISAGREES)]
        names = [f"{moment.label} ({moment.residual:+.1f}σ)" for moment in moments]
        return [
            *self._size_of_misfit(),
            f"The moments that disagree most: {(', '.join if full else listed)(names)}.",
            "The model lacks a term, or the sample a background (--background)."
            if self.curves
            else "The state is not thermal, the model lacks a term, or a readout error is missing.",
        ]

    def _size_of_misfit(self) -> list[str]:
        """Precise data rule out a model that is nearly right, so say how near it is."""
        if self.curves or self.chi_square <= self.degrees_of_freedom or not self.degrees_of_freedom:
            return []
        root = math.sqrt(len(self.moments))
        miss = math.hypot(*(moment.measured - moment.fitted for moment in self.moments)) / root
        error = math.hypot(*(moment.stderr for moment in self.moments)) / root
        return [
            f"The size of the misfit: χ² is {self.chi_square / self.degrees_of_freedom:,.1f} times "
            f"what noise gives. Moments are off by {miss:.2g} (rms), with errors of {error:.2g}."
        ]

    def charts(self, record: Record) -> Iterator[Chart]:
        from eeb_learn._methods.simulation.figure import draw_correlations, draw_residuals

        if self.curves:
            yield from curve_charts(self.curves)
            return
        if pairs := [moment for moment in self.moments if moment.distance is not None]:
            yield Chart(
                "Correlations by distance",
                "The measured correlations with their errors, and those of the fitted model. "
                "Below are their differences. All distances come from the same shots, so "
                "neighbouring residuals move together.",
                4.6,
                lambda figure: draw_correlations(figure, pairs),
            )
        worst = sorted(self.moments, key=lambda moment: -abs(moment.residual))[:20]
        yield Chart(
            "Moments that fit worst",
            "Measured less fitted, in standard errors. Noise alone keeps most within the band.",
            1.2 + 0.2 * len(worst),
            lambda figure: draw_residuals(figure, worst),
        )
