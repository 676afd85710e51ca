"""A design's law in names, and as LaTeX."""

import re
from dataclasses import replace

from derive.arithmetic.naming.definitions import Definitions, expressions
from derive.arithmetic.naming.worked import worked
from derive.arithmetic.precision import DEFAULT_DIGITS
from derive.controllers.law import Law
from derive.designs.complex_law import in_complex_names, shown_gains, worth_repeating
from derive.designs.record import DesignRecord
from derive.text.latex import Row
from derive.text.named_form import NamedForm, is_short, letters_for, named_form, style_for
from derive.text.plain import FRACTIONS, style_of


def _typeset(design: DesignRecord, form: Definitions, digits: int) -> NamedForm[Law]:
    letters, law = letters_for(form, design.loop.symbols), form.result.for_users()
    digits = style_for(form) if design.loop.law.symbols else digits
    named = named_form(form, law, law.statements(letters, digits), letters)
    return replace(named, _fraction=tuple(law.as_fraction(letters, digits)))


def digits_or_style(design: DesignRecord, law: Law, digits: int) -> int:
    """What the numbers of this evaluated law are shown in."""
    entries = expressions(law.converted(lambda value: value))
    return style_of(entries) if design.loop.law.symbols else digits


def named_law(design: DesignRecord) -> NamedForm[Law]:
    if not design.loop.law.symbols:
        return expanded_law(design, DEFAULT_DIGITS)
    named = _typeset(design, worked(design.loop.law).definitions(), DEFAULT_DIGITS)
    if (whole := in_complex_names(design)) is None:
        return named
    # A document holds the real and imaginary parts, and a page shows them as one.
    page = _typeset(design, whole, DEFAULT_DIGITS)
    return replace(page, where=named.where, result=named.result, conditions=named.conditions)


def expanded_law(design: DesignRecord, digits: int) -> NamedForm[Law]:
    law = design.loop.law.evaluate(digits)
    return _typeset(design, Definitions((), law, design.conditions), digits)


def is_plain(design: DesignRecord, named: NamedForm[Law]) -> bool:
    """Whether the law is short without names, and none of its letters is also a user's symbol."""
    if not design.loop.law.symbols:
        return True
    if named.result.is_complex or "stable" in design.assumptions:
        return False  # The plant's polynomials show in the law's, but not in a list of numbers.
    own = {name for name in named.result.entries() if len(name) <= 2} | {*"ruyk"}
    symbols = {str(symbol) for symbol in design.loop.symbols - {design.period}}
    if any(re.sub(r"(?<=[RST])_?\d+$|_", "", symbol) in own for symbol in symbols):
        return False
    law = named.result.converted(lambda value: value)
    return is_short(expressions(law), named.where) and is_short(design.loop.law.evaluate())


def complex_rows(design: DesignRecord, named: NamedForm[Law] | None, digits: int) -> list[Row]:
    """The complex gains, if the law has them, to follow its `named` or its expanded form."""
    gains = worth_repeating(shown_gains(design, named.result if named else None, digits))
    letters = letters_for(Definitions(named.where if named else (), (), ()), design.loop.symbols)
    shown = FRACTIONS if design.loop.law.symbols else digits
    return [row for name, M in gains.items() for row in letters.matrix(name, M, shown).rows]


def escaped(text: str) -> str:
    """Markdown that shows just this text. A single word in backticks is shown as code."""
    # A backslash would do for Markdown, but MathJax gives \[ and \$ meanings of its own.
    marks = r"(`\w+`)|[\\`*_\[\]<>&$]"
    return re.sub(marks, lambda mark: mark[1] or f"&#{ord(mark[0])};", text)
