"""The audit of the published numbers as a page of Markdown, which is docs/errata.md."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from deadbeat_cli.verify.audit_report import count_table, outcome
from verify.published.results import Audit, Entry, SourceAudit

_WIDTH = 100

_INTRODUCTION = """\
# Errata

Each number in the publications that `deadbeat` builds on is recomputed by two routes, and each
formula is compared exactly. They were transcribed from machine-read copies, so a slip of one
character may be the copy's and not the authors'. An "Editorial" finding comes from reading the
text, and only its figures are computed.

`deadbeat verify --format markdown --digits {digits}` writes this page, with a row for each slip.
Add `--all` for every entry, or `--source` with the name in a heading for one publication.

| Verdict | The printed number |
|---|---|
| rounds | is within half a unit of its last place; a tie may go either way |
| truncates | is the right value with its digits cut off |
| carried | is reproduced from the source's own rounded figures |
| plot | is the right value as it would be read off a figure, to a stated step |
| round-off | is floating-point noise in place of 0; it is judged by size only |
| erratum | is wrong, and is reproduced by the slip that the evidence names |
| unexplained | is none of these, which fails the check |"""


# The findings are plain text for a terminal. These are their formulas as the page typesets them.
_TYPESET = {
    "alpha = exp(-w0 T)": r"\alpha = e^{-\omega_0 T}",
    "exp(-zeta w0 T)": r"e^{-\zeta \omega_0 T}",
    "|u| <= 10": r"\lvert u \rvert \le 10",
    "2^-53": "2^{-53}",
    "s^3": "s^3",
    "diag(1/((s+1)(s+2)(s+3)), 1/(s+4))": r"\mathrm{diag}[1/((s+1)(s+2)(s+3)), 1/(s+4)]",
    "1/s^2": "1/s^2",
    "1/(s-1)": "1/(s-1)",
    "1/z": "z^{-1}",
    "wn^2": r"\omega_n^2",
    "Sc/Rc": "S_c/R_c",
    "Tc/Rc": "T_c/R_c",
    "Rc/phi": r"R_c/\varphi",
    "Tc/phi": r"T_c/\varphi",
}
_FORMULA = re.compile("|".join([*map(re.escape, _TYPESET), r"\b[kzNT] = \d+\b(?!\.\d)"]))


def errata_page(audit: Audit, *, every_entry: bool) -> str:
    blocks = [_INTRODUCTION.format(digits=audit.digits)]
    blocks += [_table(*count_table(audit.entries, "source")), _paragraph(outcome(audit))]
    for source in audit.sources:
        blocks += _section(source, every_entry)
    return "\n\n".join(blocks)


def _section(source: SourceAudit, every_entry: bool) -> Iterator[str]:
    yield f"## {source.name}"
    yield _paragraph(f"{source.citation}.")
    yield "### Findings"
    yield "\n".join(_paragraph(f"{f.headline} {f.detail}", "- ") for f in source.findings)
    yield "### Checks"
    yield "\n".join(
        _paragraph(f"{'' if c.holds else 'FAILED: '}{c.claim} ({c.basis}).", "- ")
        for c in source.checks
    )
    if every_entry:
        yield "### Entries"
        yield _table(*count_table(source.entries, "example"))
        header = ["example", "quantity", "printed", "right value", "verdict", "evidence"]
        yield _table(header, map(_entry_row, source.entries))
    elif slips := _slips(source.entries):
        yield "### Slips"
        yield _table(["where", "printed", "right value", "evidence"], map(_slip_row, slips))


def _slips(entries: Iterable[Entry]) -> list[list[Entry]]:
    """The wrong entries, grouped by their slip. An unexplained one stands alone."""
    groups: dict[tuple[str | None, str] | Entry, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.verdict == "erratum":
            _value, _, slip = entry.evidence.partition(" ")
            groups[entry.cause, slip].append(entry)
        elif entry.verdict == "unexplained":
            groups[entry].append(entry)
    return list(groups.values())


def _slip_row(entries: Sequence[Entry]) -> list[str]:
    first, *others = entries
    where = f"{first.quantity} in {first.example}"
    if others:
        where += f", and {len(others)} more"
    evidence = first.evidence if first.verdict == "erratum" else f"UNEXPLAINED: {first.evidence}"
    return [where, first.printed, first.value, evidence]


def _entry_row(e: Entry) -> list[str]:
    return [e.example, e.quantity, e.printed, e.value, e.verdict, e.evidence]


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(_marked_up(str(cell)) for cell in row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _paragraph(text: str, bullet: str = "") -> str:
    # A line that began with a number and a stop, or with a sign, would be read as a list, and
    # a formula must stay on one line.
    joined = re.sub(r" (?=\d+[.)] |[-+=>] )", "\0", _marked_up(text))
    joined = re.sub(r"\$.+?\$", lambda formula: formula[0].replace(" ", "\0"), joined)
    lines = textwrap.TextWrapper(_WIDTH, bullet, " " * len(bullet), break_on_hyphens=False)
    return lines.fill(joined).replace("\0", " ")


def _marked_up(text: str) -> str:
    typeset = _FORMULA.sub(lambda found: f"${_TYPESET.get(found[0], found[0])}$", text)
    return re.sub(r"([*|])", r"\\\1", typeset)
