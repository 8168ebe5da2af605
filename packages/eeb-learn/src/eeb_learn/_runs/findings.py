"""What is said of several runs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from eeb_learn._methods.estimate import Estimate
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._vocabulary.findings import Caveat, Evidence, Finding, Note
from eeb_learn._vocabulary.phrases import SiteSet


def untested(estimate: Estimate, why: Caveat) -> Estimate:
    """With a test that could not run. Unlike other doubts, that excuses no other test's failure."""
    test = HypothesisTest("none", failed=False, could_fail=False, doubts=(why.doubt or "",))
    return replace(estimate, tests=(*estimate.tests, test), findings=(*estimate.findings, why))


class RunSet(SiteSet):
    """Runs, written as "run 3" or "runs 0-5, 9"."""

    def __str__(self) -> str:
        return f"run{'s' * (len(self) > 1)} {super().__str__()}"


class FittedAlone(Note):
    count: int
    methods: str
    text = (
        "Each of the {count:,} runs was fitted alone by {methods}, and the estimates were then "
        "combined with their covariances."
    )


class OwnVerdicts(Evidence):
    verdict: str
    runs: RunSet
    text = "Taken alone, {verdict}: {runs}."


class EvidenceOfRun(Evidence):
    run: str
    said: str
    text = "In {run}: {said}"


class CaveatOfRuns(Caveat):
    runs: RunSet
    said: str
    text = "In {runs}: {said}"


class NoteOfRuns(Note):
    runs: RunSet
    said: str
    text = "In {runs}: {said}"


class NotWeighed(Caveat):
    runs: RunSet
    text = (
        "The estimate of {runs} has no errors, so it could not be weighed against the others and "
        "was left out. A table needs --sigma, or a stderr column."
    )
    doubt = "not every run could be compared with the others"


class BlindRuns(Caveat):
    runs: RunSet
    text = (
        "Left out: {runs}. Those bases miss terms that the other runs show, so a fit of each alone "
        "is biased. The method simulation can use them, given a model of few parameters."
    )
    doubt = NotWeighed.doubt


class AgreementUntested(Caveat):
    text = (
        "The estimates have no errors, so all count alike, and nothing tests them against each "
        "other or against the known values. A table needs --sigma, or a stderr column."
    )
    doubt = "estimates without errors cannot be compared"


def by_runs(said: Sequence[Iterable[Finding]]) -> Iterator[Finding]:
    """Each finding once, naming the runs that it is about unless that is all of them."""
    runs_of: dict[str, tuple[Finding, set[int]]] = {}
    for number, findings in enumerate(said):
        for finding in findings:
            runs_of.setdefault(str(finding), (finding, set()))[1].add(number)
    for text, (finding, runs) in runs_of.items():
        kind = CaveatOfRuns if isinstance(finding, Caveat) else NoteOfRuns
        yield finding if len(runs) == len(said) else kind(RunSet(runs), text)
