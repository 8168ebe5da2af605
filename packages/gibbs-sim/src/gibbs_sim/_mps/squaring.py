"""R ↦ R R†, which doubles β.

The coefficient of P in R R† is tr(R† P R), so the square is a matrix product whose bond holds an
environment of `transfer`: χ² numbers. That bond is never factorised. A sweep from the right
contracts the square with a random matrix product; a sweep from the left projects the square on the
range of that sketch; an SVD sweep truncates. The cost per site is O(χ⁴).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from gibbs_sim._mps.canonical import Truncated, bond_dimensions, truncate
from gibbs_sim._mps.transfer import ALL_LETTERS, transfer
from gibbs_sim._types import Reals, Tensor

# A sketch is trusted where it is wider than the rank that it found by this factor and this margin.
# Its error is then within a small multiple of the tail that the truncation measures.
_OVERSAMPLING, _MARGIN = 1.15, 5
# The first guess of the square's bond dimension over R's, and its growth after a failed guess.
_FIRST_GROWTH, _RETRY_GROWTH = 2.4, 1.5
# Above this, only every √n-th sketch is stored, and the others are computed twice.
_SKETCH_BYTES = 2**30


def square(
    tensors: Sequence[Tensor], *, cutoff: float, max_bond: int, on_site: Callable[[int], None]
) -> Truncated:
    """Return R R†, normalised and truncated. R's tensors may be complex and in any gauge."""
    bonds = np.array(bond_dimensions(tensors))
    full = _reachable(bonds**2)
    guess = np.minimum(np.ceil(_FIRST_GROWTH * bonds), max_bond)
    while True:
        widths = _reachable(np.minimum(full, _with_margin(guess)))
        projected, log_norm = _project(tensors, widths, on_site)
        result = truncate(projected, cutoff=cutoff, max_bond=max_bond)
        needed = np.minimum(full, _with_margin(np.array(bond_dimensions(result.tensors))))
        if np.all(_reachable(needed) <= widths):
            return replace(result, log_norm=result.log_norm + log_norm)
        guess = np.minimum(np.ceil(_RETRY_GROWTH * guess), max_bond)


def _with_margin(ranks: np.ndarray) -> np.ndarray:
    return np.asarray(np.ceil(_OVERSAMPLING * ranks) + _MARGIN, dtype=np.intp)


def _reachable(widths: np.ndarray) -> np.ndarray:
    """Lower the widths until none exceeds four times its neighbour, as no rank does."""
    lowered = widths.copy()
    for bond in range(1, len(lowered)):
        lowered[bond] = min(lowered[bond], 4 * lowered[bond - 1])
    for bond in reversed(range(len(lowered) - 1)):
        lowered[bond] = min(lowered[bond], 4 * lowered[bond + 1])
    return lowered


def _project(
    tensors: Sequence[Tensor], widths: np.ndarray, on_site: Callable[[int], None]
) -> tuple[list[Reals], float]:
    """Left-canonical tensors of the square, with the given bonds; and the log of their factor."""
    projected: list[Reals] = []
    environments, log_norm = np.ones((1, 1, 1)), 0.0
    for site, sketch in enumerate(_sketches(tensors, widths)):
        bond = tensors[site].shape[2]
        moved = transfer(environments, tensors[site], ALL_LETTERS).reshape(-1, bond**2)
        if site == len(tensors) - 1:
            basis = moved / np.linalg.norm(moved)
        else:
            basis = np.linalg.qr(moved @ sketch.reshape(len(sketch), -1).T).Q
        projected.append(basis.reshape(len(environments), 4, -1))
        environments = (basis.T @ moved).reshape(-1, bond, bond)
        environments /= (norm := np.linalg.norm(environments))
        log_norm += math.log(norm)
        on_site(site)
    return projected, log_norm


def _sketches(tensors: Sequence[Tensor], widths: np.ndarray) -> Iterator[Reals]:
    """For sites 0, 1, ...: the square's part right of that site, against a random product."""
    sites = len(tensors)
    size = 8 * int(np.dot(widths, np.array(bond_dimensions(tensors)) ** 2))
    stride = 1 if size <= _SKETCH_BYTES else math.isqrt(sites)

    def absorb(sketch: Reals, site: int) -> Reals:
        moved = transfer(sketch, tensors[site], ALL_LETTERS, leftwards=True)
        # Seeded by the site, so that a state is reproducible and a sketch can be recomputed.
        mixing = np.random.default_rng(site).standard_normal((widths[site], 4 * len(sketch)))
        mixed = mixing @ moved.reshape(4 * len(sketch), -1)
        return np.reshape(mixed / np.linalg.norm(mixed), (-1, *moved.shape[2:]))

    sketch = np.ones((1, 1, 1))
    stored = {sites - 1: sketch}
    for site in reversed(range(sites - 1)):
        sketch = absorb(sketch, site + 1)
        if site % stride == 0:
            stored[site] = sketch
    for site in range(sites):
        if site not in stored:
            for later in range(min(stored), site, -1):
                stored[later - 1] = absorb(stored[later], later)
        yield stored.pop(site)
