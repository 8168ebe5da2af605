"""Thermodynamics that are known exactly, for each spin and with k = 1."""

import numpy as np
from scipy.special import expit

from eeb_experiments._types import Reals


def dimer(coupling: float, temperatures: Reals, field: float) -> dict[str, Reals]:
    """J S·S: a singlet, and a triplet that the field splits."""
    spin = np.array([0, 1, 0, -1])
    levels = coupling * np.array([-3, 1, 1, 1]) / 4 - field * spin
    weights = np.exp((levels.min() - levels) / temperatures[:, None])
    weights /= weights.sum(axis=1, keepdims=True)
    return {
        "energy": weights @ levels / 2,
        "specific_heat": (weights @ levels**2 - (weights @ levels) ** 2) / temperatures**2 / 2,
        "magnetisation": weights @ spin / 2,
        "susceptibility": (weights @ spin**2 - (weights @ spin) ** 2) / temperatures / 2,
    }


def xx_chain(coupling: float, temperatures: Reals, field: float) -> dict[str, Reals]:
    """J Σ (Sx Sx + Sy Sy), whose fermions have the energies J cos k − field."""
    levels = coupling * np.cos(np.pi * (np.arange(2000) + 0.5) / 2000) - field
    filled = expit(-levels / temperatures[:, None])
    return {
        "energy": (levels * (filled - 1 / 2)).mean(axis=1),
        "specific_heat": (levels**2 * filled * (1 - filled)).mean(axis=1) / temperatures**2,
        "magnetisation": filled.mean(axis=1) - 1 / 2,
        "susceptibility": (filled * (1 - filled)).mean(axis=1) / temperatures,
    }
