"""Options that were given and had no effect. None is ignored in silence."""

from collections.abc import Iterator
from dataclasses import fields

from eeb_learn._methods.estimate import Estimate
from eeb_learn._methods.registry import METHODS, method_class
from eeb_learn._runs.options import Options
from eeb_learn._runs.series import Series
from eeb_learn._vocabulary.findings import Caveat, Finding, Note

# These act before any method does, whichever methods name them too.
_GENERAL = {"format", "units", "certify", "background"}
_OF_BOUNDS = {"solver", "executor", "workers"}
# Without these the answer is still the one that was asked for.
_HARMLESS = {"seed", "executor", "workers", "start", "uniform", "per_run"}


class UnusedOption(Caveat):
    option: str
    why: str
    text = "The option {option} was not used, since {why}."


class IdleOption(Note):
    option: str
    why: str
    text = UnusedOption.text


def unused_options(series: Series, estimate: Estimate, options: Options) -> Iterator[Finding]:
    """A warning for each, or a note where it could not have changed what the answer means."""
    reasons = dict(_reasons(series, estimate, options))
    for option in options.given:
        if option in reasons:
            yield (IdleOption if option in _HARMLESS else UnusedOption)(option, reasons[option])


def _reasons(series: Series, estimate: Estimate, options: Options) -> Iterator[tuple[str, str]]:
    own = {name: {field.name for field in fields(method_class(name))} for name in METHODS}
    ran = {estimate.method, *estimate.diagnostics, *estimate.took_part}
    used = _GENERAL.union(*(own[name] for name in ran), _OF_BOUNDS if options.wants_bounds else ())
    for option in set().union(*own.values()) - used:
        takers = " or ".join(name for name in METHODS if option in own[name])
        yield option, f"it belongs to {takers}, and the method was {estimate.method}"
    if not any("simulator" in own[name] for name in ran):
        yield "start", f"the method {estimate.method} needs no starting values"
    if not options.wants_bounds:
        yield "cap", "no bounds were asked for"
    if options.form not in (None, "ising"):
        yield "locality", "the model says which terms there are"
    if options.form not in (None, "ising", "terms"):
        yield "uniform", "the model's terms are tied already"
    if not series.energies:
        yield "units", "a free profile has no one beta to tell from the energies"
    if len(series.entries) == 1:
        yield "per_run", "each run that is fitted alone has all its parameters to itself"
