"""Statements as LaTeX, for Jupyter. It is written from the trees, so users' text stays text."""

import re
import textwrap
from collections.abc import Sequence

import sympy

from derive.errors import excerpt
from derive.reading.formulas.equations import Word
from derive.reading.formulas.parser import Node, Tree
from derive.text.latex import displayed, formula, grid, numeral

_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "_#%&${}"},
    "\\": r"\backslash",
    "^": r"\hat{\ }",
    "~": r"\sim",
    "<": r"\lt",
    ">": r"\gt",
    "`": "'",
}
_WIDTH = 75  # In letters, which fill the output cell of a narrow window.


def typeset_rows(rows: Sequence[tuple[str, str]]) -> str:
    """Each row is a sentence, or else a formula in LaTeX."""
    lines = []
    for sentence, latex in rows:
        lines += [_as_text(line) for line in textwrap.wrap(excerpt(sentence, 2000), _WIDTH)]
        lines += [rf"\qquad {latex}"] if latex else []
    return displayed(r"\begin{aligned} & " + r" \\ & ".join(lines) + r" \end{aligned}")


def _as_text(text: str) -> str:
    """Special letters go outside \\text, where MathJax and KaTeX agree on their escapes."""
    pieces = re.split(f"([{re.escape(''.join(_ESCAPES))}])", text)
    return "".join(f"{{{_ESCAPES[p]}}}" if p in _ESCAPES else rf"\text{{{p}}}" for p in pieces if p)


def equation_latex(sides: Sequence[Tree]) -> str:
    return " = ".join(map(_latex, sides))


def _name(key: str) -> str:
    name, bracket, rest = key.partition("(")
    return formula(sympy.Symbol(name)) + bracket + rest


def _bracketed(tree: Tree, loose: Sequence[str] = ("sum", "minus")) -> str:
    is_loose = isinstance(tree, Node) and tree.operator in loose
    return rf"\left({_latex(tree)}\right)" if is_loose else _latex(tree)


def _latex(tree: Tree) -> str:
    if not isinstance(tree, Node):
        return formula(tree)
    inner = tree.operands
    if isinstance(tree, Word):
        if tree.operator == "decimal":
            return numeral(tree.text.lower())
        if tree.operator == "name":
            return _name(tree.text)
        opening, closing = "[]" if tree.operator == "sample" else "()"
        return f"{_name(tree.text.partition('(')[0])}{opening}{_latex(inner[0])}{closing}"
    match tree.operator:
        case "sum":
            return " + ".join(_bracketed(term, ["sum"]) for term in inner).replace("+ -", "- ")
        case "minus":
            return f"-{_bracketed(inner[0])}"
        case "product":
            return _product(inner)
        case "^":
            base = _bracketed(inner[0], ("sum", "minus", "product", "^", "exp"))
            return f"{{{base}}}^{{{_exponent(inner[1])}}}"
        case "exp":
            return f"e^{{{_exponent(inner[0])}}}"
        case "sqrt":
            return rf"\sqrt{{{_latex(inner[0])}}}"
        case "prime" | "transpose":
            return rf"{{{_bracketed(inner[0], ('sum', 'minus', 'product', '^'))}}}^{{\top}}"
        case "matrix":
            return grid([[_latex(entry) for entry in row.operands] for row in inner])
    return rf"\operatorname{{{tree.operator}}}\left({', '.join(map(_latex, inner))}\right)"


def _exponent(tree: Tree) -> str:
    return _latex(tree).replace(r"\dfrac", r"\frac")


def _product(factors: Sequence[Tree]) -> str:
    def joined(parts: list[Tree]) -> str:
        texts = [
            _bracketed(part, ["sum"] if part is parts[0] else ("sum", "minus")) for part in parts
        ]
        return texts[0] + "".join((r" \cdot " if t[0].isdigit() else r"\,") + t for t in texts[1:])

    below = [f.operands[0] for f in factors if isinstance(f, Node) and f.operator == "over"]
    above = [f for f in factors if not (isinstance(f, Node) and f.operator == "over")]
    if not below:
        return joined(above)
    top, bottom = (_latex(side[0]) if len(side) == 1 else joined(side) for side in (above, below))
    return rf"\dfrac{{{top}}}{{{bottom}}}"
