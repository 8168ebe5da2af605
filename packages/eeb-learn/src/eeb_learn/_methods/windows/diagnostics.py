"""What the method ``windows`` reports beside the coefficients."""

from collections.abc import Iterator
from dataclasses import dataclass

from eeb_learn._result.record import Chart, Record, SuggestedTerm
from eeb_learn._vocabulary.phrases import counted, listed


@dataclass(frozen=True, kw_only=True)
class WindowFit:
    """How well the model fits one window.

    Attributes:
        sites: The window's sites.
        chi_square: The test statistic.
        degrees_of_freedom: Its expected value where the model holds.
        p_value: The chance of so poor a fit in this window; None where it cannot be tested.
        failed: Whether the window rejects the model, allowing for the number of windows.
    """

    sites: tuple[int, ...]
    chi_square: float
    degrees_of_freedom: int
    p_value: float | None
    failed: bool


@dataclass(frozen=True, kw_only=True)
class WindowDetails:
    """Diagnostics of the window fits.

    Attributes:
        size: The number of sites in the largest window used.
        fits: One entry per window, in lattice order.
        suggested_terms: The terms that would mend the fit, best first.
    """

    size: int
    fits: tuple[WindowFit, ...]
    suggested_terms: tuple[SuggestedTerm, ...] = ()

    def describe(self, record: Record) -> list[str]:
        if not self.fits:
            return [f"Fit: stopped after the first windows of {counted(self.size, 'site')}."]
        size = "up to " * any(len(fit.sites) < self.size for fit in self.fits)
        text = f"Fit: {counted(len(self.fits), 'window')} of {size}{counted(self.size, 'site')}"
        if tested := [f for f in self.fits if f.p_value is not None and f.degrees_of_freedom]:
            ratio = sum(f.chi_square for f in tested) / sum(f.degrees_of_freedom for f in tested)
            failed = sum(fit.failed for fit in tested)
            text += f", χ² per degree of freedom {ratio:#.3g}, {failed or 'none'} failed"
        return [text + "."]

    def remedies(self, record: Record, full: bool) -> list[str]:
        advice = []
        terms = [
            f"{t.pauli} ({t.coefficient:+.2g}, {abs(t.score):.0f}σ)" for t in self.suggested_terms
        ]
        if terms and record.verdict != "consistent":
            advice.append(
                f"Terms that would mend the fit: {(', '.join if full else listed)(terms)}."
            )
        if record.verdict == "ruled_out" and record.method == "windows":
            advice.append(
                "Widen the search (--locality, --terms, --lattice), or check the stated noise."
            )
        return advice

    def charts(self, record: Record) -> Iterator[Chart]:
        from eeb_learn._methods.windows.figure import SMALLEST_P_VALUE, draw_fits

        if fits := [fit for fit in self.fits if fit.p_value is not None]:
            yield Chart(
                "Fit by window",
                "A window fails if its p-value is below the level, which allows for the number of "
                f"windows; values below {SMALLEST_P_VALUE:g} are drawn there. The test looks for "
                "single missing terms and discounts window bias, so it can differ from plain χ².",
                4.2,
                lambda figure: draw_fits(figure, fits, record.qubits, record.significance),
            )
