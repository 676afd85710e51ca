"""A closed form as a paper would print it: a few definitions, and the result in their names."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Generic, TypeVar

import sympy

from derive.arithmetic.conditions import S, Signed, Stable, has_signed
from derive.arithmetic.cubics import cubic_roots
from derive.arithmetic.naming.definitions import Definition, Definitions, expressions, substituted
from derive.errors import require_choice
from derive.text import statements
from derive.text.latex import Row, Typeset, aligned, displayed, formula, page_environment
from derive.text.plain import formula_text, style_of
from derive.text.printers import as_latex, as_text, by_number
from derive.text.statements import Letters

FORMS = ("named", "expanded")
# Operations in an entry, and in all of them, that read well enough without names.
_LONGEST_PLAIN, _LONGEST_PLAIN_TOTAL = 12, 45
_MOST_PAIRS_LISTED = 3
_MOST_LINES_UNBROKEN = 25

Result = TypeVar("Result", covariant=True)
Given = TypeVar("Given")


@dataclass(frozen=True, repr=False)
class NamedForm(Generic[Result]):
    """A closed form in a few named quantities, as a paper would print it.

    `where` holds pairs (name, expression), each of which may use the names before it.
    `result` and `conditions` are in those names.

    A name that the plant already uses is changed, so that `a1` becomes `a_d1`. So are the letters
    of the law in text, but never the keys of JSON or the attributes in Python. The names are:

    - `alpha`: an exponential, such as a sampled pole. `rho`: a complex plant's turn in one sample.
    - `w_d`, `w_n`: the frequency of a damped or an undamped pair. `sigma`: a rate of decay that is
      a sum. `delta`: half the distance between two real poles.
    - `c_w`, `s_w`, `t_w`: the cosine, sine and tangent of an angle.
    - `a1`, `b1`: the coefficients of the sampled plant. `f1`, `g1`, `n1`: those of its stable
      poles, its other poles, and a section's numerator.
    - `c1`, `h1`: the residues of the step response, and its samples. For "foh" it is the ramp
      response over T.
    - `L_t`, `b_sum`, `Delta`: a total, the sum of the `b`, and a shared denominator.
    - `q0`, `q1`: for a plant that is assumed stable, the closed loop is B (q0 + q1 z^-1 + ...).
    - `k_p`, `k_i`: the gains of a PI controller.
    - `r1`, `s0`: the solution of a long Diophantine equation. `d`, `phi`, `q`, `m` and `v` are its
      sides and the steps of Euclid's algorithm.
    - `k1`, `l1`: the gains of each mode, for state feedback on distinct real poles. Mode i is w_i
      x, with the input gain b_i and the residue c_i, and d_i scales it back to the states.
    - `a11`, `e11`, `v`, `q`, `o`, `eta`: for other state feedback, the entries of A and Bd, and the
      steps of Ackermann's formula.
    - `p1`, `p2`: roots without a short formula, which may be complex. JSON defines a cubic's by
      Cardano's formula. From degree 4 on only the conditions define them, so find them first, in
      any order. The "cascade" model assumes that they are real, and has no kernel or export for
      them.
    """

    where: tuple[Definition, ...]
    result: Result
    conditions: tuple[sympy.Basic, ...]
    _definitions: tuple[Typeset, ...]
    _statements: tuple[Typeset, ...]
    # A polynomial law as one fraction, which a short report has in place of the statements.
    _fraction: tuple[Typeset, ...] = ()

    def text(self) -> str:
        return "\n".join([*statements.page_lines(self._statements), *self._where_lines()])

    def _where_lines(self) -> list[str]:
        lines = statements.page_lines(self._definitions, packed=True)
        return ["where", *lines] if lines else []

    def latex(self) -> str:
        """LaTeX for a paper that loads amsmath, with lines broken to the page."""
        parts = [page_environment(_rows(self._statements))]
        if self._definitions:
            parts += ["where", page_environment(_rows(self._definitions))]
        if sum(part.count("\n") for part in parts) > _MOST_LINES_UNBROKEN:
            parts = [r"{\allowdisplaybreaks", *parts, "}"]
        if conditions := beyond_positivity(self.conditions):
            stated = ",\n".join(f"${part.rows[0][1]}$" for part in listed(conditions))
            if has_signed(conditions):
                parts.append(
                    f"This assumes that\n{stated},\nand that any other symbol is positive."
                )
            else:
                parts.append(f"This assumes that the symbols are positive, and that\n{stated}.")
        elif self.conditions:
            parts.append("This assumes that the symbols are positive.")
        return "\n".join(parts)

    def _markdown(self) -> str:
        groups = filter(None, (self._fraction or self._statements, self._definitions))
        return "\n\nwhere\n\n".join(displayed(aligned(_rows(group))) for group in groups)

    def _repr_latex_(self) -> str:
        return displayed(self._aligned())

    def _aligned(self) -> str:
        rows = _rows(self._statements)
        if self._definitions:
            rows += [(r"\text{where}", ""), *_rows(self._definitions)]
        return aligned(rows)

    def _entries(self) -> list[dict[str, str]]:
        """On the page a condition defines the roots of a cubic. A script needs their formula."""
        stated = sympy.Tuple(*expressions((self.where, self.result)), *self.conditions)
        where = [*cubic_roots(self.conditions, stated.free_symbols), *self.where]
        return [{"name": str(name), "expr": formula_text(value)} for name, value in where]

    def __repr__(self) -> str:
        return self.text()


def beyond_positivity(conditions: Sequence[sympy.Basic]) -> list[sympy.Basic]:
    """Without those that only repeat that a symbol is positive."""
    signed = {symbol for c in conditions if isinstance(c, Signed) for symbol in c.args}
    positive = {symbol > 0 for symbol in sympy.Tuple(*conditions).free_symbols - signed}
    return [condition for condition in conditions if condition not in positive]


def _rows(parts: Iterable[Typeset]) -> list[Row]:
    return [row for part in parts for row in part.rows]


def letters_for(form: Definitions, symbols: Iterable[sympy.Symbol]) -> Letters:
    return Letters(frozenset(map(str, (*symbols, *(name for name, _ in form.where)))))


def style_for(form: Definitions) -> int:
    """To stand for the digits, so that all the numbers of a result in symbols look alike."""
    return style_of(expressions((form.result, form.where)))


def named_form(
    form: Definitions, result: Given, shown: Iterable[Typeset], letters: Letters
) -> NamedForm[Given]:
    where = tuple(statements.where(form, letters, style_for(form)))
    return NamedForm(form.where, result, form.conditions, where, tuple(shown))


def require_form(form: str | None) -> None:
    if form is not None:
        require_choice("form", form, FORMS)


def is_short(tree: object, where: Sequence[Definition] = ()) -> bool:
    """Whether a result reads well with these definitions written into it."""
    if len(where) > _LONGEST_PLAIN or any(v.has(sympy.CRootOf) for _, v in where):
        return False
    lengths = [sympy.count_ops(value) for value in {*expressions(substituted(tree, where))}]
    return max(lengths, default=0) <= _LONGEST_PLAIN and sum(lengths) <= _LONGEST_PLAIN_TOTAL


def listed(conditions: Sequence[sympy.Basic]) -> list[Typeset]:
    """The conditions, with many of the form a != b said in one."""
    pairs = {frozenset(c.args): c for c in conditions if isinstance(c, sympy.Ne)}
    group: list[sympy.Expr] = []
    for value in sorted({value for pair in pairs for value in pair}, key=formula_text):
        joins = all(frozenset((value, other)) in pairs for other in group)
        if joins and sum(value in pair for pair in pairs) >= _MOST_PAIRS_LISTED:
            group.append(value)
    merged = [pairs[frozenset(pair)] for pair in combinations(group, 2)]
    parts = []
    if len(merged) > _MOST_PAIRS_LISTED:
        latex = ", ".join(map(formula, group)) + r" \text{ all differ}"
        parts.append(Typeset((("", latex),), f"{', '.join(map(as_text, group))} all differ"))
        conditions = [condition for condition in conditions if condition not in merged]
    return [*map(_stated, _without_plainly_signed(conditions)), *parts]


def _without_plainly_signed(conditions: Sequence[sympy.Basic]) -> Iterator[sympy.Basic]:
    """Beside a < 0, it need not be said that a is real."""
    below = (c for c in conditions if isinstance(c, sympy.Lt | sympy.Le))
    negative = {c.lhs for c in below if c.rhs.is_number and c.rhs.is_nonpositive}
    for condition in conditions:
        if not isinstance(condition, Signed):
            yield condition
        elif others := [symbol for symbol in condition.args if symbol not in negative]:
            yield Signed(*others)


def _stated(condition: sympy.Basic) -> Typeset:
    if isinstance(condition, Stable):
        polynomial = condition.args[0], condition.variable
        latex, text = (
            as_latex(*polynomial) + r" \text{ is stable}",
            f"{as_text(*polynomial)} is stable",
        )
    elif isinstance(condition, Signed):
        symbols = sorted(condition.args, key=by_number)
        latex = ", ".join(map(formula, symbols)) + r" \text{ real}"
        text = ", ".join(map(str, symbols)) + " real"
    else:
        variable = S if condition.has(S) else None
        latex, text = as_latex(condition, variable), as_text(condition, variable)
    return Typeset((("", latex),), text)
