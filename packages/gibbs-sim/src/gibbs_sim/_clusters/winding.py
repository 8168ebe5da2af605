"""The error from correlations that run the long way round a ring or a torus.

No rectangle holds such a path, so the steps between orders cannot show it. Its size is that of
a correlation at the distance round, which follows from how the short ones decay.
"""

from collections.abc import Callable

import numpy as np

from gibbs_sim._clusters.patterns import Patterns
from gibbs_sim._clusters.plane import Plane
from gibbs_sim._clusters.reach import longest_order
from gibbs_sim._types import Reals
from pauli_algebra import PauliBatch

# There are several ways round, and the decay slows with the distance.
_WAYS_ROUND = 3.0


def winding_sizes(strings: Patterns, values_of: Callable[[PauliBatch], Reals]) -> Reals:
    """For each string, and last for log Z per site, about how much the ways round add."""
    plane = strings.plane
    sizes = np.zeros(len(strings.pattern_of) + 1)
    for axis, stride, extents in zip(plane.axes, (plane.width, 1), strings.extents, strict=True):
        if axis.ends != "unrolled":
            continue
        farthest = longest_order(plane) - 2
        decay = _correlations(plane, stride, farthest, values_of)
        rate = min(1.0, float(np.sqrt(decay[2:].sum() / max(decay[:-2].sum(), 1e-300))))
        round_about = axis.length - np.append(extents[strings.pattern_of] - 1, 0)
        last = max(decay[-1], rate * decay[-2])
        sizes += _WAYS_ROUND * last * rate ** np.maximum(round_about - farthest, 0)
    return sizes


def _correlations(
    plane: Plane, stride: int, farthest: int, values_of: Callable[[PauliBatch], Reals]
) -> Reals:
    """At the distances 1 to `farthest`, the largest connected ⟨PP⟩ of the three letters."""
    sites = stride * np.arange(farthest + 1)
    singles = [f"{letter}{site}" for site in sites for letter in "XYZ"]
    pairs = [f"{letter}0 {letter}{site}" for site in sites[1:] for letter in "XYZ"]
    values = values_of(PauliBatch.from_labels(singles + pairs, qubits=plane.sites)).reshape(-1, 3)
    means, products = values[: len(sites)], values[len(sites) :]
    return np.asarray(np.abs(products - means[0] * means[1:]).max(axis=1))
