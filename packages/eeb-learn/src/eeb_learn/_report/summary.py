"""The summary for a terminal."""

import textwrap
from collections.abc import Sequence

from eeb_learn._report import sentences
from eeb_learn._report.run_table import result_tables
from eeb_learn._report.tables import Table, term_table
from eeb_learn._result.record import Record

SCREEN_LINES = 40
# What to give up, step by step, until the summary fits: the most rows of couplings, then the
# most lines of evidence, of notes and of warnings. Warnings give way last.
_BUDGETS = (
    (21, 40, 40, 40),
    (12, 6, 10, 40),
    (8, 5, 8, 20),
    (6, 4, 6, 14),
    (4, 3, 5, 10),
    (3, 2, 3, 6),
    (2, 2, 2, 3),
)
_UNLIMITED = 10**9
_WIDEST_CELL = 28


def summarise(result: Record, *, full: bool, width: int) -> str:
    """The summary: within `SCREEN_LINES` lines, unless it is to be `full`."""
    if full:
        tables = result_tables(result, most_rows=_UNLIMITED)
        if not any("term" in table.columns for table in tables) or result.groups:
            tables.append(term_table(result))
        return "\n".join(_lines(result, tables, (_UNLIMITED,) * 3, width))
    for most_rows, *most_lines in _BUDGETS:
        lines = _lines(result, result_tables(result, most_rows=most_rows), most_lines, width)
        if len(lines) <= SCREEN_LINES:
            break
    return "\n".join(lines)


def wrap(text: str, width: int, lead: str = "") -> list[str]:
    """The text as lines, the first after `lead` and the others indented."""
    return textwrap.wrap(
        _printable(text),
        width,
        initial_indent=lead,
        subsequent_indent=" " * max(2, len(lead)),
        break_on_hyphens=False,
    )


def _lines(result: Record, tables: list[Table], most: Sequence[int], width: int) -> list[str]:
    most_evidence, most_notes, most_warnings = most
    verdict = sentences.VERDICT_NAMES[result.verdict].upper()
    by_type = any(table.columns.get("type") for table in tables) and most_notes != _UNLIMITED
    hint = " (--full lists each)" if by_type else ""
    lines = [
        *wrap(sentences.heading(result), width),
        *wrap(f"Verdict: {verdict}: {sentences.verdict_meaning(result)}.", width),
        *messages(result.evidence, most_evidence, width, "  "),
        *messages(
            sentences.remedies(result, full=most_evidence == _UNLIMITED), _UNLIMITED, width, "  "
        ),
        "",
        *wrap(sentences.couplings_title(result) + hint + ":", width),
    ]
    for number, table in enumerate(tables):
        lines += [""] * (number > 0) + aligned(table.rows())
        lines += messages(table.remarks, _UNLIMITED, width, "  ")
    notes = sentences.notes(result)
    if notes:
        lines += ["", "Notes:", *messages(notes, most_notes, width, "  - ")]
    if result.warnings:
        lines += ["", "Warnings:", *messages(result.warnings, most_warnings, width, "  ! ")]
    return lines


def messages(said: Sequence[str], most_lines: int, width: int, lead: str) -> list[str]:
    """The messages, wrapped, and cut short with a line that says so."""
    blocks = [wrap(message, width, lead) for message in said]
    if sum(map(len, blocks)) <= most_lines:
        return [line for block in blocks for line in block]
    lines, whole = blocks[0][: most_lines - 1], int(len(blocks[0]) < most_lines)
    for block in blocks[1:] if whole else ():
        if len(lines) + len(block) >= most_lines:
            break
        lines, whole = lines + block, whole + 1
    return [*lines, f"{lead}... and {len(blocks) - whole:,} more: see --full, or the JSON."]


def aligned(rows: list[tuple[str, ...]]) -> list[str]:
    """Labels flush left and numbers flush right."""
    if not rows:
        return []
    cells = [[_clipped(_printable(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    ]


def _clipped(cell: str) -> str:
    return cell if len(cell) <= _WIDEST_CELL else cell[: _WIDEST_CELL - 3] + "..."


def _printable(text: str) -> str:
    """Control characters in a user's group or file name must not reach the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
