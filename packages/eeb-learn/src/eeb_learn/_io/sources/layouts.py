"""The columns that each kind of table has, and the names that people give them."""

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from eeb_learn._io.sources.places import shown
from eeb_learn._vocabulary.errors import InputError

LABEL_NAMES = (
    "pauli paulistring paulilabel paulioperator pauliop pauliword pauliterm pauliproduct label "
    "string operator op observable obs term word name"
)
#: Columns that may give the sites of a label's letters.
SITE_ROLES = {
    "sites": "site qubit wire indices support",
    "first_site": "i site1 sitei qubit1 qubiti q1",
    "second_site": "j site2 sitej qubit2 qubitj q2",
}
IMAGINARY_NAMES = "imag im imaginary imaginarypart imagpart valueimag valueim coefficientimag"

_WRITTEN_IN_CAPITALS = ("temperature", "field", "specific_heat", "magnetisation")
_KINDS_NAMED = 3
_UNNAMED = re.compile(r"|index|unnamed\d+|level0|key")
_SYMBOLS = {
    r"^\s*[<⟨〈].*[>⟩〉]\s*$": "value",
    r"^\s*(±|\+/?-)\s*$": "stderr",
    r"\(?([01])\s*\|\s*([01])\)?": r"\1given\2",
    r"\(?([01])\s*(?:->|→)\s*([01])\)?": r"\1to\2",
    "%": "percent",
    # A remark or a symbol after the name. One with digits could be a scale, and is kept.
    r"(?<=\w)(?!.*percent)\s*(\(\D*\)|\[\D*\]|[<⟨].*[>⟩])\s*$": "",
    r"[\W_]": "",
}


def column_key(name: object) -> str:
    """A column's name without case, spaces, punctuation or a unit in brackets."""
    return _key(str(name)[:100])


@functools.lru_cache(maxsize=2**14)
def _key(name: str) -> str:
    key = name.lower()
    for pattern, replacement in _SYMBOLS.items():
        key = re.sub(pattern, replacement, key)
    return key


@dataclass(frozen=True, eq=False)
class Layout:
    """One kind of table.

    Attributes:
        required: For each role that a column must fill, its synonyms, separated by spaces.
        optional: Likewise, for roles that may be absent.
        guess: Given a row of a table without a header, the roles of its cells, or None.
        unless: Names of columns which show that a table is of another kind.
        any_header: Whether the columns can only be in one order, whatever they are called.
        reals: The roles whose cells may come as real numbers in place of their text.
        gaps: Whether a row may stop short of required cells, since not every row is used.
    """

    required: Mapping[str, str]
    optional: Mapping[str, str] = field(default_factory=dict)
    guess: Callable[[Sequence[str]], tuple[str, ...] | None] = lambda row: None
    unless: str = ""
    any_header: bool = False
    reals: tuple[str, ...] = ()
    gaps: bool = False

    def candidates(self, keys: Sequence[str]) -> dict[str, list[int]]:
        """For each role, the columns that could fill it. A role's own name beats a synonym."""
        found = {}
        for role, synonyms in {**self.required, **self.optional}.items():
            names = synonyms.split()
            own = [at for at, key in enumerate(keys) if key == column_key(role)]
            others = [at for at, key in enumerate(keys) if {key, key.removesuffix("s")} & {*names}]
            if own or others:
                found[role] = own or others
        first = next(iter(self.required))
        if first in ("pauli", "basis") and found and _UNNAMED.fullmatch(keys[0]):
            found.setdefault(first, [0])  # Labels that were a DataFrame's index.
        return found


@dataclass(frozen=True)
class Header:
    """The columns of one table: their names, and the position of each role."""

    layout: Layout
    names: tuple[str, ...]
    positions: Mapping[str, int]
    guessed: bool = False

    def notes(self) -> list[str]:
        """What the reader assumed of the columns."""
        if self.guessed:
            return [f"There is no header; the columns were read as {', '.join(self.positions)}."]
        return []

    @property
    def unused(self) -> dict[str, int]:
        """The position of each column without a role. A repeated name gains a number."""
        used, unused = set(self.positions.values()), dict[str, int]()
        for at, name in enumerate(self.names):
            if at not in used:
                unused[f"{name} (column {at + 1})" if name in unused else name] = at
        return unused


def count_roles(names: Sequence[object], layouts: Sequence[Layout]) -> int:
    """How many roles the names fill in the first layout that they fit; 0 if they fit none."""
    fit = _first_fit(names, layouts)
    return len(fit[1]) if fit else 0


def read_header(names: Sequence[object], layouts: Sequence[Layout], place: str) -> Header:
    """Give the columns their roles in the first layout that they fit."""
    if (fit := _first_fit(names, layouts)) is None:
        raise unknown_columns(names, layouts, place)
    layout, candidates = fit
    for role, positions in candidates.items():
        # In i,j,J the capital is a coupling, and in t,T the small letter is a time.
        letters = {str(names[at]).strip(): at for at in positions}
        capital, small = min(letters), max(letters)
        if len(positions) == 2 and len(small) == 1 and small != capital == small.upper():
            positions[:] = [letters[capital if role in _WRITTEN_IN_CAPITALS else small]]
        if len(positions) > 1:
            rivals = " and ".join(shown(names[at]) for at in positions[:2])
            raise InputError(
                f"{place}: the columns {rivals} could both be the {role!r} column. Give that name "
                "to the right one alone."
            )
    positions_by_role = {role: positions[0] for role, positions in candidates.items()}
    return Header(layout, tuple(str(name).strip() for name in names), positions_by_role)


def guess_header(row: Sequence[str], layouts: Sequence[Layout]) -> Header | None:
    """The roles that a row's own cells suggest, if any."""
    for layout in layouts:
        if row and (roles := layout.guess(row)):
            return Header(layout, roles, {role: at for at, role in enumerate(roles)}, guessed=True)
    return None


def unknown_columns(names: Sequence[object], layouts: Sequence[Layout], place: str) -> InputError:
    """The error for a header that fits no layout."""
    kinds = [*dict.fromkeys(",".join(layout.required) for layout in layouts)]
    expected = " or ".join(kinds[:_KINDS_NAMED]) + " or the like" * (len(kinds) > _KINDS_NAMED)
    got = ", ".join(map(shown, names[:8])) + (", ..." if len(names) > 8 else "")
    keys = {column_key(name) for name in names[:8]}
    hint = ""
    if keys & {"coefficient", "coeff"} and any("value" in lay.required for lay in layouts):
        hint = " This looks like a Hamiltonian, not like measurements."
    elif keys & {"probability", "prob", "p", "fraction"}:
        hint = " Probabilities do not tell how many shots there were; give whole counts."
    elif keys & {"p01", "p10", "e01", "e10"}:
        hint = " Names such as p01 are used for both directions, so spell the direction out."
    elif len(kinds) > _KINDS_NAMED:
        hint = " Name the columns with --columns; eeb-learn inspect shows what a file holds."
    return InputError(f"{place}: expected the columns {expected}; got {got or 'none'}.{hint}")


def _first_fit(
    names: Sequence[object], layouts: Sequence[Layout]
) -> tuple[Layout, dict[str, list[int]]] | None:
    keys = [column_key(name) for name in names]
    for layout in layouts:
        if not set(keys).isdisjoint(layout.unless.split()):
            continue
        if (candidates := layout.candidates(keys)).keys() >= layout.required.keys():
            return layout, candidates
    return None
