"""The default report: the verdict, every caution, the law once, and the figures that decide."""

from collections.abc import Iterable, Iterator

import sympy

from derive.analysis.saturation import run_text
from derive.arithmetic.naming.definitions import Definitions
from derive.designs.complex_law import Gains, gains_text
from derive.designs.record import DesignRecord
from derive.designs.report.fitting import fits, tightened
from derive.designs.report.key_figures import key_figures
from derive.designs.report.subject import Line, Subject
from derive.designs.shown_digits import FEWEST_DIGITS
from derive.designs.verdict.brief import brief_verdict, implied_conditions
from derive.designs.verdict.sentences import over_range
from derive.spelling import task
from derive.text.named_form import letters_for
from derive.text.plain import text_tree
from derive.text.statements import Letters, page_lines, wrapped
from derive.text.tables import matrices_lines
from derive.text.words import Paragraph

# The observer's copy of the plant, which is the first thing to go if it is large and room is short.
_MODEL, _SMALL_MODEL = ("A", "B", "C", "D", "Bd", "Dd"), 2


def brief_report(subject: Subject) -> list[Line]:
    """The fullest setting that fits a screen. If none does, it keeps its blank lines."""
    for law in filter(None, ([*_law(subject)], _without_model(subject))):
        lines = [*_lines(subject, law)]
        tight = tightened(lines, subject.cautions)
        heading = tight.index(next(wrapped(law[0])))
        for setting in (lines, [*tight[:heading], "", *tight[heading:]], tight):
            if fits(subject, setting):
                return setting
    return lines


def _lines(subject: Subject, law: Iterable[str]) -> Iterator[Line]:
    design = subject.design
    yield from opening(subject)
    yield ""
    yield from (part for line in law for part in wrapped(line))
    closing = [*subject.closing(subject.notes)]
    if design.loop.symbolic:
        conditions = [*subject.conditions, *implied_conditions(design)]
        closing.append(Paragraph("; ".join(conditions), "Conditions: "))
    elif rows := key_figures(design, subject.law.stride):
        yield ""
        yield f"Figures ({task('report everything')} gives more, and what each rests on)"
        width = max(len(name) for name, _ in rows)
        yield from (Paragraph(text, f"  {name:{width}}  ") for name, text in rows)
    if closing:
        yield ""
        yield from closing


def opening(subject: Subject) -> Iterator[Paragraph]:
    """All that comes before the law."""
    design = subject.design
    if whole := over_range(design):
        yield Paragraph(whole.verdict)
        if whole.fragility:
            yield Paragraph(whole.fragility, "Caution: ")
        rests_on = "Figures and requirements are taken at the nodes and halfway between them."
        yield Paragraph(f"{whole.findings} {rests_on}".lstrip(), "Range: ")
        yield from map(Paragraph, ("", whole.nominal))
    yield from outcome(design)
    if subject.spoilt_remark:
        yield Paragraph(subject.spoilt_remark, "Caution: ")
    yield from subject.severe_cautions()
    yield from map(Paragraph, design._method_findings)
    yield Paragraph(design.plant_read.removeprefix("Plant: "), "Plant: ")
    yield from subject.reading_notes()


def outcome(design: DesignRecord) -> Iterator[Paragraph]:
    """The verdict, and what the runs with the hardware leave in doubt."""
    verdict, why = brief_verdict(design)
    yield Paragraph(verdict)
    if why:
        yield Paragraph(why, "Why: ")
    if (judged := design._hardware_loop.judged) is None:
        return
    if judged.run.recovers:
        for text in run_text.step_choice(judged.run, design.hardware):
            yield Paragraph(text, "Note: ")
    doubts = [*run_text.warnings(judged.run)]
    if not all(run and run.recovers for run in judged.sinusoids.values()):
        doubts += run_text.sinusoid_findings(judged, design.hardware)
    if doubts:
        yield Paragraph(" ".join(doubts), "Caution: ")


def _heading(subject: Subject) -> str:
    design = subject.design
    parts = (
        [design.method, f"{design.model} model"] if design.model == "cascade" else [design.method]
    )
    if not design.loop.symbolic:
        is_long = subject.asked is None and subject.digits > FEWEST_DIGITS
        reason = f", since {FEWEST_DIGITS} would change the loop" if is_long else ""
        parts.append(f"{subject.digits} digits{reason}")
    return f"Control law ({', '.join(parts)})"


def _law(subject: Subject) -> Iterator[str]:
    law, named, heading = subject.law, subject.named, _heading(subject)
    legend = [f"  {line}" for line in law.legend()]
    if fraction := named._fraction if named else law.as_fraction(Letters(), subject.style):
        equation, *sides = fraction
        yield from (f"{heading}: {equation.text}", *legend, *page_lines(sides))
        yield from named._where_lines() if named else settings(subject)
    elif law.gain_equations() and (gains := subject.complex_gains):
        yield f"{heading}, with complex gains on each pair (real, imaginary)"
        yield from (*legend, *_in_complex_gains(subject, gains))
    elif named:
        yield from (heading, *legend, *page_lines(named._statements, packed=True))
        yield from named._where_lines()
    else:
        yield from (heading, *law.lines(subject.style))


def _without_model(subject: Subject) -> list[str]:
    """State feedback in numbers, with only its gains. Nothing for another law."""
    law = subject.law
    if subject.design.loop.symbolic or not law.gain_equations() or subject.complex_gains:
        return []
    matrices = law.gains(())
    if "A" not in matrices or matrices["A"].rows <= _SMALL_MODEL:
        return []
    gains = {name: matrix for name, matrix in matrices.items() if name not in _MODEL}
    return [
        f"{_heading(subject)}; {task('report everything')} gives the model A to D",
        *(f"  {line}" for line in (*law.legend(), *law.gain_equations())),
        *matrices_lines(text_tree(gains, subject.style)),
    ]


def settings(subject: Subject) -> Iterator[str]:
    if names := subject.design.advice.settings:
        details = subject.details(subject.digits)
        yield "  " + ",  ".join(f"{n} = {text_tree(details[n], subject.style)}" for n in names)


def _in_complex_gains(subject: Subject, gains: Gains) -> Iterator[str]:
    named = subject.named
    where = named.where if named else ()
    letters = letters_for(Definitions(where, (), ()), subject.design.loop.symbols)
    yield from page_lines(map(letters.equation, subject.law.gain_equations()))
    cells = gains_text(gains, subject.style)
    yield from matrices_lines({letters.text(name): rows for name, rows in cells.items()})
    if named:
        used = sympy.Tuple(*gains.values(), *named.conditions).free_symbols
        yield from named._where_lines() if any(name in used for name, _ in where) else ()
