"""A report that would pass the screen is set more tightly. No caution or figure is left out."""

from collections.abc import Iterable, Sequence

from derive.designs.advice import Caution
from derive.designs.report.subject import Line, Subject
from derive.model.references import STEP
from derive.text.tables import WIDEST
from derive.text.words import Paragraph

# The most lines of a report. The command adds one for the file that it wrote.
_SCREEN, _WITH_HARDWARE, _STATES_WITH_INTEGRATOR = 23, 29, 39
_JOINED = ("", "Caution: ", "Note: ")


def as_text(lines: Iterable[Line], width: int = WIDEST) -> str:
    return "\n".join(line if isinstance(line, str) else line.filled(width) for line in lines)


def fits(subject: Subject, lines: Sequence[Line]) -> bool:
    most = _WITH_HARDWARE if subject.design._hardware_loop.is_stated else _SCREEN
    # A sinusoid or a ramp among the references gives the law an internal model too.
    has_model = subject.design.options.get("integral") or subject.design.advice.reference != STEP
    if has_model and subject.law.gain_equations():
        most = _STATES_WITH_INTEGRATOR
    return as_text(lines).count("\n") < most


def tightened(lines: Iterable[Line], cautions: Iterable[Caution]) -> list[Line]:
    """Without blank lines, with terse cures, and with neighbours of one kind as one paragraph.

    The verdict, which is the first, stays apart.
    """
    terse = {caution.text: _terse(caution) for caution in cautions}
    tight: list[Line] = []
    for line in lines:
        if isinstance(line, str):
            tight += [line] if line else []
            continue
        text, last = terse.get(line.text, line.text), tight[-1] if len(tight) > 1 else None
        if isinstance(last, Paragraph) and last.bullet == line.bullet and last.bullet in _JOINED:
            tight[-1] = Paragraph(f"{last.text} {text}", line.bullet)
        elif text:
            tight.append(Paragraph(text, line.bullet))
    return tight


def _terse(caution: Caution) -> str:
    """Without the words on what a tried cure does."""
    if not (caution.cure and caution.cure.tried):
        return caution.text
    symptom, advice, _ = caution.text.partition(f"Use {caution.cure}")
    return f"{symptom}{advice} (tried). {caution.cure.price}".rstrip() if advice else caution.text
