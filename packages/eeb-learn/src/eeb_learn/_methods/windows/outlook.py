"""What a job will cost, and what may spoil it, judged from its windows alone."""

from collections.abc import Iterator, Sequence

import numpy as np

from eeb_learn._data.limits import memory_limit, require_memory
from eeb_learn._data.measurements import AnyShots
from eeb_learn._data.shots import Shots
from eeb_learn._methods.protocol import Problem
from eeb_learn._methods.windows.geometry.cover import Window, cramped_terms
from eeb_learn._methods.windows.geometry.supports import TermLayout
from eeb_learn._methods.windows.goodness import findings as found
from eeb_learn._methods.windows.likelihoods.protocol import DataSource
from eeb_learn._methods.windows.pooling import alike
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.findings import Caveat
from eeb_learn._vocabulary.phrases import TermSet

# Measured on two cores, and good to a factor of three: the seconds for each string of a window of
# six sites, and the factor for each further site. A diagonal model needs no diagonalisation.
_SECONDS_PER_STRING, _PER_SITE, _PER_DIAGONAL_SITE = 8e-4, 4.0, 2.0
# The usual rule of thumb for a likelihood to have a maximum.
_SHOTS_PER_PARAMETER = 10
# Choosing the windows costs the square of a site's neighbours. With this many, nearly all of them
# lie outside any window, and the choice alone takes seconds.
_MOST_NEIGHBOURS = 64


def require_sparse(model: Model) -> None:
    """Refuse, at a glance, a model whose typical site has far too many neighbours."""
    rows, sites, _ = model.terms.factors()
    qubits, together = model.lattice.qubits, rows[1:] == rows[:-1]
    pairs = np.unique(sites[:-1][together].astype(np.int64) * qubits + sites[1:][together])
    if (neighbours := 2 * max(len(pairs), len(model.lattice.edges)) // qubits) > _MOST_NEIGHBOURS:
        raise InputError(
            f"A site has about {neighbours:,} neighbours, and windows of a few sites stand for at "
            f"most {_MOST_NEIGHBOURS}. Give a lattice with fewer edges."
        )


def expected_seconds(problem: Problem, geometry: TermLayout, windows: Sequence[Window]) -> float:
    """About how long these windows take, if they need not grow."""
    if isinstance(problem.run.data, Shots):
        windows = [copies[0] for copies in alike(windows, geometry, problem.model.weights)]
    factor = _PER_DIAGONAL_SITE if (problem.model.terms.factors()[2] == 3).all() else _PER_SITE
    work = sum(_strings(window, geometry) * factor ** (len(window.sites) - 6) for window in windows)
    return _SECONDS_PER_STRING * work


def troubles(problem: Problem, geometry: TermLayout, windows: Sequence[Window]) -> Iterator[Caveat]:
    """Why the answer may be of little use."""
    if (cramped := cramped_terms(windows, geometry)).any():
        size = max(len(window.sites) for window in windows)
        yield found.Cramped(size, TermSet(problem.model.terms, cramped))
    if isinstance(problem.run.data, AnyShots):
        terms = max(len(geometry.terms_within(window.sites)) for window in windows)
        if problem.run.data.total < _SHOTS_PER_PARAMETER * terms:
            yield found.FewShotsForWindows(problem.run.data.total, terms)


def affordable_workers(source: DataSource, geometry: TermLayout, windows: Sequence[Window]) -> int:
    """How many of these windows fit in half the memory; an error if not even one fits."""
    size = max(len(window.sites) for window in windows)
    strings = int(np.max([_strings(window, geometry) for window in windows]))
    # Three copies of the Jacobian, and some ten matrices the size of Fisher's.
    needed = 8.0 * (3 * strings * 4**size + 10 * strings**2) + source.memory(size)
    require_memory(
        needed,
        f"A window of {size} sites with {strings:,} terms",
        "Use smaller windows or fewer search terms.",
    )
    return max(1, int(memory_limit() / 2 / needed))


def _strings(window: Window, geometry: TermLayout) -> int:
    """About how many strings a window's model has: its terms, and a site and a pair per edge."""
    inside = geometry.supports_within(window.sites)
    return sum(len(geometry.terms_on[support]) for support in inside) + 12 * len(window.edge)
