"""What each string and each basis is to worldlines, given the letter that plays Z on each site."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gibbs_sim._errors import InputError
from gibbs_sim._types import Codes, Flags, Indices
from pauli_algebra import PauliBatch

OTHER_METHODS = "Use the method exact (up to 13 qubits) or mps."
Z_CODE = 3


@dataclass(frozen=True)
class Roles:
    """What each string of a batch is to the worldlines.

    Attributes:
        diagonal: Whether all its letters lie along the axes, as a Z string's do.
        transverse: Whether it flips the spins that one kink does.
        measurable: Whether it has a value: it is one of those two, or else 0 by symmetry.
        sites: Strings × at least 2: its sites, padded with the number of qubits.
        letters: The code of its first letter.
    """

    diagonal: Flags
    transverse: Flags
    measurable: Flags
    sites: Indices
    letters: Codes

    @classmethod
    def along(cls, strings: PauliBatch, axes: Codes) -> Self:
        """The roles where only diagonal strings have a value."""
        rows, sites, codes = strings.factors()
        weights = np.bincount(rows, minlength=len(strings))
        places = np.arange(len(rows)) - (np.cumsum(weights) - weights)[rows]
        padded = np.full((len(strings), weights.max(initial=2)), len(axes))
        padded[rows, places] = sites
        letters = np.zeros(len(strings), dtype=np.uint8)
        letters[rows[places == 0]] = codes[places == 0]
        diagonal = np.bincount(rows[codes != axes[sites]], minlength=len(strings)) == 0
        return cls(diagonal, np.zeros_like(diagonal), diagonal, padded, letters)

    def moved(self, rows: Indices, sites: Indices) -> Self:
        """The roles of the strings in `rows`, once they are moved to other `sites`."""
        flags = (self.diagonal[rows], self.transverse[rows], self.measurable[rows])
        return type(self)(*flags, sites, self.letters[rows])


def basis_numbers(recipes: Codes, bases: Codes) -> Indices:
    """Which of the `bases` each row of recipe codes is, or InputError if one is none of them."""
    numbers = np.full(len(recipes), -1)
    for number, basis in enumerate(bases):
        numbers[(recipes + 1 == basis).all(axis=1)] = number
    if (numbers < 0).any():
        foreign = recipes[numbers.argmin()]
        site = int(min(foreign + 1 != bases, key=np.count_nonzero).argmax())
        raise foreign_basis(bases, f"a setting has {'XYZ'[foreign[site]]} on site {site}")
    return numbers


def foreign_basis(bases: Codes, fault: str) -> InputError:
    """The error for shots in another basis than `bases`."""
    names = " or ".join(basis_name(basis) for basis in bases)
    return InputError(
        f"The method worldlines gives shots of this model only in one basis at a time ({names}), "
        f"and {fault}. {OTHER_METHODS}"
    )


def basis_name(axes: Codes) -> str:
    """``Z`` if all sites have that axis, otherwise the letters of the first sites."""
    letters = "".join("IXYZ"[code] for code in axes)
    return letters[0] if len(set(letters)) == 1 else letters[:40] + "…" * (len(letters) > 40)
