"""What the summary and the HTML say about a result, in words."""

from eeb_learn._result.record import Record
from eeb_learn._vocabulary.phrases import counted, listed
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


def system(lattice: Lattice) -> str:
    """``100 qubits on an open chain``."""
    kind = "triangular lattice" if lattice.kind == "triangular" else lattice.kind
    if lattice.infinite:
        shape = f"a patch of the infinite {kind.replace('grid', 'square lattice')}"
    elif lattice.shape is not None:
        shape = f"a {lattice.shape[0]}×{lattice.shape[1]} {kind}"
    else:
        shapes = {"chain": "an open chain", "ring": "a ring", "complete": "a complete graph"}
        shape = shapes.get(lattice.kind, f"a graph of {counted(len(lattice.edges), 'edge')}")
    return f"{counted(lattice.qubits, 'qubit')} on {shape}"


def heading(result: Record) -> str:
    """What was learned, and how."""
    terms = counted(
        len(result.states[0].terms if result.runs and result.states else result.terms),
        "search term",
    )
    runs = f"{counted(len(result.runs), 'run')} of " * bool(result.runs)
    return f"{runs}{system(result.lattice)}, {terms}, method {result.method}"


def verdict_meaning(result: Record) -> str:
    """The verdict in plain words, with its significance level."""
    return f"{_VERDICT_MEANINGS[result.verdict]} (significance {result.significance:g})"


def energies_title(result: Record) -> str:
    """What follows "parameters" where they are energies."""
    units = f" in {result.units}," if result.units else ""
    if any(state.g is not None for state in result.states):
        return "of h and the sample" + f", with energies in {result.units}" * bool(result.units)
    return f"of h,{units} where ρ ∝ exp(−beta h)"


def couplings_title(result: Record) -> str:
    """What the numbers in the tables are."""
    if result.energies:
        lead = "Rejected best-fit parameters" if result.verdict == "ruled_out" else "Parameters"
        return f"{lead} {energies_title(result)}"
    coefficients = dict(zip(result.terms.labels(), result.coefficients.tolist(), strict=True))
    weighted = any(
        coefficients.get(label) != group.coefficient
        for group in result.groups
        if group.coefficient is not None
        for label in group.terms
    )
    subject = "parameters of βh" if weighted else "couplings c of βh = Σ c P"
    lead = (
        "Rejected best-fit " + subject[0] if result.verdict == "ruled_out" else subject[0].upper()
    )
    title = f"{lead}{subject[1:]}, where ρ ∝ exp(−βh)"
    if result.known_temperature is not None:
        title += f", and of h at T = {result.known_temperature:g}"
    return title


def remedies(result: Record, *, full: bool) -> list[str]:
    """What would mend a fit which failed."""
    return [line for part in result.diagnostics.values() for line in part.remedies(result, full)]


def notes(result: Record) -> list[str]:
    """The sites that were picked, what was assumed, and a line from each method that ran."""
    described = [line for part in result.diagnostics.values() for line in part.describe(result)]
    if result.sites is None:
        return [*result.notes, *described]
    sites = listed([str(site) for site in result.sites])
    return [
        f"Sites are renumbered from 0; in the data they are {sites}.",
        *result.notes,
        *described,
    ]
