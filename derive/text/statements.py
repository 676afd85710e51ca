"""Definitions, polynomials and matrices in symbols, each as text and as LaTeX."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import lcm

import sympy

from derive.arithmetic.naming.definitions import Definitions, look
from derive.arithmetic.naming.quantities import COUNTER, NameFamily
from derive.text.book_form import as_product, book_form
from derive.text.latex import Typeset, formula, matrix_entries, matrix_rows, polynomial_latex
from derive.text.linebreaks import PAGE, SCREEN, width
from derive.text.plain import FRACTIONS, number_text, sum_text, text_tree
from derive.text.sums import is_sum
from derive.text.tables import WIDEST

# What a letter of the law becomes if the user has a symbol that looks like it.
_OTHERWISE = {
    "R": "R_u",
    "S": "S_y",
    "T": "T_r",
    "K": "K_x",
    "L": "L_o",
    "P": "P_u",
    "A": "A_d",
    "B": "B_d",
    "C": "C_d",
    "D": "D_d",
    "Nx": "M_x",
    "Nu": "M_u",
    **{
        name: f"{name[0]}_{name[1] * 2}"
        for name in ("Lx", "Cr", "Ai", "Bi", "Nr", "Nd", "Bd", "Dd", "Li", "Nv")
    },
    "xc": "x_cc",
    "xi": "x_m",
    "d": "d_m",
    "r": "y_r",
    "y": "y_m",
    "u": "u_c",
    "x": "x_e",
    "k": "n",
}
_MOST_TERMS_SPELLED = 4
# Characters in a fraction that is written out, and the ems that its name takes.
_LONGEST_RATIO, _BESIDE_RATIO = 2 * WIDEST, 4


@dataclass(frozen=True)
class Letters:
    """The letters of a law or a model, kept apart from the symbols in its formulas."""

    taken: frozenset[str] = frozenset()

    def text(self, letter: str) -> str:
        looks = set(map(look, self.taken))
        name = _OTHERWISE[letter] if letter in looks else letter
        while look(name) in looks:
            name += "c" if "_" in name else "_c"
        return name

    def latex(self, letter: str) -> str:
        name = self.text(letter)
        return formula(sympy.Symbol("_".join(name) if len(name) == 2 and name != "xi" else name))

    def written(self, template: str) -> tuple[str, str]:
        """A formula such as `-K x[k]` in these letters, as text and as LaTeX."""
        pattern = re.compile(rf"\b({'|'.join(_OTHERWISE)})\b")
        latex = pattern.sub(lambda match: self.latex(match[0]), template).replace("...", r"\dots")
        latex = re.sub(r"(?<=\S)([-+])(?=\d)", r"{\1}", latex)
        return pattern.sub(lambda match: self.text(match[0]), template), latex

    def equation(self, template: str) -> Typeset:
        text, latex = self.written(template)
        left, right = latex.split(" = ")
        return Typeset(((left, right),), text)

    def polynomial(self, letter: str, values: Sequence[sympy.Expr], digits: int) -> Typeset:
        text, latex = _with_common_factor(values, digits)
        return Typeset(((f"{self.latex(letter)}(z)", latex),), f"{self.text(letter)}(z) = {text}")

    def ratio(
        self, top: Sequence[sympy.Expr], bottom: Sequence[sympy.Expr], digits: int
    ) -> Typeset:
        """C(z) = S(z)/R(z) as one fraction, written out unless that would fill the page."""
        (over, over_latex), (under, under_latex) = _sides(top, bottom, digits)
        if len(over) + len(under) > _LONGEST_RATIO:
            over, under = (f"{self.text(letter)}(z)" for letter in "SR")
        elif under != "1":
            over, under = _bracketed(over) if is_sum(over) else over, _bracketed(under)
        if max(width(over_latex), width(under_latex)) > min(PAGE, SCREEN) - _BESIDE_RATIO:
            over_latex, under_latex = (f"{self.latex(letter)}(z)" for letter in "SR")
        text = over if under == "1" else f"{over}/{under}"
        latex = over_latex if under_latex == "1" else rf"\frac{{{over_latex}}}{{{under_latex}}}"
        return Typeset(((f"{self.latex('C')}(z)", latex),), f"{self.text('C')}(z) = {text}")

    def fraction(
        self, S: Sequence[sympy.Expr], R: Sequence[sympy.Expr], digits: int, *, named: bool
    ) -> list[Typeset]:
        """C(z) with a bar between its sides. Where that cannot be, R(z) and S(z) come first.

        `named` sides are said to be S(z) and R(z), so they are not cleared of their divisors.
        """
        sides = [_with_common_factor(p, digits) for p in (S, R)] if named else _sides(S, R, digits)
        (over, over_latex), (under, under_latex) = sides
        C, top, bottom = (self.written(f"{letter}(z)") for letter in "CSR")
        apart = [self.polynomial("R", R, digits), self.polynomial("S", S, digits)]
        by_name = rf"\frac{{{top[1]}}}{{{bottom[1]}}}"
        if max(width(over_latex), width(under_latex)) > min(PAGE, SCREEN) - 2 * _BESIDE_RATIO:
            rows = (*apart[0].rows, *apart[1].rows, (C[1], by_name))
        else:
            latex = over_latex if under_latex == "1" else rf"\frac{{{over_latex}}}{{{under_latex}}}"
            rows = ((C[1], f"{by_name} = {latex}" if named else latex),)
        start = f"{C[0]} = {top[0]}/{bottom[0]}" if named else C[0]
        if named and "/" in over + under:
            return [*apart, Typeset(((C[1], by_name),), start)]
        return [Typeset(rows, _stacked(f"{start} = ", over, under))]

    def matrix(self, letter: str, rows: object, digits: int, argument: str = "") -> Typeset:
        matrix = sympy.ImmutableMatrix(rows)
        name, cells = self.text(letter) + argument, text_tree(matrix, digits)
        start, lines = f"{name} = [", [", ".join(row) for row in cells]
        text = f"{start}{'; '.join(lines)}]"
        if len(text) > WIDEST - 2:
            text = start + f";\n{' ' * len(start)}".join(lines) + "]"
        if max(map(len, text.split("\n"))) > WIDEST - 2:
            text = "\n".join(
                f"{name}[{i},{j}] = {cell}"
                for i, row in enumerate(cells)
                for j, cell in enumerate(row)
            )
        latex = matrix_rows(self.latex(letter) + argument, matrix_entries(matrix, digits))
        return Typeset(tuple(latex), text)


def _sides(
    top: Sequence[sympy.Expr], bottom: Sequence[sympy.Expr], digits: int
) -> list[tuple[str, str]]:
    """Those of a fraction, as text and as LaTeX. Formulas are cleared of their divisors."""
    if digits >= 0:
        return [_in_z(side, digits) for side in (top, bottom)]
    return [_with_common_factor(p, digits) for p in _without_divisors([top, bottom], digits)]


def _stacked(start: str, over: str, under: str) -> str:
    if under == "1":
        return start + over
    room = WIDEST - len(start) - 2
    above, below = ([*wrapped(side, room)] for side in (over, under))
    bar = max(map(len, above + below))

    def centred(lines: list[str]) -> list[str]:
        margin = len(start) + (bar - max(map(len, lines))) // 2
        return [" " * margin + line for line in lines]

    return "\n".join([*centred(above), start + "-" * min(bar, room), *centred(below)])


def _in_z(values: Sequence[sympy.Expr], digits: int) -> tuple[str, str]:
    powers = range(0, -len(values), -1)
    terms = zip(values, (f"z^{n}" if n else "" for n in powers), strict=True)
    return sum_text(terms, digits), polynomial_latex(values, "z", powers, digits or None)


def _with_common_factor(values: Sequence[sympy.Expr], digits: int) -> tuple[str, str]:
    """Text and LaTeX like (b1 z^-1 + b2 z^-2)/d, where d is in all terms but a leading 1."""
    lead, products = int(values[0] == 1), [*map(as_product, values)]
    factors = [sympy.Mul.make_args(value) for value in products[lead:] if value != 0]
    if len(factors) < 2:
        return _in_z(values, digits)
    shared = [f for f in factors[0] if not f.is_Number and all(f in other for other in factors)]
    if not shared:
        return _in_z(values, digits)
    rests = [sympy.Mul(*(f for f in sympy.Mul.make_args(v) if f not in shared)) for v in products]
    rests[:lead] = [sympy.S.Zero] * lead
    numbers = [value.as_coeff_Mul(rational=True)[0] for value in products[lead:]]
    content = sympy.gcd_list(numbers) if digits == FRACTIONS else sympy.S.One
    sign = -1 if lead and all(number <= 0 for number in numbers) else 1
    text, latex = _in_z([sign * rest / content for rest in rests], digits)
    start = f"1 {'-' if sign < 0 else '+'} " if lead else ""
    gain = sympy.Mul(content, *shared, evaluate=False) if content != 1 else sympy.Mul(*shared)
    divisors = [1 / f for f in shared if f.is_Pow and f.exp.is_negative]
    top = sympy.Mul(content.p, *(f for f in shared if 1 / f not in divisors))
    bottom = sympy.Mul(content.q, *divisors)
    over, under = number_text(top, digits), number_text(bottom, digits)
    before = "" if top == 1 else f"({over}) " if is_sum(over) else f"{over} "
    after = "" if bottom == 1 else f"/({under})" if bottom.is_Add or bottom.is_Mul else f"/{under}"
    text = f"{start}{before}({text}){after}"
    if top == 1 and width(latex) < PAGE / 2:
        return text, rf"{start}\frac{{{latex}}}{{{formula(bottom, digits)}}}"
    weight = formula(gain, digits)
    weight = rf"\left({weight}\right)" if book_form(gain).is_Add else weight
    return text, rf"{start}{weight} \left({latex}\right)"


def _without_divisors(sides: list[Sequence[sympy.Expr]], style: int) -> list[list[sympy.Expr]]:
    """All multiplied by their common denominator."""
    products = [[*map(as_product, side)] for side in sides]
    powers: Counter[sympy.Expr] = Counter()
    for value in (value for side in products for value in side):
        parts = (f.as_base_exp() for f in sympy.Mul.make_args(value) if f.is_Pow)
        powers |= Counter({base: -int(n) for base, n in parts if n.is_Integer and n < 0})
    scale = [base**n for base, n in powers.items()]
    if style == FRACTIONS:
        scale.append(lcm(*(v.as_coeff_Mul(rational=True)[0].q for side in products for v in side)))
    return [[sympy.Mul(*scale, *sympy.Mul.make_args(v)) for v in side] for side in products]


def _bracketed(text: str) -> str:
    return text if re.fullmatch(r"[\w.]+", text) else f"({text})"


def _elided(values: Sequence[sympy.Expr], style: int) -> tuple[str, str]:
    """A polynomial whose coefficients are numbered names, without its middle."""
    places = [k for k, value in enumerate(values) if value != 0]
    names = [values[k] for k in places[1:]]
    stems = {str(name).rstrip("0123456789") for name in names}
    if len(places) <= _MOST_TERMS_SPELLED or len(stems) > 1 or len(set(names)) < len(names):
        return _in_z(values, style)
    start = _in_z(values[: places[1] + 1], style)
    end = _in_z([sympy.S.Zero] * places[-1] + [values[places[-1]]], style)
    return f"{start[0]} + ... + {end[0]}", rf"{start[1]} + \dots + {end[1]}"


def _family(family: NameFamily, letters: Letters, style: int) -> list[Typeset]:
    if family.term is not None:
        counter = sympy.Symbol(letters.text("k"))
        name = sympy.Symbol(f"{str(family.members[0]).rstrip('0123456789')}_{counter}")
        term = family.term.xreplace({COUNTER: counter})
        first, last = family.first, family.last
        latex = rf"{formula(term, style)},\quad {{{formula(counter)} = {first}, \dots, {last}}}"
        text = f"{name} = {number_text(term, style)}, for {counter} = {first}..{last}"
        return [Typeset(((formula(name), latex),), text)]
    left, left_latex = _elided(family.polynomial, style)
    factors = Counter(_elided(factor, style) for factor in family.factors).items()
    text = " ".join(f"({t})^{n}" if n > 1 else f"({t})" for (t, _), n in factors)
    latex = "".join(rf"\left({p}\right)" + (f"^{{{n}}}" if n > 1 else "") for (_, p), n in factors)
    degree = len(family.polynomial) - 1
    if sum(len(factor) - 1 for factor in family.factors) > degree:
        text += f", up to z^-{degree}"
        latex += rf",\quad {{\text{{up to }} z^{{-{degree}}}}}"
    return [Typeset((("", left_latex), ("", rf"\quad = {latex}")), f"{left} = {text}")]


def where(form: Definitions, letters: Letters, style: int = FRACTIONS) -> list[Typeset]:
    statements = []
    for name, value in form.where:
        family = next((family for family in form.families if name in family.members), None)
        if family is None:
            row = formula(name), formula(value, style)
            statements.append(Typeset((row,), f"{name} = {number_text(value, style)}"))
        elif name == [other for other, _ in form.where if other in family.members][-1]:
            statements += _family(family, letters, style)
    return statements


def page_lines(statements: Iterable[Typeset], *, packed: bool = False) -> list[str]:
    """Indented, and broken to the page. If `packed`, short ones of one kind share a line."""
    lines: list[str] = []
    last_kind = None
    for line in (line for statement in statements for line in statement.text.split("\n")):
        stem = re.split(r"[\d ]", re.sub(r"^[cs]_w", "wave", line))[0]
        kind = stem if packed and len(line) < WIDEST / 2 else None
        if packed and re.fullmatch(r"\S+ = \[.*\]", line):
            kind = "matrix"
        if kind and kind == last_kind and len(lines[-1]) + len(line) + 3 <= WIDEST:
            lines[-1] += f",  {line}"
        else:
            lines += wrapped(f"  {line}")
        last_kind = kind
    return lines


def wrapped(line: str, widest: int = WIDEST) -> Iterator[str]:
    """Each break comes before a sign or a factor, within as few brackets as it can."""
    while len(line) > widest:
        head = line[: widest + 3]
        places = [m.start() for m in re.finditer(r" [-+] |(?<=\)) \(|(?<=,) |(?<=\))/\(", head)]
        places = [place for place in places if widest // 3 < place <= widest]
        if not places:
            break
        cut = min(places, key=lambda at: (head.count("(", 0, at) - head.count(")", 0, at), -at))
        yield line[:cut]
        line = f"      {line[cut:].lstrip()}"
    yield line
