"""What the method says about the samples and the fit."""

from eeb_learn._vocabulary.findings import Caveat, Evidence, Note
from eeb_learn._vocabulary.phrases import SiteSet, TermSet, counted, listed

# A term of this size allows one flip in 10⁸ samples.
_MEANINGLESS_SIZE = 10
_SOUGHT = {"pairs": "missing pairs and fields", "triples": "missing triples", "ties": "tied terms"}


class ScoreTestOutcome(Evidence):
    family: str
    searched: int
    largest: float
    threshold: float
    resolution: float

    def __str__(self) -> str:
        text = f"{_SOUGHT[self.family].capitalize()} ({self.searched:,} tested): "
        if self.largest > self.threshold:
            return (
                text + f"the worst is {self.largest:.1f}σ, past the limit of {self.threshold:.1f}σ."
            )
        if not self.resolution < _MEANINGLESS_SIZE:
            return text + "the samples say next to nothing about them."
        return (
            text
            + f"none passes {self.threshold:.1f}σ, which is a size of about {self.resolution:.2g}."
        )


class UntestedBonds(Evidence):
    sites: SiteSet
    text = "The spins {sites} flip so rarely that a far larger bond between them could go unseen."


class FoundGraph(Evidence):
    bonds: int
    pairs: int
    rate: float
    resolution: float

    def __str__(self) -> str:
        weak = f" A typical pair needs a bond of {self.resolution:.2g} to show."
        weak = weak if self.resolution < _MEANINGLESS_SIZE else ""
        return (
            f"Found {counted(self.bonds, 'bond')} among {counted(self.pairs, 'pair')}, at a "
            f"false-discovery rate of {self.rate:g}.{weak} It was first guessed on half of the "
            "samples, and the test for missing pairs is that of the guess on the other half."
        )


class EveryStringFree(Evidence):
    text = "Every Z string is free, so any samples fit in which each state occurs."


class NoStringLeft(Evidence):
    text = (
        "For a test, leave out terms that should be absent, tie terms together, or give the "
        "programmed Hamiltonian (--hamiltonian)."
    )


class AssumedClassical(Note):
    text = (
        "The Hamiltonian was assumed to hold Z strings only. Z snapshots of a quantum system can "
        "pass for a classical one's, with other couplings. No test on them can exclude X or Y."
    )


class FrozenSpins(Caveat):
    sites: SiteSet

    def __str__(self) -> str:
        return (
            f"Frozen: {counted(len(self.sites), 'spin')} ({self.sites}) never flipped. The samples "
            "do not tell a frozen spin's field, nor its bonds from its neighbours' fields. Leave "
            "it out with --sites, or sample at a higher temperature."
        )


class LockedSpins(Caveat):
    groups: tuple[SiteSet, ...]

    def __str__(self) -> str:
        groups = listed([f"({group})" for group in self.groups])
        return (
            f"Perfectly correlated: the spins {groups} only ever flip together. The bonds between "
            "them are too strong to measure, and each group acts as one spin. Keep one spin of "
            "each with --sites, or sample at a higher temperature."
        )


class UndeterminedTerms(Caveat):
    terms: TermSet
    text = (
        "The samples do not determine {terms}. Either some flip never occurs, so that the best "
        "value is infinite, or other terms can stand in for them. Take more or warmer samples, or "
        "fit fewer parameters."
    )


class RareFlips(Caveat):
    terms: TermSet
    text = (
        "Only a few flips determine {terms}. Their errors are rough, and their sizes tend to be "
        "overstated."
    )


class TooFewSamples(Caveat):
    samples: int
    parameters: int
    wanted: int

    def __str__(self) -> str:
        return (
            f"Too few samples: {self.samples:,} hold too few flips for "
            f"{counted(self.parameters, 'parameter')}. Coefficients come out too large, and errors "
            f"too small. Take at least {self.wanted:,}, or fit fewer parameters."
        )


class TooGoodFit(Caveat):
    largest: float
    text = (
        "The fit is too good for random samples: no score exceeds {largest:.1g}σ. If the counts "
        "are scaled probabilities, the errors describe that many samples, and not these data."
    )


class NewtonStalled(Caveat):
    doubt = "the fit did not converge"
    text = "The fit did not converge. Take more or warmer samples, or fit fewer parameters."


class UnsettledGraph(Caveat):
    doubt = "the search for the graph did not settle"
    text = (
        "The search for the graph did not settle: some bonds can stand in for each other, and "
        "the graph may hold the wrong ones. Take more or warmer samples."
    )


class UnconfirmedGraph(Caveat):
    pull: float
    text = (
        "The graph that half of the samples gave lacked a bond, which the other half shows at "
        "{pull:.1f}σ. All samples were then used, but weaker bonds may be missing still. Take more."
    )


class UncertainGraph(Caveat):
    sites: SiteSet
    doubt = "some spins flip too rarely to show their bonds"
    text = (
        "The spins {sites} flip so rarely that two of them seldom flip together. Even a strong "
        "bond between them can go unseen, and fields or false bonds then take its place. Take more "
        "or warmer samples."
    )
