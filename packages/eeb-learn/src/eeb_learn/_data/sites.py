"""Choices of sites, and the signs of sites that count from 1."""

import operator
import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from eeb_learn._data.limits import MAX_QUBITS
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Indices

#: Pairs of sites.
Pairs: TypeAlias = Sequence[Sequence[int]] | Indices
#: A qubit's name that ends in its number, such as 7, q7, spin_7 or q[7].
NUMBERED = re.compile(r"(\D*?)[\s_\[(]*([0-9]{1,9})[\])]?")
_RANGE = re.compile(r"([0-9]{1,18})(?:-([0-9]{1,18}))?")
_FROM_ONE = "The sites seem to count from 1"


def parse_sites(text: str) -> tuple[int, ...]:
    """Read a list of sites and inclusive ranges, in the order given.

    >>> parse_sites("2-5,8")
    (2, 3, 4, 5, 8)
    """
    sites: dict[int, None] = {}
    joined = re.sub(r"\s*(?:[-–−]|\.\.)\s*", "-", text.strip())
    for part in re.split(r"\s*[,;]\s*|\s+", joined):
        if not (match := _RANGE.fullmatch(part)):
            raise InputError(f"Expected sites such as 2-5,8 (both ends included), got {text!r}.")
        first, last = int(match[1]), int(match[2] or match[1])
        if first > last:
            raise InputError(f"The range of sites {part} runs backwards; write {last}-{first}.")
        if last >= MAX_QUBITS:
            raise InputError(f"Site {last} is beyond the limit of {MAX_QUBITS:,} qubits.")
        for site in range(first, last + 1):
            if site in sites:
                raise InputError(f"Site {site} is named twice in {text!r}.")
            sites[site] = None
    return tuple(sites)


def checked_sites(sites: str | Iterable[int], qubits: int) -> list[int]:
    """Return distinct sites of a system of ``qubits`` qubits, in the order given."""
    try:
        chosen = [*map(operator.index, parse_sites(sites) if isinstance(sites, str) else sites)]
    except TypeError:
        raise InputError(f"Expected a list of whole site numbers, got {sites!r}.") from None
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"Expected at least one site, and none twice, got {chosen}.")
    for site in chosen:
        if not 0 <= site < qubits:
            raise InputError(outside_system(site, qubits, lowest=min(chosen)))
    return chosen


def outside_system(site: int, qubits: int, *, lowest: int) -> str:
    """Say that a site does not exist; ``lowest`` is the lowest site named beside it."""
    hint = f" {_FROM_ONE}: subtract 1 from each." if site == qubits and lowest > 0 else ""
    return f"There is no site {site}: the {qubits} qubits are sites 0 to {qubits - 1}.{hint}"


class _UnnamedFirstSite(str):
    """The warning for labels that name site 1 and never site 0."""


def counted_from_one_warning(qubits: int) -> str:
    """Warn of such labels, in a way that `warnings_after_choice` recognises."""
    return _UnnamedFirstSite(
        f"{_FROM_ONE}: no label names site 0, so it is taken as an unmeasured qubit. If they do, "
        f"pass --sites 1-{qubits - 1}, which renumbers them from 0."
    )


def warnings_after_choice(warnings: tuple[str, ...], sites: list[int]) -> tuple[str, ...]:
    """Drop the warning about site 0 once that site has been left out."""
    return tuple(w for w in warnings if 0 in sites or not isinstance(w, _UnnamedFirstSite))
