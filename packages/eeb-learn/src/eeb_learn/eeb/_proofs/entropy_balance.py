"""A certificate's claim, recomputed from the data by linear algebra alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._vocabulary.types import Reals
from eeb_learn.eeb._filter.stationarity import stationarity_noise
from eeb_learn.eeb._filter.weights import orthonormalising
from eeb_learn.eeb._moments.matrices import Moments
from eeb_learn.eeb._moments.modular import ModularFrame, modular_frame
from eeb_learn.eeb._moments.noise import TRUSTED_ACCURACY, inequality_noise, noise_multiple
from eeb_learn.eeb._moments.well_measured import WellMeasured
from eeb_learn.eeb._programs.least_squares import least_squares_hamiltonian
from eeb_learn.eeb._proofs.certificate import Certificate
from eeb_learn.eeb._proofs.lindbladian import generator_fault

# Leftover energy changes are charged against Hamiltonians up to this many times the size of the
# least-squares estimate, which is only rough.
_SIZE_FACTOR = 2.0


@dataclass(frozen=True, kw_only=True)
class Verification:
    """Whether a certificate holds for some data.

    Attributes:
        holds: Whether the data rule out the certificate's search space.
        reason: Why, or why not.
        significance: The level of the test.
        entropy_rate: The lower bound on dS/dt in these data.
        largest_change: The largest |d⟨h_α⟩/dt| among the search terms.
        allowance: The entropy rate that noise and those changes can explain in a Gibbs state.
        notes: What was assumed of the data.
        warnings: What was doubtful when the data were read.
    """

    holds: bool
    reason: str
    significance: float
    entropy_rate: float | None = None
    largest_change: float | None = None
    allowance: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def margin(self) -> float | None:
        """The entropy rate as a multiple of the allowance; it must exceed 1."""
        if self.entropy_rate is None or not self.allowance:
            return None
        return self.entropy_rate / self.allowance

    def summary(self) -> str:
        """Return a few lines for a person to read."""
        lines = [f"The certificate {'holds' if self.holds else 'does not hold'}: {self.reason}."]
        if self.margin is not None:
            lines += [
                f"  entropy rate                     at least {self.entropy_rate:.4g}",
                f"  largest change of a search term  {self.largest_change:.2g}",
                f"  what noise can explain           {self.allowance:.2g}"
                f" (significance {self.significance:g})",
                f"  margin over the noise            {self.margin:.3g} times",
            ]
        return "\n".join([*lines, *self.notes])


class CertificateTest:
    """Tests dS/dt ≤ Σ c_α d⟨h_α⟩/dt, which holds in the Gibbs state of any βh = Σ c_α h_α.

    `eeb_learn.verify` runs this test, and so does `eeb_learn.learn` on each certificate it makes.

    Args:
        moments: The data, laid out for the certificates' strings.
        measured: Their well-measured directions.
        weights: The search space, as terms × parameters.
    """

    def __init__(self, moments: Moments, measured: WellMeasured, weights: csr_array) -> None:
        self.moments, self.measured = moments, measured
        self.span = weights @ orthonormalising(weights)

    def run(self, certificate: Certificate, significance: float) -> Verification:
        """Recompute the certificate's claim, and compare it with the noise."""
        stated, frame = self.moments.table.stderr, self.measured.frame
        fault = generator_fault(certificate.coherent, certificate.dissipation)
        if stated is None:
            fault = "the data state no noise level; give sigma, which is 0 for exact data"
        elif self.measured.unphysical or len(frame.spectrum) == 0:
            fault = "these data are too noisy, or noisier than they state"
        elif fault is None:
            if certificate.basis is not frame.basis:
                frame = modular_frame(frame.covariance, within=certificate.basis)
            if 0 < len(frame.spectrum) == certificate.basis.shape[1]:
                stderr = np.maximum(stated, TRUSTED_ACCURACY)
                return self._balance(certificate, frame, stderr, significance)
            fault = "C or Δ is not positive definite on its operators in these data"
        return Verification(holds=False, reason=fault, significance=significance)

    @cached_property
    def _reference(self) -> Reals:
        """A rough βh. It comes from the data, so that a forgery cannot understate its size."""
        return least_squares_hamiltonian(self.moments, self.measured.frame, self.span.toarray())

    def _balance(
        self, certificate: Certificate, frame: ModularFrame, stderr: Reals, significance: float
    ) -> Verification:
        moments, reference = self.moments, self._reference
        basis, dissipation, fault = certificate.basis, certificate.dissipation, None
        entropy_rate = frame.entropy_rate(basis, dissipation)
        on_strings = basis @ dissipation @ basis.conj().T
        changes = moments._commutator_traces(on_strings, certificate.means)
        changes += moments._commutator_traces(certificate.coherent)
        changes = self.span.T @ changes
        drift = _SIZE_FACTOR * float(np.linalg.norm(reference) * np.linalg.norm(changes))

        strength = np.vdot(frame.covariance, on_strings).real
        coherent_noise = np.sqrt(stationarity_noise(moments, stderr) @ reference**2 / 2)
        noise = noise_multiple(significance) * float(
            strength * inequality_noise(moments, frame, reference, stderr)
            + np.linalg.norm(certificate.coherent) * coherent_noise
        )
        if drift > noise:
            fault = "its Lindbladian changes the search terms' values by more than noise explains"
        elif not entropy_rate > noise + drift:
            fault = "its Lindbladian does not raise the entropy by more than noise explains"
        elif not abs(certificate.mu - entropy_rate) <= noise:
            fault = f"it claims an entropy rate of {certificate.mu:.4g}, which the data do not give"
        return Verification(
            holds=fault is None,
            reason=fault
            or "its Lindbladian raises the entropy and changes no search term's value, so the "
            "state is no Gibbs state of any Hamiltonian in the search space",
            significance=significance,
            entropy_rate=entropy_rate,
            largest_change=float(np.abs(changes).max()),
            allowance=noise + drift,
        )
