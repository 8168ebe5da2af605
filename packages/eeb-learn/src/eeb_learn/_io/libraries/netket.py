"""NetKet's samples, which are chains × length × sites and no grid."""

import sys
from typing import Any

import numpy as np

from eeb_learn._io.sources.containers import Container, Stored
from eeb_learn._io.sources.tabular import is_instance


def container(thing: Any) -> Container | None:
    """A Monte Carlo state, or the JAX array of spins that its ``samples`` are."""
    if is_instance(thing, "netket.vqs", "MCState"):
        samples = np.asarray(thing.samples)
    elif "netket" in sys.modules and is_instance(thing, "jax", "Array") and thing.ndim == 3:
        if not ((samples := np.asarray(thing)) == -1).any():
            return None  # PennyLane's shadows have three axes too, and no spins.
    else:
        return None
    return Container("NetKet's samples", {"": Stored.of(samples, ("chain", "shot", "site"))})
