"""What the method ``windows`` may have to say."""

from eeb_learn._data.limits import MAX_WINDOW
from eeb_learn._vocabulary.findings import BiasCaveat, Caveat, Evidence, Note
from eeb_learn._vocabulary.phrases import SiteSet, TermSet, named

IF_UNCONVERGED = (
    "The state may be nearly pure, or far from every Gibbs state of the search space: try smaller "
    "windows, more terms or the method eeb."
)
AT_THE_EDGE = "some data lie at the edge of the physical range"


class CompleteModel(Evidence):
    text = (
        "The search space holds every string, so every state of full rank fits it, and no test "
        "could have failed."
    )


class SaturatedModel(Evidence):
    text = (
        "The model has a coefficient for every measured string, so it reproduces these data "
        "whether it is right or not. To test it, measure strings outside it as well: other bases, "
        "or the strings that `plan` lists."
    )


class WindowsTested(Evidence):
    p_value: float
    windows: int
    tested: int
    failed: list[tuple[int, ...]]

    def __str__(self) -> str:
        # Bonferroni's rule gives an upper bound, which says nothing once it is large.
        p, several = self.p_value, self.windows > 1
        chance = "p > 0.5" if p > 0.5 else "p < 1e-15" if p < 1e-15 else f"p = {p:.2g}"
        chance += ", allowing for window bias and for the number of windows" * several
        if self.failed:
            sites = SiteSet(site for window in self.failed for site in window)
            count = f" in {len(self.failed):,} of {self.tested:,} windows," * several
            return f"The fit fails{count} on sites {sites} ({chance})."
        where = f"{self.windows:,} windows" if several else "the whole system"
        if untested := self.windows - self.tested:
            where += f", of which {untested:,} could not be tested"
        return f"The fit shows no significant misfit ({chance}) on {where}."


class SplitTies(Evidence):
    groups: list[str]

    def __str__(self) -> str:
        return f"Tied terms differ within {named(self.groups)}: try without tying them."


class NoSingleRemedy(Evidence):
    text = "No single added term mends it. Check that the noise is not understated."


class Unbounded(Caveat):
    sites: SiteSet
    lost: TermSet
    doubt = AT_THE_EDGE
    text = (
        "On sites {sites} the data lie at or beyond the edge of the physical range, as for a "
        "pure state or a correlation of exactly ±1, so they have no finite Hamiltonian. "
        "That leaves {lost} undetermined, and their neighbours less certain than stated. If "
        "the state is only cold, more shots or less noise will resolve it."
    )


class HeldByPrior(Caveat):
    sites: SiteSet
    doubt = AT_THE_EDGE
    text = (
        "On sites {sites} the data reach the edge of the physical range, so their "
        "best fit is no finite Hamiltonian, but finite ones fit within the noise. The "
        "coefficients and errors there assume a prior of 0 ± 1, and are too small if the state "
        "is pure or very cold. More shots or less noise will tell."
    )


class FewShotsForWindows(Caveat):
    shots: int
    terms: int
    text = (
        "{shots:,} shots are few for windows of {terms:,} terms, so the answer may well be "
        "inconclusive. A model with fewer parameters needs fewer."
    )


class StoppedEarly(Caveat):
    size: int
    doubt = AT_THE_EDGE
    text = (
        "The fit was stopped, since the data have no finite Hamiltonian in any of the first "
        "windows. The state is pure, or too cold for these data. Take more shots, or fit "
        "a model of a few parameters (--model, --hamiltonian). To fit all windows anyway, give "
        "--window {size}."
    )


class LopsidedErrors(Caveat):
    terms: TermSet
    text = (
        "The data come within their noise of the edge of the physical range, where there is no "
        "finite Hamiltonian, so {terms} may be far larger than their standard errors suggest. "
        "More shots or less noise will bound them."
    )


class WindowsUnconverged(Caveat):
    sites: SiteSet
    doubt = "a fit did not converge"
    text = (
        "The fit did not converge on sites {sites}, so the coefficients taken from there are "
        "left undetermined. " + IF_UNCONVERGED
    )


class Unmeasured(Caveat):
    terms: TermSet
    text = (
        "The data leave {terms} undetermined, since they do not measure those strings. The "
        "other coefficients and their errors assume that these terms are absent; if they are "
        "present, the others describe only an effective Hamiltonian. Measure what `plan` "
        "lists, or drop the terms that are known to be 0."
    )


class WindowsTooGood(Caveat):
    ratio: float
    text = (
        "The fit is too good: χ² per degree of freedom is {ratio:.2g}, where noise gives 1. Either "
        "the errors are overstated, or the rows or settings are not independent, as when each is "
        "simulated with the same seed. The errors and the test of fit assume otherwise."
    )


class SingularData(Caveat):
    sites: SiteSet
    text = (
        "On sites {sites} the data are those of a pure state, a state of low rank or a "
        "correlation of exactly ±1, so they have no finite Hamiltonian. The coefficients are "
        "only those of the nearest Gibbs state of the search space."
    )


def _against_bias(size: int) -> str:
    larger = f"larger windows (up to {MAX_WINDOW} sites), " if size < MAX_WINDOW else ""
    return f"Try {larger}the method eeb, or a warmer state."


class TooCold(BiasCaveat):
    size: int
    correction: float
    bias: float
    frozen: bool
    doubt = "the state is too cold for the method"

    def __str__(self) -> str:
        return (
            f"The state is too cold for the method windows: with {self.size} sites, the "
            f"surroundings of a window shift a coefficient by up to {self.correction:.2g}, and the "
            f"window bias left after correcting for that is estimated at up to {self.bias:.2g}. "
            f"The true errors may be larger than the stated ones. {_against_bias(self.size)}"
            + " If it is pure, it has no finite Hamiltonian."
            * self.frozen
        )


class BiasDominates(BiasCaveat):
    size: int
    bias: float
    terms: TermSet

    def __str__(self) -> str:
        return (
            f"With windows of {self.size} sites, the window bias (up to {self.bias:.2g}) exceeds "
            f"the standard error of {self.terms}, so the method cannot use the full precision of "
            f"these data. The uncertainty includes it. {_against_bias(self.size)}"
        )


class NoWindowBias(Note):
    text = "The whole system was fitted at once, so there is no window bias."


class Cramped(BiasCaveat):
    size: int
    terms: TermSet

    def __str__(self) -> str:
        return (
            f"No window of {self.size} sites holds all the neighbours of {self.terms}. "
            "These lean on the estimates around them, so their errors are less certain."
            + f" Try windows of up to {MAX_WINDOW} sites."
            * (self.size < MAX_WINDOW)
        )


class ForgivenErrors(Note):
    floor: float
    text = "The test of fit forgives errors of {floor:g} per value."


class ExactFit(Note):
    floor: float
    text = "The data state no noise level; the model fits them to better than {floor:g}."


class UnknownNoise(Caveat):
    text = (
        "The data state no noise level, and hold too few strings to estimate one, so there are "
        "no error bars. Give sigma or a stderr column."
    )


class EstimatedNoise(Caveat):
    noise: float
    text = (
        "The data state no noise level. The errors and the verdict assume independent noise of "
        "{noise:.2g} on every value, estimated from the residuals. If the data are more precise "
        "than that, the model may not fit: give sigma or a stderr column."
    )


class IndependentRows(Note):
    text = "The rows' errors are taken as independent; if they share shots, give the shots."


class SharpenedValues(Note):
    products: int
    text = (
        "The terms' values were sharpened with {products:,} products of distant terms, which "
        "showed no correlation."
    )
