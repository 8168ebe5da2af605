"""χ = −⟨X⟩/g of one site, exactly, given the worldlines of all the others.

Counting kinks gives ⟨X⟩ = −⟨k⟩/g too, but with far more noise, and not at all as g → 0. Here the
site is one spin in a field h(τ) that is constant between its neighbours' kinks. A stretch of
length ℓ has the transfer matrix

    exp(−ℓ(hZ − gX))  ~  [[C − hS, g²S], [S, C + hS]],    C = cosh ℓE, S = sinh(ℓE)/E, E² = h² + g²,

and χ = 2 ∂ log tr(Π matrices) / ∂g².
"""

import math

import numpy as np

from gibbs_sim._worldlines.ising.arrays import Graph, Workspace, Worldlines
from gibbs_sim._worldlines.kernels.compiling import kernel

_Matrix = tuple[float, float, float, float]

# Below this ℓE, the series' first terms are more precise than the differences of exponentials.
_SHORT = 1e-4
# Larger exponents are cut to this, so that no product underflows to 0. e⁻²⁰⁰ is nothing either way.
_LARGEST_EXPONENT = 200.0


@kernel
def susceptibility(graph: Graph, lines: Worldlines, work: Workspace, site: int) -> float:
    """χ of `site`."""
    field, count = _sort_jumps(graph, lines, work, site)
    square, begin = graph.rates[site] ** 2, 0.0
    product, slope = (1.0, 0.0, 0.0, 1.0), (0.0, 0.0, 0.0, 0.0)
    for jump in range(count + 1):
        end = work.cuts[jump] if jump < count else 1.0
        matrix, derivative = _transfer(field, square, end - begin)
        a, b = _times(slope, matrix), _times(product, derivative)
        p = _times(product, matrix)
        scale = 1.0 / (p[0] + p[3])
        product = (p[0] * scale, p[1] * scale, p[2] * scale, p[3] * scale)
        slope = (
            (a[0] + b[0]) * scale,
            (a[1] + b[1]) * scale,
            (a[2] + b[2]) * scale,
            (a[3] + b[3]) * scale,
        )
        field, begin = field + work.values[jump], end
    return 2.0 * (slope[0] + slope[3])


@kernel
def _times(a: _Matrix, b: _Matrix) -> _Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@kernel
def _transfer(field: float, square: float, length: float) -> tuple[_Matrix, _Matrix]:
    """The matrix of a stretch and its derivative by g², both divided by about e^(ℓE)."""
    energy = math.sqrt(field * field + square)
    if length * energy < _SHORT:
        sinh, d_sinh = length, length * length * length / 6
        large, small = 1.0 + abs(field) * length, 1.0 - abs(field) * length
    else:
        decay, inverse = math.exp(-min(2 * length * energy, _LARGEST_EXPONENT)), 1.0 / energy
        sinh = (1.0 - decay) * inverse / 2
        d_sinh = (length * (1.0 + decay) / 2 - sinh) * inverse * inverse / 2
        tilt = square * inverse / (energy + abs(field)) / 2  # (1 − |h|/E)/2, without cancellation
        large, small = 1.0 - tilt + decay * tilt, tilt + decay * (1.0 - tilt)
    up, down = (small, large) if field > 0 else (large, small)
    d_cosh = length * sinh / 2
    return (
        (up, square * sinh, sinh, down),
        (d_cosh - field * d_sinh, sinh + square * d_sinh, d_sinh, d_cosh + field * d_sinh),
    )


@kernel
def _sort_jumps(graph: Graph, lines: Worldlines, work: Workspace, site: int) -> tuple[float, int]:
    """Put the times of the field's jumps in ``cuts``, and their sizes in ``values``.

    Returns the field at τ = 0 and the number of jumps. The times are nearly uniform, so as many
    buckets as times leave almost nothing to the insertion sort.
    """
    times, jumps, buckets, count = work.cuts, work.values, work.labels, 0
    links = range(graph.first[site], graph.first[site + 1])
    for link in links:
        count += lines.counts[graph.neighbours[link]]
    for bucket in range(count + 2):
        buckets[bucket] = 0
    for link in links:
        other = graph.neighbours[link]
        for kink in range(lines.first[other], lines.first[other] + lines.counts[other]):
            buckets[int(lines.times[kink] * count) + 1] += 1
    for bucket in range(count):
        buckets[bucket + 1] += buckets[bucket]
    field = graph.fields[site]
    for link in links:
        other = graph.neighbours[link]
        pull = graph.couplings[link] * lines.spins[other]
        field, jump = field + pull, -2.0 * pull
        for kink in range(lines.first[other], lines.first[other] + lines.counts[other]):
            bucket = int(lines.times[kink] * count)
            place = np.int64(buckets[bucket])
            times[place], jumps[place], buckets[bucket] = lines.times[kink], jump, place + 1
            jump = -jump
    for done in range(1, count):
        time, jump, at = times[done], jumps[done], done
        while at > 0 and times[at - 1] > time:
            times[at], jumps[at] = times[at - 1], jumps[at - 1]
            at -= 1
        times[at], jumps[at] = time, jump
    return field, count
