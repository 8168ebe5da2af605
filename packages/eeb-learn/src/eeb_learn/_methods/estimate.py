"""What a method finds, and the record that is made of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._model.affine import offset_of
from eeb_learn._model.model import Model
from eeb_learn._result.record import Alternative, Diagnostics, GroupEstimate, Record, combined_error
from eeb_learn._result.verdict import HypothesisTest, Verdict, verdict_of
from eeb_learn._vocabulary.findings import Caveat, Evidence, Finding, Note
from eeb_learn._vocabulary.types import Indices, Reals

if TYPE_CHECKING:
    from eeb_learn.eeb._proofs.certificate import Certificate

_MOST_DOUBTS = 5


class NoCertificate(Caveat):
    """Why a verdict of ``ruled_out`` comes without the certificate that was asked for."""

    text = (
        "A certificate comes only from the method 'eeb', which needs precise values of the "
        "strings that `eeb-learn plan --method eeb` lists."
    )


class Misfit(NamedTuple):
    """What a joint fit leaves of one run's data, in units of their independent errors.

    Attributes:
        residuals: Measured less fitted.
        slopes: Residuals × the run's own parameters: the derivatives of the fitted values.
    """

    residuals: Reals
    slopes: Reals


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """A model's parameters, with their errors and the tests that ran.

    Attributes:
        method: The name of the method that gave it.
        model: What the parameters mean. For several runs it is the first one's, and the
            parameters are the problem's joint vector θ.
        parameters: NaN where the data do not determine one.
        stderr: Their statistical errors; None where the method gives none.
        bias: Their estimated systematic errors, as estimate minus truth.
        systematic: The size of their systematic errors, where that is not just |bias|.
        covariance: That of their statistical errors, dense or sparse, where the method gives it.
        lower, upper: Their certified bounds; infinite where only the cap limits one.
        tests: The tests of the model.
        findings: What was noticed.
        diagnostics: Those of each method that took part, by its name.
        certificate: The proof that no Hamiltonian fits, if one was asked for and found.
        reason: What follows "auto chose NAME, "; None where the user chose.
        alternatives: Other parameters that the data cannot reject, each with its χ².
        anchor: Finite parameters that fit, where some of `parameters` are NaN.
        unbounded: Directions × parameters: those along which the data set no limit. If None, each
            parameter that is NaN or has no finite error is one.
        magnetisations: For each run, the total Σ Z within whose sector it was fitted, or None.
        mirrors: Sets of parameters whose signs can all change without changing a measured value.
        misfits: For each of several runs, what tests whether it agrees with the others.
        took_part: Methods that fitted some run, and whose diagnostics were not kept.
    """

    method: str
    model: Model
    parameters: Reals
    stderr: Reals | None = None
    bias: Reals | None = None
    systematic: Reals | None = None
    covariance: Any = None
    lower: Reals | None = None
    upper: Reals | None = None
    tests: tuple[HypothesisTest, ...] = ()
    findings: tuple[Finding, ...] = ()
    diagnostics: Mapping[str, Diagnostics] = field(default_factory=dict)
    certificate: "Certificate | None" = None
    reason: str | None = None
    alternatives: tuple[tuple[Reals, float], ...] = ()
    anchor: Reals | None = None
    unbounded: Reals | None = None
    magnetisations: tuple[int | None, ...] = ()
    mirrors: tuple[Indices, ...] = ()
    misfits: tuple[Misfit, ...] = ()
    took_part: frozenset[str] = frozenset()

    @property
    def verdict(self) -> Verdict:
        """What the tests amount to."""
        return verdict_of(self.tests)

    @property
    def uncertainty(self) -> Reals | None:
        """The error to quote: statistical and systematic together."""
        return combined_error(self.stderr, self.systematic_error)

    @property
    def systematic_error(self) -> Reals | None:
        """The systematic error, with its sign where that is all a bias."""
        return self.bias if self.systematic is None else self.systematic

    def noting(self, *findings: Finding) -> Self:
        """With more findings, whose doubts fall on every test."""
        doubts = [found.doubt for found in findings if isinstance(found, Caveat) and found.doubt]
        tests = tuple(replace(test, doubts=(*test.doubts, *doubts)) for test in self.tests)
        return replace(self, tests=tests, findings=(*self.findings, *findings))

    def record(self, notes: tuple[str, ...], warnings: tuple[str, ...], **rest: Any) -> Record:
        """The estimate term by term and in words, after the data's own notes and warnings."""

        def said(kind: type[Finding]) -> tuple[str, ...]:
            findings = (*self.model.findings, *self.findings)
            return tuple(str(found) for found in findings if isinstance(found, kind))

        model, evidence = self.model, said(Evidence)
        doubts = dict.fromkeys(doubt for test in self.tests for doubt in test.doubts)
        if doubts and self.verdict == "inconclusive":
            evidence = (f"No verdict, since {_clauses([*doubts])}.", *evidence)
        if self.reason is not None:
            notes += (f"auto chose {self.method}, {self.reason.removesuffix('.')}.",)
        return Record(
            method=self.method,
            lattice=model.lattice,
            terms=model.terms,
            **self._term_columns(),
            groups=self.groups(),
            correlations=self._correlations(),
            alternatives=self.rivals(),
            verdict=self.verdict,
            tests=self.tests,
            evidence=evidence,
            warnings=(*warnings, *said(Caveat)),
            notes=(*notes, *said(Note)),
            diagnostics=self.diagnostics,
            **rest,
        )

    def _term_columns(self) -> dict[str, Any]:
        """Errors add up in the worst way where their correlations are not known."""
        slopes = self.model.jacobian(self.parameters)
        stderr, systematic = (
            None if errors is None else abs(slopes) @ np.abs(errors)
            for errors in (self.stderr, self.systematic_error)
        )
        shared = np.flatnonzero(np.diff(slopes.indptr) > 1)
        if stderr is not None and self.covariance is not None and shared.size:
            rows = slopes[shared]
            variances = (rows @ csr_array(self.covariance)).multiply(rows).sum(axis=1)
            known = np.isfinite(variances)
            stderr[shared[known]] = np.sqrt(np.maximum(variances[known], 0))
        columns = {
            "coefficients": self.model.coefficients(self.parameters),
            "stderr": stderr,
            "bias": None if self.bias is None else slopes @ self.bias,
            "uncertainty": combined_error(stderr, systematic),
        }
        if self.lower is not None and self.upper is not None:
            # Sums store no zeros, which would make NaN of an open end. Before SciPy 1.16,
            # `maximum` does, and shares its indices with the model's weights.
            rising, falling = (slopes + abs(slopes)) / 2, (slopes - abs(slopes)) / 2
            offset = offset_of(self.model)
            offset = np.full(len(self.model.terms), np.nan) if offset is None else offset
            lower = rising @ self.lower + falling @ self.upper + offset
            upper = rising @ self.upper + falling @ self.lower + offset
            columns["lower"] = np.where(np.isnan(lower), -np.inf, lower)
            columns["upper"] = np.where(np.isnan(upper), np.inf, upper)
        return columns

    def groups(self) -> tuple[GroupEstimate, ...]:
        """The parameters that have names."""
        columns = {"coefficient": self.parameters} | {
            name: getattr(self, name)
            for name in ("stderr", "bias", "uncertainty", "lower", "upper")
        }
        return tuple(
            GroupEstimate(
                name=name,
                terms=tuple(self.model.terms[self.model.members[number]].labels()),
                **{key: _finite(values, number) for key, values in columns.items()},
            )
            for number, name in enumerate(self.model.names)
            if name
        )

    def rivals(self) -> tuple[Alternative, ...]:
        """The alternatives, by their parameters' names."""
        groups = self.groups() if self.alternatives else ()
        numbers = [number for number, name in enumerate(self.model.names) if name]
        return tuple(
            Alternative(
                groups=tuple(
                    GroupEstimate(
                        name=group.name,
                        terms=group.terms,
                        coefficient=_finite(values, number),
                        stderr=None,
                    )
                    for group, number in zip(groups, numbers, strict=True)
                ),
                chi_square=float(chi_square),
            )
            for values, chi_square in self.alternatives
        )

    def _correlations(self) -> dict[str, dict[str, float]]:
        """Those of the named parameters, even where they leave both undetermined."""
        if self.covariance is None:
            return {}
        variances = self.covariance.diagonal()
        known = np.isfinite(variances) & (variances > 0)
        named = {name: k for k, name in enumerate(self.model.names) if name and known[k]}
        numbers = list(named.values())
        block = csr_array(self.covariance)[numbers][:, numbers].toarray()
        rows = block / np.sqrt(np.outer(block.diagonal(), block.diagonal()))
        return {
            name: dict(zip(named, row, strict=True))
            for name, row in zip(named, rows.tolist(), strict=True)
        }


def _clauses(doubts: list[str]) -> str:
    """Many runs can each bring a doubt."""
    rest = len(doubts) - _MOST_DOUBTS
    return ", and ".join([*doubts[:_MOST_DOUBTS], *[f"{rest:,} more"] * (rest > 0)])


def _finite(values: Reals | None, number: int) -> float | None:
    return float(values[number]) if values is not None and np.isfinite(values[number]) else None
