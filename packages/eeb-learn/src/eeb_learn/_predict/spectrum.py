"""The lowest values of −log of ρ's eigenvalues."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.optimize import isotonic_regression

from eeb_learn._predict.error_budget import ErrorBudget
from eeb_learn._predict.exact_state import ExactState, sparse_matrix
from eeb_learn._predict.hermitian import Matrix
from eeb_learn._predict.subject import Subject
from eeb_learn._vocabulary.types import Reals
from pauli_algebra import PauliSum

# So many levels above those that are wanted may cross them.
_MARGIN = 16
# Draws give an error to 6 %. Fewer are afforded where their number times the levels' is above this.
_DRAWS, _FEWEST_DRAWS, _DRAWS_TIMES_LEVELS = 128, 8, 2**14
_ROUNDS = 4


def lowest_levels(subject: Subject, state: ExactState, count: int) -> list[ErrorBudget]:
    """Levels that are close mix and repel, so each draw is diagonalised among the lowest ones."""
    axes = subject.axes
    if not len(axes.rows):
        return [ErrorBudget(level) for level in state.levels[:count].tolist()]
    levels, vectors = state.levels[: count + _MARGIN], state.vectors[:, : count + _MARGIN]
    terms = subject.fitted.terms
    means = terms.expectations(state.matrix)
    draws = int(np.clip(_DRAWS_TIMES_LEVELS // len(levels), _FEWEST_DRAWS, _DRAWS))

    def changes() -> Iterator[Matrix]:
        for done, step in enumerate(_balanced_draws(draws, len(axes.rows), subject.generator())):
            subject.progress("drawing parameters", done, draws)
            shift = subject.shift(step)
            change = vectors.conj().T @ (sparse_matrix(PauliSum(terms, shift)) @ vectors)
            yield change - shift @ means * np.eye(len(levels))

    if draws < _DRAWS:
        errors = _errors_around(levels, changes())
    else:
        # Noise has already pushed the fitted levels apart. Find those that it would push there.
        drawn, centre = list(changes()), levels
        for _ in range(_ROUNDS):
            bias = (errors := _errors_around(centre, drawn)).mean(axis=0)
            centre = isotonic_regression(levels - bias).x
    columns = levels, errors.var(axis=0), errors.mean(axis=0)
    return [
        ErrorBudget(level, statistical=variance, bias=bias)
        for level, variance, bias in np.array(columns).T[:count].tolist()
    ]


def _errors_around(levels: Reals, changes: Iterable[Matrix]) -> Reals:
    """Draws × levels: how far each change, with either sign, moves each."""
    moved = [np.linalg.eigvalsh(np.diag(levels) + s * each) for each in changes for s in (1, -1)]
    return np.asarray(moved - levels)


def _balanced_draws(draws: int, axes: int, rng: np.random.Generator) -> Reals:
    """Standard normal rows, whose mean squares and products are exact if there are enough."""
    normal = rng.standard_normal((draws, axes))
    return np.asarray(np.linalg.qr(normal).Q * draws**0.5) if axes <= draws else normal
