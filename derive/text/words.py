"""Counts and lists in a sentence, and paragraphs."""

import re
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(?:s|dB|Hz|rad/s)\b)")
_GLUE = "\N{NO-BREAK SPACE}"


class Paragraph(NamedTuple):
    """Prose that hangs from its `bullet`, such as "Note: "."""

    text: str
    bullet: str = ""

    def filled(self, width: int) -> str:
        r"""A number is never parted from its unit.

        >>> Paragraph("period 0.5 s.").filled(11)
        'period\n0.5 s.'
        """
        lines = textwrap.fill(
            _BEFORE_UNIT.sub(_GLUE, self.text),
            width,
            initial_indent=self.bullet,
            subsequent_indent=" " * len(self.bullet),
            break_long_words=False,
            break_on_hyphens=False,
        )
        return lines.replace(_GLUE, " ")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(words: Iterable[object]) -> str:
    """Each word once.

    >>> listed([1]), listed([1, 2, 2, 3])
    ('1', '1, 2 and 3')
    """
    *others, last = list(dict.fromkeys(map(str, words))) or ["none"]
    return f"{', '.join(others)} and {last}" if others else last
