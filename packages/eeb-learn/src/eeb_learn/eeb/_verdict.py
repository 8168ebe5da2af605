"""The second half of the method: from W's kernel to a Hamiltonian or a certificate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eeb_learn._result.result import Verdict
from eeb_learn._stopwatch import Stopwatch
from eeb_learn._types import Complexes, Reals
from eeb_learn.eeb._certificate import Certificate
from eeb_learn.eeb._dual import complete_dual
from eeb_learn.eeb._filtered import Filtered
from eeb_learn.eeb._fit import KernelPrograms
from eeb_learn.eeb._least_squares import reweighted_hamiltonians
from eeb_learn.eeb._modular import ModularFrame
from eeb_learn.eeb._noise import inequality_noise, misfit, noise_multiple
from eeb_learn.eeb._programs import ProgramOptimum
from eeb_learn.eeb._settings import EebSettings
from eeb_learn.eeb._verification import Verification, assess

# A misfit of more than this many times the stated noise is suspicious, though no proof.
_SUSPICIOUS_MISFIT = 1.5
_ROUGH = (
    "No Hamiltonian was found that fits, so the coefficients are only a rough least-squares "
    "guess. Widen the search space (locality, lattice or terms), and check the noise level."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    """What the programs found, supposing that the noise is as the W-filter took it.

    Attributes:
        verdict: The outcome of the tests.
        coefficients: βh.
        evidence: The grounds of the verdict.
        warnings: What is doubtful.
        optimum: The last program's answer.
        searched: How many of the kernel's directions it ran over.
        leeway: How far each coefficient can move; None unless they come from ``optimum``.
        certificate: The proof, where the verdict is ``ruled_out`` and one was built.
    """

    verdict: Verdict
    coefficients: Reals
    evidence: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    optimum: ProgramOptimum | None = None
    searched: int = 0
    leeway: Reals | None = None
    certificate: Certificate | None = None


class Judge:
    """Runs the programs and tests their answers against the noise."""

    def __init__(
        self, filtered: Filtered, frame: ModularFrame, settings: EebSettings, stopwatch: Stopwatch
    ) -> None:
        self.moments, self.subspace = filtered.moments, filtered.subspace
        self.ties = filtered.problem.ties
        self.frame, self.settings, self.stopwatch = frame, settings, stopwatch
        self.significance = filtered.problem.significance
        self.multiple = noise_multiple(self.significance)

    def decide(self) -> Finding:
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
            optimum = programs.solve_with_temperature()
        if optimum and (finding := self._accept(programs, optimum)):
            return finding
        # Only the program at T = 1 covers every Hamiltonian, and has a certificate for its dual.
        with self.stopwatch.stage("solver"):
            optimum = programs.solve_ideal()
        if optimum.solution.status == "unbounded":
            return Finding(
                verdict="inconclusive",
                coefficients=np.full(len(self.ties), np.nan),
                evidence=("Hamiltonians of any size satisfy the inequality.",),
                warnings=("The perturbing strings are too few to determine βh: add more.",),
            )
        return self._accept(programs, optimum) or self._reject(programs, optimum)

    def _accept(self, programs: KernelPrograms, optimum: ProgramOptimum) -> Finding | None:
        """Return the program's Hamiltonian if noise explains its violation."""
        coefficients = programs.coefficients(optimum)
        violation = (optimum.solution.mu - optimum.solution.gap) / optimum.temperature
        with self.stopwatch.stage("verdict"):
            noise = inequality_noise(self.moments, self.frame, coefficients, self.subspace.stderr)
            if violation > self.multiple * noise:
                return None
            drift = misfit(self.moments, coefficients, self.subspace.noise)
        with self.stopwatch.stage("centring"):
            middle, leeway = programs.middle(optimum, self.stopwatch.progress)
        suspicious = drift > _SUSPICIOUS_MISFIT
        warning = (
            f"The state is less stationary than the stated noise explains, by {drift:.2g} times. "
            "A small term may be missing from the search space, or the noise may be understated."
        )
        return Finding(
            verdict="inconclusive" if suspicious else "consistent",
            coefficients=middle if self.settings.centre else coefficients,
            evidence=(
                f"The Hamiltonian leaves the state stationary to {drift:.2g} times the noise.",
                f"The best fit violates the EEB inequality by {max(violation, 0):.2g}, where noise "
                f"explains up to {self.multiple * noise:.2g}.",
                f"The inequality leaves a coefficient a leeway of up to ±{leeway.max():.2g}.",
            ),
            warnings=(warning,) if suspicious else (),
            optimum=optimum,
            searched=len(programs.matrices),
            leeway=leeway,
        )

    def _reject(self, programs: KernelPrograms, optimum: ProgramOptimum) -> Finding:
        evidence = (
            f"Every Hamiltonian {'in the search space' if programs.complete else 'that was tried'} "
            f"that leaves the state stationary violates the EEB inequality by "
            f"{optimum.solution.mu:.3g} or more."
        )
        finding = Finding(
            verdict="inconclusive",
            coefficients=self._rough_hamiltonians[-1],
            evidence=(evidence,),
            warnings=(_ROUGH,),
            optimum=optimum,
            searched=len(programs.matrices),
        )
        if not programs.complete:
            return finding
        certificate, verification = self._certify(optimum.solution.dual)
        noise = f"Noise explains up to {verification.allowance or 0:.2g}."
        finding = replace(finding, evidence=(evidence, noise))
        if verification.holds:
            return replace(finding, verdict="ruled_out", certificate=certificate)
        return finding

    def _without_kernel(self) -> Finding:
        least = self.subspace._least_misfit()
        ruled_out = least > self.multiple
        evidence = (
            "No operator in the search space leaves the state stationary: the best one misses by "
            f"{least:.3g} times the noise, where chance explains up to {self.multiple:.2g}."
            if ruled_out
            else "No eigenvalue of W lies below the chosen threshold, though noise explains the "
            "lowest: use the threshold 'noise'."
        )
        finding = Finding(
            verdict="ruled_out" if ruled_out else "inconclusive",
            coefficients=self._rough_hamiltonians[-1],
            evidence=(evidence,),
            warnings=(_ROUGH,),
        )
        if not (ruled_out and self.settings.certify):
            return finding
        # The optimal Λ raises the entropy fastest. One spread over all the operators that raise it
        # needs a smaller M, so that it stands up to more noise.
        rates = np.maximum(-np.log(self.frame.spectrum), np.finfo(float).tiny)
        for weights in (np.eye(len(rates))[0], rates / rates.sum()):
            certificate, verification = self._certify(np.diag(weights).astype(complex))
            if verification.holds:
                return replace(finding, certificate=certificate)
        weak = (
            "The certificate is weaker than the test behind the verdict, and will not verify on "
            f"these data: {verification.reason}. More precise data would strengthen it."
        )
        return replace(finding, certificate=certificate, warnings=(_ROUGH, weak))

    def _certify(self, dissipation: Complexes) -> tuple[Certificate, Verification]:
        with self.stopwatch.stage("certificate"):
            certificate = complete_dual(
                self.moments,
                self.frame.basis,
                self.frame.log_modular,
                self.subspace,
                dissipation,
                ties=self.ties,
            )
            return certificate, assess(
                certificate,
                self.moments,
                reference=self._rough_hamiltonians[0],
                stderr=self.subspace.stderr,
                significance=self.significance,
                frame=self.frame,
            )

    @cached_property
    def _rough_hamiltonians(self) -> list[Reals]:
        """The plain estimate, which `verify` uses too, and then better ones."""
        everything = self.subspace.eigenvectors
        return reweighted_hamiltonians(self.moments, self.frame, everything, count=4)
