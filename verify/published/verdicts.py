"""From recomputed values to verdicts. No entry passes by being named: each has to be reproduced."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from derive.model.printing import formula_text
from derive.model.values import exact
from verify.checks import decimal_text
from verify.printed import judge, read_printed
from verify.published.results import Entry, Verdict
from verify.published.sources import Example
from verify.reference.context import Context, context, number

# Recomputing may lose 25 of these digits. The rest keep the reported ones right.
_GUARD_DIGITS = 40
_SPARE_DIGITS = 15
_LEAST_DIGITS = 20
_EVIDENCE_DIGITS = 8

Values = Mapping[str, Any]


def agrees(printed: str, value: Any) -> bool:
    return _agreement(printed, value) != "departs"


@dataclass(frozen=True)
class Explanation:
    """Another way in which a source may have come by some of its digits.

    `values` holds what that way gives, by quantity. It explains an entry only if `fits` accepts
    the printed text beside that value. `cause` is the name of the finding that describes it.
    """

    verdict: Verdict
    cause: str
    values: Values
    fits: Callable[[str, Any], bool] = agrees


def working_context(digits: int) -> Context:
    """The arithmetic in which to recompute values that are reported to `digits` digits."""
    return context(max(digits, _LEAST_DIGITS) + _GUARD_DIGITS)


def assess(
    example: Example,
    derived: Values,
    reference: Values,
    explanations: Iterable[Explanation] = (),
    *,
    digits: int,
) -> list[Entry]:
    """An entry for each printed quantity. The first explanation that fits is the one given.

    `derived` holds the library's values: mpmath numbers of the working context, ints, Fractions
    or SymPy expressions. Wherever `reference` has the quantity too, the two have to agree.
    """
    ctx = working_context(digits)
    tolerance = ctx.mpf(10) ** (_GUARD_DIGITS - _SPARE_DIGITS - ctx.dps)
    explanations = list(explanations)

    def settled(value: Any) -> Any:
        if isinstance(value, sympy.Expr) and not value.free_symbols:
            value = ctx.mpf(sympy.Float(value.evalf(ctx.dps), ctx.dps)._mpf_)
        # What is left of an exact cancellation has no digits to report.
        return 0 if hasattr(value, "_mpf_") and abs(value) < tolerance else value

    def same(ours: Any, theirs: Any) -> bool:
        if _is_formula(ours) or _is_formula(theirs):
            return sympy.cancel(ours - theirs) == 0
        return abs(number(ctx, ours) - number(ctx, theirs)) <= tolerance * abs(number(ctx, ours))

    def outcome(quantity: str, printed: str, value: Any) -> tuple[Verdict, str, str]:
        if quantity in reference and not same(value, other := settled(reference[quantity])):
            return "unexplained", "", f"the reference gives {_text(other, digits)}"
        agreement = _agreement(printed, value)
        if agreement != "departs":
            return agreement, "", ""
        for explanation in explanations:
            if quantity in explanation.values:
                theirs = settled(explanation.values[quantity])
                if explanation.fits(printed, theirs):
                    return explanation.verdict, explanation.cause, _text(theirs, _EVIDENCE_DIGITS)
        return "unexplained", "", "no known cause gives the printed digits"

    entries = []
    for quantity, printed in example.printed.items():
        value = settled(derived[quantity])
        found = outcome(quantity, printed, value)
        entries.append(
            Entry(example.source, example.id, quantity, printed, _text(value, digits), *found)
        )
    return entries


def _is_formula(value: Any) -> bool:
    return isinstance(value, sympy.Expr)


def _agreement(printed: str, value: Any) -> Any:
    if _is_formula(value):
        # Symbols are matched by name, whatever each side assumes of them.
        difference = exact(printed) - value
        plain = difference.xreplace({s: sympy.Symbol(s.name) for s in difference.free_symbols})
        return "rounds" if sympy.cancel(plain) == 0 else "departs"
    # In scientific notation a small number would show its digits, so a zero there is exact.
    if value and "e" in printed.lower() and not read_printed(printed).units:
        return "departs"
    return judge(printed, value)


def _text(value: Any, digits: int) -> str:
    return formula_text(value) if _is_formula(value) else decimal_text(value, digits)
