"""How a fit compares with the truth, and what many such fits add up to."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from eeb_experiments._types import Reals, Row
from eeb_learn import ComputationError, InputError, Result
from pauli_algebra import PauliSum

VERDICTS = ["consistent", "inconclusive", "ruled_out", "refused"]
_SUMS = ["couplings", "covered", "zeros", "zeros_covered", "score2"]
_NINETY_FIVE = 1.96  # standard errors


def scored_values(values: Reals, uncertainty: Reals, truth: Reals) -> Row:
    """Zeros are counted apart, being easier to cover. A value without an error claims nothing."""
    claimed = np.isfinite(values) & np.isfinite(uncertainty)
    scores, real = (values - truth)[claimed] / uncertainty[claimed], truth[claimed] != 0
    inside = np.abs(scores) <= _NINETY_FIVE
    counts = (int(kind.sum()) for kind in (real, real & inside, ~real, ~real & inside))
    return dict(zip(_SUMS, [*counts, float(np.sum(scores[real] ** 2))], strict=True))


def scored(result: Result, truth: PauliSum) -> Row:
    """The verdict, and the errors of βh. A parameter counts once, however many terms it has."""
    if result.uncertainty is None:
        return {"verdict": result.verdict}
    firsts = [group.terms[0] for group in result.groups] or result.terms.labels()
    counted = np.isin(result.terms.labels(), firsts)
    columns = (result.coefficients, result.uncertainty, truth.coefficients_of(result.terms).real)
    return {"verdict": result.verdict} | scored_values(*(column[counted] for column in columns))


def scored_attempt(fit: Callable[[], Result], truth: PauliSum) -> Row:
    """The same, where a refusal counts as a verdict."""
    try:
        return scored(fit(), truth)
    except (InputError, ComputationError):
        return {"verdict": "refused"}


def tally(
    rows: pd.DataFrame,
    by: list[str],
    means: tuple[str, ...] = (),
    judged: tuple[str, ...] = ("consistent",),
) -> pd.DataFrame:
    """The verdicts, and the errors of the fits with a `judged` one. Coverage is in per cent.

    ``rms_score`` is the actual error over the stated one: under 1 where error bars are too wide.
    """
    trusted = rows.reindex(columns=_SUMS).where(rows.verdict.isin(judged), 0)
    counts = pd.DataFrame({"draws": 1, **{name: rows.verdict == name for name in VERDICTS}})
    keys = [rows[key] for key in by]
    sums = pd.concat([counts, trusted], axis="columns").groupby(keys, sort=False).sum()
    table = sums[["draws", *VERDICTS, "couplings"]].assign(
        coverage=(100 * sums.covered / sums.couplings).round(1),
        coverage_of_zeros=(100 * sums.zeros_covered / sums.zeros).round(1),
        rms_score=((sums.score2 / sums.couplings) ** 0.5).round(2),
    )
    averaged = rows.reindex(columns=list(means)).astype(float).groupby(keys, sort=False).mean()
    return table.join(averaged).reset_index()
