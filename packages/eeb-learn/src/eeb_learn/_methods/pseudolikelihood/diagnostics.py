"""What the method ``pseudolikelihood`` reports beside the coefficients."""

from collections.abc import Iterator
from dataclasses import dataclass

from eeb_learn._result.record import Chart, Record, SuggestedTerm
from eeb_learn._vocabulary.phrases import counted, listed, measured


@dataclass(frozen=True, kw_only=True)
class ScoreTest:
    """The test of one kind of departure from the model.

    Attributes:
        name: "pairs", "triples" or "ties".
        searched: The number of strings that it looked at.
        largest: The largest score, in standard errors.
        threshold: The score at which it fails.
        p_value: The chance of so large a score, allowing for every string of every test.
        resolution: The size of a typical departure that would reach the threshold.
    """

    name: str
    searched: int
    largest: float
    threshold: float
    p_value: float
    resolution: float


@dataclass(frozen=True, kw_only=True)
class FreeTerm:
    """A term's coefficient when all terms are set free, and what the model expects of it."""

    pauli: str
    coefficient: float
    stderr: float
    expected: float


@dataclass(frozen=True, kw_only=True)
class RefittedParameter:
    """A named parameter, fitted with the miscalibrated terms set free."""

    name: str
    coefficient: float
    stderr: float


@dataclass(frozen=True, kw_only=True)
class PseudolikelihoodDetails:
    """Diagnostics of the fit.

    Attributes:
        samples: The number of samples.
        distinct: The number of distinct ones.
        effective_samples: How many independent samples they are worth.
        tests: The tests that ran.
        suggested_terms: The likeliest missing terms, best first.
        free_terms: For a model with ties or weights, every term that the samples determine.
        miscalibrated: Those of them that break the ties, the most certain first.
        refitted: The named parameters without the pull of those terms.
    """

    samples: int
    distinct: int
    effective_samples: int
    tests: tuple[ScoreTest, ...] = ()
    suggested_terms: tuple[SuggestedTerm, ...] = ()
    free_terms: tuple[FreeTerm, ...] = ()
    miscalibrated: tuple[FreeTerm, ...] = ()
    refitted: tuple[RefittedParameter, ...] = ()

    def describe(self, record: Record) -> list[str]:
        return [f"Fit: {counted(self.samples, 'sample')}, {self.distinct:,} distinct."]

    def remedies(self, record: Record, full: bool) -> list[str]:
        join = ", ".join if full else listed
        failed = {test.name for test in self.tests if test.largest > test.threshold}
        advice = []
        if self.suggested_terms:
            terms = [
                f"{t.pauli} ({t.coefficient:+.2g}, {t.score:.0f}σ)" for t in self.suggested_terms
            ]
            advice.append(f"The likeliest missing terms: {join(terms)}.")
        if "pairs" in failed:
            advice.append("Add them to the model, or let --lattice discover find the graph.")
        elif "triples" in failed:
            advice.append(
                "Add the triples with --terms. Unmeasured spins, readout errors and a drifting "
                "temperature can also cause them."
            )
        if self.miscalibrated:
            terms = [
                f"{t.pauli} ({t.coefficient:.3g} ± {t.stderr:.1g}, not {t.expected:.3g})"
                for t in self.miscalibrated
            ]
            advice.append(f"{counted(len(terms), 'term')} off the model: {join(terms)}.")
        elif "ties" in failed:
            advice.append("No single term is clearly off. Try --model ising, which frees them all.")
        if self.refitted:
            values = [f"{p.name} = {measured(p.coefficient, p.stderr)}" for p in self.refitted]
            advice.append(f"With those set free, {join(values)}.")
        return advice

    def charts(self, record: Record) -> Iterator[Chart]:
        from eeb_learn._methods.pseudolikelihood.figure import draw_calibration

        if self.free_terms:
            parameters = self.refitted or record.groups
            is_thermometer = [parameter.name for parameter in parameters] == ["beta"]
            beta = parameters[0].coefficient if is_thermometer else None
            yield Chart(
                "Learned against programmed" if beta else "Free terms against the model",
                "Each term was fitted freely, and has a bar of one standard error. A term on the "
                "line agrees with the model.",
                4.2,
                lambda figure: draw_calibration(figure, self.free_terms, self.miscalibrated, beta),
            )
