"""A result as HTML: a whole page with figures, or a fragment for a notebook.

Every piece of text goes through `element`, which escapes it. The page has no scripts.
"""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

from eeb_learn._report import sentences
from eeb_learn._report.run_table import result_tables
from eeb_learn._report.tables import Table, term_table
from eeb_learn._result.record import Chart, Record

_MOST_ROWS = 40

# Scoped, and without text or background colours, so that it suits any notebook theme.
_FRAGMENT_STYLE = """
.eeb-result { line-height: 1.45; max-width: 60rem; overflow-wrap: anywhere; }
.eeb-result h3 { font-size: 1.1em; margin: 1.4em 0 .4em; }
.eeb-result p, .eeb-result ul { margin: .4em 0; }
.eeb-result .box { border-left: 5px solid; padding: .4em 1em; margin: .8em 0; background: #8881; }
.eeb-result .box h3 { margin-top: .3em; }
.eeb-result .consistent { border-color: #0072B2; }
.eeb-result .ruled_out { border-color: #D55E00; }
.eeb-result .inconclusive { border-color: #777; }
.eeb-result .warnings { border-color: #E69F00; }
.eeb-result .scroll { overflow-x: auto; }
.eeb-result table { border-collapse: collapse; margin: .5em 0; font-variant-numeric: tabular-nums; }
.eeb-result th, .eeb-result td { padding: .15em .8em; text-align: right; white-space: nowrap; }
.eeb-result th { border-bottom: 1px solid #888; }
.eeb-result tr > :first-child { text-align: left; }
.eeb-result tr:nth-child(even) { background: #8881; }
"""
_PAGE_STYLE = """
body { font: 16px system-ui, sans-serif; color: #1a1a1a; background: #fff; }
main { max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6em; margin-bottom: .2em; }
figure { margin: 0; break-inside: avoid; }
figcaption { color: #555; }
img { width: 100%; }
summary { cursor: pointer; font-weight: bold; margin-top: 1.4em; }
"""
_CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def notebook_fragment(result: Record) -> str:
    """The verdict, the warnings and the tables. It does not need matplotlib."""
    return fragment([*_findings(result), _notes(result)])


def report_page(result: Record) -> str:
    """A page that needs no other file and no network."""
    from eeb_learn._report.figures import charts

    title = f"{sentences.system(result.lattice)}, {sentences.VERDICT_NAMES[result.verdict]}"
    parts = [
        *_findings(result),
        *figure_elements(charts(result)),
        _notes(result),
        "<details>",
        element("summary", f"Every coefficient ({len(result.terms):,})"),
        table_element(term_table(result)),
        "</details>",
    ]
    return whole_page(title, "Learned Hamiltonian", parts)


def fragment(parts: Sequence[str]) -> str:
    """Elements with the style that they need in a notebook."""
    body = "\n".join(filter(None, parts))
    return f'<style>{_FRAGMENT_STYLE}</style>\n<div class="eeb-result">\n{body}\n</div>'


def whole_page(title: str, heading: str, parts: Sequence[str]) -> str:
    """Elements as a document."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_CONTENT_POLICY}">',
        element("title", f"eeb-learn: {title}"),
        f"<style>{_PAGE_STYLE}{_FRAGMENT_STYLE}</style>",
        '</head>\n<body>\n<main class="eeb-result">',
        element("h1", heading),
        *filter(None, parts),
        "</main>\n</body>\n</html>\n",
    ]
    return "\n".join(lines)


def warnings_box(warnings: Sequence[str]) -> str:
    """Nothing if there are none."""
    return f'<div class="box warnings"><h3>Warnings</h3>{_list(warnings)}</div>' * bool(warnings)


def notes_list(notes: Sequence[str]) -> str:
    """Nothing if there are none."""
    return (element("h3", "Notes") + _list(notes)) * bool(notes)


def _findings(result: Record) -> Iterable[str]:
    yield element("p", sentences.heading(result))
    yield f'<div class="box {escape(result.verdict)}">'
    yield element("h3", f"Verdict: {sentences.VERDICT_NAMES[result.verdict]}")
    meaning = sentences.verdict_meaning(result)
    yield element("p", f"{meaning[0].upper()}{meaning[1:]}.")
    yield _list([*result.evidence, *sentences.remedies(result, full=True)]) + "</div>"
    yield warnings_box(result.warnings)
    yield element("h3", sentences.couplings_title(result))
    yield from map(table_element, result_tables(result, most_rows=_MOST_ROWS))


def figure_elements(charts: Sequence[Chart]) -> Iterable[str]:
    """Each figure as an embedded image."""
    from eeb_learn._report.figures import png

    for chart in charts:
        image = b64encode(png(chart)).decode()
        yield f"<figure>{element('h3', chart.title)}"
        yield f'<img alt="{escape(chart.title)}" src="data:image/png;base64,{image}">'
        yield f"{element('figcaption', chart.caption)}</figure>"


def _notes(result: Record) -> str:
    notes = sentences.notes(result)
    if result.timings:
        stages = ", ".join(f"{stage} {seconds:.2f} s" for stage, seconds in result.timings.items())
        notes.append(f"Time: {stages}.")
    return notes_list(notes)


def table_element(table: Table) -> str:
    """A table and its remarks."""
    rows = "\n".join(
        f"<tr>{''.join(element('td' if number else 'th', cell) for cell in row)}</tr>"
        for number, row in enumerate(table.rows())
    )
    remarks = "".join(element("p", remark) for remark in table.remarks)
    return (f'<div class="scroll"><table>\n{rows}\n</table></div>' if rows else "") + remarks


def _list(items: Sequence[str]) -> str:
    return f"<ul>{''.join(element('li', item) for item in items)}</ul>" if items else ""


def element(tag: str, text: str) -> str:
    """Escaped text within a tag."""
    return f"<{tag}>{escape(text)}</{tag}>"
