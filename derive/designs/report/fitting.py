"""A report that would pass the screen is set more tightly. No caution or figure is left out."""

from collections.abc import Iterable, Sequence

from derive.designs.advice import Caution
from derive.designs.record import DesignRecord
from derive.designs.report.subject import Line
from derive.text.tables import WIDEST
from derive.text.words import Paragraph

# Lines without and with hardware. The command adds one for the file that it wrote.
_SCREEN, _SCREEN_WITH_HARDWARE = 23, 29
_JOINED = ("", "Caution: ", "Note: ")


def as_text(lines: Iterable[Line], width: int = WIDEST) -> str:
    return "\n".join(line if isinstance(line, str) else line.filled(width) for line in lines)


def fits(design: DesignRecord, lines: Sequence[Line]) -> bool:
    most = _SCREEN_WITH_HARDWARE if design._hardware_loop.is_stated else _SCREEN
    return as_text(lines).count("\n") < most


def tightened(lines: Iterable[Line], cautions: Iterable[Caution]) -> list[Line]:
    """Without blank lines, with terse cures, and with neighbours of one kind as one paragraph."""
    terse = {caution.text: caution._terse for caution in cautions}
    tight: list[Line] = []
    for line in lines:
        if isinstance(line, str):
            tight += [line] if line else []
            continue
        text, last = terse.get(line.text) or line.text, tight[-1] if tight else None
        if isinstance(last, Paragraph) and last.bullet == line.bullet and last.bullet in _JOINED:
            tight[-1] = Paragraph(f"{last.text} {text}", line.bullet)
        elif text:
            tight.append(Paragraph(text, line.bullet))
    return tight
