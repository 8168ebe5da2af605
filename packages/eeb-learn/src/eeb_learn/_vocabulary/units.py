"""The units of energy. A temperature T is the energy k T, in the same unit."""

import math

from eeb_learn._vocabulary.errors import InputError

# The SI defines these exactly: Planck's and Boltzmann's constants, and the electron's charge.
_PLANCK, _BOLTZMANN, _CHARGE = 6.62607015e-34, 1.380649e-23, 1.602176634e-19

_JOULES = {
    "Hz": _PLANCK,
    "kHz": 1e3 * _PLANCK,
    "MHz": 1e6 * _PLANCK,
    "GHz": 1e9 * _PLANCK,
    "rad/us": 1e6 * _PLANCK / math.tau,
    "K": _BOLTZMANN,
    "mK": 1e-3 * _BOLTZMANN,
    "uK": 1e-6 * _BOLTZMANN,
    "meV": 1e-3 * _CHARGE,
}
UNITS = tuple(_JOULES)
_KELVINS = {"K": 1.0, "mK": 1e-3, "µK": 1e-6, "nK": 1e-9, "pK": 1e-12}


def checked_units(units: object) -> str | None:
    """The unit's own spelling. Case matters, as mHz is not MHz."""
    if units is None:
        return None
    name = str(units).strip().replace("µ", "u").replace("μ", "u")
    if name not in _JOULES:
        raise InputError(f"Expected the units to be one of {', '.join(UNITS)}; got {units!r}.")
    return name


def kelvin_per(units: str) -> float:
    """The temperature whose k T is one unit of energy.

    >>> round(kelvin_per("meV"), 4)
    11.6045
    """
    return _JOULES[units] / _BOLTZMANN


def kelvin_multiple(kelvin: float) -> tuple[str, float]:
    """The largest multiple of the kelvin that a temperature exceeds, and its size."""
    fitting = (pair for pair in _KELVINS.items() if abs(kelvin) >= pair[1])
    return next(fitting, ("K", 1.0))
