"""The second half of the method: from W's kernel to a Hamiltonian or a certificate."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eeb_learn._methods.eeb import findings as found
from eeb_learn._methods.eeb.stages import Filtered
from eeb_learn._result.verdict import HypothesisTest
from eeb_learn._vocabulary.findings import Finding
from eeb_learn._vocabulary.option_checks import DEFAULT_SIGNIFICANCE
from eeb_learn._vocabulary.types import Complexes, Reals
from eeb_learn.eeb._filter.residual import residual_against_noise
from eeb_learn.eeb._moments.noise import TRUSTED_ACCURACY, inequality_noise, misfit, noise_multiple
from eeb_learn.eeb._moments.well_measured import WellMeasured
from eeb_learn.eeb._programs.kernel import KernelPrograms
from eeb_learn.eeb._programs.least_squares import reweighted_hamiltonians
from eeb_learn.eeb._programs.statement import ProgramOptimum
from eeb_learn.eeb._proofs.certificate import Certificate
from eeb_learn.eeb._proofs.dual import complete_dual
from eeb_learn.eeb._proofs.entropy_balance import CertificateTest, Verification

# A misfit of more than this many times the stated noise is suspicious, though no proof.
_SUSPICIOUS_MISFIT = 1.5
# Errors that are overstated by less than this are not worth a warning.
_MODEST_MISFIT = 0.8


@dataclass(frozen=True)
class SearchOptions:
    """The options of `eeb_learn.learn` of the same names."""

    solver: str = "builtin"
    past_threshold: bool = True
    centre: bool = True
    certify: bool = False


@dataclass(frozen=True, eq=False)
class KernelFit:
    """What the programs found, supposing that the noise is as the W-filter took it.

    Attributes:
        coefficients: βh.
        findings: The grounds of the test, and what is doubtful.
        test: The test of the model, if one was decided.
        optimum: The last program's answer.
        searched: How many of the kernel's directions it ran over.
        half_chords: As columns, how far βh can move; None unless it comes from ``optimum``.
        spread: S, with S Sᵀ the covariance of βh within the kernel, if all of it was searched.
        certificate: The proof, where the test failed and one was asked for and verifies.
    """

    coefficients: Reals
    findings: tuple[Finding, ...]
    test: HypothesisTest | None = None
    optimum: ProgramOptimum | None = None
    searched: int = 0
    half_chords: Reals | None = None
    spread: Reals | None = None
    certificate: Certificate | None = None


class KernelSearch:
    """Runs the programs and tests their answers against the noise."""

    def __init__(self, filtered: Filtered, measured: WellMeasured, settings: SearchOptions) -> None:
        self.moments, self.subspace, problem = filtered.moments, filtered.subspace, filtered.problem
        self.measured, self.frame, self.settings = measured, measured.frame, settings
        self.model, self.stopwatch = problem.model, problem.stopwatch
        self.significance = problem.significance
        self.multiple = noise_multiple(self.significance)

    def run(self) -> KernelFit:
        """Return the best Hamiltonian, or the reason why there is none."""
        if self.subspace.dimension == 0 or self.subspace._least_misfit() > self.multiple:
            return self._without_kernel()
        with self.stopwatch.stage("energy matrices"):
            programs = KernelPrograms.build(
                self.moments,
                self.frame,
                self.subspace,
                solver=self.settings.solver,
                progress=self.stopwatch.progress,
            )
        with self.stopwatch.stage("solver"):
            optimum = programs.solve_with_temperature(self._tolerance())
        if optimum and (fit := self._accept(programs, optimum)):
            return fit
        # Only the program at T = 1 covers every Hamiltonian, and has a certificate for its dual.
        with self.stopwatch.stage("solver"):
            optimum = programs.solve_ideal()
        if optimum.solution.status == "unbounded":
            return KernelFit(np.full(len(self.model.terms), np.nan), (found.AnySizeFits(),))
        return self._accept(programs, optimum) or self._reject(programs, optimum)

    def _tolerance(self) -> float:
        """Noise moves μ by many times one value's error, and the centring moves the optimum."""
        noise = float(np.median(self.subspace.stderr))
        loose = self.settings.centre and noise > TRUSTED_ACCURACY
        return min(noise / 10, TRUSTED_ACCURACY) if loose else 0.0

    def _accept(self, programs: KernelPrograms, optimum: ProgramOptimum) -> KernelFit | None:
        """Return the program's Hamiltonian if noise explains its violation."""
        coefficients = programs.coefficients(optimum)
        violation = (optimum.solution.mu - optimum.solution.gap) / optimum.temperature
        with self.stopwatch.stage("verdict"):
            noise = inequality_noise(self.moments, self.frame, coefficients, self.subspace.stderr)
            if violation > self.multiple * noise:
                return None
            drift = misfit(self.moments, coefficients, self.subspace.noise)
            doubtful = self._on_misfit(coefficients, drift)
        with self.stopwatch.stage("centring"):
            middle, half_chords = programs.middle(optimum, self.stopwatch.progress)
        return KernelFit(
            middle if self.settings.centre else coefficients,
            (
                found.Stationary(drift),
                found.SmallViolation(max(violation, 0), self.multiple * noise),
                found.Leeway(np.abs(half_chords).max()),
                *doubtful,
            ),
            HypothesisTest("the EEB inequality", failed=False),
            optimum,
            len(programs.matrices),
            half_chords,
            programs.spread(half_chords, noise) if programs.complete else None,
        )

    def _on_misfit(self, coefficients: Reals, drift: float) -> list[Finding]:
        """Warn where the state is less stationary than its noise explains, or more."""
        if drift > _SUSPICIOUS_MISFIT:
            return [found.Drifting(drift)]
        stated = self.moments.table.stderr
        # A fit only lowers the misfit, and errors below the floor are not taken at their word.
        if drift > _MODEST_MISFIT or stated is None or stated.max() <= TRUSTED_ACCURACY:
            return []
        share, chance = residual_against_noise(self.moments, self.subspace, coefficients)
        return (
            [found.TooStationary(share)]
            if share < _MODEST_MISFIT and chance < self.significance
            else []
        )

    def _reject(self, programs: KernelPrograms, optimum: ProgramOptimum) -> KernelFit:
        scope = "in the search space" if programs.complete else "that was tried"
        findings = (found.LargeViolation(optimum.solution.mu, scope), found.RoughGuess())
        fit = KernelFit(self._rough_hamiltonian(), findings, None, optimum, len(programs.matrices))
        if not programs.complete:
            return fit
        certificate = self._certificate(optimum.solution.dual)
        verification = self._verified(certificate, self.significance)
        if verification.allowance is not None:
            fit = replace(fit, findings=(*findings, found.NoiseAllowance(verification.allowance)))
        if not verification.holds:
            return fit
        fit = replace(fit, test=HypothesisTest("the EEB inequality", failed=True))
        return self._with_certificate(fit, [certificate])

    def _without_kernel(self) -> KernelFit:
        least, rough = self.subspace._least_misfit(), self._rough_hamiltonian()
        if least <= self.multiple:
            return KernelFit(rough, (found.ThresholdTooLow(), found.RoughGuess()))
        findings = (found.NothingStationary(least, self.multiple), found.RoughGuess())
        fit = KernelFit(rough, findings, HypothesisTest("stationarity", failed=True))
        # The optimal Λ raises the entropy fastest. One spread over all the operators that raise it
        # needs a smaller M, so that it stands up to more noise.
        rates = np.maximum(-np.log(self.frame.spectrum), np.finfo(float).tiny)
        shares = (np.eye(len(rates))[0], rates / rates.sum())
        return self._with_certificate(fit, (self._certificate(np.diag(s + 0j)) for s in shares))

    def _with_certificate(self, fit: KernelFit, candidates: Iterable[Certificate]) -> KernelFit:
        """If one was asked for, add the first that `verify` accepts, at its default level too."""
        if not self.settings.certify:
            return fit
        for certificate in candidates:
            verification = self._verified(certificate, min(self.significance, DEFAULT_SIGNIFICANCE))
            if verification.holds:
                return replace(fit, certificate=certificate)
        return replace(fit, findings=(*fit.findings, found.WeakCertificate(verification.reason)))

    def _certificate(self, dissipation: Complexes) -> Certificate:
        frame, ties = self.frame, self.model.ties
        with self.stopwatch.stage("certificate"):
            return complete_dual(
                self.moments,
                frame.basis,
                frame.log_modular,
                self.subspace,
                dissipation,
                ties=ties,
                weights=self.model.weights if ties is None else None,
            )

    def _verified(self, certificate: Certificate, significance: float) -> Verification:
        with self.stopwatch.stage("certificate"):
            return self._test.run(certificate, significance)

    @cached_property
    def _test(self) -> CertificateTest:
        return CertificateTest(self.moments, self.measured, self.model.weights)

    def _rough_hamiltonian(self) -> Reals:
        everything = self.subspace.eigenvectors
        return reweighted_hamiltonians(self.moments, self.frame, everything, count=4)[-1]
