"""What the method ``eeb`` reports beside the coefficients."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from eeb_learn._result.record import Chart, Record
from eeb_learn._vocabulary.phrases import counted

# Eigenvalues below this share of the largest are rounding, and may be zero or negative.
_SPECTRUM_FLOOR = 1e-16


@dataclass(frozen=True, kw_only=True)
class EebDetails:
    """Diagnostics of the W-filter and of the semidefinite program.

    Attributes:
        perturbing_count: r, the number of perturbing strings.
        dropped_directions: How many of the r directions were lost in the noise.
        kernel_dimension: q, the number of W's eigenvectors that were kept.
        searched_directions: How many of those the program ran over.
        w_spectrum: W's lowest eigenvalues, ascending.
        w_threshold: ε_W.
        smallest_covariance: The smallest eigenvalue of C.
        temperature: T under the paper's normalisation ⟨h⟩ = −1; None if the program ran at T = 1.
        mu: That program's μ; positive means that the inequality is violated.
        solver: The solver's name. This and the fields around it are None where no program ran.
        solver_gap: The distance between the solver's two bounds on μ.
        leeway: How far a coefficient can move and fit the inequality about as well.
    """

    perturbing_count: int
    dropped_directions: int = 0
    kernel_dimension: int
    searched_directions: int = 0
    w_spectrum: tuple[float, ...]
    w_threshold: float
    smallest_covariance: float | None = None
    temperature: float | None = None
    mu: float | None = None
    solver: str | None = None
    solver_gap: float | None = None
    leeway: float | None = None

    def describe(self, record: Record) -> list[str]:
        text = f"W-filter: r = {self.perturbing_count:,}, "
        text += f"q = {self.kernel_dimension:,} below ε_W = {self.w_threshold:.2g}"
        if self.dropped_directions:
            text += f", {counted(self.dropped_directions, 'direction')} lost in noise"
        if self.mu is not None:
            text += f", μ = {self.mu:.2g}"
        if self.temperature is not None:
            text += f", T = {self.temperature:.4g} for ⟨h⟩ = −1"
        if record.method == "eeb" and len(record.undetermined) < len(record.terms):
            return [f"{text}.", "eeb gives no error bars; the method windows does."]
        return [f"{text}."]

    def remedies(self, record: Record, full: bool) -> list[str]:
        return []

    def charts(self, record: Record) -> Iterator[Chart]:
        caption = (
            "Eigenvectors below the threshold are the operators that leave the state stationary. "
        )
        caption += (
            "The Hamiltonian is sought among them; a wide gap at the threshold is a good sign."
            if self.kernel_dimension
            else "The search space has none."
        )
        if self.w_spectrum:
            yield Chart("Low spectrum of W", caption, 2.8, self._draw_spectrum)

    def _draw_spectrum(self, figure: Any) -> None:
        """W's lowest eigenvalues, and the threshold that separates those kept from the rest."""
        from eeb_learn._result.chart_style import FAILED, GREY, PASSED, finish_counted

        axes = figure.subplots()
        spectrum, threshold = np.array(self.w_spectrum), self.w_threshold
        floor = _SPECTRUM_FLOOR * (np.abs(spectrum).max() or 1.0)
        ranks, shown = np.arange(1, spectrum.size + 1), np.maximum(spectrum, floor)
        kept = ranks <= self.kernel_dimension
        size = 6 if spectrum.size <= 60 else 3
        label = f"kept (q = {self.kernel_dimension:,})"
        axes.plot(ranks[kept], shown[kept], "o", color=PASSED, markersize=size, label=label)
        axes.plot(
            ranks[~kept],
            shown[~kept],
            "s",
            color=GREY,
            fillstyle="none",
            ms=size,
            label="filtered out",
        )
        if 0 < threshold < np.inf:
            axes.axhline(
                threshold, color=FAILED, linestyle="--", label=f"threshold {threshold:.2g}"
            )
        axes.set(yscale="log", xlabel="rank", ylabel="eigenvalue of W")
        finish_counted(axes)
