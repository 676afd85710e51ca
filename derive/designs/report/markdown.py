"""The default report as Jupyter shows it, with the law typeset."""

from collections.abc import Iterator

from derive.designs.complex_law import HEADING
from derive.designs.display import complex_rows, escaped
from derive.designs.report.brief import opening, settings
from derive.designs.report.key_figures import key_figures
from derive.designs.report.subject import Subject
from derive.designs.verdict.brief import implied_conditions
from derive.text.latex import aligned, displayed
from derive.text.named_form import listed
from derive.text.statements import Letters
from derive.text.words import Paragraph

_MOST_LINES, _MOST_NAMED_LINES = 30, 80
_TOO_LONG = "The law would fill pages. It is in the design's `controller`."


def markdown_report(subject: Subject) -> str:
    design = subject.design
    verdict, *others = (_paragraph(each) for each in opening(subject) if each.text)
    parts = [f"**{design.method}:** {verdict}", *others, *_law(subject)]
    if design.loop.symbolic:
        stated = [f"${c.rows[0][1]}$" for c in listed((subject.named or design).conditions)]
        implied = map(escaped, implied_conditions(design))
        parts.append("Conditions: " + "; ".join([*stated, *implied]))
    elif rows := key_figures(design, subject.law.stride):
        parts.append("\n".join(f"- {name}: {escaped(text)}" for name, text in rows))
    return "\n\n".join([*parts, *map(_paragraph, subject.closing(subject.notes))])


def _paragraph(paragraph: Paragraph) -> str:
    return paragraph.bullet + escaped(paragraph.text)


def _law(subject: Subject) -> Iterator[str]:
    design, named = subject.design, subject.named
    if named:
        shown, most, digits = named._markdown(), _MOST_NAMED_LINES, subject.digits
    else:
        law, digits = subject.law, subject.style
        rows = [row for part in law.as_fraction(Letters(), digits) for row in part.rows]
        shown, most = displayed(aligned(rows or law.latex_rows(digits))), _MOST_LINES
    if shown.count(r"\\") >= most:
        yield _TOO_LONG
        return
    yield shown
    yield from () if named else (escaped(line.strip()) for line in settings(subject))
    if gains := complex_rows(design, named, subject.digits):
        yield from (f"{HEADING}:", displayed(aligned(gains)))
