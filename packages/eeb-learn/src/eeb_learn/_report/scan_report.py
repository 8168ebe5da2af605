"""What is said of a scan, in a terminal and in HTML."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from eeb_learn._report import page, sentences
from eeb_learn._report.run_table import run_table
from eeb_learn._report.summary import aligned, messages, wrap
from eeb_learn._report.tables import Table
from eeb_learn._result.record import Record
from eeb_learn._result.run_rows import RunRow
from eeb_learn._vocabulary.phrases import counted

_MOST_NOTE_LINES, _MOST_WARNING_LINES, _UNLIMITED = 8, 20, 10**9


@dataclass(frozen=True)
class ScanView:
    """A row for every run, the records of those that were fitted, and all warnings."""

    rows: Sequence[RunRow]
    records: Sequence[Record]
    warnings: Sequence[str]

    @property
    def heading(self) -> str:
        """``12 runs, each fitted alone: 11 consistent, 1 ruled out``."""
        counts = Counter(row.status.replace("_", " ") for row in self.rows)
        tally = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
        return f"{counted(len(self.rows), 'run')}, each fitted alone: {tally}"

    @property
    def title(self) -> str:
        """What the numbers are."""
        if not self.records:
            return "Runs"
        first = self.records[0]
        subject = sentences.energies_title(first) if first.energies else "of βh, where ρ ∝ exp(−βh)"
        return f"Parameters {subject}"

    @property
    def notes(self) -> list[str]:
        """The systems, and the notes that all runs share."""
        headings = dict.fromkeys(f"{sentences.heading(record)}." for record in self.records)
        counts = Counter(note for record in self.records for note in dict.fromkeys(record.notes))
        return [*headings, *(note for note, count in counts.items() if count == len(self.records))]

    def table(self, *, full: bool) -> Table:
        """Every run has its line."""
        units = self.records[0].units if self.records else None
        return run_table(self.rows, units, most_rows=len(self.rows), full=full)


def summarise_scan(view: ScanView, *, full: bool, width: int) -> str:
    """The table, then the notes and the warnings."""
    table = view.table(full=full)
    lines = [*wrap(view.heading, width), "", *wrap(f"{view.title}:", width), *aligned(table.rows())]
    lines += messages(table.remarks, _UNLIMITED, width, "  ")
    for title, said, most, lead in (
        ("Notes:", view.notes, _MOST_NOTE_LINES, "  - "),
        ("Warnings:", view.warnings, _MOST_WARNING_LINES, "  ! "),
    ):
        if said:
            lines += ["", title, *messages(said, _UNLIMITED if full else most, width, lead)]
    return "\n".join(lines)


def scan_fragment(view: ScanView) -> str:
    """For a notebook. It does not need matplotlib."""
    return page.fragment([*_findings(view), page.notes_list(view.notes)])


def scan_page(view: ScanView) -> str:
    """A page that needs no other file and no network."""
    from eeb_learn._report.run_figures import run_charts

    figures = page.figure_elements([*run_charts(view.rows)])
    return page.whole_page(
        view.heading, "Scan", [*_findings(view), *figures, page.notes_list(view.notes)]
    )


def _findings(view: ScanView) -> list[str]:
    return [
        page.element("p", view.heading),
        page.warnings_box(view.warnings),
        page.element("h3", view.title),
        page.table_element(view.table(full=True)),
    ]
