"""The measurements of Joshi et al.'s experiment on trapped ions."""

import numpy as np

from eeb_experiments._studies.exact import Codes

SETTINGS, SHOTS_EACH = 243, 200


def repeated_settings(sites: int, period: int = 5, each: int = SHOTS_EACH) -> Codes:
    """Shots × sites: every word of ``period`` bases, repeated along the chain, in turn."""
    words = np.indices((3,) * period, dtype=np.uint8).reshape(period, -1).T
    return words[:, np.arange(sites) % period].repeat(each, axis=0)
