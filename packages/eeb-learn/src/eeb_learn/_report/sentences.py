"""What the summary and the HTML say about a result, in words."""

from collections.abc import Sequence

from eeb_learn._result.eeb_details import EebDetails
from eeb_learn._result.result import Result
from eeb_learn._result.window_details import WindowDetails
from pauli_algebra import Lattice

VERDICT_NAMES = {
    "consistent": "consistent",
    "ruled_out": "ruled out",
    "inconclusive": "inconclusive",
}
_VERDICT_MEANINGS = {
    "consistent": "a Hamiltonian in the search space fits the data",
    "ruled_out": "no Hamiltonian in the search space fits the data",
    "inconclusive": "the data neither confirm nor rule out the search space",
}
# A list in a sentence is cut off at about one line of the summary.
_LIST_LENGTH = 70


def counted(count: int, noun: str) -> str:
    """``1 term``, ``1,191 terms``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """The names with commas between them, as many as fit on a line."""
    text = names[0]
    for count, name in enumerate(names[1:], start=1):
        if len(text) + len(name) > _LIST_LENGTH:
            return f"{text} and {len(names) - count:,} more"
        text += f", {name}"
    return text


def system(lattice: Lattice) -> str:
    """``100 qubits on an open chain``."""
    if lattice.shape is not None:
        shape = f"a {lattice.shape[0]}×{lattice.shape[1]} grid"
    else:
        shapes = {"chain": "an open chain", "ring": "a ring", "complete": "a complete graph"}
        shape = shapes.get(lattice.kind, f"a graph of {counted(len(lattice.edges), 'edge')}")
    return f"{counted(lattice.qubits, 'qubit')} on {shape}"


def heading(result: Result) -> str:
    """What was learned, and how."""
    terms = counted(len(result.terms), "search term")
    return f"{system(result.lattice)}, {terms}, method {result.method}"


def verdict_meaning(result: Result) -> str:
    """The verdict in plain words, with its significance level."""
    return f"{_VERDICT_MEANINGS[result.verdict]} (significance {result.significance:g})"


def couplings_title(result: Result) -> str:
    """What the numbers in the tables are."""
    subject = "Rejected best-fit couplings" if result.verdict == "ruled_out" else "Couplings"
    title = f"{subject} c of βh = Σ c P, where ρ ∝ exp(−βh)"
    if result.known_temperature is not None:
        title += f", and of h at T = {result.known_temperature:g}"
    return title


def subsystem(result: Result) -> list[str]:
    """Which of the data's sites the labels stand for, where a subsystem was picked."""
    if result.sites is None:
        return []
    sites = listed([str(site) for site in result.sites])
    return [f"Sites are renumbered from 0; in the data they are {sites}."]


def remedies(result: Result, *, full: bool) -> list[str]:
    """The terms that would mend a fit which failed, and what to do next."""
    advice = []
    suggested = result.windows.suggested_terms if result.windows else ()
    if suggested and result.verdict != "consistent":
        terms = [f"{t.pauli} ({t.coefficient:+.2g}, {abs(t.score):.0f}σ)" for t in suggested]
        advice.append(
            f"Terms that would mend the fit: {', '.join(terms) if full else listed(terms)}."
        )
    if result.verdict == "ruled_out" and result.method == "windows":  # eeb warns of this itself
        advice.append(
            "Widen the search (--locality, --terms, --lattice), or check the stated noise."
        )
    return advice


def diagnostics(result: Result) -> list[str]:
    """One line for each method that ran."""
    lines = []
    if result.windows is not None:
        lines.append(_window_diagnostics(result.windows))
    if result.eeb is not None:
        lines.append(_eeb_diagnostics(result.eeb))
    if result.method == "eeb" and len(result.undetermined) < len(result.terms):
        lines.append("eeb gives no error bars; the method windows does.")
    return lines


def _window_diagnostics(details: WindowDetails) -> str:
    size = "up to " * any(len(fit.sites) < details.size for fit in details.fits)
    text = f"Fit: {counted(len(details.fits), 'window')} of {size}{counted(details.size, 'site')}"
    tested = [fit for fit in details.fits if fit.p_value is not None and fit.degrees_of_freedom]
    if tested:
        ratio = sum(f.chi_square for f in tested) / sum(f.degrees_of_freedom for f in tested)
        failed = sum(fit.failed for fit in tested)
        text += f", χ² per degree of freedom {ratio:#.3g}, {failed or 'none'} failed"
    return text + "."


def _eeb_diagnostics(details: EebDetails) -> str:
    parts = [
        f"r = {details.perturbing_count:,}",
        f"q = {details.kernel_dimension:,} below ε_W = {details.w_threshold:.2g}",
    ]
    if details.dropped_directions:
        parts.append(f"{counted(details.dropped_directions, 'direction')} lost in noise")
    if details.mu is not None:
        parts.append(f"μ = {details.mu:.2g}")
    if details.temperature is not None:
        parts.append(f"T = {details.temperature:.4g} for ⟨h⟩ = −1")
    return f"W-filter: {', '.join(parts)}."
