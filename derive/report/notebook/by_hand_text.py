"""The Markdown of a notebook in plain SymPy, with the slots of its template filled.

A slot is @name@. An argument such as @, "b"@ names a formula's letters, and numbers need none.
"""

import json
import re
from collections.abc import Sequence

from derive.arithmetic.precision import DEFAULT_DIGITS
from derive.methods.redesign import SavedRequest
from derive.reading.values import exact
from derive.report.notebook.outline import Outline
from derive.report.notebook.page import in_letters
from derive.report.notebook.source import PythonSource
from derive.report.notebook.template import method_text
from derive.report.notebook.values import Point

_MOST_LARGE_DOTS = 60
_MOST_PLACES, _PLACES_LOST = 9, 2
_CODE = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_SHOWN = re.compile(r"^show\(.*", re.MULTILINE)
_LABEL = re.compile(r'"([A-Z](?:\(z\))?)":')
_QUOTED = re.compile(r'"[^"\n]*"|#.*|@\w+@')


def by_hand_text(
    request: SavedRequest,
    outline: Outline,
    samples: int,
    points: Sequence[Point],
    saved_digits: int | None,
) -> str:
    """`points` are the values for the plot, and others at which the law is checked too."""

    def text_for(facts: set[str]) -> str:
        text = method_text(request.method, request.options, facts, by_hand=True)
        text = re.sub(r"@(\w+)@", lambda slot: str(outline.words.get(slot[1], slot[0])), text)
        return re.sub(r'@(, (?:name|[rf]?"[^"]*"))@', r"\1" if "symbolic" in facts else "", text)

    code = _QUOTED.sub("", "".join(_CODE.findall(text_for(outline.facts))))
    source = PythonSource(points[0], {*re.findall(r"(?<![.\w])\w+", code), *outline.matrices})
    digits = saved_digits or DEFAULT_DIGITS
    is_renamed = any(symbol != name for symbol, name in source.variables.items())
    rows = [matrix.tolist() for matrix in outline.matrices.values()]
    slots = {name: source(formula) for name, formula in outline.formulas.items()}
    slots |= {
        "symbols": source.declarations(),
        "matrices": f"{', '.join(outline.matrices)} = map(sympy.Matrix, {source.doprint(rows)})",
        "example": "{" + ", ".join(_pairs(source, points[0])) + "}",
        "other_values": "{\n" + "".join(f"    {x},\n" for x in _pairs(source, points[1])) + "}",
        "samples": str(samples),
        "marker": "6" if samples <= _MOST_LARGE_DOTS else "3",
        "places": str(max(min(_MOST_PLACES, digits - _PLACES_LOST), 0)),
    }
    # A loop can magnify the rounding of its law, so only a law of full length is run.
    outline.note(renamed=is_renamed, rounded=digits < DEFAULT_DIGITS)
    text = text_for(outline.facts)
    text = _SHOWN.sub(lambda line: _relabelled(line[0], points[0]), text)
    return re.sub(r"@(\w+)@", lambda slot: slots[slot[1]], text)


def _relabelled(line: str, symbols: Point) -> str:
    """A label such as "R(z)" gives way to a symbol of the user's, as it does in the text."""
    return _LABEL.sub(lambda label: f"{json.dumps(in_letters(label[1], symbols))}:", line)


def _pairs(source: PythonSource, point: Point) -> list[str]:
    return [f"{source.variables[x]}: {source(exact(text, x))}" for x, text in point.items()]
