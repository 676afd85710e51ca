"""Assignments as LaTeX."""

import re
from collections.abc import Iterable

import sympy

from derive.codegen.assignments import Assignment, Factor, is_polynomial, joined, signed_terms

_WIDTH = 70  # Visible characters that fit an article's line.
_MARKUP = re.compile(r"\\[a-z]+|[\s{}_^]")


def aligned(assignments: Iterable[Assignment]) -> str:
    rows = [f"{_factor(line.name)} &= {_value(line)} \\\\" for line in assignments]
    rows[-1] = rows[-1].removesuffix(" \\\\")
    return "\n".join(["\\begin{align*}", *rows, "\\end{align*}"])


def _value(assignment: Assignment) -> str:
    # Plain brackets, unlike \left and \right, may stay open across a line break.
    lines = _wrapped(signed_terms(assignment, _factor, " ", "(%s)"))
    total = " \\\\\n  &\\quad ".join([joined(lines[0]), *map(" ".join, lines[1:])])
    if assignment.divisor is None:
        return total
    divisor = _factor(assignment.divisor)
    if len(lines) == 1:
        return f"\\frac{{{total}}}{{{divisor}}}"
    return f"\\frac{{1}}{{{divisor}}} \\bigl[{total}\\bigr]"


def _wrapped(terms: list[str]) -> list[list[str]]:
    lines: list[list[str]] = [[]]
    used = 0
    for term in terms:
        # A polynomial too long for one line is broken too; SymPy's LaTeX has groups that cannot be.
        breakable = _width(term) > _WIDTH and "\\" not in term
        for piece in re.split(r" (?=[+-] )(?![^{]*})", term) if breakable else [term]:
            if used and used + _width(piece) > _WIDTH:
                lines.append([])
                used = 0
            lines[-1].append(piece)
            used += _width(piece)
    return lines


def _width(latex: str) -> int:
    return len(_MARKUP.sub("", latex)) + 1


def _factor(factor: Factor) -> str:
    if isinstance(factor, str) and not factor.isidentifier():
        return re.sub(r"e\+?(-?\d+)", r" \\cdot 10^{\1}", factor)
    if isinstance(factor, str) or is_polynomial(factor):
        subscripted = re.sub(r"(?<=[A-Za-z])(\d+)", r"_{\1}", str(factor))
        return re.sub(r"\^(\d+)", r"^{\1}", subscripted).replace("*", " ")
    return sympy.latex(factor)
