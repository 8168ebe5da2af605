"""The method ``eeb`` beside another one, run only as far as it is needed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from eeb_learn._methods.eeb import findings as found
from eeb_learn._methods.eeb.conclusion import conclude
from eeb_learn._methods.eeb.kernel_search import SearchOptions
from eeb_learn._methods.eeb.stages import Filtered
from eeb_learn._methods.estimate import Estimate, NoCertificate
from eeb_learn._vocabulary.errors import InputError


@dataclass(frozen=True)
class SecondOpinion:
    """``run_filter`` runs the W-filter, or raises why it cannot."""

    run_filter: Callable[[], Filtered]
    options: SearchOptions

    @cached_property
    def filtered(self) -> Filtered | InputError:
        """The first half of the method, or why there is none."""
        try:
            return self.run_filter()
        except InputError as error:
            return error

    @cached_property
    def estimate(self) -> Estimate:
        """The whole method's answer, once the filter has run."""
        assert isinstance(self.filtered, Filtered)
        return conclude(self.filtered, self.options)

    def certified(self, first: Estimate) -> Estimate:
        """With a certificate, if one is wanted for its verdict; or with why there is none."""
        if not self.options.certify or first.verdict != "ruled_out" or "eeb" in first.diagnostics:
            return first
        if isinstance(self.filtered, InputError):
            return first.noting(found.CannotCertify(str(self.filtered)))
        return with_proof(first, self.estimate)


def with_proof(first: Estimate, second: Estimate) -> Estimate:
    """The first estimate with the second's certificate, or with why it has none."""
    excuses = [finding for finding in second.findings if isinstance(finding, NoCertificate)]
    if second.verdict != "ruled_out":
        excuses = [found.NothingToCertify()]
    diagnostics = {**first.diagnostics, **second.diagnostics}
    return replace(first, certificate=second.certificate, diagnostics=diagnostics).noting(*excuses)
